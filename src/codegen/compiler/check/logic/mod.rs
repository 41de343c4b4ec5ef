//! Values, links, requirements and conditions: all that takes no bytes.

mod covers;
mod formats;
mod links;
mod lists;
mod operators;
mod order_test;
mod partitions;
mod paths;
mod resolver;
mod typed;

use super::super::model::{Expr, Field, ItemId, Logic, Node, Requirement, Type};
use super::super::syntax;
use super::checker::Checker;
use resolver::{Member, Resolver};

/// Checks these lines of every record that is sound so far, and adds them to the model.
pub fn attach(checker: &mut Checker<'_, '_, '_>) {
    let mut resolver = Resolver::new(checker);
    let records = 0..resolver.records.len();
    let (mut requirements, mut found) = (Vec::new(), Vec::new());
    for id in records.clone() {
        let item = resolver.records[id].item;
        for index in 0..item.logic.values.len() {
            _ = resolver.resolve(id, Member::Value(index), item.name.span);
        }
        for index in 0..item.logic.links.len() {
            _ = resolver.resolve(id, Member::Link(index), item.name.span);
        }
        let lines = item.logic.requirements.iter();
        let mut own = lines.filter_map(|line| requirement(&mut resolver, id, line)).collect();
        formats::refuse_parts(&mut resolver, item);
        if let syntax::Body::Format(format) = &item.body {
            let format =
                resolver.reported(|it| formats::check(it, id, format, std::mem::take(&mut own)));
            found.extend(format.map(|format| (item.name.span, format)));
        }
        let big_if = item.logic.big_if.as_ref();
        let big_if =
            big_if.and_then(|line| resolver.reported(|it| order_test::check(it, id, line)));
        requirements.push((own, big_if));
        conditions(&mut resolver, id);
    }
    covers::attach(&mut resolver);
    found.sort_by_key(|&(span, _)| span);
    resolver.checker.model.formats = found.into_iter().map(|(_, format)| format).collect();
    for ((record, item), (requirements, big_if)) in
        resolver.records.into_iter().zip(&mut checker.model.items).zip(requirements)
    {
        if let Some(body) = item.body.record_mut() {
            let values = record.values.into_iter().filter_map(|slot| slot.into_done()).collect();
            let links = record.links.into_iter().filter_map(|slot| slot.into_done()).collect();
            body.logic = Logic { values, links, requirements, big_if };
        }
    }
}

fn requirement(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    line: &syntax::Require<'_>,
) -> Option<Requirement> {
    let test = resolver.reported(|it| it.flag(&line.test, &[id.into()]));
    let condition = line
        .condition
        .as_ref()
        .map(|condition| resolver.reported(|it| it.flag(condition, &[id.into()])));
    let (test, condition) = (test?, condition.map_or(Some(None), |checked| checked.map(Some))?);
    let (field, position) = subject(resolver, &test, 0).unwrap_or_default();
    let text = resolver.checker.scope.text(line.test.span);
    Some(Requirement { text, test, condition, advisory: line.advisory, field, position })
}

/// The first field that `expr` names of the record that is `depth` scopes out: the index of its
/// outermost part, and its byte and its bit.
fn subject(
    resolver: &Resolver<'_, '_, '_, '_>,
    expr: &Expr,
    depth: usize,
) -> Option<(usize, (usize, u8))> {
    let is_own = |record: &Expr| *record.node == Node::Record(depth);
    match &*expr.node {
        Node::Field(record, id, index) | Node::Case(record, id, index, _) => {
            let place = &resolver.checker.model.record(*id).fields[*index].place;
            let bit = place.bits.as_ref().map_or(0, |bits| bits.start as u8);
            match subject(resolver, record, depth) {
                _ if is_own(record) => Some((*index, (place.offset, bit))),
                Some((outer, (offset, _))) if is_nested(record) => {
                    Some((outer, (offset + place.offset, bit)))
                }
                other => other,
            }
        }
        Node::Value(record, id, index) if is_own(record) => {
            subject(resolver, &resolver.value(*id, *index)?.value, 0)
        }
        Node::Link(record, id, index) if is_own(record) => {
            subject(resolver, &resolver.link(*id, *index)?.at, 0)
        }
        Node::First(all, _) => subject(resolver, all, depth),
        node => node.operands().find_map(|operand| subject(resolver, operand, depth)),
    }
}

/// Whether it is a path through fields alone.
fn is_nested(expr: &Expr) -> bool {
    match &*expr.node {
        Node::Field(record, ..) => is_nested(record),
        node => matches!(node, Node::Record(_)),
    }
}

/// Adds the `if` of each field and each case.
fn conditions(resolver: &mut Resolver<'_, '_, '_, '_>, id: ItemId) {
    for (index, line) in resolver.records[id].lines().enumerate() {
        let cases = line
            .cases
            .iter()
            .flatten()
            .flatten()
            .enumerate()
            .map(|(case, line)| (Some(case), line));
        for (case, line) in cases.chain([(None, line)]) {
            if let Some(condition) = &line.clauses.condition {
                let condition = resolver.reported(|it| it.flag(condition, &[id.into()]));
                let record = resolver.checker.model.items[id].body.record_mut();
                match (record.map(|record| &mut record.fields[index]), case) {
                    (Some(Field { ty: Type::Variant(variant), .. }), Some(case)) => {
                        variant.cases[case].field.condition = condition
                    }
                    (Some(field), _) => field.condition = condition,
                    (None, _) => {}
                }
            }
        }
    }
}
