//! Checks each value and link when it is first used, so that they may be written in any order.

use std::collections::HashMap;

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{ItemId, Let, Link, Name};
use super::super::super::names;
use super::super::super::source::Span;
use super::super::super::syntax::{self, Word};
use super::super::checker::{Checker, owned};
use super::super::fields::label_span;
use super::super::scope::Namespace;

/// Why something could not be checked. It is nothing if that was reported already.
pub type Typed<T> = Result<T, Option<Box<Mistake>>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Member {
    Value(usize),
    Link(usize),
}

pub enum Slot<T> {
    Waiting(Name),
    Open,
    Done(T),
    Failed,
}

impl<T> Slot<T> {
    pub fn done(&self) -> Option<&T> {
        match self {
            Self::Done(done) => Some(done),
            _ => None,
        }
    }

    pub fn into_done(self) -> Option<T> {
        match self {
            Self::Done(done) => Some(done),
            _ => None,
        }
    }

    /// Its name, if it is still to be checked.
    fn open(&mut self) -> Option<Name> {
        let Self::Waiting(name) = self else { return None };
        let name = name.clone();
        *self = Self::Open;
        Some(name)
    }
}

/// An item of the model, and its lines.
pub struct Pending<'c, 'a> {
    pub item: &'c syntax::Item<'a>,
    pub members: HashMap<&'a str, Member>,
    pub values: Vec<Slot<Let>>,
    pub links: Vec<Slot<Link>>,
    /// The index of the link that makes it a chain: the first to a single record of its own type.
    pub next: Option<usize>,
}

impl<'c, 'a> Pending<'c, 'a> {
    /// One for each field.
    pub fn lines(&self) -> impl Iterator<Item = &'c syntax::Field<'a>> + use<'c, 'a> {
        let lines = match &self.item.body {
            syntax::Body::Struct(lines) | syntax::Body::Bits(lines) => &lines[..],
            _ => &[],
        };
        lines.iter().flatten()
    }

    fn label(&self, member: Member) -> Word<'a> {
        match member {
            Member::Value(index) => self.item.logic.values[index].label,
            Member::Link(index) => self.item.logic.links[index].label,
        }
    }
}

pub struct Resolver<'r, 'c, 's, 'a> {
    pub checker: &'r mut Checker<'c, 's, 'a>,
    /// In the order of the model.
    pub records: Vec<Pending<'c, 'a>>,
    /// The members that are being checked, each waiting for the next.
    open: Vec<(ItemId, Member)>,
    /// How many expressions those have open.
    pub depth: usize,
}

impl<'r, 'c, 's, 'a> Resolver<'r, 'c, 's, 'a> {
    pub fn new(checker: &'r mut Checker<'c, 's, 'a>) -> Self {
        let mut sound: Vec<_> = checker
            .ids
            .iter()
            .enumerate()
            .filter_map(|(index, id)| Some(((*id)?, index)))
            .collect();
        sound.sort_unstable();
        let records = sound.into_iter().map(|(id, index)| pending(checker, id, index)).collect();
        Self { checker, records, open: Vec::new(), depth: 0 }
    }

    pub fn value(&self, id: ItemId, index: usize) -> Option<&Let> {
        self.records[id].values[index].done()
    }

    pub fn link(&self, id: ItemId, index: usize) -> Option<&Link> {
        self.records[id].links[index].done()
    }

    /// The result of `check`, or nothing once its mistake is recorded.
    pub fn reported<T>(&mut self, check: impl FnOnce(&mut Self) -> Typed<T>) -> Option<T> {
        check(self).map_err(|mistake| mistake.map(|mistake| self.checker.sink.push(mistake))).ok()
    }

    /// Checks a member unless that is done. `used` is where it is named.
    pub fn resolve(&mut self, id: ItemId, member: Member, used: Span) -> Typed<()> {
        if let Some(first) = self.open.iter().position(|&open| open == (id, member)) {
            let label = |&(id, member): &(ItemId, Member)| self.records[id].label(member).value;
            let circle: Vec<_> = self.open[first..].iter().map(label).collect();
            let message =
                format!("`{0}` depends on itself: {1} > {0}", circle[0], circle.join(" > "));
            return Err(Some(
                Mistake::new(used, message).help("compute one of them from fields alone"),
            ));
        }
        let logic = &self.records[id].item.logic;
        self.open.push((id, member));
        match member {
            Member::Value(index) => {
                if let Some(label) = self.records[id].values[index].open() {
                    let line = &logic.values[index];
                    let (doc, text) = (owned(&line.doc), self.checker.scope.text(line.value.span));
                    let value = self.reported(|it| it.expression(&line.value, &[id.into()]));
                    self.records[id].values[index] = value
                        .map_or(Slot::Failed, |value| Slot::Done(Let { label, doc, text, value }));
                }
            }
            Member::Link(index) => {
                if let Some(label) = self.records[id].links[index].open() {
                    let link = self.reported(|it| it.check_link(id, index, label));
                    self.records[id].links[index] = link.map_or(Slot::Failed, Slot::Done);
                }
            }
        }
        self.open.pop();
        Ok(())
    }
}

/// Gives the values and links of a record names that its fields have not taken.
fn pending<'c, 'a>(checker: &mut Checker<'c, '_, 'a>, id: ItemId, index: usize) -> Pending<'c, 'a> {
    let item = checker.items[index];
    let is_next = |link: &syntax::Link<'_>| {
        link.count.is_none()
            && link.copy.is_none()
            && checker.scope.find(link.ty.value, link.ty.span) == Some(index)
    };
    let next = item.logic.links.iter().position(is_next);
    let mut pending =
        Pending { item, members: HashMap::new(), values: Vec::new(), links: Vec::new(), next };
    if item.logic.values.is_empty() && item.logic.links.is_empty() {
        return pending;
    }
    let mut taken = Namespace::default();
    for (field, line) in checker.model.record(id).fields.iter().zip(pending.lines()) {
        let (label, span) = (&field.label, label_span(line));
        _ = taken.claim(&label.written, &label.rust, span);
        if field.place.bits.is_some() {
            _ = taken.claim(&label.written, &format!("set_{}", names::bare(&label.rust)), span);
        }
    }
    let mut name = |label: Word<'_>| {
        let name = names::of_method(label.value, label.span);
        checker.sink.keep(
            name.and_then(|name| taken.claim(label.value, &name.rust, label.span).map(|()| name)),
        )
    };
    for (index, line) in item.logic.values.iter().enumerate() {
        pending.members.entry(line.label.value).or_insert(Member::Value(index));
        pending.values.push(name(line.label).map_or(Slot::Failed, Slot::Waiting));
    }
    for (index, line) in item.logic.links.iter().enumerate() {
        pending.members.entry(line.label.value).or_insert(Member::Link(index));
        pending.links.push(name(line.label).map_or(Slot::Failed, Slot::Waiting));
    }
    pending
}
