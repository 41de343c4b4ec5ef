//! No record contains itself, so there is an order to check them in.

use std::collections::VecDeque;

use super::super::diagnostic::{Mistake, Sink};
use super::super::source::Span;
use super::super::syntax::{Body, Item};
use super::scope::Scope;

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    NotYet,
    /// On the stack, at this height.
    Open(usize),
    Done,
}

/// The items, each after those that it uses. The walk keeps its own stack, since a chain of
/// records can be longer than the call stack.
pub fn order(items: &[&Item<'_>], scope: &Scope<'_>, sink: &mut Sink<'_>) -> Vec<usize> {
    let mut visits = vec![Visit::NotYet; items.len()];
    let mut order = Vec::new();
    // A shipped item is checked only if something of the user's needs it.
    let mut roots: VecDeque<_> =
        (0..items.len()).filter(|&index| !scope.is_shipped(items[index].name.span)).collect();
    let mut stack: Vec<(usize, std::vec::IntoIter<(usize, Span)>)> = Vec::new();
    loop {
        let (next, span) = match stack.last_mut().map(|(index, uses)| (*index, uses.next())) {
            Some((_, Some(used))) => used,
            Some((finished, None)) => {
                visits[finished] = Visit::Done;
                order.push(finished);
                stack.pop();
                continue;
            }
            None => match roots.pop_front() {
                Some(root) => (root, items[root].name.span),
                None => return order,
            },
        };
        match visits[next] {
            Visit::NotYet => {
                roots.extend(
                    items[next]
                        .logic
                        .links
                        .iter()
                        .filter_map(|link| scope.find(link.ty.value, link.ty.span)),
                );
                visits[next] = Visit::Open(stack.len());
                stack.push((next, uses(items[next], scope).into_iter()));
            }
            Visit::Open(height) => {
                let circle = stack[height..].iter().map(|(index, _)| &*items[*index].name.value);
                sink.push(contains_itself(&items[next].name.value, circle, span));
            }
            Visit::Done => {}
        }
    }
}

/// The items that are the types of its fields.
pub fn uses(item: &Item<'_>, scope: &Scope<'_>) -> Vec<(usize, Span)> {
    let Body::Struct(fields) = &item.body else {
        return Vec::new();
    };
    let mut words = Vec::new();
    for field in fields.iter().flatten() {
        match &field.cases {
            Some(cases) => words.extend(cases.iter().flatten().map(|case| case.ty)),
            None => words.push(field.ty),
        }
    }
    words.iter().filter_map(|ty| Some((scope.find(ty.value, ty.span)?, ty.span))).collect()
}

fn contains_itself<'a>(
    name: &str,
    circle: impl ExactSizeIterator<Item = &'a str>,
    span: Span,
) -> Box<Mistake> {
    const SHOWN: usize = 8;
    let gap = (circle.len() > SHOWN).then_some("...");
    let circle: Vec<_> = circle.take(SHOWN).chain(gap).collect();
    Mistake::new(span, format!("`{name}` contains itself: {} > {name}", circle.join(" > ")))
        .help("a record has a fixed size; store an offset here, and `link` to the record")
}
