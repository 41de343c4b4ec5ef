//! The model as `Layout`s: the same ones, whether `emit` prints them or a `Schema` reads by them.

use std::ops::RangeInclusive;
use std::sync::OnceLock;

use bumpalo::Bump;

use super::layout::{
    Checksum, Coverage, Expression, Field, Format, Kind, Layout, Link, Lookup, Member, Pattern,
    Place, Ranges, Requirement, Rule, Signature, Target,
};
use super::model::{self, Body, Model, Type};
use super::steps::Steps;

/// The layout of an item that a link leads to, which may come after the link.
#[derive(Default)]
struct Later<'a>(OnceLock<&'a Layout<'a>>);

impl Lookup for Later<'_> {
    fn layout(&self) -> Option<&Layout<'_>> {
        self.0.get().copied()
    }
}

pub struct Lowering<'a> {
    model: &'a Model,
    arena: &'a Bump,
    /// Only a page shows comments, and that needs an allocator.
    keeps_comments: bool,
    /// The model's enums, which a link may name before they come.
    pub enums: Vec<&'a [Member<'a>]>,
    targets: &'a [Later<'a>],
}

impl<'a> Lowering<'a> {
    pub fn new(model: &'a Model, arena: &'a Bump, keeps_comments: bool) -> Self {
        let targets = &*arena.alloc_slice_fill_default(model.items.len());
        let mut lowering = Self { model, arena, keeps_comments, enums: Vec::new(), targets };
        lowering.enums = model.items.iter().map(|item| lowering.members(item)).collect();
        // A record holds only earlier ones.
        for (item, Later(target)) in model.items.iter().zip(targets) {
            if let Some(record) = item.body.record() {
                target.get_or_init(|| lowering.record(item, record));
            }
        }
        lowering
    }

    pub fn layout(&self, id: model::ItemId) -> Option<&'a Layout<'a>> {
        self.targets[id].0.get().copied()
    }

    pub fn formats(&self) -> &'a [Format<'a>] {
        let formats: Vec<_> = self.model.formats.iter().filter_map(|it| self.format(it)).collect();
        self.arena.alloc_slice_copy(&formats)
    }

    fn comment(&self, lines: &[String]) -> &'a str {
        if self.keeps_comments { self.arena.alloc_str(&model::paragraph(lines)) } else { "" }
    }

    fn format(&self, from: &'a model::Format) -> Option<Format<'a>> {
        let expression = |value| self.expression(value, None);
        let parts = |parts: &'a [(model::Expr, _)]| {
            self.each(parts, |(value, encoding)| (expression(value), *encoding))
        };
        Some(Format {
            layout: *self.layout(from.item)?,
            name: &from.name,
            family: from.family.as_deref(),
            usage: from.usage,
            signatures: self.each(
                &from.signatures,
                |&model::Signature { ref holder, at, record, field }| Signature {
                    holder: expression(holder),
                    at,
                    record: Target(&self.targets[record]),
                    field,
                },
            ),
            requirements: self
                .each(&from.requirements, |requirement| self.requirement(requirement)),
            erased: self.each(&from.erased, expression),
            size: from.size.as_ref().map(expression),
            behind: from.behind.as_ref().map(expression),
            label: parts(&from.label),
            uuid: parts(&from.uuid),
            spelling: from.spelling.as_deref(),
            partition_types: from.partition_types,
        })
    }

    /// A record has none.
    fn members(&self, item: &'a model::Item) -> &'a [Member<'a>] {
        let Body::Enum(named) = &item.body else { return &[] };
        self.each(&named.members, |member| {
            let aliases = self.each(&member.aliases, String::as_str);
            let (label, display) = (&member.name.written, &member.display);
            Member {
                is_dumped: member.is_dumped,
                ..Member::new(member.value, label, display, aliases)
            }
        })
    }

    fn record(&self, item: &'a model::Item, record: &'a model::Record) -> &'a Layout<'a> {
        let fields = self.each(&record.fields, |field| self.field(field));
        self.arena.alloc(Layout {
            doc: self.comment(&item.doc),
            links: self.each(&record.logic.links, |link| self.link(link)),
            requirements: self.each(&record.logic.requirements, |it| self.requirement(it)),
            ..Layout::new(&item.name.written, item.size, &record.format, fields)
        })
    }

    fn link(&self, from: &'a model::Link) -> Link<'a> {
        let (element, target) = (&from.element, self.model.record_of(&from.element.ty));
        Link {
            element: self.field_of(
                element,
                target.map_or_else(|| self.kind(&element.ty), |_| Kind::Padding),
            ),
            target: target.map(|id| Target(&self.targets[id])),
            shape: from.shape,
            at: self.expression(&from.at, from.condition.as_ref()),
            count: from.count.as_ref().map(|count| self.expression(count, None)),
            stride: from.stride.as_ref().map(|stride| self.expression(stride, None)),
            alias: from.alias.as_deref(),
        }
    }

    fn requirement(&self, from: &'a model::Requirement) -> Requirement<'a> {
        Requirement {
            text: &from.text,
            test: self.expression(&from.test, None),
            condition: from.condition.as_ref().map(|condition| self.expression(condition, None)),
            is_advisory: from.advisory,
            field: from.field,
            position: from.position,
        }
    }

    fn expression(
        &self,
        value: &'a model::Expr,
        condition: Option<&'a model::Expr>,
    ) -> Expression<'a> {
        let Steps { ops, ranges, patterns, needs_area, .. } =
            Steps::new(self.model, value, condition);
        Expression {
            ops: self.arena.alloc_slice_copy(&ops),
            ranges: self.arena.alloc_slice_copy(&ranges),
            patterns: self.arena.alloc_slice_fill_iter(
                patterns.into_iter().map(|(start, fill)| Pattern(start, *fill)),
            ),
            needs_area,
        }
    }

    fn field(&self, from: &'a model::Field) -> Field<'a> {
        self.field_of(from, self.kind(&from.ty))
    }

    fn field_of(&self, from: &'a model::Field, kind: Kind<'a>) -> Field<'a> {
        let mut field = Field::new(&from.label.written, &from.type_name, place(&from.place), kind);
        field.doc = self.comment(&from.doc);
        field.hex = from.hex;
        field.rule = from.rule.as_ref().map(|rule| self.rule(rule, &from.place));
        field.condition =
            from.condition.as_ref().map(|it| &*self.arena.alloc(self.expression(it, None)));
        field.is_opaque = from.opaque;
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
            Type::Item(id) => self.layout(*id).map_or(Kind::Enum(self.enums[*id]), Kind::Record),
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
        let coverage = match &from.coverage {
            model::Coverage::Bytes(bytes) => Coverage::Bytes(bytes.start, bytes.end),
            model::Coverage::Link(index) => Coverage::Link(*index),
            model::Coverage::Counted(length) => Coverage::Counted(place(length)),
        };
        let &model::Checksum { method, init, inverted, negated, .. } = from;
        Checksum { method, coverage, except: &from.except, init, inverted, negated }
    }

    fn ranges(&self, ranges: &'a [RangeInclusive<i128>]) -> Ranges<'a> {
        self.each(ranges, |range| (*range.start(), *range.end()))
    }

    fn each<T, U>(&self, from: &'a [T], lower: impl FnMut(&'a T) -> U) -> &'a [U] {
        self.arena.alloc_slice_fill_iter(from.iter().map(lower))
    }
}

pub fn place(from: &model::Place) -> Place {
    let bytes = Place::new(from.offset, from.size, from.order);
    from.bits.as_ref().map_or(bytes, |bits| bytes.bits(bits.start as u8, bits.len() as u8))
}
