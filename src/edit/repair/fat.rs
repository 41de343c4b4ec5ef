//! Mends the reserved sectors of a FAT32 volume.

use alloc::format;
use alloc::vec::Vec;

use crate::block::Extent;
use crate::block::is_zero;
use crate::disk::Error;
use crate::disk::view::View;
use crate::disk::volume::contents::{self, Area};
use crate::disk::volume::{self, Contents, Volume};
use crate::edit::plan::{EditError, Planner, Scope};
use crate::inspect::findings::fsinfo_fault;
use crate::inspect::leftovers;
use crate::ondisk::types::{BootSector, FsInfo, GptType};

pub fn mend(planner: &mut Planner<'_>) -> Result<(), EditError> {
    let view = planner.view;
    let shared = shared_sectors(planner)?;
    for (area, held) in contents::survey(view)?.areas {
        let (volume, is_lost) = match held.contents {
            Contents::Fat(volume) => (Some(*volume), false),
            Contents::DamagedFat(_) => (contents::lost_volume(view, &area)?, true),
            _ => continue,
        };
        let Some(volume) = volume.filter(|volume| volume.boot.fat32().is_some()) else {
            continue;
        };
        let name = area.name();
        let reserved = volume.offset()
            ..volume.offset().saturating_add(volume.geometry().fat_offset(0).unwrap_or(0));
        let reserved = Extent::covering(reserved, view.tables.sector_size);
        let next = shared.get(shared.partition_point(|it| it.end() <= reserved.start));
        if area.partition.is_some() && next.is_some_and(|it| it.overlaps(reserved))
            || !view.tables.extent().encloses(reserved)
        {
            continue;
        }
        if is_lost {
            if let Some(doubt) = doubt(planner, &area, &volume)? {
                planner.note(format!("leave the boot sector of {name} alone: {doubt}"));
                continue;
            }
            restore_boot(planner, &name, &volume)?;
        }
        restore_backup(planner, &name, &volume)?;
        mend_fsinfo(planner, &name, &volume)?;
    }
    Ok(())
}

/// The sectors that the mended table has, or that two partitions do, in order. Whose they are is
/// not certain, so nothing is mended there.
fn shared_sectors(planner: &Planner<'_>) -> Result<Vec<Extent>, Error> {
    let tables = planner.view.tables;
    let mut sorted: Vec<_> = tables.partitions.iter().map(|it| it.extent()).collect();
    sorted.sort_by_cached_key(|extent| extent.start.0);
    let mut shared: Vec<_> = planner.preview()?.metadata().collect();
    let mut reach = crate::Lba(0);
    for extent in sorted {
        shared.push(Extent::between(extent.start, reach.min(extent.end())));
        reach = reach.max(extent.end());
    }
    let all = Extent::between(crate::Lba(0), crate::Lba(u64::MAX));
    Ok(Extent::subtract([all], Extent::subtract([all], shared)))
}

/// Why a backup boot sector may not be this volume's own.
fn doubt(
    planner: &Planner<'_>,
    area: &Area<'_>,
    volume: &Volume,
) -> Result<Option<&'static str>, EditError> {
    let view = planner.view;
    let found = view.record::<BootSector>(volume.offset())?.unwrap_or_default();
    let is_fat_type = area.partition.is_none_or(|it| {
        it.partition_type().promises_fat() || it.partition_type() == GptType::MICROSOFT_BASIC_DATA
    });
    let is_remains = is_zero(&found.to_bytes()) || found.oem_name == volume.boot.oem_name;
    Ok(
        if volume::fat::table_matches(view, volume)? != Some(true)
            || !volume::fat::tables_agree(view, volume)?
        {
            Some("the first FAT does not agree with the backup")
        } else if area.partition.is_some()
            && volume.geometry().size() > area.bytes.end - area.bytes.start
        {
            Some("the backup is of a volume larger than the partition")
        } else if !is_fat_type && !is_remains {
            Some("the sector holds other data, and the partition is not of a FAT type")
        } else if area.partition.is_none() && !leftovers::headers(view)?.is_empty() {
            Some("the disk also has the remains of a GPT")
        } else if area.partition.is_none() && reads_as_table(view, &volume.boot)? {
            Some("once restored, the sector would be mistaken for a partition table")
        } else {
            None
        },
    )
}

/// Whether the disk would have a table, with `boot` in its first sector.
fn reads_as_table(view: View<'_>, boot: &BootSector) -> Result<bool, EditError> {
    let mut trial = Planner::new(view, Scope::Damage)?;
    trial.write_record("FAT boot sector", 0, boot)?;
    Ok(trial.preview()?.table().is_some())
}

fn restore_boot(planner: &mut Planner<'_>, name: &str, volume: &Volume) -> Result<(), Error> {
    let mut boot = volume.boot;
    // What is left of the sector may say that the volume is dirty, and only fsck may unsay that.
    let found = planner.view.record::<BootSector>(volume.offset())?.unwrap_or_default();
    let mut remains = found;
    remains.bpb = boot.bpb;
    let remains = BootSector::from_bytes(&remains.to_bytes());
    if remains.ebpb().serial == boot.ebpb().serial && remains.ebpb().state.dirty() {
        boot.ebpb_mut().state = remains.ebpb().state;
    }
    planner.note(format!("restore the boot sector of {name} from its backup"));
    planner.edit_record("FAT boot sector", volume.offset(), &boot)?;
    planner.flush();
    Ok(())
}

/// Only a backup that is blank. Of two that differ, either may be the right one.
fn restore_backup(planner: &mut Planner<'_>, name: &str, volume: &Volume) -> Result<(), Error> {
    let backup = volume::fat::record::<BootSector>(
        planner.view,
        volume,
        volume.geometry().backup_boot_offset(),
    )?;
    if let Some((offset, _)) = backup.filter(|(_, backup)| is_zero(&backup.to_bytes())) {
        planner.note(format!("restore the blank backup boot sector of {name}"));
        planner.edit_record("FAT backup boot sector", offset, &volume.boot)?;
    }
    Ok(())
}

fn mend_fsinfo(planner: &mut Planner<'_>, name: &str, volume: &Volume) -> Result<(), Error> {
    let geometry = volume.geometry();
    let Some((offset, found)) =
        volume::fat::record::<FsInfo>(planner.view, volume, geometry.fsinfo_offset())?
    else {
        return Ok(());
    };
    if fsinfo_fault(&found, geometry.clusters()).is_none() {
        return Ok(());
    }
    let (blank, mut mended) = (FsInfo::default(), found);
    (mended.lead_signature, mended.trail_signature) = (blank.lead_signature, blank.trail_signature);
    mended.struct_signature = blank.struct_signature;
    // The counts are only hints, and are no better than the signature that stands before them.
    if found.struct_signature != blank.struct_signature {
        (mended.free_clusters, mended.next_free) = (blank.free_clusters, blank.next_free);
    } else if found.free_clusters > geometry.clusters() {
        mended.free_clusters = blank.free_clusters;
    }
    planner.note(format!("repair the FSInfo sector of {name}"));
    planner.edit_record("FSInfo", offset, &mended)
}
