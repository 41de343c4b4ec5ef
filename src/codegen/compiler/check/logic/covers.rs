//! A checksum over a link covers some bytes, and none of those cover it in turn.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{Checksum, Coverage, Field, ItemId, Model, Rule, Ty, Type};
use super::super::super::program::Shape;
use super::super::super::source::Span;
use super::super::super::syntax::{self, Word};
use super::super::checksums;
use super::resolver::{Resolver, Typed};

/// The records whose checksums must be computed before those of another. One that a link leads to
/// comes with the place of the checksum that covers it.
type Before = Vec<Vec<(ItemId, Option<Span>)>>;

pub fn attach(resolver: &mut Resolver<'_, '_, '_, '_>) {
    let mut before: Before = vec![Vec::new(); resolver.records.len()];
    for (id, before) in before.iter_mut().enumerate() {
        for (index, line) in resolver.records[id].lines().enumerate() {
            let model = &resolver.checker.model;
            let field = &model.record(id).fields[index];
            before.extend(nested(model, field).into_iter().map(|inner| (inner, None)));
            let Some(Rule::Checksum(Checksum { coverage: Coverage::Link(link), .. })) = field.rule
            else {
                continue;
            };
            let target = resolver.link(id, link).and_then(|link| model.record_of(&link.element.ty));
            before
                .extend(target.map(|target| (target, line.clauses.checksum.map(|name| name.span))));
            let except = resolver.reported(|it| left_out(it, id, link, line));
            let record = resolver.checker.model.items[id].body.record_mut();
            if let Some(Some(Rule::Checksum(checksum))) =
                record.map(|it| &mut it.fields[index].rule)
            {
                checksum.except = except.unwrap_or_default();
            }
        }
    }
    for span in circles(&before) {
        resolver.checker.sink.push(
            Mistake::new(span, "this checksum covers a record whose checksum covers it in turn")
                .help("neither could be computed first; link to the other record's bytes, as `u8[N]`, if it is another one"),
        );
    }
}

fn nested(model: &Model, field: &Field) -> Vec<ItemId> {
    match &field.ty {
        Type::Variant(variant) => {
            variant.cases.iter().flat_map(|case| nested(model, &case.field)).collect()
        }
        ty => model.record_of(ty.innermost()).into_iter().collect(),
    }
}

/// Its `except`, whose labels are those of the link's record.
fn left_out(
    resolver: &Resolver<'_, '_, '_, '_>,
    id: ItemId,
    link: usize,
    line: &syntax::Field<'_>,
) -> Typed<Vec<(u64, u64)>> {
    let (link, model) = (resolver.link(id, link).ok_or(None)?, &resolver.checker.model);
    let span = line.clauses.checksum.ok_or(None)?.span;
    if link.shape == Shape::Chain {
        return Err(Some(
            Mistake::new(span, "a checksum cannot cover a chain")
                .help("link to its bytes, as `u8[length]`"),
        ));
    }
    if link.count.as_ref().is_some_and(|count| matches!(count.ty, Ty::Unsigned(_, 0))) {
        return Err(Some(
            Mistake::new(span, "this checksum is over nothing")
                .help(format!("`{}` always has a count of 0", link.element.label.written)),
        ));
    }
    let fields =
        model.record_of(&link.element.ty).map_or(&[][..], |target| &model.record(target).fields);
    let find =
        |label: Word<'_>| match fields.iter().find(|field| field.label.written == label.value) {
            Some(field) => Ok(Some(field.place.clone())),
            None => Err(Mistake::new(
                label.span,
                format!("`except` names a missing field, `{}`", label.value),
            )
            .help("name a field of the record that the link leads to, or an offset in its bytes")
            .suggest(label.value, fields.iter().map(|field| &*field.label.written))),
        };
    checksums::except(&line.clauses, &find)?.ok_or(None)
}

/// A checksum of each circle. The walk keeps its own stack, since it may be long.
fn circles(before: &Before) -> Vec<Span> {
    let (mut is_open, mut is_seen) = (vec![false; before.len()], vec![false; before.len()]);
    let mut found = Vec::new();
    for root in 0..before.len() {
        // Each record, its next edge, and the last checksum on the way to it.
        let mut stack = vec![(root, 0, None)];
        while let Some((id, edge, checksum)) = stack.pop() {
            if edge == 0 && std::mem::replace(&mut is_seen[id], true) {
                continue;
            }
            is_open[id] = edge < before[id].len();
            if let Some(&(next, span)) = before[id].get(edge) {
                stack.push((id, edge + 1, checksum));
                match is_open[next] {
                    true => found.extend(span.or(checksum)),
                    false => stack.push((next, 0, span.or(checksum))),
                }
            }
        }
    }
    found
}
