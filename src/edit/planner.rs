//! Builds a plan. Every editing feature says here what the disk should hold, and this works out
//! which sectors change.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::EditError;
use super::overlay::Overlay;
use super::plan::{Listing, Plan, Premise, Write};
use crate::Record;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::medium::if_present;
use crate::disk::scan::Scan;
use crate::disk::view::View;
use crate::disk::{Error, Finding};
use crate::record::is_zero;

/// The most bytes in one write, which bounds what is held in memory at a time.
const RUN: u64 = 1 << 20;

pub(super) struct Planner<'a> {
    /// The disk as it is.
    pub view: View<'a>,
    overlay: Overlay<'a>,
    plan: Plan,
}

impl<'a> Planner<'a> {
    pub fn new(view: View<'a>) -> Result<Self, EditError> {
        let (disk_size, sector_size) = (view.scan.size, view.scan.sector_size);
        let leaves = view.scan.fingerprint();
        // Another program may have written to the device since it was opened.
        if view.scan.again(view.source, sector_size)?.fingerprint() != leaves {
            return Err(EditError::Changed(Lba(0)));
        }
        let mut premises = Vec::new();
        for extent in view.scan.metadata() {
            premises
                .extend(if_present(view.peek(extent))?.map(|bytes| Premise::of(extent, &bytes)));
        }
        let plan = Plan {
            disk_size,
            sector_size,
            writes: Vec::new(),
            premises,
            leaves,
            partitions: None,
            notes: Vec::new(),
            hazards: Vec::new(),
            is_forced: false,
        };
        Ok(Self { view, overlay: Overlay::new(view.source, sector_size), plan })
    }

    /// The disk's bytes after the writes so far, under the scan of the disk as it is.
    pub fn pending(&self) -> View<'_> {
        View { source: &self.overlay, scan: self.view.scan }
    }

    /// Opens the disk as it will be.
    pub fn preview(&self) -> Result<Scan, Error> {
        self.view.scan.again(&self.overlay, self.plan.sector_size)
    }

    /// The findings that the disk will have.
    pub fn findings_after(&self) -> Result<Vec<Finding>, Error> {
        View { source: &self.overlay, scan: &self.preview()? }.findings()
    }

    /// Puts `bytes` at `offset`, and keeps the rest of their sectors.
    pub fn write(&mut self, purpose: &'static str, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        self.change(purpose, offset, bytes.len() as u64, Some(bytes))
    }

    pub fn write_record<R: Record>(
        &mut self,
        purpose: &'static str,
        offset: u64,
        record: &R,
    ) -> Result<(), Error> {
        self.write(purpose, offset, record.encoded().as_ref())
    }

    pub fn zero(&mut self, purpose: &'static str, offset: u64, length: u64) -> Result<(), Error> {
        self.change(purpose, offset, length, None)
    }

    /// Makes all writes so far durable before any later one starts.
    pub fn flush(&mut self) {
        if let Some(last) = self.overlay.writes.last_mut() {
            last.then_flush = true;
        }
    }

    /// Changes `length` bytes to `bytes`, or to zeros.
    fn change(
        &mut self,
        purpose: &'static str,
        offset: u64,
        length: u64,
        bytes: Option<&[u8]>,
    ) -> Result<(), Error> {
        let size = self.plan.sector_size;
        let end = offset.saturating_add(length);
        for start in (offset - offset % size.bytes()..end).step_by(RUN as usize) {
            let (from, to) = (start.max(offset), end.min(start.saturating_add(RUN)));
            let extent = Extent::covering(start..to, size);
            let mut old = self.view.peek(extent)?;
            let premise = Premise::of(extent, &old);
            self.overlay.apply(start, &mut old);
            let changed = (from - start) as usize..(to - start) as usize;
            let bytes = bytes.map(|bytes| &bytes[(from - offset) as usize..][..changed.len()]);
            let new = match bytes {
                None if is_zero(&old[changed.clone()]) => continue,
                Some(bytes) if bytes.len() == old.len() => Cow::Borrowed(bytes),
                _ => {
                    let mut new = old.to_vec();
                    match bytes {
                        Some(bytes) => new[changed].copy_from_slice(bytes),
                        None => new[changed].fill(0),
                    }
                    Cow::Owned(new)
                }
            };
            if *old != *new {
                self.plan.premises.push(premise);
                self.push_changes(purpose, extent.start, &old, &new);
            }
        }
        Ok(())
    }

    fn push_changes(&mut self, purpose: &'static str, start: Lba, old: &[u8], new: &[u8]) {
        let size = self.plan.sector_size.as_usize();
        let mut changed =
            old.chunks(size).zip(new.chunks(size)).map(|(old, new)| old != new).enumerate();
        while let Some((first, _)) = changed.find(|&(_, is_changed)| is_changed) {
            let count = 1 + changed.by_ref().take_while(|&(_, is_changed)| is_changed).count();
            let bytes = &new[first * size..][..count * size];
            self.overlay.push(Write {
                extent: Extent::new(Lba(start.0 + first as u64), Sectors(count as u64)),
                bytes: (!is_zero(bytes)).then(|| bytes.to_vec()),
                purpose,
                then_flush: false,
            });
        }
    }

    /// Whether a write so far has seen these sectors, and they were blank.
    pub fn found_blank(&self, extent: Extent) -> bool {
        self.plan.premises.contains(&Premise::of(extent, &[]))
    }

    pub fn is_empty(&self) -> bool {
        self.overlay.writes.is_empty()
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.plan.notes.push(note.into());
    }

    pub fn hazard(&mut self, hazard: String) {
        self.plan.hazards.push(hazard);
    }

    /// For a plan that goes by the table's sector numbers, which at the wrong size point into data.
    pub fn doubt_sector_size(&mut self) -> Result<(), Error> {
        if self.view.scan.stated.is_none()
            && let Some(size) = self.view.other_sector_size()?
        {
            let current = self.plan.sector_size;
            self.hazard(format!(
                "the disk lines up at {size} bytes a sector, and this counts in {current}; say \
                 which is right with `--sector-size`"
            ));
        }
        Ok(())
    }

    /// For a plan that carries the primary GPT over a valid backup that says something else.
    pub fn doubt_primary(&mut self) {
        if let Some(parts) =
            self.view.scan.gpt.as_ref().map(|gpt| gpt.differences()).filter(|it| !it.is_empty())
        {
            self.hazard(format!(
                "the two copies of the GPT differ in their {}, and what the backup says would be \
                 lost; compare them with `dump` first",
                parts.join(", ")
            ));
        }
    }

    /// Has the plan describe how these differ from the partitions that the disk has.
    pub fn leaves_partitions(&mut self, after: Listing) {
        self.plan.partitions = Some((self.view.scan.partitions.clone(), after));
    }

    pub fn finish(mut self) -> Plan {
        self.flush();
        Plan { writes: self.overlay.writes, ..self.plan }
    }
}
