//! An MBR records no sector size, so a wrong one shows only in that nothing lines up.

use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::view::View;
use crate::disk::{Error, foreign};
use crate::fat::Geometry;
use crate::gpt::PRIMARY_LBA;
use crate::types::{BootSector, Ebr, Mbr, MbrSlot};

impl View<'_> {
    /// The sector size at which the disk lines up, if that is not the one it is being read at.
    pub(crate) fn other_sector_size(&self) -> Result<Option<SectorSize>, Error> {
        let (Some(mbr), None) = (&self.scan.mbr, self.scan.good_copy()) else {
            return Ok(None);
        };
        if self.scan.gpt.is_none() {
            return self.better_size(mbr);
        }
        let primaries = self.stray_headers()?.into_iter().filter(|it| it.lba == PRIMARY_LBA);
        Ok(primaries.map(|it| it.sector_size).find(|&size| size != self.scan.sector_size))
    }

    fn better_size(&self, mbr: &Mbr) -> Result<Option<SectorSize>, Error> {
        let scan = self.scan;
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
        let Some(boot) = self.record::<BootSector>(bytes.start)? else {
            return Ok(false);
        };
        let (geometry, ebr) = (Geometry::new(&boot), Ebr::from_bytes(&boot.to_bytes()));
        Ok(match geometry {
            _ if slot.is_extended() => ebr.check().is_ok() && geometry.is_err(),
            Ok(geometry) => {
                u64::from(geometry.sector_size()) >= size.bytes() || size == self.scan.sector_size
            }
            Err(_) => !foreign::marks(self.source, &bytes)?.is_empty(),
        })
    }
}
