//! What structs and bit groups have in common.

use super::super::model::{Field, Item, Record, Type};
use super::Emitter;

/// The size of the largest record whose decoding is forced inline.
const ALWAYS_INLINED: usize = 512;

/// A NaN is not equal to itself, so a type that holds floats is compared by its bytes.
pub fn holds_floats<'a>(mut fields: impl Iterator<Item = &'a Field>) -> bool {
    fields.any(|field| matches!(field.ty.innermost(), Type::Float { .. }))
}

impl Emitter<'_> {
    /// Opens the record's `impl` block and writes its first items. `decode` and `encode` write
    /// the bodies of `from_bytes` and `to_bytes`.
    pub(super) fn open_impl(
        &mut self,
        item: &Item,
        decode: impl FnOnce(&mut Self),
        encode: impl FnOnce(&mut Self),
    ) {
        let size = item.size;
        put!(self);
        put!(self, "impl {} {{", item.name.rust);
        put!(self, "/// The record's size in bytes.");
        put!(self, "pub const SIZE: usize = {size};");
        put!(self);
        put!(self, "/// Decodes the record. Any bytes will do, and `to_bytes` gives them back.");
        // Only inlined does a caller that reads one field pay for that field alone.
        put!(self, "#[inline{}]", if size <= ALWAYS_INLINED { "(always)" } else { "" });
        put!(self, "pub fn from_bytes(bytes: &[u8; {size}]) -> Self {{");
        decode(self);
        put!(self, "}}");
        put!(self);
        put!(self, "/// Encodes the record as it is, padding included.");
        put!(self, "#[inline]");
        put!(self, "pub fn to_bytes(&self) -> [u8; {size}] {{");
        encode(self);
        put!(self, "}}");
        put!(self);
        put!(self, "/// Holds the record to the constants, ranges and checksums of its schema.");
        self.function(
            "pub fn check(&self) -> Result<(), rt::Violation<'static>>",
            "rt::Record::check_followed_by(self, &[])",
        );
    }

    pub(super) fn record_traits(&mut self, item: &Item, record: &Record) {
        let (name, size) = (&item.name.rust, item.size);
        let decode = "Self::from_bytes(rt::exact(bytes))";
        self.open_wire(name, size, "_", decode, "bytes.copy_from_slice(&self.to_bytes());");
        if record.has_variants {
            self.stray_case(record);
        }
        put!(self, "}}");
        self.formatting(name, "Display", "rt::display(Self::LAYOUT, &self.to_bytes(), f)");
        put!(self);
        put!(self, "impl rt::Record for {name} {{");
        self.layout(item, record);
        if record.has_variants {
            put!(self, "const HAS_VARIANTS: bool = true;");
        }
        put!(self);
        put!(self, "type Bytes = [u8; {size}];");
        put!(self);
        put!(self, "#[inline]");
        self.function("fn encoded(&self) -> Self::Bytes", "self.to_bytes()");
        put!(self, "}}");
    }

    fn stray_case(&mut self, record: &Record) {
        put!(self);
        put!(self, "fn stray_case(&self, decoded: &Self) -> Option<usize> {{");
        put!(self, "None");
        for field in record.fields.iter().filter(|field| self.model.holds_variant(&field.ty)) {
            let (label, offset) = (&field.label.rust, field.place.offset);
            let found = format!("self.{label}.stray_case(&decoded.{label})");
            put!(self, "    .or_else(|| {found}.map(|inside| {offset} + inside))");
        }
        put!(self, "}}");
    }

    pub(super) fn derive_value(&mut self, by_bytes: bool) {
        self.derive(if by_bytes {
            "Clone, Copy, Debug"
        } else {
            "Clone, Copy, Debug, PartialEq, Eq, Hash"
        });
    }

    pub(super) fn equality_by_bytes(&mut self, name: &str) {
        put!(self);
        put!(self, "impl PartialEq for {name} {{");
        self.function("fn eq(&self, other: &Self) -> bool", "self.to_bytes() == other.to_bytes()");
        put!(self, "}}");
        put!(self);
        put!(self, "impl Eq for {name} {{}}");
        put!(self);
        put!(self, "impl ::core::hash::Hash for {name} {{");
        let signature = "fn hash<H: ::core::hash::Hasher>(&self, state: &mut H)";
        self.function(signature, "state.write(&self.to_bytes());");
        put!(self, "}}");
    }
}
