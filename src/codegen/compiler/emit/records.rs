//! What structs and bit groups have in common.

use super::super::model::{Body, ByteOrder, Field, Item, Record, Type};
use super::expressions::{Writer, some};
use super::{Binrw, Emitter, Host};

/// The size of the largest record whose decoding is forced inline.
const ALWAYS_INLINED: usize = 512;

/// The size past which a record's functions see to room on the stack.
pub const LARGE: usize = 32 << 10;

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
        self.with_large_stack(item, decode);
        put!(self, "}}");
        put!(self);
        put!(self, "/// Encodes the record as it is, padding included.");
        put!(self, "#[inline]");
        put!(self, "pub fn to_bytes(&self) -> [u8; {size}] {{");
        self.with_large_stack(item, encode);
        put!(self, "}}");
        put!(self);
        put!(self, "/// Holds the record to the constants, ranges and checksums of its schema.");
        self.inline(
            "pub fn check(&self) -> Result<(), rt::Violation<'static>>",
            "rt::Record::check_followed_by(self, &[])",
        );
    }

    /// Writes the body of a function that makes copies of the record.
    pub(super) fn with_large_stack(&mut self, item: &Item, body: impl FnOnce(&mut Self)) {
        if item.size <= LARGE {
            return body(self);
        }
        put!(self, "rt::with_large_stack::<Self, _>(|| {{");
        body(self);
        put!(self, "}})");
    }

    /// For a record that passes through binrw in one piece: a large one, of which the derives would
    /// keep many copies, or one whose byte order is chosen.
    pub(super) fn binrw_large(&mut self, name: &str, order: ByteOrder) {
        let io = "binrw::io";
        let order = if order == ByteOrder::Big { "Big" } else { "Little" };
        for (side, parameters, result, body) in [
            ("Read", "stream: &mut _S", "Self", "rt::read_large(stream, _endian)"),
            ("Write", "&self, stream: &mut _S", "()", "rt::write_large(self, stream)"),
        ] {
            put!(self);
            put!(self, "impl binrw::Bin{side} for {name} {{");
            put!(self, "type Args<'a> = ();");
            put!(self);
            let signature = format!(
                "fn {}_options<_S: {io}::{side} + {io}::Seek>({parameters}, _endian: binrw::Endian, (): ()) -> binrw::BinResult<{result}>",
                side.to_lowercase()
            );
            self.function(&signature, body);
            put!(self, "}}");
            put!(self);
            put!(self, "impl binrw::meta::{side}Endian for {name} {{");
            put!(
                self,
                "const ENDIAN: binrw::meta::EndianKind = binrw::meta::EndianKind::Endian(binrw::Endian::{order});"
            );
            put!(self, "}}");
        }
    }

    pub(super) fn record_traits(&mut self, item: &Item, record: &Record) {
        let (name, size) = (&item.name.rust, item.size);
        let (order, decode, encoded) = match (record.follows_order(), &item.body) {
            (false, _) => ("_", "Self::from_bytes(rt::exact(bytes))", "self.to_bytes()"),
            // A bit group keeps its bytes little-endian.
            (true, Body::Bits(_)) => (
                "order",
                "Self::from_bytes(&rt::turned(*rt::exact(bytes), order))",
                "rt::turned(self.to_bytes(), order)",
            ),
            (true, _) => ("order", "Self::_decode(rt::exact(bytes), order)", "self._encode(order)"),
        };
        self.open_wire(name, size, order, decode, &format!("bytes.copy_from_slice(&{encoded});"));
        let is_chosen = record.order == ByteOrder::Chosen && matches!(item.body, Body::Struct(_));
        if record.has_variants {
            self.stray_case(record);
        }
        put!(self, "}}");
        let display = match size {
            ..=LARGE if !is_chosen => "rt::display(Self::LAYOUT, &self.to_bytes(), f)",
            _ => "rt::display_large(self, f)",
        };
        self.formatting(name, "Display", display);
        // In another crate this could clash with an `impl` of its own.
        if self.host == Host::Diskschema && self.binrw == Binrw::Derived {
            put!(self);
            put!(self, "#[cfg(feature = \"serde\")]");
            put!(self, "impl serde::Serialize for {name} {{");
            self.function(
                "fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error>",
                "crate::record::serialize(self, to)",
            );
            put!(self, "}}");
        }
        put!(self);
        put!(self, "impl rt::Record for {name} {{");
        self.layout(self.item, "const LAYOUT: &'static rt::Layout<'static>");
        if record.has_variants {
            put!(self, "const HAS_VARIANTS: bool = true;");
        }
        put!(self);
        put!(self, "type Bytes = [u8; {size}];");
        put!(self);
        put!(self, "#[inline]");
        self.function("fn encoded(&self) -> Self::Bytes", "self.to_bytes()");
        if is_chosen {
            let order = match &record.logic.big_if {
                Some(test) => format!("rt::big_if(|| {})", some(&Writer::new(self).value(test))),
                None => "self._order.0".into(),
            };
            put!(self);
            self.function("fn byte_order(&self) -> rt::ByteOrder", &order);
        }
        put!(self, "}}");
    }

    fn stray_case(&mut self, record: &Record) {
        put!(self);
        put!(self, "fn stray_case(&self, decoded: &Self) -> Option<usize> {{");
        put!(self, "None");
        for field in record.fields.iter().filter(|field| self.model.holds_variant(&field.ty)) {
            let (label, offset) = (&field.label.rust, field.place.offset);
            let found = match field.ty {
                Type::Variant(_) => format!("self.{label}.stray_case(&decoded.{label})"),
                _ => format!("rt::Wire::stray_case(&self.{label}, &decoded.{label})"),
            };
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
        self.function(
            "fn eq(&self, other: &Self) -> bool",
            "rt::with_large_stack::<Self, _>(|| self.to_bytes() == other.to_bytes())",
        );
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
