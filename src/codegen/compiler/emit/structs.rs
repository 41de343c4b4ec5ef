//! A struct as a Rust struct, read and written at constant offsets.

use super::super::model::{ByteOrder, Field, Item, Record, Rule, Type};
use super::spelling::{binrw_order, order, place};
use super::{Binrw, Emitter, records, variants};

impl Emitter<'_> {
    pub(super) fn structure(&mut self, item: &Item, record: &Record) {
        let name = &item.name.rust;
        let by_bytes = records::holds_floats(record.fields.iter());
        put!(self);
        self.record_doc(item, record, "byte");
        let binrw = self.binrw;
        if item.size > records::LARGE || record.order == ByteOrder::Chosen {
            self.binrw = Binrw::Absent;
        }
        self.derive_value(by_bytes);
        self.binrw(&format!("brw({})", binrw_order(record.order)));
        put!(self, "#[non_exhaustive]");
        put!(self, "pub struct {name} {{");
        for field in &record.fields {
            self.declaration(field, record);
        }
        if record.follows_order() {
            put!(self, "_order: rt::ReadOrder,");
        }
        put!(self, "}}");
        if std::mem::replace(&mut self.binrw, binrw) != binrw {
            self.binrw_large(name, record.order);
        }
        match record.order {
            ByteOrder::Chosen => self.open_impl_of_either_order(item, record),
            _ => self.open_impl(item, |out| out.decode(record), |out| out.encode(item, record)),
        }
        self.is_in_range(record);
        self.methods(record);
        put!(self, "}}");
        self.default(item, record);
        self.record_traits(item, record);
        if by_bytes {
            self.equality_by_bytes(name);
        }
        for field in &record.fields {
            if let Type::Variant(variant) = &field.ty {
                self.variant(field, variant);
            }
        }
    }

    fn open_impl_of_either_order(&mut self, item: &Item, record: &Record) {
        let decode = |out: &mut Self| match record.has_order_test {
            true => put!(
                out,
                "Self::_decode(bytes, rt::Record::byte_order(&Self::_decode(bytes, rt::LE)))"
            ),
            false => put!(out, "Self::_decode(bytes, rt::LE)"),
        };
        self.open_impl(item, decode, |out| put!(out, "self._encode(rt::Record::byte_order(self))"));
        let size = item.size;
        put!(self);
        put!(self, "fn _decode(bytes: &[u8; {size}], order: rt::ByteOrder) -> Self {{");
        self.decode(record);
        put!(self, "}}");
        put!(self);
        put!(self, "fn _encode(&self, order: rt::ByteOrder) -> [u8; {size}] {{");
        self.encode(item, record);
        put!(self, "}}");
    }

    fn declaration(&mut self, field: &Field, record: &Record) {
        let visibility = if field.ty.is_padding() { "" } else { "pub " };
        if !field.ty.is_padding() {
            self.field_doc(field, "byte");
        }
        self.binrw_field(&field.ty, &field.place, Some(record.order));
        if let Type::Variant(variant) = &field.ty {
            self.binrw(&match &variant.selector_rust {
                Some(guid) if variant.selector.is_guid() => format!("br(args({guid}))"),
                Some(number) => format!("br(args(u64::from({number})))"),
                None => format!(
                    "br(map = |bytes: [u8; {}]| {}::from_bytes(&bytes, bytes[{}].into()))",
                    field.place.size,
                    variant.name.rust,
                    variants::inside(field, variant)
                ),
            });
        }
        put!(self, "{visibility}{}: {},", field.label.rust, self.rust_type(&field.ty));
    }

    fn decode(&mut self, record: &Record) {
        put!(self, "Self {{");
        for field in &record.fields {
            let (label, bytes) = (&field.label.rust, bytes_of(field));
            match &field.ty {
                Type::Variant(variant) => {
                    let (ty, selector) = (&variant.name.rust, place(&variant.selector));
                    let read = if variant.selector.is_guid() { "guid" } else { "unsigned" };
                    let (decode, order) = match field.place.order {
                        ByteOrder::Chosen => ("_decode", ", order"),
                        _ => ("from_bytes", ""),
                    };
                    put!(
                        self,
                        "{label}: {ty}::{decode}(&{bytes}, {selector}.{read}(bytes){order}),"
                    );
                }
                _ => put!(self, "{label}: rt::get(&{bytes}, {}),", order(field.place.order)),
            }
        }
        if record.follows_order() {
            put!(self, "_order: rt::ReadOrder(order),");
        }
        put!(self, "}}");
    }

    fn encode(&mut self, item: &Item, record: &Record) {
        if record.fields.is_empty() {
            return put!(self, "[]");
        }
        put!(self, "let mut bytes = [0; {}];", item.size);
        for field in &record.fields {
            let (label, bytes) = (&field.label.rust, bytes_of(field));
            match &field.ty {
                Type::Variant(_) if field.place.order == ByteOrder::Chosen => {
                    put!(self, "{bytes}.copy_from_slice(&self.{label}._encode(order));")
                }
                Type::Variant(_) => {
                    put!(self, "{bytes}.copy_from_slice(&self.{label}.to_bytes());")
                }
                _ => put!(
                    self,
                    "rt::put(&mut {bytes}, {}, &self.{label});",
                    order(field.place.order)
                ),
            }
        }
        put!(self, "bytes");
    }

    fn default(&mut self, item: &Item, record: &Record) {
        let has_checksum = record.fields.iter().any(|f| matches!(f.rule, Some(Rule::Checksum(_))));
        let (open, close) = if has_checksum { ("rt::with_checksums(", ")") } else { ("", "") };
        put!(self);
        put!(self, "impl Default for {} {{", item.name.rust);
        put!(self, "#[inline]");
        put!(self, "fn default() -> Self {{");
        self.with_large_stack(item, |out| {
            put!(out, "{open}Self {{");
            for field in &record.fields {
                put!(out, "{}: {},", field.label.rust, out.default_value(field));
            }
            if record.follows_order() {
                put!(out, "_order: rt::ReadOrder(rt::LE),");
            }
            put!(out, "}}{close}");
        });
        put!(self, "}}");
        put!(self, "}}");
    }
}

fn bytes_of(field: &Field) -> String {
    format!("bytes[{}..{}]", field.place.offset, field.place.offset + field.place.size)
}
