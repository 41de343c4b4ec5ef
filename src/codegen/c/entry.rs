//! What a record's public functions take besides its bytes, and how they take it in hand.

use super::expressions::{Writer, orderer};
use super::header::Header;
use crate::codegen::compiler::model::{
    ByteOrder, Coverage, Expr, Field, ItemId, Link, Model, Node, Record, Rule, Type,
};

pub struct Entry {
    /// Those after `bytes`, each with its comma.
    pub parameters: String,
    /// A new run.
    pub run: &'static str,
    pub record: String,
}

impl Entry {
    pub fn new(out: &Header<'_, '_>, id: ItemId, has_site: bool) -> Self {
        let (site, run, mut record) = match (has_site, out.takes_place[id]) {
            (false, _) => ("", "ds_start(NULL)", "ds_record(bytes, NULL)".to_owned()),
            (true, false) => {
                (", const diskschema_site *site", "ds_start(site)", "ds_record(bytes, site)".into())
            }
            (true, true) => (
                ", const diskschema_place *place",
                "ds_start_placed(place)",
                "ds_record_placed(bytes, place)".into(),
            ),
        };
        if out.model.record(id).order == ByteOrder::Chosen {
            record = format!("ds_ordered({record}, {})", chosen_order(out, id));
        }
        let order = if out.model.record(id).follows_order() { ", bool is_big" } else { "" };
        Self { parameters: format!("{order}{site}"), run, record }
    }

    pub fn start(&self) -> String {
        format!("ds_run run = {};", self.run)
    }
}

/// Whether a record of either order is big-endian, in one of its public functions.
pub fn chosen_order(out: &Header<'_, '_>, id: ItemId) -> String {
    match out.model.record(id).has_order_test {
        true => format!("{}_is_big(bytes)", out.prefix(id)),
        false => "is_big".into(),
    }
}

/// Writes the functions of a `big if`.
pub fn order_test(out: &mut Header<'_, '_>, id: ItemId, test: &Expr) {
    put!(out);
    let (name, function) = (&out.model.items[id].name, orderer(out, id));
    let test = Writer::new(out, id).value(test);
    let body = [format!("return ds_ordered(self, !run->nothing && ds_holds(run, {test}));")];
    out.evaluator(name, "ds_ref", &function, &body);
    out.comment(
        &["Whether it is big-endian. Set the fields that say so before the others.".into()],
    );
    let body = [
        "ds_run run = ds_start(NULL);".into(),
        format!("return {function}(&run, ds_record(bytes, NULL)).is_big;"),
    ];
    out.function(name, "bool", &format!("{}_is_big", out.prefix(id)), "const void *bytes", &body);
}

/// For each item, whether a site is too little for it, or for one that it holds or links to.
///
/// A site cannot gain members, since a caller's initializer would then lack them.
pub fn takes_place(model: &Model) -> Vec<bool> {
    let (mut takes, mut waiting) = (vec![false; model.items.len()], Vec::new());
    let mut users = vec![Vec::new(); model.items.len()];
    for (id, item) in model.items.iter().enumerate() {
        let Some(record @ Record { logic, .. }) = item.body.record() else { continue };
        let fields = with_cases(record).chain(logic.links.iter().map(|link| &link.element));
        for used in fields.filter_map(|field| model.record_of(field.ty.innermost())) {
            users[used].push(id);
        }
        let values = logic.values.iter().map(|named| &named.value);
        let links = logic.links.iter().flat_map(Link::expressions);
        waiting.extend(in_rules(record).chain(values).chain(links).any(needs_place).then_some(id));
    }
    while let Some(id) = waiting.pop() {
        if !std::mem::replace(&mut takes[id], true) {
            waiting.extend(&users[id]);
        }
    }
    takes
}

fn needs_place(expr: &Expr) -> bool {
    matches!(*expr.node, Node::Origin | Node::Index(_) | Node::Given(..))
        || expr.node.operands().any(needs_place)
}

/// The fields, and the cases of those that are variants.
pub fn with_cases(record: &Record) -> impl Iterator<Item = &Field> {
    record.fields.iter().flat_map(|field| {
        let cases = if let Type::Variant(variant) = &field.ty { &variant.cases[..] } else { &[] };
        cases.iter().map(|case| &case.field).chain([field])
    })
}

/// The expressions of a record's own rules.
pub fn in_rules(record: &Record) -> impl Iterator<Item = &Expr> {
    let checksums = with_cases(record).filter_map(|field| match &field.rule {
        Some(Rule::Checksum(checksum)) => Some(checksum),
        _ => None,
    });
    let in_checksums = checksums.flat_map(|checksum| {
        checksum.init.iter().chain(checksum.parts.iter().filter_map(|part| match part {
            Coverage::Number(value, _) | Coverage::Path(value) => Some(value),
            _ => None,
        }))
    });
    let required = record.logic.requirements.iter();
    with_cases(record)
        .flat_map(|field| &field.condition)
        .chain(required.flat_map(|it| it.condition.iter().chain([&it.test])))
        .chain(in_checksums)
}
