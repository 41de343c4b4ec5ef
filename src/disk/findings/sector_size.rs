//! An MBR records no sector size, so a wrong one shows only in that nothing lines up.

use super::Audit;
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::Error;
use crate::fat::Geometry;
use crate::gpt::PRIMARY_LBA;
use crate::types::{BootSector, Ebr, Mbr, MbrSlot};

impl Audit<'_> {
    /// Whether the disk is being read at the wrong sector size.
    pub(super) fn other_sector_size(&mut self) -> Result<bool, Error> {
        let scan = self.view.scan;
        let (Some(mbr), None) = (&scan.mbr, scan.good_copy()) else {
            return Ok(false);
        };
        let (size, what) = if scan.gpt.is_some() {
            let strays = self.view.stray_headers()?;
            let other = strays
                .iter()
                .find(|it| it.lba == PRIMARY_LBA && it.sector_size != scan.sector_size);
            (other.map(|it| it.sector_size), "the GPT lines")
        } else {
            (self.better_size(mbr)?, "EBRs or boot sectors line")
        };
        if let Some(size) = size {
            let current = scan.sector_size;
            found!(
                self,
                SectorSizeMismatch,
                0,
                "{what} up at {size} bytes a sector, not at {current}; read the disk with `--sector-size {size}`"
            );
        }
        // A GPT that cannot be read at the device's own size is an error still.
        Ok(size.is_some() && scan.gpt.is_none())
    }

    fn better_size(&self, mbr: &Mbr) -> Result<Option<SectorSize>, Error> {
        let scan = self.view.scan;
        let used = || mbr.slots.iter().filter(|slot| slot.is_used() && slot.start > 0);
        let fits = |size| {
            used().all(|it| {
                Extent::new(Lba(0), Sectors::within(scan.size, size)).encloses(it.extent())
            })
        };
        let score = |size| {
            used()
                .try_fold(0, |sum, slot| Ok::<_, Error>(sum + u8::from(self.lines_up(slot, size)?)))
        };
        let mut best = (score(scan.sector_size)?, None);
        for size in SectorSize::COMMON {
            if size != scan.sector_size
                && (fits(size) || !fits(scan.sector_size))
                && score(size)? > best.0
            {
                best = (score(size)?, Some(size));
            }
        }
        Ok(best.1)
    }

    /// Whether something that could start this partition is where `size` puts its start.
    fn lines_up(&self, slot: &MbrSlot, size: SectorSize) -> Result<bool, Error> {
        let bytes = slot.extent().bytes(size);
        let Some(boot) = self.view.record::<BootSector>(bytes.start)? else {
            return Ok(false);
        };
        let (geometry, ebr) = (Geometry::new(&boot), Ebr::from_bytes(&boot.to_bytes()));
        Ok(match geometry {
            _ if slot.is_extended() => ebr.check().is_ok() && geometry.is_err(),
            Ok(geometry) => {
                u64::from(geometry.sector_size()) >= size.bytes()
                    || size == self.view.scan.sector_size
            }
            Err(_) => !self.view.foreign_marks(&bytes)?.is_empty(),
        })
    }
}
