//! Clears the marks of what a disk held before, which would shadow what it holds now. They go
//! after the new table or volume, so that a power cut leaves the old one whole.

use alloc::format;
use core::ops::Range;

use crate::disk::contents::Area;
use crate::disk::view::View;
use crate::disk::{Contents, Error, foreign};
use crate::edit::planner::Planner;
use crate::fat::Geometry;
use crate::record::is_zero;
use crate::types::{BootSector, GptHeader, Mbr};

/// Sector 0 as a new table starts from it: with its boot code, unless that is really the start
/// of a volume.
pub(in crate::edit) fn kept_sector_zero(view: View<'_>) -> Result<Mbr, Error> {
    let is_volume = volume_at_zero(view)?.is_some();
    let mut mbr = view.record::<Mbr>(0)?.filter(|_| !is_volume).unwrap_or_default();
    if view.scan.mbr.is_none() {
        let code = mbr.boot_code;
        mbr = Mbr::default();
        mbr.boot_code = code;
    }
    Ok(mbr)
}

/// The format of a volume whose marks are in sector 0.
fn volume_at_zero(view: View<'_>) -> Result<Option<&'static str>, Error> {
    let Some(boot) = view.record::<BootSector>(0)?.filter(|boot| !is_zero(&boot.to_bytes())) else {
        return Ok(None);
    };
    let is_fat = Geometry::new(&boot).is_ok();
    let foreign =
        foreign::marks(view.source, &(0..Mbr::SIZE as u64))?.first().map(|&(_, name)| name);
    let is_damaged_fat = || match view.bare_area() {
        Some(area) => view.contents_of(&area).map(|it| matches!(it, Contents::DamagedFat(_))),
        None => Ok(false),
    };
    Ok(if foreign.is_none() && (is_fat || is_damaged_fat()?) { Some("FAT") } else { foreign })
}

/// Clears every GPT header but those at the `kept` offsets.
pub(in crate::edit) fn clear_gpt_headers(
    planner: &mut Planner<'_>,
    kept: &[u64],
) -> Result<(), Error> {
    let view = planner.view;
    let own = view
        .scan
        .gpt
        .iter()
        .flat_map(|gpt| [gpt.primary.lba, gpt.backup.lba])
        .map(|lba| view.scan.offset(lba));
    let strays = view
        .stray_headers()?
        .into_iter()
        .map(|stray| stray.lba.saturating_offset(stray.sector_size));
    for offset in own.chain(strays).filter(|offset| !kept.contains(offset) && *offset > 0) {
        if planner.pending().has_gpt_signature(offset)? {
            planner.zero("old GPT header, cleared", offset, GptHeader::SIZE as u64)?;
            planner.note(format!("clear the signature of an old GPT at byte {offset}"));
        }
    }
    Ok(())
}

/// Clears the marks of a format that took the whole disk.
pub fn clear_whole_disk(planner: &mut Planner<'_>) -> Result<(), Error> {
    let scan = planner.view.scan;
    let old = volume_at_zero(planner.view)?;
    if let Some(name) = old {
        planner.note(format!("clear the signature of an old {name} volume at byte 0"));
    }
    // A mark within an old partition is part of its data.
    let is_data = |offset: u64| {
        offset < Mbr::SIZE as u64 || scan.partitions.iter().any(|it| it.bytes().contains(&offset))
    };
    // With the new table lost, a FAT32 volume's backup would pass for the disk's own.
    let whole = Area { partition: None, bytes: 0..scan.size };
    let backup = if old.is_some() { planner.pending().lost_volume(&whole)? } else { None };
    if let Some(offset) =
        backup.and_then(|volume| volume.geometry().backup_boot_offset()).filter(|&it| !is_data(it))
    {
        planner.zero("old backup boot sector, cleared", offset, BootSector::SIZE as u64)?;
    }
    clear_marks(planner, 0..scan.size, |offset| !is_data(offset))
}

/// Clears the marks of foreign formats that start at `area`, at the offsets that `may_clear`
/// accepts. A mark that the plan has overwritten already is only mentioned.
pub(in crate::edit) fn clear_marks(
    planner: &mut Planner<'_>,
    area: Range<u64>,
    may_clear: impl Fn(u64) -> bool,
) -> Result<(), Error> {
    for (layout, name) in foreign::marks(planner.view.source, &area)? {
        let Some(magic) = layout.fields().iter().find(|field| !field.is_padding()) else {
            continue;
        };
        let offset = area.start + magic.offset() as u64;
        let last =
            layout.fields().last().map_or(offset, |field| area.start + field.offset() as u64);
        if may_clear(offset) || may_clear(last) {
            if planner
                .pending()
                .bytes(area.start, layout.size())?
                .is_some_and(|bytes| layout.admits(&bytes))
            {
                planner.zero("old signature, cleared", offset, magic.size() as u64)?;
            }
            planner.note(format!("clear the signature of an old {name} volume at byte {offset}"));
        }
    }
    Ok(())
}
