//! Which records have a byte order that is chosen when they are read.

use super::super::diagnostic::{Mistake, Sink};
use super::super::model::ByteOrder;
use super::super::syntax::{Body, Item};
use super::dependencies;
use super::scope::Scope;
use super::types::Code;

/// The order that a record's first line states. As in a Python format, so does a prefix on the
/// code of its first field.
pub fn stated(item: &Item<'_>) -> Option<ByteOrder> {
    let Body::Struct(lines) = &item.body else { return item.order };
    item.order.or_else(|| Code::parse(lines.first()?.as_ref()?.ty.value)?.order)
}

/// The order of each item. It is chosen for a struct with a `big if`, and for each record that
/// states none and that such a struct holds or links to, however indirectly.
pub fn of_all(items: &[&Item<'_>], scope: &Scope<'_>, sink: &mut Sink<'_>) -> Vec<ByteOrder> {
    let mut orders: Vec<_> =
        items.iter().map(|it| stated(it).unwrap_or(ByteOrder::Little)).collect();
    let mut waiting = Vec::new();
    for (index, item) in items.iter().enumerate() {
        let Some(test) = &item.logic.big_if else { continue };
        if !matches!(item.body, Body::Struct(_)) {
            let mistake = Mistake::new(test.span, "only a struct can choose its byte order");
            sink.push(mistake.help("put this line in the struct that holds the group"));
        } else if stated(item).is_some() {
            let mistake = Mistake::new(test.span, "this record states its byte order already");
            sink.push(mistake.help("with `big if`, remove `big` or `little` from its first line"));
        } else {
            orders[index] = ByteOrder::Chosen;
            waiting.push(index);
        }
    }
    while let Some(holder) = waiting.pop() {
        let held = dependencies::uses(items[holder], scope).into_iter().map(|(index, _)| index);
        let links = items[holder].logic.links.iter();
        for index in held.chain(links.filter_map(|link| scope.find(link.ty.value, link.ty.span))) {
            let item = items[index];
            if matches!(item.body, Body::Struct(_) | Body::Bits(_))
                && stated(item).is_none()
                && !scope.is_shipped(item.name.span)
                && orders[index] != ByteOrder::Chosen
            {
                orders[index] = ByteOrder::Chosen;
                waiting.push(index);
            }
        }
    }
    orders
}
