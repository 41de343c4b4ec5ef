//! Builds a plan. Every editing feature says here what the disk should hold, and this works out
//! which sectors change. The only way to a plan is through the guard.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::error::EditError;
use super::guard::{self, Intent, Scope};
use super::overlay::Overlay;
use super::writes::{Data, Plan, Precondition, RUN, Remedy, Write};
use crate::block::is_zero;
use crate::block::{Extent, Lba, OutOfBounds, SectorSize, Sectors};
use crate::disk::Error;
use crate::disk::device::{self, if_present};
use crate::disk::record::{self, Writable};
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::inspect::{Finding, findings};

pub(crate) struct Planner<'a> {
    /// The disk as it is.
    pub view: View<'a>,
    pub intent: Intent,
    overlay: Overlay<'a>,
    plan: Plan,
}

impl<'a> Planner<'a> {
    pub fn new(view: View<'a>, scope: Scope) -> Result<Self, EditError> {
        let (disk_size, sector_size) = (view.tables.size, view.tables.sector_size);
        let fingerprint = view.tables.fingerprint();
        // Another program may have written to the device since it was opened.
        if view.tables.again(view.device, sector_size)?.fingerprint() != fingerprint {
            return Err(EditError::Changed(Lba(0)));
        }
        let mut preconditions = Vec::new();
        for extent in view.tables.metadata() {
            preconditions.extend(
                if_present(view.peek(extent))?.map(|bytes| Precondition::of(extent, &bytes)),
            );
        }
        let plan = Plan {
            disk_size,
            resized_from: None,
            sector_size,
            writes: Vec::new(),
            preconditions,
            table_before: fingerprint,
            table_after: fingerprint,
            partitions: Default::default(),
            notes: Vec::new(),
            hazards: Vec::new(),
            remedies: Vec::new(),
            witnesses: Vec::new(),
            is_forced: false,
            names_files: false,
        };
        let intent =
            Intent { scope, places: Vec::new(), edits: Vec::new(), half_known: Vec::new() };
        Ok(Self { view, intent, overlay: Overlay::new(view.device, sector_size), plan })
    }

    /// The disk's bytes after the writes so far, under the tables of the disk as it is.
    pub fn pending(&self) -> View<'_> {
        View { device: &self.overlay, ..self.view }
    }

    /// The bytes of the sectors that are written so far.
    pub fn written(&self) -> Vec<Range<u64>> {
        self.overlay.writes.iter().map(|write| write.extent.bytes(self.plan.sector_size)).collect()
    }

    /// Opens the disk as it will be.
    pub fn preview(&self) -> Result<Tables, Error> {
        self.view.tables.again(&self.overlay, self.plan.sector_size)
    }

    /// The findings that the disk will have.
    pub fn findings_after(&self) -> Result<Vec<Finding>, Error> {
        findings::all(View { device: &self.overlay, tables: &self.preview()?, ..self.view })
    }

    /// Puts `bytes` at `offset`, and keeps the rest of their sectors.
    pub fn write(&mut self, purpose: &'static str, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        self.change(purpose, offset, bytes.len() as u64, Some(bytes))
    }

    pub fn write_record<R: Writable>(
        &mut self,
        purpose: &'static str,
        offset: u64,
        record: &R,
    ) -> Result<(), Error> {
        self.write(purpose, offset, &record::write(record, offset)?)
    }

    /// As [`Self::write`], for a change in place that the caller describes in a note.
    pub fn edit(&mut self, purpose: &'static str, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        self.intent.edits.push(offset..offset.saturating_add(bytes.len() as u64));
        self.write(purpose, offset, bytes)
    }

    pub fn edit_record<R: Writable>(
        &mut self,
        purpose: &'static str,
        offset: u64,
        record: &R,
    ) -> Result<(), Error> {
        self.edit(purpose, offset, &record::write(record, offset)?)
    }

    pub fn zero(&mut self, purpose: &'static str, offset: u64, length: u64) -> Result<(), Error> {
        self.change(purpose, offset, length, None)
    }

    /// Fills `extent` from `input`, which has all of that from `offset` on.
    #[cfg(feature = "std")]
    pub fn copy(
        &mut self,
        purpose: &'static str,
        extent: Extent,
        input: super::Input,
        offset: u64,
    ) {
        self.overlay.push(Write {
            extent,
            data: Data::Copied(input, offset),
            purpose,
            then_flush: false,
        });
    }

    /// Makes the plan fail its check if these bytes change before it is written. A copy has no
    /// such condition of its own.
    #[cfg(feature = "std")]
    pub fn depend_on(&mut self, bytes: Range<u64>) -> Result<(), Error> {
        let extent = Extent::covering(bytes, self.plan.sector_size);
        self.plan.preconditions.push(Precondition::of(extent, &self.view.peek(extent)?));
        Ok(())
    }

    /// Makes an undo a hazard once the first sector of any `step` of these bytes has changed.
    #[cfg(feature = "files")]
    pub fn watch(&mut self, bytes: Range<u64>, step: u64) {
        let size = self.plan.sector_size;
        let step = Sectors::within(step, size).0.max(1) as usize;
        self.plan.witnesses.push((Extent::covering(bytes, size), step));
    }

    /// Adds a note for each file that changes. The plan's summary then leaves its sectors out.
    #[cfg(feature = "files")]
    pub fn note_files(&mut self, mut notes: Vec<String>) {
        self.plan.notes.append(&mut notes);
        self.plan.names_files = true;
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
            let old = device::peek_sectors(&self.overlay, extent, size)?;
            OutOfBounds::check(from, (to - from) as usize, self.plan.disk_size)?;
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
                let writes: Vec<_> =
                    changed_runs(purpose, extent.start, size, &old, &new).collect();
                drop(old);
                self.plan.preconditions.push(Precondition::of(extent, &self.view.peek(extent)?));
                writes.into_iter().for_each(|write| self.overlay.push(write));
            }
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.overlay.writes.is_empty()
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.plan.notes.push(note.into());
    }

    pub fn remedy(&mut self, remedy: Remedy) {
        self.plan.remedies.push(remedy);
    }

    pub fn finish(mut self) -> Result<Plan, Error> {
        self.flush();
        let after = self.preview()?;
        let later = View { device: &self.overlay, tables: &after, ..self.view };
        let verdict = guard::judge(self.view, later, &self.overlay.writes, &self.intent)?;
        self.plan.notes.extend(verdict.notes);
        self.plan.remedies.extend(verdict.remedies);
        self.plan.remedies.dedup();
        Ok(Plan {
            table_after: after.fingerprint(),
            partitions: [self.view.tables.listed(), after.into_listed()],
            hazards: verdict.hazards,
            writes: self.overlay.writes,
            ..self.plan
        })
    }
}

/// A write for each run of sectors that differ.
fn changed_runs<'b>(
    purpose: &'static str,
    start: Lba,
    size: SectorSize,
    old: &'b [u8],
    new: &'b [u8],
) -> impl Iterator<Item = Write> + 'b {
    let size = size.as_usize();
    let mut changed =
        old.chunks(size).zip(new.chunks(size)).map(|(old, new)| old != new).enumerate();
    core::iter::from_fn(move || {
        let (first, _) = changed.find(|&(_, is_changed)| is_changed)?;
        let count = 1 + changed.by_ref().take_while(|&(_, is_changed)| is_changed).count();
        let bytes = &new[first * size..][..count * size];
        Some(Write {
            extent: Extent::new(Lba(start.0 + first as u64), Sectors(count as u64)),
            data: if is_zero(bytes) { Data::Zeros } else { Data::Bytes(bytes.to_vec()) },
            purpose,
            then_flush: false,
        })
    })
}
