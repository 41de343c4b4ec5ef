//! A link has a target of a known type, and an address.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{Body, ItemId, Link, Name, Type};
use super::super::super::names;
use super::super::super::program::Shape;
use super::super::super::source::Spanned;
use super::super::super::syntax::{self, Clauses};
use super::super::fields::refuse;
use super::resolver::{Resolver, Typed};

impl Resolver<'_, '_, '_, '_> {
    pub fn check_link(&mut self, id: ItemId, index: usize, label: Name) -> Typed<Link> {
        let line = &self.records[id].item.logic.links[index];
        let (checker, word) = (&*self.checker, line.ty);
        let Body::Struct(holder) = &checker.model.items[id].body else {
            return Err(Some(
                Mistake::new(line.label.span, "a bit group cannot have a link")
                    .help("put it in the struct that holds the group"),
            ));
        };
        // Counted bytes and text are one value, whose element is one unit of it.
        let is_run = line.count.is_some()
            && checker.scope.find(word.value, word.span).is_none()
            && (["text", "oem", "utf16"].contains(&word.value)
                || (["u8", "B"].contains(&word.value) && line.stride.is_none()));
        let as_field = syntax::Field {
            doc: line.doc.clone(),
            ty: word,
            lengths: Vec::from_iter(is_run.then_some(Spanned { value: 1, span: word.span })),
            label: Some(line.label),
            clauses: Clauses { order: line.order, hex: line.hex, ..Clauses::default() },
            cases: None,
        };
        let ty = match checker.resolve(&as_field)?.ok_or(None)? {
            Type::Padding { size } => Type::Bytes { size, text: false },
            ty => ty,
        };
        let place = checker.place(&as_field, &ty, 0, holder.order)?;
        let mut element = checker.field(&as_field, label, ty, place)?;
        let count =
            line.count.as_ref().map(|count| format!("[{}]", checker.scope.text(count.span)));
        (element.type_name, element.opaque) =
            (word.value.to_owned() + &count.unwrap_or_default(), false);
        let target = checker.model.record_of(&element.ty);
        let shape = match target {
            _ if is_run => Shape::Run,
            _ if line.count.is_some() => Shape::Array,
            Some(_) if line.copy.is_some() => Shape::Copy,
            _ if self.records[id].next == Some(index) => Shape::Next,
            Some(target) if self.records[target].next.is_some() => Shape::Chain,
            _ => Shape::One,
        };
        if shape != Shape::Array {
            let stride = line.stride.as_ref().map(|stride| stride.span);
            refuse(
                stride,
                "only an array has a stride",
                "give the type a count, as in `Entry[count]`",
            )?;
        }
        if shape != Shape::Copy {
            refuse(line.copy, "only a single record can be a copy", "remove `copy`")?;
        }
        let alias = line.alias.map(|alias| names::of_field(alias.value, alias.span)).transpose()?;
        let condition = line
            .condition
            .as_ref()
            .map(|condition| format!(" if {}", checker.scope.text(condition.span)));
        let text =
            format!("at {}{}", checker.scope.text(line.at.span), condition.unwrap_or_default());
        let scopes = &[id.into()];
        let mut unsigned = |expr| self.integer(expr, scopes).map(|number| number.unsigned());
        let count = line.count.as_ref().map(&mut unsigned).transpose()?;
        let (at, stride) = (unsigned(&line.at)?, line.stride.as_ref().map(unsigned).transpose()?);
        let condition = line.condition.as_ref().map(|it| self.flag(it, scopes)).transpose()?;
        Ok(Link {
            element,
            shape,
            text,
            at,
            count,
            stride,
            condition,
            alias: alias.map(|name| name.written),
        })
    }
}
