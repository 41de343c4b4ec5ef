//! Gathers a record and all that its links lead to, for a dump.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;
use core::cell::Cell;
use core::fmt;

use super::area::{Fetch, Frame, LinkFault, Location, MAX_CHAIN, Span};
use super::layout::{Layout, Link};
use super::section::{Element, Section};
use super::walk::{self, Path};
use crate::codegen::program::Shape;

/// The most bytes that are kept of all the targets of one record, their paths included.
const MAX_KEPT: u64 = 64 << 20;
/// The most that are read for them, for checksums too. A read counts as a page at least.
const MAX_READ: u64 = 4 << 30;
/// What a section or a remark counts as besides its bytes.
const OVERHEAD: u64 = 256;
/// The most links between the first record and another. A chain is one link.
pub(crate) const MAX_DEPTH: usize = 32;
/// The most bytes after a record that are kept for a checksum in it.
const MAX_FOLLOWING: u64 = 1 << 20;

/// A link that was not followed to its end.
pub(crate) struct Stop<'a> {
    pub path: String,
    pub link: &'a Link<'a>,
    /// Nothing, if a limit stopped it.
    pub fault: Option<LinkFault>,
}

impl fmt::Display for Stop<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.fault {
            Some(fault) => write!(f, "{}: {fault}", self.path),
            None => write!(
                f,
                "{}: left out, past the limit of {MAX_DEPTH} links deep, {} MiB kept or {} GiB read",
                self.path,
                MAX_KEPT >> 20,
                MAX_READ >> 30
            ),
        }
    }
}

pub(crate) struct Follower<'f, 'a> {
    fetch: Fetch<'f>,
    /// Where the area starts, for the offsets that are shown.
    start: u64,
    /// Which links are followed.
    wants: &'f dyn Fn(&Link<'a>) -> bool,
    may_read: Cell<u64>,
    may_keep: u64,
    /// The records that led here, each as its name and its offset.
    trail: Vec<(&'a str, u64)>,
    pub sections: Vec<Section<'a>>,
    pub stops: Vec<Stop<'a>>,
}

/// A record whose links are being followed.
#[derive(Clone, Copy)]
struct Holder<'h, 'a> {
    layout: &'a Layout<'a>,
    record: &'h [u8],
    location: Location,
    /// Whether whoever found it also finds the rest of its chain.
    is_in_chain: bool,
}

impl<'f, 'a> Follower<'f, 'a> {
    pub fn new(fetch: Fetch<'f>, start: u64, wants: &'f dyn Fn(&Link<'a>) -> bool) -> Self {
        let (trail, sections, stops) = Default::default();
        Self {
            fetch,
            start,
            wants,
            may_read: Cell::new(MAX_READ),
            may_keep: MAX_KEPT,
            trail,
            sections,
            stops,
        }
    }

    /// Reads a record, and adds it with its targets. It gives nothing if that is not in the area.
    pub fn record(&mut self, path: &str, layout: &'a Layout<'a>, location: Location) -> Option<()> {
        let bytes = self.read_record(layout, location)?;
        self.add(path, layout, bytes, location);
        Some(())
    }

    /// The same for a record that is read already, with the bytes after it that belong to it.
    pub fn add(&mut self, path: &str, layout: &'a Layout<'a>, bytes: Vec<u8>, location: Location) {
        let record = bytes[..layout.size()].to_vec();
        self.push(path.into(), Element::Record(layout), None, bytes, location);
        self.targets(path, layout, &record, location);
    }

    /// Adds the targets of a record, and not the record.
    pub fn targets(
        &mut self,
        path: &str,
        layout: &'a Layout<'a>,
        record: &[u8],
        location: Location,
    ) {
        self.links(&Path::Root(path), Holder { layout, record, location, is_in_chain: false });
    }

    fn push(
        &mut self,
        path: String,
        element: Element<'a>,
        stride: Option<usize>,
        bytes: Vec<u8>,
        location: Location,
    ) {
        self.may_keep = self.may_keep.saturating_sub(OVERHEAD + (path.len() + bytes.len()) as u64);
        let offset = self.start.saturating_add(location.here);
        let mut section = Section {
            stride,
            location: Some(location),
            ..Section::of(path, offset, element, bytes)
        };
        // A struct with no fields has requirements all the same.
        let judged = section.bytes.len().max(usize::from(stride.is_none()));
        for base in (0..judged).step_by(stride.unwrap_or(usize::MAX)) {
            let at = section.location_at(base).unwrap_or(location);
            let before = section.verdicts.len();
            section.judge(base, Some((at, &|offset, buffer| self.read(offset, buffer))));
            let added = (section.verdicts.len() - before) as u64;
            self.may_keep = self.may_keep.saturating_sub(added * OVERHEAD / 2);
            if self.is_spent() {
                // These may rest on reads that were refused.
                section.verdicts.truncate(before);
                break;
            }
        }
        self.sections.push(section);
    }

    fn is_spent(&self) -> bool {
        self.may_read.get() == 0 || self.may_keep == 0
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> Option<()> {
        self.may_read.set(self.may_read.get().saturating_sub(buffer.len().max(4096) as u64));
        if self.may_read.get() == 0 { None } else { (self.fetch)(offset, buffer) }
    }

    fn read_record(&self, layout: &Layout<'_>, location: Location) -> Option<Vec<u8>> {
        let available =
            location.end.checked_sub(location.here).filter(|&it| it >= layout.size() as u64)?;
        let mut bytes = vec![0; layout.size()];
        self.read(location.here, &mut bytes)?;
        let reach = layout.reach(&bytes, available.min(layout.size() as u64 + MAX_FOLLOWING));
        if reach > layout.size() {
            bytes.resize(reach, 0);
            self.read(location.here, &mut bytes)?;
        }
        Some(bytes)
    }

    /// Those of the record, and of the records nested in it.
    fn links(&mut self, path: &Path<'_>, holder: Holder<'_, 'a>) {
        self.trail.push((holder.layout.name(), holder.location.here));
        walk::nested(holder.layout, path, holder.record, &mut |path, layout, place| {
            let (record, location) =
                (&holder.record[place.range()], path.inside(holder.location, place.offset));
            self.links(path, Holder { layout, record, location, is_in_chain: false });
        });
        let is_due =
            |link: &&Link<'a>| link.is_dumped && !(holder.is_in_chain && link.shape == Shape::Next);
        for link in holder.layout.for_bytes(holder.record).links().iter().filter(is_due) {
            if !(self.wants)(link) || self.stops.last().is_some_and(|_| self.is_spent()) {
                continue;
            }
            let span = self.span(link, holder.record, holder.location);
            if span.is_some() || self.is_spent() {
                let path = path_of(link, path);
                if let Err(fault) =
                    span.ok_or(None).and_then(|span| self.link(&path, link, span, holder))
                {
                    self.may_keep = self.may_keep.saturating_sub(OVERHEAD + path.len() as u64);
                    let fault = fault.filter(|_| !self.is_spent());
                    self.stops.push(Stop { path, link, fault });
                }
            }
        }
        self.trail.pop();
    }

    fn span(&self, link: &Link<'_>, record: &[u8], location: Location) -> Option<Span> {
        link.span(Frame::in_area(record, location, &|offset, buffer| self.read(offset, buffer)))
    }

    /// Where the target of `link` is, and how many records it has at most if it is a chain.
    fn target(&self, link: &Link<'_>, at: u64, record: &[u8], from: Location) -> (Location, u64) {
        let fetch = &|offset, buffer: &mut [u8]| self.read(offset, buffer);
        let frame = Frame::in_area(record, from, fetch);
        let length = link.length.filter(|_| link.shape == Shape::Chain);
        (link.location(at, from, frame), length.and_then(|it| it.number(frame)).unwrap_or(u64::MAX))
    }

    /// An error of nothing is a limit.
    fn link(
        &mut self,
        path: &str,
        link: &'a Link<'a>,
        span: Span,
        Holder { record, location: from, .. }: Holder<'_, 'a>,
    ) -> Result<(), Option<LinkFault>> {
        if link.length.is_some() {
            // Its count is still the most that it can have only if no end was found.
            span.fitted(link.element.size(), from.end)?.until(|_| Ok::<_, LinkFault>(None))?;
        }
        span.checked(link.element.size(), from.end)?;
        let (layout, (location, most)) = (link.layout(), self.target(link, span.at, record, from));
        if link.shape != Shape::Copy
            && span.count > 0
            && layout.is_some_and(|layout| self.trail.contains(&(layout.name(), span.at)))
        {
            return Err(Some(LinkFault::Loop(span.at)));
        }
        if self.is_spent() || self.trail.len() > MAX_DEPTH || span.length() > self.may_keep {
            return Err(None);
        }
        match (link.shape, layout) {
            (Shape::Chain, Some(layout)) => self.chain(path, layout, location, most, None)?,
            (Shape::Next, Some(layout)) => {
                self.chain(path, layout, location, most, Some(from.here))?;
            }
            (Shape::One, Some(layout)) => self.record(path, layout, location).ok_or(None)?,
            (Shape::Copy, Some(layout)) => {
                let bytes = self.read_record(layout, location).ok_or(None)?;
                self.push(path.into(), Element::Record(layout), None, bytes, location);
            }
            _ => self.elements(path, link, span, location).ok_or(None)?,
        }
        Ok(())
    }

    fn elements(
        &mut self,
        path: &str,
        link: &'a Link<'a>,
        span: Span,
        location: Location,
    ) -> Option<()> {
        let mut bytes = vec![0; span.length() as usize];
        self.read(span.at, &mut bytes)?;
        let stride = usize::try_from(span.stride).unwrap_or(usize::MAX);
        let in_array = (link.shape == Shape::Array).then_some(stride.max(1));
        let Some(layout) = link.layout() else {
            self.push(path.into(), Element::Plain(&link.element), in_array, bytes, location);
            return Some(());
        };
        self.push(path.into(), Element::Record(layout), in_array, bytes.clone(), location);
        for (index, element) in bytes.chunks(stride.max(1)).enumerate() {
            let (record, location) =
                (&element[..layout.size()], location.element(index as u64, span.stride));
            self.links(
                &Path::Index(&Path::Root(path), index),
                Holder { layout, record, location, is_in_chain: false },
            );
        }
        Some(())
    }

    /// At `most` so many records from the one at `location` on, which follows the one at `previous`.
    fn chain(
        &mut self,
        path: &str,
        layout: &'a Layout<'a>,
        mut location: Location,
        most: u64,
        previous: Option<u64>,
    ) -> Result<(), Option<LinkFault>> {
        let mut seen = BTreeSet::new();
        seen.extend(previous);
        for index in 0..=MAX_CHAIN {
            if index as u64 == most {
                return Ok(());
            }
            Span::one(location.here, layout.size()).checked(layout.size(), location.end)?;
            if index == MAX_CHAIN {
                break;
            }
            if !seen.insert(location.here) {
                return Err(Some(LinkFault::Loop(location.here)));
            }
            let bytes =
                self.read_record(layout, location).filter(|_| !self.is_spent()).ok_or(None)?;
            let (path, record) = (format!("{path}[{index}]"), &bytes[..layout.size()].to_vec());
            self.push(path.clone(), Element::Record(layout), None, bytes, location);
            self.links(&Path::Root(&path), Holder { layout, record, location, is_in_chain: true });
            let next = layout.for_bytes(record).links().iter().find(|it| it.shape == Shape::Next);
            match next.and_then(|next| Some((next, self.span(next, record, location)?))) {
                Some((next, span)) => location = self.target(next, span.at, record, location).0,
                None => return Ok(()),
            }
        }
        Err(Some(LinkFault::TooLong(location.here)))
    }
}

fn path_of(link: &Link<'_>, holder: &Path<'_>) -> String {
    let Some(alias) = link.alias else {
        return Path::Label(holder, link.label()).to_string();
    };
    match holder.to_string().rsplit_once('.') {
        Some((parent, _)) => format!("{parent}.{alias}"),
        None => alias.into(),
    }
}
