//! A checksum over a link covers some bytes, and none of those cover it in turn.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{
    Checksum, Coverage, Expr, Field, ItemId, Link, Model, Rule, Ty, Type,
};
use super::super::super::program::Shape;
use super::super::super::source::Span;
use super::super::super::syntax::{self, Over, Word};
use super::super::{checksums, types};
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
            let Some(Rule::Checksum(checksum)) = &field.rule else { continue };
            let mut checksum = checksum.clone();
            for part in &checksum.parts {
                let Coverage::Link(link) = *part else { continue };
                let target = resolver.link(id, link).and_then(|it| model.record_of(&it.element.ty));
                before.extend(target.map(|it| (it, line.clauses.checksum.map(|name| name.span))));
            }
            resolver.reported(|it| complete(it, id, line, &mut checksum));
            if let Some(record) = resolver.checker.model.items[id].body.record_mut() {
                record.fields[index].rule = Some(Rule::Checksum(checksum));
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

/// Adds what needs the links and the values: its expressions, and the `except` of a link.
fn complete(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    line: &syntax::Field<'_>,
    checksum: &mut Checksum,
) -> Typed<()> {
    let is_alone = checksum.parts.len() == 1;
    for (part, over) in checksum.parts.iter_mut().zip(&line.clauses.over) {
        match (&*part, over) {
            (&Coverage::Link(link), _) if is_alone => {
                checksum.except = left_out(resolver, id, link, line)?;
            }
            (&Coverage::Link(link), _) => _ = covered(resolver, id, link, line)?,
            (_, Over::Value(value, ty)) => *part = computed(resolver, id, value, *ty)?,
            (_, &Over::Label(label)) if *part == checksums::pending() => {
                *part = computed(resolver, id, &syntax::Expr::of_label(label), None)?;
            }
            _ => {}
        }
    }
    let init = line.clauses.init.as_ref().map(|init| resolver.integer(init, &[id.into()]));
    checksum.init = init.transpose()?.map(Expr::unsigned);
    Ok(())
}

fn computed(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    value: &syntax::Expr<'_>,
    ty: Option<Word<'_>>,
) -> Typed<Coverage> {
    let Some(ty) = ty else {
        let bytes = resolver.expression(value, &[id.into()])?;
        return match bytes.ty {
            Ty::Stored(..) | Ty::Linked(..) => Ok(Coverage::Path(bytes)),
            _ => Err(Some(
                Mistake::new(value.span, "a checksum is over bytes, and this has no size")
                    .help("give a number a type, as in `index as u32`"),
            )),
        };
    };
    let Some(Type::Integer { size, signed: false }) = types::scalar(ty.value) else {
        let mistake = Mistake::new(ty.span, format!("a checksum cannot be over `{}`", ty.value));
        return Err(Some(mistake.help("write `as u8`, `as u16`, `as u32` or `as u64`")));
    };
    Ok(Coverage::Number(resolver.integer(value, &[id.into()])?.unsigned(), size as u8))
}

fn nested(model: &Model, field: &Field) -> Vec<ItemId> {
    match &field.ty {
        Type::Variant(variant) => {
            variant.cases.iter().flat_map(|case| nested(model, &case.field)).collect()
        }
        ty => model.record_of(ty.innermost()).into_iter().collect(),
    }
}

/// The link, if a checksum can cover it.
fn covered<'r>(
    resolver: &'r Resolver<'_, '_, '_, '_>,
    id: ItemId,
    link: usize,
    line: &syntax::Field<'_>,
) -> Typed<&'r Link> {
    let link = resolver.link(id, link).ok_or(None)?;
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
    Ok(link)
}

/// Its `except`, whose labels are those of the link's record.
fn left_out(
    resolver: &Resolver<'_, '_, '_, '_>,
    id: ItemId,
    link: usize,
    line: &syntax::Field<'_>,
) -> Typed<Vec<(u64, u64)>> {
    let (link, model) = (covered(resolver, id, link, line)?, &resolver.checker.model);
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
