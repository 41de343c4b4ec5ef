//! A record's `Layout` as a constant.

use std::ops::RangeInclusive;

use super::super::model::{
    self, Body, Checksum, Coverage, Enum, Expr, Field, Item, ItemId, Link, Method, Record,
    Requirement, Rule, Type, Value,
};
use super::super::steps::Steps;
use super::spelling::{bytes, place};
use super::{Binrw, Emitter};

impl Emitter<'_> {
    /// A record or an enum that has no type.
    pub(super) fn bare_layout(&mut self, id: ItemId) {
        let item = &self.model.items[id];
        put!(self);
        match &item.body {
            Body::Struct(record) | Body::Bits(record) => {
                self.layout(
                    item,
                    record,
                    &format!("static LAYOUT_{id}: rt::Layout<'static> = "),
                    ";",
                );
            }
            Body::Enum(named) => {
                self.members(named, &format!("const MEMBERS_{id}: &[rt::Member<'static>]"))
            }
        }
    }

    fn is_bare(&self, id: ItemId) -> bool {
        self.layouts_only && !self.model.items[id].shipped
    }

    pub(super) fn target(&self, id: ItemId) -> String {
        match self.is_bare(id) {
            true => format!("rt::Target(&LAYOUT_{id})"),
            false => format!("rt::LayoutOf::<{}>::TARGET", self.rust_type(&Type::Item(id))),
        }
    }

    pub(super) fn members(&mut self, named: &Enum, declaration: &str) {
        put!(self, "{declaration} = &[");
        for member in &named.members {
            let (value, label) = (member.value, &member.name.written);
            let (display, aliases) = (&member.display, &member.aliases);
            let hidden = if member.is_dumped { "" } else { ".dumped(false)" };
            put!(
                self,
                "rt::Member::new({value:#x}, {label:?}, {display:?}, &{aliases:?}){hidden},"
            );
        }
        put!(self, "];");
    }

    pub(super) fn layout(&mut self, item: &Item, record: &Record, before: &str, after: &str) {
        put!(self, "{before}rt::Layout::new(");
        put!(self, "{:?},", item.name.written);
        put!(self, "{},", item.size);
        put!(self, "{:?},", record.format);
        put!(self, "&[");
        for field in &record.fields {
            self.layout_field(field, "", ",");
        }
        put!(self, "],");
        if !record.logic.links.is_empty() {
            put!(self, ").with_links(");
            put!(self, "&[");
            record.logic.links.iter().for_each(|link| self.layout_link(link));
            put!(self, "],");
        }
        if !record.logic.requirements.is_empty() {
            put!(self, ").with_requirements(");
            put!(self, "&[");
            record.logic.requirements.iter().for_each(|it| self.layout_requirement(it));
            put!(self, "],");
        }
        put!(self, "){}{after}", self.with_doc(&item.doc).unwrap_or_default());
    }

    /// Only a page shows comments, and that needs an allocator.
    fn with_doc(&self, lines: &[String]) -> Option<String> {
        let is_wanted = self.layouts_only || self.binrw == Binrw::Derived;
        (is_wanted && !lines.is_empty())
            .then(|| format!(".with_doc({:?})", model::paragraph(lines)))
    }

    fn layout_link(&mut self, link: &Link) {
        let element = &link.element;
        put!(self, "rt::Link {{");
        match self.model.record_of(&element.ty) {
            // The layout of a record is left to `target`, since it may be this very constant.
            Some(id) => {
                self.layout_field(
                    &Field { ty: Type::Padding { size: 0 }, ..element.clone() },
                    "element: ",
                    ",",
                );
                put!(self, "target: Some({}),", self.target(id));
            }
            None => {
                self.layout_field(element, "element: ", ",");
                put!(self, "target: None,");
            }
        }
        put!(self, "shape: rt::Shape::{:?},", link.shape);
        put!(self, "at: {},", self.steps(&link.at, link.condition.as_ref()));
        put!(self, "count: {},", self.optional_steps(link.count.as_ref()));
        put!(self, "stride: {},", self.optional_steps(link.stride.as_ref()));
        put!(self, "alias: {:?},", link.alias);
        put!(self, "}},");
    }

    pub(super) fn layout_requirement(&mut self, requirement: &Requirement) {
        let Requirement { text, test, condition, advisory, field, position } = requirement;
        put!(self, "rt::Requirement {{");
        put!(self, "text: {text:?},");
        put!(self, "test: {},", self.steps(test, None));
        put!(self, "condition: {},", self.optional_steps(condition.as_ref()));
        put!(self, "is_advisory: {advisory},");
        put!(self, "field: {field},");
        put!(self, "position: {position:?},");
        put!(self, "}},");
    }

    pub(super) fn steps(&self, value: &Expr, condition: Option<&Expr>) -> String {
        let Steps { ops, ranges, patterns, needs_area, .. } =
            Steps::new(self.model, value, condition);
        let patterns: Vec<_> = patterns
            .iter()
            .map(|(start, fill)| format!("rt::Pattern({}, {fill})", bytes(start)))
            .collect();
        // `Debug` prints the steps as the expressions that make them, given these names.
        format!(
            "{{ use rt::steps::*; rt::Expression {{ ops: &{ops:?}, ranges: &{ranges:?}, patterns: &[{}], needs_area: {needs_area} }} }}",
            patterns.join(", ")
        )
    }

    pub(super) fn optional_steps(&self, value: Option<&Expr>) -> String {
        value.map_or("None".to_owned(), |value| format!("Some({})", self.steps(value, None)))
    }

    fn layout_field(&mut self, field: &Field, before: &str, after: &str) {
        let (label, ty) = (&field.label.written, &field.type_name);
        let start = format!("{before}rt::Field::new({label:?}, {ty:?}, {}", place(&field.place));
        let mut lines = Vec::new();
        if let Type::Variant(variant) = &field.ty {
            put!(self, "{start}, rt::Kind::Variant({}, &[", place(&variant.selector));
            for case in &variant.cases {
                self.layout_field(&case.field, &format!("({}, ", ranges(&case.when)), "),");
            }
            lines.push("]))".to_owned());
        } else {
            lines.push(format!("{start}, {})", self.kind(&field.ty)));
        }
        lines.extend(field.hex.then(|| "    .in_hex()".to_owned()));
        lines.extend(field.rule.as_ref().map(|it| format!("    .with_rule({})", rule(it, field))));
        lines.extend(
            field.condition.as_ref().map(|it| format!("    .only_if(&{})", self.steps(it, None))),
        );
        lines.extend(field.opaque.then(|| "    .opaque()".to_owned()));
        lines.extend(field.advisory.then(|| "    .advisory()".to_owned()));
        lines.extend(self.with_doc(&field.doc).map(|call| format!("    {call}")));
        for (index, line) in lines.iter().enumerate() {
            put!(self, "{line}{}", if index + 1 == lines.len() { after } else { "" });
        }
    }

    fn kind(&self, ty: &Type) -> String {
        let kind = match ty {
            Type::Integer { signed: false, .. } => "Unsigned",
            Type::Integer { signed: true, .. } => "Signed",
            Type::Float { .. } => "Float",
            Type::Bool => "Bool",
            Type::Guid => "Guid",
            // A variant is never an element, and `layout_field` writes it itself.
            Type::Bytes { text: false, .. } | Type::Variant(_) => "Bytes",
            Type::Bytes { text: true, .. } => "Chars",
            Type::Padding { .. } => "Padding",
            Type::Oem { .. } => "Oem",
            Type::Utf8 { .. } => "Utf8",
            Type::Utf16 { .. } => "Utf16",
            Type::Array { element, count } => &format!("Array(&{}, {count})", self.kind(element)),
            Type::Item(id) => &match self.model.items[*id].body {
                Body::Enum(_) if self.is_bare(*id) => format!("Enum(MEMBERS_{id})"),
                _ if self.is_bare(*id) => format!("Record(&LAYOUT_{id})"),
                Body::Enum(_) => format!("Enum(<{} as rt::Named>::MEMBERS)", self.rust_type(ty)),
                Body::Struct(_) | Body::Bits(_) => {
                    format!("Record(<{} as rt::Record>::LAYOUT)", self.rust_type(ty))
                }
            },
        };
        format!("rt::Kind::{kind}")
    }
}

fn ranges(ranges: &[RangeInclusive<i128>]) -> String {
    let pairs: Vec<_> = ranges.iter().map(|range| (range.start(), range.end())).collect();
    format!("&{pairs:?}")
}

fn rule(rule: &Rule, field: &Field) -> String {
    match rule {
        Rule::Integers(allowed) => format!("rt::Rule::Integers({})", ranges(allowed)),
        Rule::OneOf(values) => {
            let pattern = |value: &Value| {
                let (start, fill) = model::on_disk(value, &field.place);
                format!("rt::Pattern({}, {fill})", bytes(&start))
            };
            format!(
                "rt::Rule::OneOf(&[{}])",
                values.iter().map(pattern).collect::<Vec<_>>().join(", ")
            )
        }
        Rule::Checksum(checksum) => {
            let coverage = match &checksum.coverage {
                Coverage::Bytes(range) => format!("Bytes({}, {})", range.start, range.end),
                Coverage::Link(index) => format!("Link({index})"),
                Coverage::Counted(length) => format!("Counted({})", place(length)),
            };
            let method = match checksum.method {
                // `Debug` prints the parameters as the struct expression that makes them.
                Method::Crc(algorithm) => format!("Crc(&rt::{algorithm:?})"),
                words => format!("{words:?}"),
            };
            let Checksum { except, init, inverted, negated, .. } = checksum;
            format!(
                "rt::Rule::Checksum(&rt::Checksum {{ method: rt::Method::{method}, \
                 coverage: rt::Coverage::{coverage}, except: &{except:?}, init: {init:?}, \
                 inverted: {inverted}, negated: {negated} }})"
            )
        }
    }
}
