//! A `big if` reads only what is the same in either byte order.

use super::super::super::diagnostic::Mistake;
use super::super::super::limits;
use super::super::super::model::{ByteOrder, Expr, ItemId, Needs, Node, Ty, Type};
use super::super::super::syntax;
use super::resolver::{Resolver, Typed};

pub fn check(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    line: &syntax::Expr<'_>,
) -> Typed<Expr> {
    let test = resolver.flag(line, &[id.into()])?;
    let (message, help) = if test.needs > Needs::Nothing {
        (
            "a byte order cannot depend on anything outside its record".into(),
            "a record that states no order has that of the record that links to it",
        )
    } else if test.weight.size > limits::ORDER_TEST_SIZE {
        (
            format!("this is past the limit of {} parts in a `big if`", limits::ORDER_TEST_SIZE),
            "compare one field of bytes with some strings",
        )
    } else if depends_on_order(resolver, &test) {
        (
            "this reads a field whose value depends on the byte order that it chooses".into(),
            "test a single byte, or bytes such as `4s magic`, or state `little` on that field",
        )
    } else {
        return Ok(test);
    };
    Err(Some(Mistake::new(line.span, message).help(help)))
}

fn depends_on_order(resolver: &Resolver<'_, '_, '_, '_>, expr: &Expr) -> bool {
    let model = &resolver.checker.model;
    let is_ordered = |bytes: &Expr| match (&*bytes.node, &bytes.ty) {
        (&Node::Field(_, id, index), _) if model.record(id).fields[index].place.bits.is_some() => {
            model.record(id).order == ByteOrder::Chosen && model.items[id].size > 1
        }
        (_, Ty::Stored(Type::Bytes { .. } | Type::Oem { .. } | Type::Utf8 { .. }, _)) => false,
        (_, Ty::Stored(ty, order)) => *order == ByteOrder::Chosen && model.size_of(ty) > 1,
        _ => false,
    };
    let is_own = match &*expr.node {
        Node::Load(bytes) | Node::Matches(bytes, _) => is_ordered(bytes),
        &Node::Case(_, id, index, _) => matches!(
            &model.record(id).fields[index].ty,
            Type::Variant(it) if it.selector.order == ByteOrder::Chosen && it.selector.size > 1
        ),
        &Node::Value(_, id, index) => {
            resolver.value(id, index).is_some_and(|it| depends_on_order(resolver, &it.value))
        }
        _ => false,
    };
    is_own || expr.node.operands().any(|operand| depends_on_order(resolver, operand))
}
