//! An MBR records no sector size, so a wrong one shows only in that nothing lines up.

use super::leftovers;
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::Error;
use crate::disk::view::View;
use crate::ondisk::fat::Geometry;
use crate::ondisk::gpt::PRIMARY_LBA;
use crate::ondisk::types::{BootSector, Ebr, Mbr, MbrSlot};

/// The sector size at which the disk lines up, if that is not the one it is being read at.
pub(crate) fn other(view: View<'_>) -> Result<Option<SectorSize>, Error> {
    let (Some(mbr), None) = (&view.tables.mbr, view.tables.good_copy()) else {
        return Ok(None);
    };
    if view.tables.gpt.is_none() {
        return better_size(view, mbr);
    }
    let primaries = leftovers::headers(view)?.into_iter().filter(|it| it.lba == PRIMARY_LBA);
    Ok(primaries.map(|it| it.sector_size).find(|&size| size != view.tables.sector_size))
}

fn better_size(view: View<'_>, mbr: &Mbr) -> Result<Option<SectorSize>, Error> {
    let tables = view.tables;
    let used = || mbr.slots.iter().filter(|slot| slot.is_used() && slot.start > 0);
    let fits = |size| {
        used()
            .all(|it| Extent::new(Lba(0), Sectors::within(tables.size, size)).encloses(it.extent()))
    };
    let score = |size| {
        used().try_fold(0, |sum, slot| Ok::<_, Error>(sum + u8::from(lines_up(view, slot, size)?)))
    };
    let mut best = (score(tables.sector_size)?, None);
    for size in SectorSize::COMMON {
        if size != tables.sector_size
            && (fits(size) || !fits(tables.sector_size))
            && score(size)? > best.0
        {
            best = (score(size)?, Some(size));
        }
    }
    Ok(best.1)
}

/// Whether something that could start this partition is where `size` puts its start.
fn lines_up(view: View<'_>, slot: &MbrSlot, size: SectorSize) -> Result<bool, Error> {
    let bytes = slot.extent().bytes(size);
    let Some(boot) = view.record::<BootSector>(bytes.start)? else {
        return Ok(false);
    };
    let (geometry, ebr) = (Geometry::new(&boot), Ebr::from_bytes(&boot.to_bytes()));
    Ok(match geometry {
        _ if slot.is_extended() => ebr.check().is_ok() && geometry.is_err(),
        Ok(geometry) => {
            u64::from(geometry.sector_size()) >= size.bytes() || size == view.tables.sector_size
        }
        Err(_) => !view.probe(bytes)?.is_empty(),
    })
}
