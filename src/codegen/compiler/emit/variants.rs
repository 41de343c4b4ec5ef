//! A variant as a Rust enum.

use super::super::model::{ByteOrder, Case, Field, Place, Variant};
use super::spelling::{order, pattern, selector_type};
use super::{Emitter, records};

impl Emitter<'_> {
    pub(super) fn variant(&mut self, field: &Field, variant: &Variant) {
        let name = &variant.name.rust;
        let by_bytes = records::holds_floats(variant.cases.iter().map(|case| &case.field));
        put!(self);
        self.doc(&field.doc, &format!("Reading takes the case that `{}` chooses.", variant.by));
        self.derive_value(by_bytes);
        let chooses = variant.cases.len() > 1;
        let (unused, ty) = (if chooses { "" } else { "_" }, selector_type(variant));
        self.binrw(&format!("br(import({unused}selector: {ty}))"));
        put!(self, "#[non_exhaustive]");
        put!(self, "pub enum {name} {{");
        for case in &variant.cases {
            self.case(case, variant);
        }
        put!(self, "}}");
        put!(self);
        put!(self, "impl {name} {{");
        self.variant_codec(variant, &field.place);
        put!(self, "}}");
        put!(self);
        let chosen = &variant.cases[variant.default_case].field;
        put!(self, "impl Default for {name} {{");
        let value = format!("Self::{}({})", chosen.label.rust, self.default_value(chosen));
        put!(self, "fn default() -> Self {{");
        if variant.selector_rust.is_some() {
            put!(self, "{value}");
        } else {
            put!(self, "let bytes = {value}.to_bytes();");
            put!(self, "Self::from_bytes(&bytes, bytes[{}].into())", inside(field, variant));
        }
        put!(self, "}}");
        put!(self, "}}");
        if by_bytes {
            self.equality_by_bytes(name);
        }
    }

    fn case(&mut self, Case { when, field }: &Case, Variant { by, selector, .. }: &Variant) {
        if when.is_empty() {
            self.doc(&field.doc, &format!("For any other value of `{by}`."));
        } else {
            let pattern = pattern(when, selector);
            self.doc(&field.doc, &format!("When `{by}` is `{pattern}`."));
            self.binrw(&format!("br(pre_assert(matches!(selector, {pattern})))"));
        }
        put!(self, "{}(", field.label.rust);
        self.binrw_field(&field.ty, &field.place, None);
        put!(self, "{},", self.rust_type(&field.ty));
        put!(self, "),");
    }

    fn variant_codec(&mut self, variant: &Variant, &Place { size, order: own, .. }: &Place) {
        let selector = selector_type(variant);
        let mut decode = format!("fn from_bytes(bytes: &[u8], selector: {selector}) -> Self");
        let mut encode = format!("fn to_bytes(self) -> [u8; {size}]");
        if own == ByteOrder::Chosen {
            self.function(&decode, "Self::_decode(bytes, selector, rt::LE)");
            put!(self);
            self.function(&encode, "self._encode(rt::LE)");
            put!(self);
            decode = format!(
                "fn _decode(bytes: &[u8], selector: {selector}, order: rt::ByteOrder) -> Self"
            );
            encode = format!("fn _encode(self, order: rt::ByteOrder) -> [u8; {size}]");
        }
        put!(self, "{decode} {{");
        put!(self, "match selector {{");
        for Case { when, field } in &variant.cases {
            let when =
                if when.is_empty() { "_".to_owned() } else { pattern(when, &variant.selector) };
            let (label, order) = (&field.label.rust, order(field.place.order));
            put!(self, "{when} => Self::{label}(rt::get(bytes, {order})),");
        }
        put!(self, "}}");
        put!(self, "}}");
        put!(self);
        put!(self, "{encode} {{");
        put!(self, "let mut bytes = [0; {size}];");
        put!(self, "match &self {{");
        for Case { field, .. } in &variant.cases {
            let (label, order) = (&field.label.rust, order(field.place.order));
            put!(self, "Self::{label}(case) => rt::put(&mut bytes, {order}, case),");
        }
        put!(self, "}}");
        put!(self, "bytes");
        put!(self, "}}");
        put!(self);
        put!(self, "fn stray_case(&self, decoded: &Self) -> Option<usize> {{");
        put!(self, "match (self, decoded) {{");
        for Case { field, .. } in &variant.cases {
            let label = &field.label.rust;
            put!(
                self,
                "(Self::{label}(case), Self::{label}(decoded)) => rt::Wire::stray_case(case, decoded),"
            );
        }
        put!(self, "_ => Some(0),");
        put!(self, "}}");
        put!(self, "}}");
    }
}

/// Where in its cases the byte is that chooses among them.
pub fn inside(field: &Field, variant: &Variant) -> usize {
    variant.selector.offset - field.place.offset
}
