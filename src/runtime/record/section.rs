//! One part of a dump: a record, or all that a link leads to, and its lines.

use alloc::collections::BTreeSet;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;

use super::area::{Fetch, Frame, Location};
use super::layout::{Field, Kind, Layout, Rule};
use super::place::{ByteOrder, Place};
use super::problem::Problem;
use super::rules::{Judge, NO_FIELD, Outcome};
use super::violation::Violation;
use super::walk::{Leaf, Path, Unused, Walk};
use crate::block::is_zero;

/// One element, or an array of them.
#[derive(Clone, Debug)]
pub(crate) struct Section<'a> {
    pub path: String,
    pub offset: u64,
    pub element: Element<'a>,
    /// For an array, the distance from one element to the next.
    pub stride: Option<usize>,
    /// The elements, each followed by the bytes that belong to it without being in its schema.
    pub bytes: Vec<u8>,
    /// Where it is in its area, if its links were followed there.
    pub location: Option<Location>,
    /// The verdicts that a field's own bytes do not give, in the order of their bytes and bits.
    pub verdicts: Vec<((usize, u8), Verdict<'a>)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Element<'a> {
    Record(&'a Layout<'a>),
    /// A plain value. Unless it is in an array, it takes all the bytes.
    Plain(&'a Field<'a>),
}

/// The bytes after a record, and a run of unused records, are shown as if they were this field.
static TRAILING: Field<'static> =
    Field::new("trailing", "x", Place::new(0, 0, ByteOrder::Little), Kind::Padding);

impl<'a> Section<'a> {
    pub fn new(path: String, offset: u64, layout: &'a Layout<'a>, bytes: Vec<u8>) -> Self {
        Self::of(path, offset, Element::Record(layout), bytes)
    }

    pub fn of(path: String, offset: u64, element: Element<'a>, bytes: Vec<u8>) -> Self {
        Self { path, offset, element, stride: None, bytes, location: None, verdicts: Vec::new() }
    }

    pub fn layout(&self) -> Option<&'a Layout<'a>> {
        match self.element {
            Element::Record(layout) => Some(layout),
            Element::Plain(_) => None,
        }
    }

    /// Those of the record that starts at `base`.
    pub fn location_at(&self, base: usize) -> Option<Location> {
        let element =
            |it: Location, stride: usize| it.element((base / stride.max(1)) as u64, stride as u64);
        self.location.map(|it| self.stride.map_or(it, |stride| element(it, stride)))
    }

    /// The paths of its lines, with no run of unused elements folded.
    pub fn paths(&self) -> BTreeSet<String> {
        let mut paths = BTreeSet::new();
        let Ok(()) = self.lines::<Infallible>(Unused::Listed, |line| {
            paths.insert(line.leaf.path.to_string());
            Ok(())
        });
        paths
    }

    /// The path of the field that has this byte of the disk. Among the fields of a bit group it is
    /// one that breaks a rule, if any does.
    pub fn path_at(&self, offset: u64) -> Option<String> {
        let offset = usize::try_from(offset.checked_sub(self.offset)?).ok()?;
        let index = self.stride.and_then(|stride| offset.checked_div(stride)).unwrap_or(0);
        let (bytes, mut first) = (self.records().nth(index)?, None);
        let broken = self.lines_of(index, bytes, Unused::Listed, |line| {
            let (start, path) = (line.leaf.offset(), || line.leaf.path.to_string());
            if (start..start + line.leaf.place.size).contains(&offset) {
                if line.verdicts().any(|it| matches!(it, Verdict::Broken(_))) {
                    return Err(path());
                }
                first.get_or_insert_with(path);
            }
            Ok(())
        });
        broken.err().or(first)
    }

    /// Whether `path` may name something inside this section.
    pub fn holds(&self, path: &str) -> bool {
        let Some(rest) = path.strip_prefix(&self.path) else { return false };
        let label = match self.stride {
            Some(_) => {
                rest.strip_prefix('[').and_then(|rest| rest.split_once(']')).map(|(_, rest)| rest)
            }
            None if self.path.is_empty() => Some(rest),
            None => Some(rest).filter(|rest| rest.is_empty() || rest.starts_with('.')),
        };
        // What the record links to has a path under its own, and a section of its own.
        label.and_then(|label| label.trim_start_matches('.').split(['.', '[']).next()).is_some_and(
            |label| {
                let fields = self.layout().map_or(&[][..], Layout::fields);
                label.is_empty()
                    || fields.iter().chain([&TRAILING]).any(|field| field.label() == label)
            },
        )
    }

    /// The elements, each with the bytes after it. Part of one at the end is left out.
    pub fn records(&self) -> impl Iterator<Item = &[u8]> {
        let stride = self
            .stride
            .unwrap_or(self.bytes.len())
            .max(self.layout().map_or(0, Layout::size))
            .max(1);
        let empty_text = self.bytes.is_empty() && self.stride.is_none() && self.layout().is_none();
        self.bytes.chunks_exact(stride).chain(empty_text.then_some(&[][..]))
    }

    /// Adds the verdicts of the record that starts at `base`. Earlier records are judged first.
    pub fn judge(&mut self, base: usize, area: Option<(Location, Fetch<'_>)>) {
        let Some(layout) = self.layout() else { return };
        let Some(record) = self.bytes.get(base..base + layout.size()) else { return };
        let frame =
            area.map_or(Frame::alone(record, &[]), |(at, fetch)| Frame::in_area(record, at, fetch));
        let (first, verdicts) = (self.verdicts.len(), &mut self.verdicts);
        let visit = &mut |outcome: Outcome<'a, '_>| {
            // A target off the area is reported as that.
            if !matches!(outcome.result, Err(Problem::OutOfReach { .. })) {
                verdicts.push((outcome.position, Verdict::new(outcome.field, outcome.violation())));
            }
            Ok::<(), Infallible>(())
        };
        let Ok(()) =
            Judge { wants: &|field, _, _| field.needs_area(), visit }.record(layout, frame, base);
        self.verdicts[first..]
            .sort_by_cached_key(|&((index, rank), _)| (index as u64) << 8 | u64::from(rank));
    }

    /// The path of each checksum that is wrong, with its bytes on the disk.
    pub fn wrong_checksums(&self) -> Vec<(String, core::ops::Range<u64>)> {
        let mut wrong = Vec::new();
        let Ok(()) = self.lines::<Infallible>(Unused::Folded, |line| {
            if line.verdicts().any(|it| matches!(it, Verdict::Broken(it) if it.is_of_checksum())) {
                let end = line.offset().saturating_add(line.leaf.place.size as u64);
                wrong.push((line.leaf.path.to_string(), line.offset()..end));
            }
            Ok(())
        });
        wrong
    }

    /// A broken rule that is not advisory, and its byte on the disk. Unused elements break none.
    pub fn first_violation(&self) -> Option<(u64, Violation<'a>)> {
        let layout = self.layout()?;
        let is_used = |bytes: &[u8]| self.stride.is_none() || !is_zero(bytes);
        let own = self.records().enumerate().filter(|(_, bytes)| is_used(bytes)).find_map(
            |(index, bytes)| {
                let (record, following) = bytes.split_at(layout.size());
                let violation = layout
                    .first_violation(Frame::alone(record, following))
                    .err()
                    .filter(|it| !it.is_advisory())?;
                Some((index * bytes.len() + violation.offset(), violation))
            },
        );
        let is_in_use = |offset: usize| {
            self.stride
                .is_none_or(|stride| is_used(&self.bytes[offset - offset % stride..][..stride]))
        };
        let mut kept = self.verdicts.iter().filter_map(|&((offset, _), verdict)| match verdict {
            Verdict::Broken(violation) if !violation.is_advisory() && is_in_use(offset) => {
                Some((offset, violation))
            }
            _ => None,
        });
        own.or_else(|| kept.next())
            .map(|(offset, violation)| (self.offset.saturating_add(offset as u64), violation))
    }

    pub(super) fn lines<E>(
        &self,
        unused: Unused,
        mut visit: impl FnMut(&Line<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        // A struct with no fields has a line only to show a requirement that it breaks.
        if self.bytes.is_empty() && !self.verdicts.is_empty() {
            let label = if self.path.is_empty() { NO_FIELD.label() } else { &self.path };
            let (path, field, &Field { kind, place, .. }) =
                (&Path::Root(label), &NO_FIELD, &NO_FIELD);
            let leaf = &Leaf { path, field, kind, place, record: &[], following: &[], base: 0 };
            return visit(&Line { section: self, leaf });
        }
        let folded = self.layout().filter(|_| unused == Unused::Folded && self.stride.is_some());
        let mut records = self.records().enumerate().peekable();
        while let Some((first, bytes)) = records.next() {
            let Some(layout) = folded.filter(|_| is_zero(bytes)) else {
                self.lines_of(first, bytes, unused, &mut visit)?;
                continue;
            };
            let more = core::iter::from_fn(|| records.next_if(|(_, next)| is_zero(next))).count();
            let leaf = &Leaf {
                path: &Path::Run(&Path::Root(&self.path), first, first + more),
                field: &TRAILING,
                kind: Kind::Record(layout),
                place: Place::new(first * bytes.len(), (more + 1) * bytes.len(), ByteOrder::Little),
                record: &self.bytes,
                following: &[],
                base: 0,
            };
            visit(&Line { section: self, leaf })?;
        }
        Ok(())
    }

    /// The lines of one of [`Self::records`].
    pub(super) fn lines_of<E>(
        &self,
        index: usize,
        bytes: &[u8],
        unused: Unused,
        mut visit: impl FnMut(&Line<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let root = Path::Root(&self.path);
        let path = &if self.stride.is_some() { Path::Index(&root, index) } else { root };
        let (record, following) = bytes.split_at(match self.element {
            Element::Record(layout) => layout.size(),
            Element::Plain(field) => self.stride.map_or(bytes.len(), |_| field.size()),
        });
        let base = index * bytes.len();
        let visit = &mut |leaf: &Leaf<'a, '_>| visit(&Line { section: self, leaf });
        let mut walk = Walk { unused, visit };
        match self.element {
            Element::Record(layout) => walk.record(layout, path, base, record, following)?,
            Element::Plain(field) => {
                let place = Place { size: record.len(), ..field.place };
                walk.node(&Leaf { path, field, kind: field.kind, place, record, following, base })?;
            }
        }
        // The stride of a struct with no fields only says where its links count from.
        if following.is_empty() || (record.is_empty() && self.layout().is_some()) {
            return Ok(());
        }
        let place = Place::new(record.len(), following.len(), ByteOrder::Little);
        let (path, field) = (&Path::Label(path, TRAILING.label()), &TRAILING);
        visit(&Leaf { path, field, kind: field.kind, place, record: bytes, following: &[], base })
    }
}

/// What a line says of a rule.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Verdict<'a> {
    /// This goes without saying.
    Holds,
    ChecksumHolds,
    Broken(Violation<'a>),
}

impl<'a> Verdict<'a> {
    fn new(field: &Field<'_>, violation: Option<Violation<'a>>) -> Self {
        match violation {
            Some(violation) => Self::Broken(violation),
            None if matches!(field.rule, Some(Rule::Checksum(_))) => Self::ChecksumHolds,
            None => Self::Holds,
        }
    }
}

/// One line of a dump.
pub(super) struct Line<'l, 'a> {
    pub section: &'l Section<'a>,
    pub leaf: &'l Leaf<'a, 'l>,
}

impl<'a> Line<'_, 'a> {
    pub fn offset(&self) -> u64 {
        self.section.offset.saturating_add(self.leaf.offset() as u64)
    }

    /// One for each rule of the field that could be judged.
    pub fn verdicts(&self) -> impl Iterator<Item = Verdict<'a>> + '_ {
        let (leaf, kept) = (self.leaf, &self.section.verdicts);
        let own =
            Problem::of(leaf.field, leaf.place, &[], Frame::alone(leaf.record, leaf.following))
                .map(|result| {
                    let broken = |problem| {
                        Violation::new(leaf.field, leaf.offset(), leaf.value().bytes(), problem)
                    };
                    Verdict::new(leaf.field, result.err().map(broken))
                });
        let position = (leaf.offset(), leaf.place.first_bit());
        let kept = kept[kept.partition_point(|&(at, _)| at < position)..].iter();
        let is_folded = matches!(leaf.kind, Kind::Record(_));
        own.into_iter().chain(
            kept.take_while(move |(at, _)| *at == position && !is_folded)
                .map(|&(_, verdict)| verdict),
        )
    }
}

/// The line without its offset.
impl fmt::Display for Line<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.leaf.path, self.leaf.value())?;
        self.verdicts().try_for_each(|verdict| match verdict {
            Verdict::Holds => Ok(()),
            Verdict::ChecksumHolds => f.write_str("  [checksum holds]"),
            Verdict::Broken(violation) => write!(f, "  [wrong: {}]", violation.expectation()),
        })
    }
}
