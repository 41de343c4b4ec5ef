//! The one function that writes a plan to a disk.

use alloc::vec::Vec;
use core::ops::Range;

use super::error::EditError;
use super::overlay::Overlay;
use super::writes::{Data, Plan, Precondition, Write};
use crate::block::BlockWrite;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::disk::{Error, device};

type Device<'a> = dyn BlockWrite<Error = Error> + 'a;

/// What the system is to be told after a commit.
pub struct Announcement {
    /// The number and the bytes of each partition.
    pub partitions: Vec<(u32, Range<u64>)>,
    /// If not, the plan had nothing to do with the table, and has done its work either way.
    pub is_needed: bool,
}

/// Writes a plan that has passed its [check](Plan::check), and reads `tables` again.
pub fn commit(
    device: &mut Device<'_>,
    tables: &mut Tables,
    plan: &Plan,
    progress: &mut dyn FnMut(u64),
) -> Result<Option<Announcement>, Error> {
    let before = places(tables);
    if !plan.is_empty() {
        let written = write(device, plan, progress);
        // Also after a failure, so that `tables` never describes a table that is gone.
        let rescanned = tables.again(device, plan.sector_size).map(|new| *tables = new);
        written.and(rescanned)?;
    }
    let partitions = places(tables);
    let is_table = |write: &Write| tables.metadata().any(|own| own.overlaps(write.extent));
    let is_changed = partitions != before;
    let is_needed = is_changed || plan.writes.iter().any(is_table);
    // The system's list may have been wrong before, as it is with a damaged primary GPT.
    Ok((is_changed || tables.usable_table().is_some())
        .then_some(Announcement { partitions, is_needed }))
}

fn write(device: &mut Device<'_>, plan: &Plan, progress: &mut dyn FnMut(u64)) -> Result<(), Error> {
    let mut done = 0;
    for write in &plan.writes {
        for piece in write.pieces(plan.sector_size) {
            let (extent, bytes) = piece?;
            let offset = extent.start.saturating_offset(plan.sector_size);
            // A file that ends inside a sector keeps its length.
            let room = plan.disk_size.saturating_sub(offset).min(bytes.len() as u64);
            let bytes = &bytes[..room as usize];
            match write.data {
                Data::Zeros | Data::Bytes(_) => device.write_at(offset, bytes)?,
                #[cfg(feature = "std")]
                Data::Copied(..) => write_sparsely(device, offset, bytes)?,
            }
            done += bytes.len() as u64;
            progress(done);
        }
        if write.then_flush {
            device.flush()?;
        }
    }
    Ok(())
}

/// Zeros are not written over zeros, so that a sparse image stays so.
#[cfg(feature = "std")]
fn write_sparsely(device: &mut Device<'_>, mut offset: u64, bytes: &[u8]) -> Result<(), Error> {
    use crate::block::is_zero;
    let blocks: Vec<_> =
        bytes.chunks(64 << 10).map(|block| (is_zero(block), block.len())).collect();
    let mut rest = bytes;
    for run in blocks.chunk_by(|a, b| a.0 == b.0) {
        let part;
        (part, rest) = rest.split_at(run.iter().map(|(_, length)| length).sum());
        if !run[0].0 || !is_zero(&device::read(device, offset, part.len())?) {
            device.write_at(offset, part)?;
        }
        offset += part.len() as u64;
    }
    Ok(())
}

/// The bytes of each partition. As in Linux, an extended one is only its first two sectors of 512.
fn places(tables: &Tables) -> Vec<(u32, Range<u64>)> {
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
    /// The tables that the disk would have afterwards.
    pub(crate) fn preview(&self, view: View<'_>) -> Result<Tables, Error> {
        let mut overlay = Overlay::new(view.device, self.sector_size);
        self.writes.iter().for_each(|write| overlay.push(write.clone()));
        Tables::new(&overlay, Some(self.sector_size))
    }

    /// Whether the plan may be written to this disk.
    pub(crate) fn check(&self, view: View<'_>) -> Result<(), EditError> {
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
