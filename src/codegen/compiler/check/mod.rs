//! Syntax to a checked model. Each file here guards one part of the language.
//!
//! An item with a mistake is left out of the model, and what uses it is checked no further than
//! it can be, so that one mistake gives one diagnostic.

mod bit_groups;
mod byte_order;
mod checker;
mod checksums;
mod dependencies;
mod enums;
mod fields;
mod logic;
mod offsets;
mod python_format;
mod scope;
mod siblings;
mod structs;
mod types;
mod values;
mod variants;

use super::diagnostic::Sink;
use super::model::{Body, ByteOrder, Item, ItemId, Model, Record};
use super::source::Source;
use super::{limits, syntax};
use checker::{Checker, owned, too_deep};
use scope::Scope;

/// The first `shipped` sources are the library's.
pub fn model(
    items: &[&syntax::Item<'_>],
    sources: &[&Source],
    shipped: usize,
    sink: &mut Sink<'_>,
) -> Model {
    let scope = Scope::new(items, sources, shipped, sink);
    let order = dependencies::order(items, &scope, sink);
    let byte_orders = byte_order::of_all(items, &scope, sink);
    let mut checker = Checker {
        items,
        scope,
        sink,
        model: Model::default(),
        ids: vec![None; items.len()],
        depths: Vec::new(),
        labels: Vec::new(),
    };
    for index in order {
        if !checker.sink.is_full() {
            checker.ids[index] = checker.item(index, byte_orders[index]);
        }
    }
    // A link may lead to any record, so all of them have their fields by now.
    logic::attach(&mut checker);
    let Checker { mut model, ids, .. } = checker;
    let own = items.iter().zip(ids).filter(|(it, _)| !matches!(it.body, syntax::Body::Format(_)));
    model.declared = own.filter_map(|(_, id)| id).filter(|&id| !model.items[id].shipped).collect();
    model
}

impl Checker<'_, '_, '_> {
    fn item(&mut self, index: usize, order: ByteOrder) -> Option<ItemId> {
        let item = self.items[index];
        let (size, body) = match &item.body {
            syntax::Body::Struct(fields) => self.structure(item, fields, order),
            syntax::Body::Bits(fields) => self.bit_group(item, fields, order),
            syntax::Body::Enum { base, members, sets } => self.enumeration(*base, members, sets),
            syntax::Body::Format(_) => {
                let (fields, format, logic) = Default::default();
                Some((
                    0,
                    Body::Struct(Record {
                        order,
                        has_order_test: false,
                        fields,
                        format,
                        has_variants: false,
                        logic,
                    }),
                ))
            }
            syntax::Body::Unreadable => None,
        }?;
        let (depth, labels): (_, Vec<_>) = match &body {
            Body::Struct(record) | Body::Bits(record) => (
                record.fields.iter().map(|field| self.depth(&field.ty) + 1).max().unwrap_or(1),
                record.fields.iter().map(|field| field.label.written.clone()).collect(),
            ),
            Body::Enum(named) => {
                (0, named.members.iter().map(|m| m.name.written.clone()).collect())
            }
        };
        if depth > limits::DEPTH {
            self.sink.push(too_deep(item.name.span));
            return None;
        }
        let name = self.scope.name(index)?;
        let shipped = self.scope.is_shipped(item.name.span);
        self.depths.push(depth);
        self.labels.push(labels.into_iter().zip(0..).collect());
        self.model.items.push(Item { name, doc: owned(&item.doc), shipped, size, body });
        Some(self.model.items.len() - 1)
    }
}
