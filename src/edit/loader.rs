//! Boot code and boot loaders, which lie outside the partitions.

use alloc::format;

use crate::Record;
use crate::block::{BlockIo, Extent};
use crate::disk::Disk;
use crate::edit::plan::error::invalid;
use crate::edit::plan::guard::Scope;
use crate::edit::plan::planner::Planner;
use crate::edit::plan::{EditError, Plan};
use crate::ondisk::types::Mbr;

impl<D: BlockIo> Disk<D> {
    /// Plans to write `bytes` at `offset`, outside the table and the partitions: an MBR's boot code
    /// at 0, of 440 bytes at most, or a loader such as U-Boot further on.
    ///
    /// ```
    /// # let mut disk = diskschema::Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
    /// disk.commit(&disk.plan_loader(0, &[0xeb, 0xfe])?)?;
    /// assert!(disk.plan_loader(8192, b"in the way of the GPT's array").is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_loader(&self, offset: u64, bytes: &[u8]) -> Result<Plan, EditError> {
        let place = offset..offset.saturating_add(bytes.len() as u64);
        let (wanted, room) =
            (Extent::covering(place.clone(), self.sector_size()), self.tables.extent());
        let code = Mbr::LAYOUT.offset_of("disk_id");
        if self.mbr().is_some() && offset < code && place.end > code {
            return Err(invalid!("boot code has {code} bytes at most, and the table follows it"));
        } else if !room.encloses(wanted) {
            return Err(EditError::DoesNotFit { wanted, room });
        }
        let partitions = self.tables.real_partitions().map(|it| (Some(it.number()), it.extent()));
        let table = self.tables.metadata().filter(|_| place.end > code).map(|own| (None, own));
        if let Some((partition, taken)) =
            partitions.chain(table).find(|(_, it)| it.overlaps(wanted))
        {
            return Err(EditError::Overlap { wanted, partition, taken });
        }
        let mut planner = Planner::new(self.view(), Scope::Loader)?;
        planner.intent.places.push(place);
        if self.gpt_header().is_some_and(|header| header.usable().overlaps(wanted)) {
            planner.note(format!("the GPT may give {wanted} to a new partition"));
        }
        planner.write("boot loader", offset, bytes)?;
        Ok(planner.finish()?)
    }
}
