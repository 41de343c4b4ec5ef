//! Changed bytes of a device, and the checksums that must change with them.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;
use core::ops::Range;

use super::area::{Fetch, Frame, Given, Location, Span};
use super::layout::{Field, Layout, Link, Rule};
use super::place::Place;
use super::problem::Problem;
use super::rules::{Judge, Outcome, Wants};
use super::section::Section;
use super::violation::Violation;
use crate::block::BlockIo;

/// New values, by their offsets on the device. Records may overlap, and all of them see these.
#[derive(Default)]
pub(crate) struct Patch(BTreeMap<u64, u8>);

/// The device under a [`Patch`].
pub(crate) struct Base<'b> {
    /// As its sections were read.
    pub old: Fetch<'b>,
    /// With the writes that are planned already.
    pub pending: Fetch<'b>,
    /// Where those two may differ.
    pub written: &'b [Range<u64>],
}

/// A device as it will be under a [`Patch`].
pub(crate) struct Patched<'p, D: ?Sized> {
    pub device: &'p D,
    pub patch: &'p Patch,
}

impl<D: BlockIo + ?Sized> BlockIo for Patched<'_, D> {
    type Error = D::Error;

    fn size(&self) -> u64 {
        self.device.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), D::Error> {
        self.device.read_at(offset, buffer).map(|()| self.patch.apply(offset, buffer))
    }
}

/// Why some checksum cannot be made to hold.
pub(crate) enum ChecksumError<'a> {
    OutOfReach(Violation<'a>),
    /// The path of a record in the circle.
    Circle(String),
}

impl fmt::Display for ChecksumError<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfReach(violation) => violation.fmt(f),
            Self::Circle(path) => write!(
                f,
                "a checksum of {path} cannot be kept right: it depends on checksums that cover \
                 one another"
            ),
        }
    }
}

impl Patch {
    /// Takes the bytes in which `new` differs from `old`. Both start at `offset`.
    pub fn add(&mut self, offset: u64, old: &[u8], new: &[u8]) {
        let changed = old.iter().zip(new).zip(offset..).filter(|((old, new), _)| old != new);
        self.0.extend(changed.map(|((_, &new), at)| (at, new)));
    }

    /// Lays itself over `bytes`, which start at `offset`.
    pub fn apply(&self, offset: u64, bytes: &mut [u8]) {
        for (at, &byte) in self.0.range(offset..offset.saturating_add(bytes.len() as u64)) {
            bytes[(at - offset) as usize] = byte;
        }
    }

    /// Adds the new value of each checksum in `sections` that the changes would break, and of those
    /// that cover these in turn. It gives the indices of the sections that have one.
    ///
    /// A checksum that was wrong already shows damage, which must not be hidden. So it is renewed
    /// only if its record `is_edited`, which is asked with the section's index and the record's path.
    ///
    /// Each section comes with the values that its link will give it, after the changes.
    pub fn update_checksums<'a>(
        &mut self,
        sections: &[(usize, &Section<'a>, Given)],
        base: &Base<'_>,
        is_edited: impl Fn(usize, &str) -> bool,
    ) -> Result<BTreeSet<usize>, ChecksumError<'a>> {
        let (mut holders, mut renewed, mut rounds) = (BTreeSet::new(), BTreeSet::new(), 0);
        loop {
            let mut last = None;
            for &(index, section, given) in sections.iter().rev() {
                for record in Record::all_in(section, given) {
                    for stale in record.stale(self, base, || is_edited(index, &record.path())) {
                        let (place, value) = stale.map_err(ChecksumError::OutOfReach)?;
                        let (offset, mut bytes) = (section.offset + place.offset as u64, [0; 8]);
                        Place { offset: 0, ..place }.store(&mut bytes, value);
                        self.0.extend((offset..).zip(bytes).take(place.size));
                        renewed.insert(offset);
                        holders.insert(index);
                        last = Some(record);
                    }
                }
            }
            // Each round settles one checksum at least, unless they cover one another.
            rounds += 1;
            match last {
                None => return Ok(holders),
                Some(it) if rounds > renewed.len() => return Err(ChecksumError::Circle(it.path())),
                Some(_) => {}
            }
        }
    }

    pub fn changes(&self, bytes: Range<u64>) -> bool {
        self.0.range(bytes).next().is_some()
    }

    fn touches(&self, base: &Base<'_>, offset: u64, length: u64) -> bool {
        let end = offset.saturating_add(length);
        self.changes(offset..end)
            || base.written.iter().any(|it| it.start.max(offset) < it.end.min(end))
    }
}

/// One of a section's records.
#[derive(Clone, Copy)]
struct Record<'s, 'a> {
    section: &'s Section<'a>,
    layout: &'a Layout<'a>,
    index: usize,
    /// As they were, with those that follow it in the section.
    bytes: &'s [u8],
    /// As they will be.
    given: Given,
}

impl<'s, 'a> Record<'s, 'a> {
    fn all_in(section: &'s Section<'a>, given: Given) -> impl Iterator<Item = Self> {
        section.layout().into_iter().flat_map(move |layout| {
            let records = section.records().enumerate();
            records.map(move |(index, bytes)| Self { section, layout, index, bytes, given })
        })
    }

    fn path(&self) -> String {
        match self.section.stride {
            Some(_) => format!("{}[{}]", self.section.path, self.index),
            None => self.section.path.clone(),
        }
    }

    /// Its offset in the section.
    fn start(&self) -> usize {
        self.index * self.bytes.len()
    }

    /// The place in the section, and the new value, of each checksum that is to be renewed.
    fn stale(
        &self,
        patch: &Patch,
        base: &Base<'_>,
        is_edited: impl Fn() -> bool,
    ) -> Vec<Result<(Place, u64), Violation<'a>>> {
        let (section, offset) = (self.section, self.section.offset + self.start() as u64);
        let is_touched = patch.touches(base, offset, self.bytes.len() as u64);
        let location = section.location_at(self.start());
        let (area, end) = section.location.map_or((0, 0), |it| (section.offset - it.here, it.end));
        let on_device = |at: u64, buffer: &[u8]| {
            (at.checked_add(buffer.len() as u64)? <= end).then(|| area + at)
        };
        let old: Fetch<'_> = &|at, buffer| (base.old)(on_device(at, buffer)?, buffer);
        let new: Fetch<'_> = &|at, buffer| {
            let at = on_device(at, buffer)?;
            (base.pending)(at, buffer).map(|()| patch.apply(at, buffer))
        };
        let mut bytes = self.bytes.to_vec();
        if is_touched && (base.pending)(offset, &mut bytes).is_some() {
            patch.apply(offset, &mut bytes);
        }
        // Reading all that a checksum covers may take long, so those far from any change are spared.
        let is_affected = |field: &Field<'_>, links: &[Link<'_>], frame: Frame<'_>| {
            let Some(Rule::Checksum(checksum)) = field.rule else { return false };
            let covered = |frame| {
                let applies = field.condition.map(|condition| condition.holds(frame));
                (applies, checksum.span(links, frame))
            };
            let before = Frame { area: location.map(|location| (location, old)), ..frame };
            let now = covered(frame);
            let touches = |it: Span| patch.touches(base, area.saturating_add(it.at), it.length());
            is_touched || now != covered(before) || now.1.map_or(true, |it| it.is_some_and(touches))
        };
        let relocated = location.map(|it| Location { given: self.given, ..it });
        let mut stale = self.broken(&bytes, relocated, new, &is_affected);
        if stale.is_empty() {
            return Vec::new();
        }
        let is_stale = |field: &Field<'_>, _: &[Link<'_>], _: Frame<'_>| {
            stale.iter().any(|it| core::ptr::eq(it.field, field))
        };
        let earlier = self.broken(self.bytes, location, old, &is_stale);
        // An edit of the record vouches for none of the bytes that it leaves alone.
        stale.retain(|now| match earlier.iter().find(|it| it.offset == now.offset) {
            Some(earlier) => {
                now.computed.is_ok() && earlier.computed != now.computed && is_edited()
            }
            None => true,
        });
        let renewal =
            |it: Broken<'a>| Ok((Place { offset: it.offset, ..it.field.place }, it.computed?));
        stale.into_iter().map(renewal).collect()
    }

    /// The wanted checksums that do not hold, if it has these bytes and `fetch` reads its area.
    fn broken(
        &self,
        bytes: &[u8],
        location: Option<Location>,
        fetch: Fetch<'_>,
        wants: Wants<'_>,
    ) -> Vec<Broken<'a>> {
        let (record, following) = bytes.split_at(self.layout.size());
        let frame = match location {
            Some(location) => Frame::in_area(record, location, fetch),
            None => Frame::alone(record, following),
        };
        let mut broken = Vec::new();
        let visit = &mut |Outcome { field, position: (offset, _), result, .. }: Outcome<'a, '_>| {
            let computed = match result {
                Err(Problem::WrongChecksum { computed }) => Ok(computed),
                Err(problem @ Problem::OutOfReach { .. }) => {
                    Err(Violation::new(field, offset, &[], problem))
                }
                _ => return Ok(()),
            };
            broken.push(Broken { field, offset, computed });
            Ok::<(), Infallible>(())
        };
        let Ok(()) = Judge { wants, visit }.record(self.layout, frame, self.start());
        broken
    }
}

/// A checksum that does not hold.
struct Broken<'a> {
    field: &'a Field<'a>,
    /// In the section.
    offset: usize,
    /// What it should be, unless it covers bytes that are not there.
    computed: Result<u64, Violation<'a>>,
}
