//! Visits every innermost field of a record, with its path and its bytes.

use core::fmt;

#[cfg(feature = "alloc")]
use super::area::Location;
use super::expression::{Ranges, contains};
use super::layout::{Field, Kind, Layout};
use super::place::Place;
use super::value::Value;
use crate::block::is_zero;

/// A dump path such as `slots[0].start`, built on the stack.
#[derive(Clone, Copy)]
pub(super) enum Path<'p> {
    Root(&'p str),
    Label(&'p Path<'p>, &'p str),
    Index(&'p Path<'p>, usize),
    /// A run of elements, both ends included.
    Run(&'p Path<'p>, usize, usize),
}

impl Path<'_> {
    /// The location of the record at this path, which lies `offset` bytes into the one at `holder`.
    #[cfg(feature = "alloc")]
    pub fn inside(&self, holder: Location, offset: usize) -> Location {
        let index = if let Self::Index(_, index) = self { *index as u64 } else { holder.index };
        Location { index, ..holder.inside(offset) }
    }
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Root(name) | Self::Label(Self::Root(""), name) => f.write_str(name),
            Self::Label(parent, label) => write!(f, "{parent}.{label}"),
            Self::Index(parent, index) => write!(f, "{parent}[{index}]"),
            Self::Run(parent, first, last) => write!(f, "{parent}[{first}..={last}]"),
        }
    }
}

/// A field with no fields inside it, an element of such, or a run of unused elements.
pub(super) struct Leaf<'a, 'w> {
    pub path: &'w Path<'w>,
    pub field: &'a Field<'a>,
    pub kind: Kind<'a>,
    /// Within `record`.
    pub place: Place,
    /// The innermost record that holds the leaf.
    pub record: &'w [u8],
    #[cfg_attr(not(feature = "alloc"), allow(dead_code, reason = "only dumps look past a record"))]
    pub following: &'w [u8],
    /// Where `record` starts in the bytes that are walked.
    pub base: usize,
}

impl Leaf<'_, '_> {
    pub fn offset(&self) -> usize {
        self.base + self.place.offset
    }

    pub fn value(&self) -> Value<'_> {
        Value { kind: self.kind, place: self.place, hex: self.field.hex, record: self.record }
    }
}

/// Whether a run of elements that are records, and all zero, is visited as one leaf.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unused {
    Folded,
    #[cfg_attr(not(feature = "alloc"), allow(dead_code, reason = "only dumps list them"))]
    Listed,
}

/// A visitor, which stops the walk by returning an error.
pub(super) struct Walk<'v, 'a, E> {
    pub unused: Unused,
    pub visit: &'v mut dyn FnMut(&Leaf<'a, '_>) -> Result<(), E>,
}

impl<'a, E> Walk<'_, 'a, E> {
    /// `record` has exactly the layout's size.
    pub fn record(
        &mut self,
        layout: &Layout<'a>,
        path: &Path<'_>,
        base: usize,
        record: &[u8],
        following: &[u8],
    ) -> Result<(), E> {
        layout.for_bytes(record).fields().iter().try_for_each(|field| {
            let path = &Path::Label(path, field.label());
            let (kind, place) = (field.kind, field.place);
            self.node(&Leaf { path, field, kind, place, record, following, base })
        })
    }

    pub fn node(&mut self, node: &Leaf<'a, '_>) -> Result<(), E> {
        match node.kind {
            Kind::Record(layout) => {
                let layout = layout.in_order(node.place.order);
                self.record(layout, node.path, node.offset(), &node.record[node.place.range()], &[])
            }
            Kind::Array(element, count) => self.array(node, *element, count),
            Kind::Variant(selector, cases) => {
                chosen(selector, cases, node.record).map_or(Ok(()), |field| {
                    let path = &Path::Label(node.path, field.label());
                    let place = Place { offset: node.place.offset, ..field.place };
                    self.node(&Leaf { path, field, kind: field.kind, place, ..*node })
                })
            }
            _ => (self.visit)(node),
        }
    }

    pub fn array(&mut self, node: &Leaf<'a, '_>, kind: Kind<'a>, count: usize) -> Result<(), E> {
        let folds = self.unused == Unused::Folded && matches!(kind, Kind::Record(_));
        let is_unused = |place: &Place| folds && is_zero(&node.record[place.range()]);
        let mut elements = elements(node.place, count).enumerate().peekable();
        while let Some((first, place)) = elements.next() {
            if !is_unused(&place) {
                self.node(&Leaf { path: &Path::Index(node.path, first), kind, place, ..*node })?;
                continue;
            }
            let more =
                core::iter::from_fn(|| elements.next_if(|(_, next)| is_unused(next))).count();
            let path = &Path::Run(node.path, first, first + more);
            let place = Place { size: place.size * (more + 1), ..place };
            (self.visit)(&Leaf { path, kind, place, ..*node })?;
        }
        Ok(())
    }
}

/// Takes a record, and its place in the one that holds it.
#[cfg(feature = "alloc")]
type Inner<'v, 'a> = &'v mut dyn FnMut(&Path<'_>, &'a Layout<'a>, Place);

/// Visits the records right inside `record` whose links count.
#[cfg(feature = "alloc")]
pub(super) fn nested<'a>(
    layout: &Layout<'a>,
    path: &Path<'_>,
    record: &[u8],
    visit: Inner<'_, 'a>,
) {
    fn inside<'a>(
        path: &Path<'_>,
        kind: Kind<'a>,
        place: Place,
        record: &[u8],
        visit: Inner<'_, 'a>,
    ) {
        match kind {
            Kind::Record(layout) => visit(path, layout.in_order(place.order), place),
            Kind::Array(element @ (Kind::Record(_) | Kind::Array(..)), count) => {
                for (index, place) in elements(place, count).enumerate() {
                    inside(&Path::Index(path, index), *element, place, record, visit);
                }
            }
            Kind::Variant(selector, cases) => {
                if let Some(case) = chosen(selector, cases, record).filter(|case| !case.is_opaque) {
                    inside(&Path::Label(path, case.label()), case.kind, place, record, visit);
                }
            }
            _ => {}
        }
    }
    for field in layout.for_bytes(record).fields().iter().filter(|field| !field.is_opaque) {
        inside(&Path::Label(path, field.label()), field.kind, field.place, record, visit);
    }
}

pub(super) fn elements(array: Place, count: usize) -> impl Iterator<Item = Place> {
    let size = array.size / count.max(1);
    (0..count).map(move |index| Place { offset: array.offset + index * size, size, ..array })
}

pub(super) fn chosen<'a>(
    selector: Place,
    cases: &'a [(Ranges<'a>, Field<'a>)],
    record: &[u8],
) -> Option<&'a Field<'a>> {
    let value = selector.number(record);
    let case = cases.iter().find(|(when, _)| contains(when, value)).or(cases.last());
    case.map(|(_, field)| field)
}
