//! A bit group as its bytes, with getters and with setters that cannot panic.

use super::super::model::{ByteOrder, Field, Item, Record, Type, Value};
use super::super::{lower, names};
use super::spelling::{binrw_order, lowered_place};
use super::{Emitter, Host};

impl Emitter<'_> {
    pub(super) fn bit_group(&mut self, item: &Item, record: &Record) {
        let name = &item.name.rust;
        put!(self);
        self.record_doc(item, record, "bit");
        self.derive("Clone, Copy, PartialEq, Eq, Hash");
        self.binrw(&format!("brw({})", binrw_order(record.order)));
        put!(self, "pub struct {name} {{");
        self.binrw_bulk(item.size);
        put!(self, "bytes: [u8; {}],", item.size);
        put!(self, "}}");
        // modular-bitfield knows one byte order, and expands to paths that resolve only in a crate
        // that depends on it directly. Elsewhere the layout's own bit access does the work.
        let packed = (matches!(self.host, Host::Diskschema) && record.order != ByteOrder::Big)
            .then(|| self.bitfield(name, record));
        self.open_impl(
            item,
            |out| put!(out, "Self {{ bytes: *bytes }}"),
            |out| put!(out, "self.bytes"),
        );
        for (index, field) in record.fields.iter().enumerate() {
            if !field.ty.is_padding() {
                self.accessors(field, packed.as_deref().map(|ty| (ty, packed_name(index, field))));
            }
        }
        self.methods(record);
        put!(self, "}}");
        put!(self);
        put!(self, "impl Default for {name} {{");
        let bytes = default_bytes(item.size, record);
        self.inline("fn default() -> Self", &format!("Self {{ bytes: {bytes:?} }}"));
        put!(self, "}}");
        self.formatting(name, "Debug", "rt::debug(Self::LAYOUT, &self.bytes, f)");
        self.record_traits(item, record);
        self.as_integer(item, record);
    }

    fn as_integer(&mut self, item: &Item, record: &Record) {
        let order = if record.order == ByteOrder::Big { "rt::BE" } else { "rt::LE" };
        put!(self);
        put!(self, "impl rt::BitGroup for {} {{", item.name.rust);
        put!(self, "type Bits = u{};", 8 * item.size.next_power_of_two());
        put!(self);
        self.inline(
            "fn to_bits(self) -> Self::Bits",
            &format!("rt::bits_of(self.bytes, {order}) as _"),
        );
        put!(self);
        self.inline(
            "fn from_bits(bits: Self::Bits) -> Self",
            &format!("Self {{ bytes: rt::bytes_of(bits, {order}) }}"),
        );
        put!(self, "}}");
    }

    /// Declares the group to modular-bitfield, and gives the name of that type.
    fn bitfield(&mut self, name: &str, record: &Record) -> String {
        put!(self);
        put!(self, "#[modular_bitfield::bitfield]");
        put!(self, "struct _{name} {{");
        for (index, field) in record.fields.iter().enumerate() {
            let ty = match field.ty {
                Type::Bool => "bool".to_owned(),
                _ => format!("modular_bitfield::specifiers::B{}", width(field)),
            };
            if field.ty.is_padding() {
                put!(self, "#[skip]");
            }
            put!(self, "{}: {ty},", packed_name(index, field));
        }
        put!(self, "}}");
        format!("_{name}")
    }

    fn accessors(&mut self, field: &Field, packed: Option<(&str, String)>) {
        let (label, width, place) =
            (&field.label.rust, width(field), lowered_place(lower::place(&field.place)));
        let is_flag = matches!(field.ty, Type::Bool);
        let ty = if is_flag { "bool".to_owned() } else { self.rust_type(&field.ty) };
        let (get, set) = match packed {
            Some((group, name)) => (
                format!("{group}::from_bytes(self.bytes).{name}()"),
                format!(
                    "self.bytes = {group}::from_bytes(self.bytes).with_{name}(value).into_bytes();"
                ),
            ),
            None => (
                match ty.as_str() {
                    "bool" => format!("{place}.unsigned(&self.bytes) != 0"),
                    "u64" => format!("{place}.unsigned(&self.bytes)"),
                    _ => format!("{place}.unsigned(&self.bytes) as {ty}"),
                },
                format!("{place}.store(&mut self.bytes, value.into());"),
            ),
        };
        put!(self);
        self.field_doc(field, "bit");
        put!(self, "#[inline]");
        self.function(&format!("pub fn {label}(&self) -> {ty}"), &get);
        put!(self);
        let setter = format!("pub fn set_{}(&mut self, value: {ty})", names::bare(label));
        if is_flag || width == 8 * self.model.size_of(&field.ty) {
            put!(self, "/// Sets `{}`.", field.label.written);
            self.inline(&setter, &set);
        } else {
            put!(self, "/// Sets `{}`, if the value fits in {width} bits.", field.label.written);
            put!(self, "#[inline]");
            put!(self, "{setter} -> Result<(), rt::OutOfRange> {{");
            put!(self, "rt::fits(value, {width}, {:?})?;", field.label.written);
            put!(self, "{set}");
            put!(self, "Ok(())");
            put!(self, "}}");
        }
    }
}

fn width(field: &Field) -> usize {
    field.place.bits.as_ref().map_or(0, ExactSizeIterator::len)
}

/// modular-bitfield makes several methods from each name; the index keeps them all apart.
fn packed_name(index: usize, field: &Field) -> String {
    format!("f{index}_{}", names::bare(&field.label.rust).trim_matches('_'))
}

fn default_bytes(size: usize, record: &Record) -> Vec<u8> {
    let shifted = |field: &Field| match (&field.default, &field.place.bits) {
        (Some(Value::Integer(value)), Some(bits)) => value.unsigned_abs() << bits.start,
        _ => 0,
    };
    let mut bytes = record.fields.iter().map(shifted).sum::<u128>().to_le_bytes()[..size].to_vec();
    if record.order == ByteOrder::Big {
        bytes.reverse();
    }
    bytes
}
