//! The compiler's model as the same `Layout`s that generated code holds as constants.

use std::ops::RangeInclusive;

use bumpalo::Bump;

use crate::compiler::model::{self, Body, Model, Type};
use crate::record::layout::Ranges;
use crate::record::support::{
    ByteOrder, Checksum, Coverage, Field, Kind, Layout, Member, Method, Pattern, Place, Rule,
};

pub fn layouts<'a>(model: &'a Model, arena: &'a Bump) -> Vec<&'a Layout<'a>> {
    let mut lowering = Lowering { arena, items: Vec::new() };
    for item in &model.items {
        let kind = lowering.item(item);
        lowering.items.push(kind);
    }
    let layout = |&id: &usize| match lowering.items[id] {
        Kind::Record(layout) => Some(layout),
        _ => None,
    };
    model.declared.iter().filter_map(layout).collect()
}

struct Lowering<'a> {
    arena: &'a Bump,
    /// The model's items so far. An item uses only earlier ones.
    items: Vec<Kind<'a>>,
}

impl<'a> Lowering<'a> {
    fn item(&self, item: &'a model::Item) -> Kind<'a> {
        match &item.body {
            Body::Enum(named) => Kind::Enum(self.each(&named.members, |member| {
                let aliases = self.each(&member.aliases, String::as_str);
                Member::new(member.value, &member.name.written, &member.display, aliases)
            })),
            Body::Struct(record) | Body::Bits(record) => {
                let fields = self.each(&record.fields, |field| self.field(field));
                let layout = Layout::new(&item.name.written, item.size, &record.format, fields);
                Kind::Record(self.arena.alloc(layout))
            }
        }
    }

    fn field(&self, from: &'a model::Field) -> Field<'a> {
        let kind = self.kind(&from.ty);
        let mut field = Field::new(&from.label.written, &from.type_name, place(&from.place), kind);
        field.hex = from.hex;
        field.rule = from.rule.as_ref().map(|rule| self.rule(rule, &from.place));
        field.is_advisory = from.advisory;
        field
    }

    fn kind(&self, ty: &'a Type) -> Kind<'a> {
        match ty {
            Type::Integer { signed: false, .. } => Kind::Unsigned,
            Type::Integer { signed: true, .. } => Kind::Signed,
            Type::Float { .. } => Kind::Float,
            Type::Bool => Kind::Bool,
            Type::Guid => Kind::Guid,
            Type::Bytes { text: false, .. } => Kind::Bytes,
            Type::Bytes { text: true, .. } => Kind::Chars,
            Type::Padding { .. } => Kind::Padding,
            Type::Oem { .. } => Kind::Oem,
            Type::Utf8 { .. } => Kind::Utf8,
            Type::Utf16 { .. } => Kind::Utf16,
            Type::Array { element, count } => {
                Kind::Array(self.arena.alloc(self.kind(element)), *count)
            }
            Type::Item(id) => self.items[*id],
            Type::Variant(variant) => Kind::Variant(
                place(&variant.selector),
                self.each(&variant.cases, |case| {
                    (self.ranges(&case.when), self.field(&case.field))
                }),
            ),
        }
    }

    fn rule(&self, rule: &'a model::Rule, own: &model::Place) -> Rule<'a> {
        match rule {
            model::Rule::Integers(ranges) => Rule::Integers(self.ranges(ranges)),
            model::Rule::OneOf(values) => Rule::OneOf(self.each(values, |value| {
                let (start, fill) = model::on_disk(value, own);
                Pattern(self.arena.alloc_slice_copy(&start), fill)
            })),
            model::Rule::Checksum(checksum) => {
                Rule::Checksum(self.arena.alloc(self.checksum(checksum)))
            }
        }
    }

    fn checksum(&self, from: &'a model::Checksum) -> Checksum<'a> {
        let method = match from.method {
            model::Method::Crc(algorithm) => Method::Crc(algorithm),
            model::Method::Sum(word) => Method::Sum(word),
            model::Method::Xor(word) => Method::Xor(word),
            model::Method::RotateSum(word) => Method::RotateSum(word),
        };
        let coverage = match &from.coverage {
            model::Coverage::Bytes(bytes) => Coverage::Bytes(bytes.start, bytes.end),
            model::Coverage::Counted(length) => Coverage::Counted(place(length)),
        };
        let &model::Checksum { init, inverted, negated, .. } = from;
        Checksum { method, coverage, except: &from.except, init, inverted, negated }
    }

    fn ranges(&self, ranges: &'a [RangeInclusive<i128>]) -> Ranges<'a> {
        self.each(ranges, |range| (*range.start(), *range.end()))
    }

    fn each<T, U>(&self, from: &'a [T], lower: impl FnMut(&'a T) -> U) -> &'a [U] {
        self.arena.alloc_slice_fill_iter(from.iter().map(lower))
    }
}

fn place(from: &model::Place) -> Place {
    let order = match from.order {
        model::ByteOrder::Little => ByteOrder::Little,
        model::ByteOrder::Big => ByteOrder::Big,
    };
    let bytes = Place::new(from.offset, from.size, order);
    from.bits.as_ref().map_or(bytes, |bits| bytes.bits(bits.start as u8, bits.len() as u8))
}
