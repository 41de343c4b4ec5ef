//! Types and values as Rust.

use std::ops::RangeInclusive;

use super::super::model::{ByteOrder, Field, Place, Type, Value, Variant};
use super::super::{layout, lower};
use super::Emitter;

impl Emitter<'_> {
    pub(super) fn rust_type(&self, ty: &Type) -> String {
        match ty {
            Type::Integer { size, signed } => {
                format!("{}{}", if *signed { 'i' } else { 'u' }, 8 * size)
            }
            Type::Float { size } => format!("f{}", 8 * size),
            Type::Bool => "rt::ByteBool".to_owned(),
            Type::Guid => "rt::Uuid".to_owned(),
            Type::Bytes { size, .. } | Type::Padding { size } => format!("[u8; {size}]"),
            Type::Oem { size } => format!("rt::OemText<{size}>"),
            Type::Utf8 { size } => format!("rt::Utf8Text<{size}>"),
            Type::Utf16 { units } => format!("rt::Utf16Text<{units}>"),
            Type::Array { element, count } => format!("[{}; {count}]", self.rust_type(element)),
            Type::Variant(variant) => variant.name.rust.clone(),
            Type::Item(id) => match &self.model.items[*id] {
                item if item.shipped => format!("{}::types::{}", self.library(), item.name.rust),
                item => item.name.rust.clone(),
            },
        }
    }

    pub(super) fn default_value(&self, field: &Field) -> String {
        let Some(value) = &field.default else {
            return self.blank(&field.ty);
        };
        let stored = match value {
            Value::Integer(value) => integer(*value, field.hex),
            Value::Guid(value) => guid(*value),
            Value::Bytes { start, fill } => {
                let (size, order) = (field.place.size, fixed_order(field.place.order));
                return format!(
                    "rt::get(&rt::filled::<{size}>({}, {fill}), {order})",
                    bytes(start)
                );
            }
        };
        match field.ty {
            Type::Bool | Type::Item(_) => format!("{}({stored})", self.rust_type(&field.ty)),
            _ => stored,
        }
    }

    fn blank(&self, ty: &Type) -> String {
        match ty {
            Type::Integer { .. } => "0".to_owned(),
            Type::Bytes { size, .. } | Type::Padding { size } => format!("[0; {size}]"),
            Type::Array { element, count } => format!("[{}; {count}]", self.blank(element)),
            _ => "Default::default()".to_owned(),
        }
    }

    /// Tells binrw the field's byte order, and to read bytes and text in one piece. Left alone, it
    /// reads an array one element at a time, with a seek for each.
    pub(super) fn binrw_field(&mut self, ty: &Type, place: &Place, inherited: Option<ByteOrder>) {
        if inherited != Some(place.order) {
            self.binrw(&format!("brw({})", binrw_order(place.order)));
        }
        if self.model.follows_order(ty)
            || !matches!(
                ty,
                Type::Integer { .. } | Type::Float { .. } | Type::Item(_) | Type::Variant(_)
            )
        {
            self.binrw_bulk(place.size);
        }
    }

    pub(super) fn binrw_bulk(&mut self, size: usize) {
        self.binrw(&format!("br(parse_with = rt::read::<{size}, _, _>)"));
        self.binrw(&format!("bw(write_with = rt::write::<{size}, _, _>)"));
    }
}

/// One that is chosen is a variable.
pub fn order(order: ByteOrder) -> &'static str {
    if order == ByteOrder::Chosen { "order" } else { fixed_order(order) }
}

/// The order of a field's constants, which are little-endian where its order is chosen.
pub fn fixed_order(order: ByteOrder) -> &'static str {
    if order == ByteOrder::Big { "rt::BE" } else { "rt::LE" }
}

pub fn binrw_order(order: ByteOrder) -> &'static str {
    match order {
        ByteOrder::Little | ByteOrder::Chosen => "little",
        ByteOrder::Big => "big",
    }
}

pub fn integer(value: i128, hex: bool) -> String {
    if hex && value >= 0 { format!("{value:#x}") } else { value.to_string() }
}

pub fn guid(value: u128) -> String {
    format!("rt::Uuid::from_u128({value:#034x})")
}

pub fn bytes(bytes: &[u8]) -> String {
    format!("b\"{}\"", bytes.escape_ascii())
}

pub fn place(place: &Place) -> String {
    place_in(lower::place(place), order(place.order))
}

pub fn lowered_place(place: layout::Place) -> String {
    place_in(place, if place.order == layout::ByteOrder::Big { "rt::BE" } else { "rt::LE" })
}

fn place_in(layout::Place { offset, size, bits, .. }: layout::Place, order: &str) -> String {
    let bits = bits.map(|(first, width)| format!(".bits({first}, {width})")).unwrap_or_default();
    format!("rt::Place::new({offset}, {size}, {order}){bits}")
}

/// The ranges as one pattern of a `match` on the number at `place`.
pub fn pattern(ranges: &[RangeInclusive<i128>], place: &Place) -> String {
    let one = |range: &RangeInclusive<i128>| match (range.start(), range.end()) {
        (guid, _) if place.is_guid() => format!("{:#034x}", guid.cast_unsigned()),
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}..={last}"),
    };
    ranges.iter().map(one).collect::<Vec<_>>().join(" | ")
}

/// The Rust type of the number that chooses a case.
pub fn selector_type(variant: &Variant) -> &'static str {
    if variant.selector.is_guid() { "u128" } else { "u64" }
}
