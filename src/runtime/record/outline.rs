//! A section as rows for a viewer: the lines of its dump, and where its links lead.

use alloc::string::{String, ToString};
use core::cell::Cell;
use core::convert::Infallible;
use core::fmt::Display;
use core::ops::Range;

use super::area::{Frame, Location};
use super::layout::Layout;
use super::section::{Line, Section, Verdict};
use super::walk::{self, Path, Unused};

pub(crate) struct Row<'r> {
    pub path: &'r dyn Display,
    /// Within the section. A link has none, and stands at the start of its holder.
    pub bytes: Range<usize>,
    pub bits: Option<(u8, u8)>,
    pub content: Content<'r>,
}

pub(crate) enum Content<'r> {
    Value(&'r dyn Display, Option<Remark>),
    /// The target's first byte on the disk.
    Link(u64),
}

pub(crate) enum Remark {
    ChecksumHolds,
    /// What a rule asks for, and whether it is advisory.
    Wrong(String, bool),
}

impl Section<'_> {
    /// In the order of the dump. An element's links follow its fields.
    pub(crate) fn rows(&self, visit: &mut dyn FnMut(Row<'_>)) {
        let (stride, mut holder) = (self.stride.unwrap_or(usize::MAX), None);
        let Ok(()) = self.lines(Unused::Folded, |line| {
            let (leaf, start) = (line.leaf, line.leaf.offset());
            let is_run = matches!(leaf.path, Path::Run(Path::Root(_), ..)) && self.stride.is_some();
            let own = (!is_run).then_some(start / stride);
            if let Some(done) = core::mem::replace(&mut holder, own).filter(|&it| Some(it) != own) {
                self.links_of(done, visit);
            }
            let content = Content::Value(&leaf.value(), remark(line));
            let bytes = start..start + leaf.place.size;
            visit(Row { path: leaf.path, bytes, bits: leaf.place.bits, content });
            Ok::<(), Infallible>(())
        });
        holder.into_iter().for_each(|last| self.links_of(last, visit));
    }

    fn links_of(&self, index: usize, visit: &mut dyn FnMut(Row<'_>)) {
        let Some((layout, location)) = self.layout().zip(self.location) else { return };
        let (root, base) = (Path::Root(&self.path), index * self.stride.unwrap_or(0));
        match self.stride {
            Some(_) => {
                let location = self.location_at(base).unwrap_or(location);
                self.links(&Path::Index(&root, index), layout, base, location, visit);
            }
            None => self.links(&root, layout, base, location, visit),
        }
    }

    /// A link whose address takes a read has no row. A dump has its target all the same.
    fn links(
        &self,
        path: &Path<'_>,
        layout: &Layout<'_>,
        base: usize,
        location: Location,
        visit: &mut dyn FnMut(Row<'_>),
    ) {
        let record = &self.bytes[base..][..layout.size()];
        walk::nested(layout, path, record, &mut |path, layout, place| {
            self.links(
                path,
                layout,
                base + place.offset,
                path.inside(location, place.offset),
                visit,
            );
        });
        let area = self.offset.saturating_add(base as u64).saturating_sub(location.here);
        for link in layout.for_bytes(record).links().iter().filter(|link| link.is_dumped) {
            let has_read = Cell::new(false);
            let refuse = |_, _: &mut [u8]| {
                has_read.set(true);
                None
            };
            if let Some(span) = link.span(Frame::in_area(record, location, &refuse))
                && !has_read.get()
            {
                let content = Content::Link(area.saturating_add(span.at));
                visit(Row {
                    path: &Path::Label(path, link.label()),
                    bytes: base..base,
                    bits: None,
                    content,
                });
            }
        }
    }
}

/// The gravest of a line's verdicts.
fn remark(line: &Line<'_, '_>) -> Option<Remark> {
    let remarks = line.verdicts().filter_map(|verdict| match verdict {
        Verdict::Holds => None,
        Verdict::ChecksumHolds => Some(Remark::ChecksumHolds),
        Verdict::Broken(it) => Some(Remark::Wrong(it.detail().to_string(), it.is_advisory())),
    });
    remarks.min_by_key(|remark| match remark {
        Remark::Wrong(_, is_advisory) => u8::from(*is_advisory),
        Remark::ChecksumHolds => 2,
    })
}
