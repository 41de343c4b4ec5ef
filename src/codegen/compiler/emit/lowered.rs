//! The layouts of a model, and the item that each one belongs to.

use std::collections::HashMap;

use super::super::layout::Layout;
use super::super::lower::Lowering;
use super::super::model::ItemId;

pub struct Layouts<'m> {
    pub lowered: Lowering<'m>,
    /// By the address of a record's layout or of an enum's members, since names may repeat.
    pub items: HashMap<usize, ItemId>,
}

impl<'m> Layouts<'m> {
    pub fn new(lowered: Lowering<'m>) -> Self {
        let mut items = HashMap::new();
        for (id, members) in lowered.enums.iter().enumerate() {
            let first = members.first().map(|first| std::ptr::from_ref(first).addr());
            items.extend(lowered.layout(id).map(address).or(first).map(|address| (address, id)));
        }
        Self { lowered, items }
    }
}

pub fn address(layout: &Layout<'_>) -> usize {
    std::ptr::from_ref(layout).addr()
}
