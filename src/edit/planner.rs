//! Builds a plan. Every editing feature says here what the disk should hold, and this works out
//! which sectors change.

use alloc::string::String;
use alloc::vec::Vec;

use super::overlay::Overlay;
use super::plan::{Plan, Write};
use crate::Record;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::medium::if_present;
use crate::disk::scan::Scan;
use crate::disk::view::View;
use crate::disk::{Error, Finding, Partition};
use crate::record::checksum::crc32;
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
    pub fn new(view: View<'a>) -> Result<Self, Error> {
        let (disk_size, sector_size) = (view.scan.size, view.scan.sector_size);
        let mut premises = Vec::new();
        for extent in view.scan.metadata() {
            premises.extend(if_present(view.sectors(extent))?.map(|bytes| (extent, crc32(&bytes))));
        }
        let plan = Plan {
            disk_size,
            sector_size,
            writes: Vec::new(),
            premises,
            partitions: Default::default(),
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
        Scan::new(&self.overlay, self.view.scan.stated)
    }

    /// The findings that the disk will have.
    pub fn findings_after(&self) -> Result<Vec<Finding>, Error> {
        View { source: &self.overlay, scan: &self.preview()? }.findings()
    }

    /// Puts `bytes` at `offset`, and keeps the rest of their sectors.
    pub fn write(&mut self, purpose: &'static str, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        self.change(purpose, offset, bytes.len() as u64, |at, target| {
            target.copy_from_slice(&bytes[at as usize..][..target.len()]);
        })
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
        self.change(purpose, offset, length, |_, target| target.fill(0))
    }

    /// Makes all writes so far durable before any later one starts.
    pub fn flush(&mut self) {
        if let Some(last) = self.overlay.writes.last_mut() {
            last.then_flush = true;
        }
    }

    /// `fill` gets a part of the changed bytes, and its offset among them.
    fn change(
        &mut self,
        purpose: &'static str,
        offset: u64,
        length: u64,
        fill: impl Fn(u64, &mut [u8]),
    ) -> Result<(), Error> {
        let size = self.plan.sector_size;
        let end = offset.saturating_add(length);
        for start in (offset - offset % size.bytes()..end).step_by(RUN as usize) {
            let stop = end.min(start.saturating_add(RUN));
            let extent = Extent::new(
                Lba(Sectors::within(start, size).0),
                Sectors::holding(stop - start, size),
            );
            let on_disk = self.view.sectors(extent)?;
            let mut old = on_disk.clone();
            self.overlay.apply(start, &mut old);
            let mut new = old.clone();
            let from = start.max(offset);
            fill(from - offset, &mut new[(from - start) as usize..(stop - start) as usize]);
            if old != new {
                self.plan.premises.push((extent, crc32(&on_disk)));
                self.push_changes(purpose, extent.start, &old, &new);
            }
        }
        Ok(())
    }

    fn push_changes(&mut self, purpose: &'static str, start: Lba, old: &[u8], new: &[u8]) {
        let size = self.plan.sector_size.as_usize();
        let changed: Vec<_> =
            old.chunks(size).zip(new.chunks(size)).map(|(old, new)| old != new).collect();
        let mut done = 0;
        for run in changed.chunk_by(PartialEq::eq) {
            if run[0] {
                let bytes = &new[done * size..][..run.len() * size];
                self.overlay.push(Write {
                    extent: Extent::new(Lba(start.0 + done as u64), Sectors(run.len() as u64)),
                    bytes: (!is_zero(bytes)).then(|| bytes.to_vec()),
                    purpose,
                    then_flush: false,
                });
            }
            done += run.len();
        }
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

    /// Has the plan describe how these differ from the partitions that the disk has.
    pub fn leaves_partitions(&mut self, after: Vec<Partition>) {
        self.plan.partitions = [self.view.scan.partitions.clone(), after];
    }

    pub fn finish(mut self) -> Plan {
        self.flush();
        Plan { writes: self.overlay.writes, ..self.plan }
    }
}
