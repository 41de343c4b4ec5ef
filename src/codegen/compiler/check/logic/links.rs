//! A link has a target of a known type, and an address.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{Body, Expr, ItemId, Link, Name, Needs, Node, Type};
use super::super::super::names;
use super::super::super::program::{MAX_GIVEN, Shape};
use super::super::super::source::{Span, Spanned};
use super::super::super::syntax::{self, Clauses, Word};
use super::super::fields::refuse;
use super::paths::InScope;
use super::resolver::{Resolver, Typed};
use super::typed::ANY;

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
        if shape == Shape::Array && element.place.size == 0 && line.stride.is_none() {
            let message =
                format!("`{}` has no bytes, so an array of it needs a stride", word.value);
            return Err(Some(Mistake::new(word.span, message).help("add `stride N`")));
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
        let until =
            line.until.as_ref().map(|it| self.until(it, (id, target), shape)).transpose()?;
        let with = self.with(line, (id, target), shape)?;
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
            until,
            with,
            is_dumped: line.undumped.is_none(),
        })
    }

    /// What a `given` line stands for.
    pub fn given(&self, slot: usize, span: Span, scopes: &[InScope]) -> Typed<Expr> {
        let (message, help) = match self.records[scopes[0].id].item.body {
            syntax::Body::Struct(_) if slot < MAX_GIVEN => {
                let given = Expr::new(Node::Given(self.in_hand(scopes, 0), slot as u8), ANY);
                return Ok(given.needing(Needs::Site).fallible(true));
            }
            syntax::Body::Struct(_) => (
                format!("this is past the limit of {MAX_GIVEN} given values in a record"),
                "give the offset of a record that has them, and link to that",
            ),
            _ => ("only a struct can be given a value".into(), "move this line into one"),
        };
        Err(Some(Mistake::new(span, message).help(help)))
    }

    /// The values that a link of the record `id` supplies to `target`.
    fn with(
        &mut self,
        line: &syntax::Link<'_>,
        (id, target): (ItemId, Option<ItemId>),
        shape: Shape,
    ) -> Typed<Vec<(u8, Expr)>> {
        let logic = target.map(|target| &self.records[target].item.logic);
        let wanted = logic.map_or(&[][..], |logic| &logic.given);
        let (ty, mut with) = (line.ty.value, Vec::new());
        for (name, value) in &line.with {
            let Some(slot) = wanted.iter().position(|given| given.value == name.value) else {
                let mistake =
                    Mistake::new(name.span, format!("`{ty}` has no `given {}`", name.value))
                        .help("a link supplies only what the struct that it leads to declares")
                        .suggest(name.value, wanted.iter().map(|given| given.value));
                return Err(logic.is_none_or(|logic| !logic.incomplete).then_some(mistake));
            };
            if with.iter().any(|(other, _)| usize::from(*other) == slot) {
                let mistake =
                    Mistake::new(name.span, format!("`{}` is supplied twice", name.value));
                return Err(Some(mistake.help("keep one of the two")));
            }
            let slot = Some(slot).filter(|&slot| slot < MAX_GIVEN).ok_or(None)? as u8;
            with.push((slot, self.integer(value, &[id.into()])?.unsigned()));
        }
        let is_missing =
            |given: &&Word<'_>| line.with.iter().all(|(it, _)| it.value != given.value);
        match wanted.iter().find(is_missing).filter(|_| shape != Shape::Next) {
            Some(Spanned { value: label, span }) => Err(Some(
                Mistake::new(line.label.span, format!("this link gives `{ty}` no `{label}`"))
                    .related(*span, "it needs this")
                    .help(format!("add `with {label} = …`")),
            )),
            None => Ok(with),
        }
    }
}
