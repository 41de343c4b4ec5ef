//! A struct: fields end to end, with no gaps.

use super::super::diagnostic::{Checked, Mistake};
use super::super::limits;
use super::super::model::{Body, ByteOrder, Logic, Place, Record, Type};
use super::super::syntax;
use super::checker::Checker;
use super::fields::{self, Labels};
use super::offsets::{self, Offsets};
use super::siblings::Siblings;
use super::types::Code;
use super::{byte_order, checksums, python_format};

impl Checker<'_, '_, '_> {
    pub(super) fn structure(
        &mut self,
        item: &syntax::Item<'_>,
        lines: &[Option<syntax::Field<'_>>],
        order: ByteOrder,
    ) -> Option<(usize, Body)> {
        let logic = &item.logic;
        if lines.is_empty() && logic.links.is_empty() && logic.values.is_empty() {
            self.sink.push(offsets::empty(&item.name));
            return None;
        }
        let mut labels = Labels::new(lines);
        let mut offsets = Offsets::new("byte");
        let mut siblings = Siblings::default();
        let mut checked_lines = Vec::new();
        for line in lines {
            let Some(line) = line.as_ref().filter(|_| !self.sink.is_full()) else {
                siblings.incomplete = true;
                offsets.lose_count();
                continue;
            };
            let (label, offset) = (fields::written_label(line), offsets.next);
            self.sink.keep(offsets.field(label, line.clauses.offset));
            let ty = self.type_in_struct(line, offset, order, &siblings);
            let size = ty.as_ref().map(|ty| self.model.size_of(ty));
            match size {
                Some(size) => offsets.next += size,
                None => offsets.lose_count(),
            }
            if offsets.next > limits::RECORD_SIZE {
                self.sink.push(offsets::too_large(line.ty.span));
                return None;
            }
            let name = labels.name(line, is_padding(line), offset);
            let field = self.sink.keep(name).zip(ty).and_then(|(name, ty)| {
                let field = fields::refuse_condition(&line.clauses)
                    .and_then(|()| self.place(line, &ty, offset, order))
                    .and_then(|place| self.field(line, name, ty, place));
                self.sink.keep(field)
            });
            siblings.by_label.insert(label, field.as_ref().map(|_| siblings.fields.len()));
            checked_lines.extend(field.as_ref().map(|_| line));
            siblings.fields.extend(field);
        }
        self.sink.keep(offsets.end(&item.name.value, item.size));
        let size = offsets.next;
        siblings.incomplete |= item.logic.incomplete;
        checksums::attach(&checked_lines, logic, &mut siblings, size, self.sink);
        let fields = siblings.fields;
        // A record of the wrong size would move the fields of each record that holds it.
        let sound = fields.len() == lines.len() && item.size.is_none_or(|s| s.value == size);
        let format = python_format::of_struct(&self.model, order, &fields);
        let has_variants = fields.iter().any(|field| self.model.holds_variant(&field.ty));
        sound.then_some((
            size,
            Body::Struct(Record {
                order,
                has_order_test: logic.big_if.is_some() && order == ByteOrder::Chosen,
                fields,
                format,
                has_variants,
                logic: Logic::default(),
            }),
        ))
    }

    fn type_in_struct(
        &mut self,
        line: &syntax::Field<'_>,
        offset: usize,
        order: ByteOrder,
        siblings: &Siblings<'_>,
    ) -> Option<Type> {
        if line.cases.is_some() || line.clauses.by.is_some() {
            let order = line.clauses.order.map_or(order, |order| order.value);
            return self.variant(line, offset, order, siblings);
        }
        self.sink.keep(self.held_type(line)).flatten()
    }

    /// The type of a field or a case, which nothing links to.
    pub(super) fn held_type(&self, line: &syntax::Field<'_>) -> Checked<Option<Type>> {
        let declared = self.scope.find(line.ty.value, line.ty.span).map(|at| self.items[at]);
        if let Some(given) = declared.and_then(|item| item.logic.given.first()) {
            let (name, label) = (line.ty.value, given.value);
            return Err(Mistake::new(
                line.ty.span,
                format!("`{name}` needs a value for `{label}`"),
            )
            .related(given.span, "only a link supplies this")
            .help(format!("write `link {name} name at here + N with {label} = …`")));
        }
        self.resolve(line)
    }

    /// The bytes that a field takes, in the byte order that it states or inherits.
    pub(super) fn place(
        &self,
        line: &syntax::Field<'_>,
        ty: &Type,
        offset: usize,
        inherited: ByteOrder,
    ) -> Checked<Place> {
        let clause = line.clauses.order;
        let prefix = Code::parse(line.ty.value).and_then(|code| code.order);
        if prefix.is_some() {
            let message = "this field already has a byte order";
            fields::refuse(clause.map(|order| order.span), message, "keep one of the two")?;
        }
        if let Type::Item(id) = *ty.innermost()
            && !matches!(self.model.items[id].body, Body::Enum(_))
        {
            let (item, declared) =
                (&self.model.items[id], self.scope.find(line.ty.value, line.ty.span));
            let name = &item.name.written;
            let help = format!("put `big` or `little` on the first line of `{name}`");
            let message =
                format!("`{name}` is a record, so its own declaration gives its byte order");
            fields::refuse(clause.map(|order| order.span), &message, &help)?;
            // A little-endian record inside a big-endian one is nearly always an oversight.
            let is_unstated = |it: &syntax::Item<'_>| {
                byte_order::stated(it).is_none() && it.logic.big_if.is_none()
            };
            if inherited == ByteOrder::Big
                && declared.is_some_and(|at| is_unstated(self.items[at]))
                && !item.shipped
                && item.size > 1
            {
                let message = format!(
                    "this record is big-endian, and `{name}` would be little-endian, since its \
                     declaration states no byte order"
                );
                return Err(Mistake::new(line.ty.span, message).help(help));
            }
        }
        let order = prefix.or(clause.map(|order| order.value)).unwrap_or(inherited);
        Ok(Place { offset, size: self.model.size_of(ty), order, bits: None })
    }
}

fn is_padding(line: &syntax::Field<'_>) -> bool {
    Code::parse(line.ty.value).is_some_and(|code| code.letter == "x")
}
