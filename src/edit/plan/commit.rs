//! The one function that writes a plan to a disk.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::error::EditError;
use super::writes::{Data, Plan, Precondition};
use crate::block::BlockWrite;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::disk::{Disk, Error, device};

impl<D: BlockWrite> Disk<D> {
    /// Writes a plan, in its order and with its flushes, and then reads the table again.
    ///
    /// It first makes sure that the disk is still as the plan found it, and that the plan has no
    /// [hazard](Plan::hazards) or was forced. It stops at the first write or flush that fails,
    /// which leaves the disk as a power cut would; `docs/write-safety.md` says how that is.
    pub fn commit(&mut self, plan: &Plan) -> Result<(), EditError> {
        self.commit_with_progress(plan, |_| {})
    }

    /// As [`Self::commit`], and calls `progress` with the number of bytes that are done so far.
    pub fn commit_with_progress(
        &mut self,
        plan: &Plan,
        mut progress: impl FnMut(u64),
    ) -> Result<(), EditError> {
        plan.check(self.view())?;
        let before = places(&self.tables);
        if !plan.is_empty() {
            let written = self.write(plan, &mut progress);
            // Also after a failure, so that this value never describes a table that is gone.
            let rescanned =
                self.tables.again(&self.device, plan.sector_size).map(|new| self.tables = new);
            written.and(rescanned)?;
        }
        let after = places(&self.tables);
        // The system's list may have been wrong before, as it is with a damaged primary GPT.
        if after == before && self.tables.usable_table().is_none() {
            return Ok(());
        }
        match self.device.inner.table_changed(&after) {
            Err(error) if after != before || self.is_table_in(plan) => {
                Err(Error::Announce(Box::new(error)).into())
            }
            // A plan that had nothing to do with the table has done its work all the same.
            _ => Ok(()),
        }
    }

    fn is_table_in(&self, plan: &Plan) -> bool {
        let mut written = plan.writes.iter().map(|write| write.extent);
        written.any(|written| self.tables.metadata().any(|own| own.overlaps(written)))
    }

    fn write(&mut self, plan: &Plan, progress: &mut dyn FnMut(u64)) -> Result<(), Error> {
        let mut done = 0;
        for write in &plan.writes {
            for piece in write.pieces(plan.sector_size) {
                let (extent, bytes) = piece?;
                let offset = extent.start.saturating_offset(plan.sector_size);
                // A file that ends inside a sector keeps its length.
                let room = plan.disk_size.saturating_sub(offset).min(bytes.len() as u64);
                let bytes = &bytes[..room as usize];
                match write.data {
                    Data::Zeros | Data::Bytes(_) => self.device.write_at(offset, bytes)?,
                    #[cfg(feature = "std")]
                    Data::Copied(..) => self.write_sparsely(offset, bytes)?,
                }
                done += bytes.len() as u64;
                progress(done);
            }
            if write.then_flush {
                self.device.flush()?;
            }
        }
        Ok(())
    }

    /// Zeros are not written over zeros, so that a sparse image stays so.
    #[cfg(feature = "std")]
    fn write_sparsely(&mut self, mut offset: u64, bytes: &[u8]) -> Result<(), Error> {
        use crate::block::is_zero;
        let blocks: Vec<_> =
            bytes.chunks(64 << 10).map(|block| (is_zero(block), block.len())).collect();
        let mut rest = bytes;
        for run in blocks.chunk_by(|a, b| a.0 == b.0) {
            let part;
            (part, rest) = rest.split_at(run.iter().map(|(_, length)| length).sum());
            if !run[0].0 || !is_zero(&device::read(&self.device, offset, part.len())?) {
                self.device.write_at(offset, part)?;
            }
            offset += part.len() as u64;
        }
        Ok(())
    }
}

/// The bytes of each partition. As in Linux, an extended one is only its first two sectors of 512.
fn places(tables: &Tables) -> Vec<(u32, core::ops::Range<u64>)> {
    let containers = tables.chains.iter().map(|chain| {
        let start = tables.offset(chain.container.start);
        let next = tables.partitions.iter().map(|it| it.offset()).filter(|&it| it > start).min();
        let end = start + tables.sector_size.bytes().max(1024);
        (chain.slot as u32 + 1, start..end.min(next.unwrap_or(end)))
    });
    let mut places = Vec::with_capacity(tables.partitions.len() + tables.chains.len());
    places.extend(tables.real_partitions().map(|it| (it.number(), it.bytes())).chain(containers));
    places
}

impl Plan {
    /// Whether the plan may be written to this disk.
    pub(super) fn check(&self, view: View<'_>) -> Result<(), EditError> {
        if let Some(hazard) = self.hazards.first().filter(|_| !self.is_forced) {
            return Err(EditError::Hazard(hazard.clone()));
        }
        if view.tables.size != self.disk_size {
            return Err(EditError::OtherDisk);
        }
        self.preconditions.iter().try_for_each(|precondition| {
            let found = device::peek_sectors(view.device, precondition.extent, self.sector_size)?;
            if Precondition::of(precondition.extent, &found) == *precondition {
                Ok(())
            } else {
                Err(EditError::Changed(precondition.extent.start))
            }
        })
    }
}
