//! The model as `Layout`s: the same ones, whether `emit` prints them or a `Schema` reads by them.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use bumpalo::Bump;

use super::layout::{
    BigEndian, ByteOrder, Checksum, Coverage, Expression, Field, Format, Kind, Layout, Link,
    Lookup, Member, Partitions, Pattern, Place, Ranges, Requirement, Rule, Shape, Shown, Signature,
    Target,
};
use super::model::{self, Body, ItemId, Model, Ty, Type};
use super::program::Step;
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
    /// Whether the big-endian form of a record is being made.
    is_big: Cell<bool>,
}

impl<'a> Lowering<'a> {
    pub fn new(model: &'a Model, arena: &'a Bump, keeps_comments: bool) -> Self {
        let targets = &*arena.alloc_slice_fill_default(model.items.len());
        let mut lowering = Self {
            model,
            arena,
            keeps_comments,
            enums: Vec::new(),
            targets,
            is_big: Cell::new(false),
        };
        lowering.enums = model.items.iter().map(|item| lowering.members(item)).collect();
        // A record holds only earlier ones.
        for (id, Later(target)) in targets.iter().enumerate() {
            if model.items[id].body.record().is_some() {
                target.get_or_init(|| lowering.in_both_orders(id));
            }
        }
        lowering
    }

    pub fn layout(&self, id: ItemId) -> Option<&'a Layout<'a>> {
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
            partitions: self.each(&from.partitions, |block| self.partitions(block)),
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

    fn in_both_orders(&self, id: ItemId) -> &'a Layout<'a> {
        let (record, mut layout) = (self.model.record(id), self.record(id));
        if record.order == model::ByteOrder::Chosen {
            let test = record.logic.big_if.as_ref().map(|test| self.expression(test, None));
            self.is_big.set(true);
            layout.big_endian = Some(self.arena.alloc(BigEndian { layout: self.record(id), test }));
            self.is_big.set(false);
        }
        self.arena.alloc(layout)
    }

    fn record(&self, id: ItemId) -> Layout<'a> {
        let (item, record) = (&self.model.items[id], self.model.record(id));
        let fields = self.each(&record.fields, |field| self.field(field));
        Layout {
            doc: self.comment(&item.doc),
            links: self.each(&record.logic.links, |link| self.link(id, link)),
            requirements: self.each(&record.logic.requirements, |it| self.requirement(it)),
            ..Layout::new(&item.name.written, item.size, &record.format, fields)
        }
    }

    fn partitions(&self, from: &'a model::Partitions) -> Partitions<'a> {
        let (model, expression) = (self.model, |value| self.expression(value, None));
        let shown = |(value, encoding, named): &'a model::Shown| Shown {
            value: expression(value),
            encoding: *encoding,
            names: named.map_or(Kind::Bytes, |id| Kind::Enum(self.enums[id])),
        };
        let (element, next) = match &from.list.ty {
            &Ty::Chain(id, next) => {
                let next = &model.record(id).logic.links[next];
                (model.items[id].size, Some(self.steps(|steps| steps.target(id, next))))
            }
            Ty::Stored(ty, _) | Ty::Linked(ty, ..) => (model.size_of(ty.innermost()), None),
            _ => (0, None),
        };
        Partitions {
            list: expression(&from.list),
            element,
            next,
            condition: from.condition.as_ref().map(expression),
            start: expression(&from.start),
            size: expression(&from.size),
            number: expression(&from.number),
            kind: from.kind.as_ref().map(shown),
            name: from.name.as_ref().map(shown),
        }
    }

    fn link(&self, id: ItemId, from: &'a model::Link) -> Link<'a> {
        let has_end = from.until.is_some() || self.model.ends(from).next().is_some();
        let (element, target) = (&from.element, self.model.record_of(&from.element.ty));
        Link {
            element: self.field_of(
                element,
                target.map_or_else(|| self.kind(&element.ty), |_| Kind::Padding),
            ),
            target: target.map(|id| Target(&self.targets[id])),
            shape: from.shape,
            at: self.steps(|steps| steps.address(id, from)),
            count: from.count.as_ref().map(|count| self.expression(count, None)),
            stride: from.stride.as_ref().map(|stride| self.expression(stride, None)),
            alias: from.alias.as_deref(),
            length: (has_end && from.shape != Shape::Next)
                .then(|| self.steps(|it| it.length(id, from))),
            with: self.each(&from.with, |(slot, value)| (*slot, self.expression(value, None))),
            is_dumped: from.is_dumped,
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
        self.steps(|steps| steps.value(value, condition))
    }

    fn steps(&self, write: impl FnOnce(&mut Steps<'a>) -> Step) -> Expression<'a> {
        let Steps { ops, ranges, patterns, needs_area, .. } =
            Steps::new(self.model, self.is_big.get(), write);
        Expression {
            ops: self.arena.alloc_slice_copy(&ops),
            ranges: self.arena.alloc_slice_copy(&ranges),
            patterns: self.arena.alloc_slice_fill_iter(
                patterns
                    .iter()
                    .map(|(start, fill)| Pattern(self.arena.alloc_slice_copy(start), *fill)),
            ),
            needs_area,
        }
    }

    fn field(&self, from: &'a model::Field) -> Field<'a> {
        self.field_of(from, self.kind(&from.ty))
    }

    fn field_of(&self, from: &'a model::Field, kind: Kind<'a>) -> Field<'a> {
        let mut field =
            Field::new(&from.label.written, &from.type_name, self.place(&from.place), kind);
        field.doc = self.comment(&from.doc);
        field.hex = from.hex;
        field.rule = from.rule.as_ref().map(|rule| self.rule(rule, from));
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
                self.place(&variant.selector),
                self.each(&variant.cases, |case| {
                    (self.ranges(&case.when), self.field(&case.field))
                }),
            ),
        }
    }

    fn rule(&self, rule: &'a model::Rule, field: &model::Field) -> Rule<'a> {
        let own = &self.ordered(&field.place);
        let swaps =
            matches!(field.ty, Type::Utf16 { .. }) && *own != field.place && self.is_big.get();
        match rule {
            model::Rule::Integers(ranges) => Rule::Integers(self.ranges(ranges)),
            model::Rule::OneOf(values) => Rule::OneOf(self.each(values, |value| {
                let (start, fill) = model::on_disk(value, own);
                let start = if swaps { model::swapped(&start) } else { start };
                Pattern(self.arena.alloc_slice_copy(&start), fill)
            })),
            model::Rule::Checksum(checksum) => {
                Rule::Checksum(self.arena.alloc(self.checksum(checksum)))
            }
        }
    }

    fn checksum(&self, from: &'a model::Checksum) -> Checksum<'a> {
        let parts = self.each(&from.parts, |part| match part {
            model::Coverage::Bytes(bytes) => Coverage::Bytes(bytes.start, bytes.end),
            model::Coverage::Link(index) => Coverage::Link(*index),
            model::Coverage::Counted(length) => Coverage::Counted(self.place(length)),
            model::Coverage::Number(it, size) => Coverage::Number(self.expression(it, None), *size),
            model::Coverage::Path(path) => Coverage::Path(self.expression(path, None)),
        });
        let &model::Checksum { method, inverted, negated, .. } = from;
        let init = from.init.as_ref().map(|init| self.expression(init, None));
        Checksum { method, parts, except: &from.except, init, inverted, negated }
    }

    /// In the form of its record that is being made.
    fn ordered(&self, from: &model::Place) -> model::Place {
        match from.order == model::ByteOrder::Chosen && self.is_big.get() {
            true => model::Place { order: model::ByteOrder::Big, ..from.clone() },
            false => from.clone(),
        }
    }

    fn place(&self, from: &model::Place) -> Place {
        place(&self.ordered(from))
    }

    fn ranges(&self, ranges: &'a [RangeInclusive<i128>]) -> Ranges<'a> {
        self.each(ranges, |range| (*range.start(), *range.end()))
    }

    fn each<T, U>(&self, from: &'a [T], lower: impl FnMut(&'a T) -> U) -> &'a [U] {
        self.arena.alloc_slice_fill_iter(from.iter().map(lower))
    }
}

/// An order that is chosen counts as little-endian.
pub fn place(from: &model::Place) -> Place {
    let order =
        if from.order == model::ByteOrder::Big { ByteOrder::Big } else { ByteOrder::Little };
    let bytes = Place::new(from.offset, from.size, order);
    from.bits.as_ref().map_or(bytes, |bits| bytes.bits(bits.start as u8, bits.len() as u8))
}
