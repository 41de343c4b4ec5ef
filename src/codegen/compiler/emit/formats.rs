//! The `format` blocks as one constant.

use super::super::model::{Expr, Format, Signature};
use super::super::program::Encoding;
use super::Emitter;

impl Emitter<'_> {
    pub(super) fn formats(&mut self, declaration: &str) {
        put!(self);
        put!(self, "/// The formats that the schemas declare, for `Disk::with_formats`.");
        put!(self, "{declaration} FORMATS: &[rt::Format<'static>] = &[");
        self.model.formats.iter().for_each(|format| self.format(format));
        put!(self, "];");
    }

    fn format(&mut self, format: &Format) {
        let Format { item, name, family, usage, spelling, partition_types, .. } = format;
        put!(self, "rt::Format {{");
        self.layout(&self.model.items[*item], self.model.record(*item), "layout: ", ",");
        put!(self, "name: {name:?},");
        put!(self, "family: {family:?},");
        put!(self, "usage: rt::Usage::{usage:?},");
        put!(self, "signatures: &[");
        for signature in &format.signatures {
            let (holder, record) =
                (self.steps(&signature.holder, None), self.target(signature.record));
            let Signature { at, field, .. } = signature;
            put!(
                self,
                "rt::Signature {{ holder: {holder}, at: {at:?}, record: {record}, field: {field} }},"
            );
        }
        put!(self, "],");
        put!(self, "requirements: &[");
        format.requirements.iter().for_each(|requirement| self.layout_requirement(requirement));
        put!(self, "],");
        let erased: Vec<_> = format.erased.iter().map(|bytes| self.steps(bytes, None)).collect();
        put!(self, "erased: &[{}],", erased.join(", "));
        put!(self, "size: {},", self.optional_steps(format.size.as_ref()));
        put!(self, "behind: {},", self.optional_steps(format.behind.as_ref()));
        put!(self, "label: &[{}],", self.parts(&format.label));
        put!(self, "uuid: &[{}],", self.parts(&format.uuid));
        put!(self, "spelling: {spelling:?},");
        put!(self, "partition_types: {partition_types:?},");
        put!(self, "}},");
    }

    fn parts(&self, parts: &[(Expr, Encoding)]) -> String {
        let part = |(value, encoding): &(Expr, Encoding)| {
            format!("({}, rt::Encoding::{encoding:?})", self.steps(value, None))
        };
        parts.iter().map(part).collect::<Vec<_>>().join(", ")
    }
}
