//! Clears the marks of what a disk held before, which would shadow what it holds now. They go
//! after the new table or volume, so that a power cut leaves the old one whole.

use alloc::vec::Vec;
use core::ops::Range;

use crate::disk::Error;
use crate::disk::view::View;
use crate::disk::volume::Contents;
use crate::disk::volume::contents::{self, Area};
use crate::edit::editor::Editor;
use crate::edit::plan::{Planner, Scope, changes};
use crate::edit::table::Table;
use crate::inspect::leftovers;
use crate::ondisk::fat::Geometry;
use crate::ondisk::types::{BootSector, FsInfo, GptHeader, Mbr};

/// Sector 0 as a new table starts from it: with its boot code, unless that is really the start
/// of a volume.
pub(crate) fn kept_sector_zero(view: View<'_>) -> Result<Mbr, Error> {
    let is_volume = is_volume_at_zero(view)?;
    let mut mbr = view.record::<Mbr>(0)?.filter(|_| !is_volume).unwrap_or_default();
    if view.tables.mbr.is_none() {
        let code = mbr.boot_code;
        mbr = Mbr::default();
        mbr.boot_code = code;
    }
    Ok(mbr)
}

/// Under a table that divides the disk, the marks in sector 0 are only left over.
fn is_volume_at_zero(view: View<'_>) -> Result<bool, Error> {
    let Some(area) = contents::bare_area(view) else {
        return Ok(false);
    };
    let held = contents::of(view, &area)?;
    Ok(matches!(held.contents, Contents::Fat(_) | Contents::DamagedFat(_))
        || (view.tables.mbr.is_none()
            && held.formats.iter().any(|it| it.is_marked_within(Mbr::SIZE as u64))))
}

/// Clears what the table of `editor` replaces. One that only adds to the old table replaces nothing.
pub fn clear_replaced(planner: &mut Planner<'_>, editor: &Editor) -> Result<(), Error> {
    let (view, tables) = (planner.view, planner.view.tables);
    let partitions = editor.partitions();
    let changes = changes::between(tables.real_partitions(), &partitions);
    let staying = changes
        .iter()
        .filter_map(|it| it.old.zip(it.new))
        .filter(|(old, new)| old.offset() == new.offset());
    let kept: Vec<_> =
        staying.map(|(old, new)| old.offset()..old.bytes().end.min(new.bytes().end)).collect();
    let is_addition = tables.usable_table() == Some(editor.table())
        && kept.len() == tables.partitions.len()
        && (planner.is_empty() || !kept.is_empty());
    // A mark within a partition that stays is part of its data.
    let is_kept = |offset: u64| is_addition || kept.iter().any(|bytes| bytes.contains(&offset));
    // A mark near the end of the disk may be that of a volume that the new table lists again.
    let last = partitions.iter().filter(|it| it.offset() > 0).max_by_key(|it| it.bytes().end);
    let inner = last.map(|it| view.probe(it.bytes())).transpose()?.unwrap_or_default();
    let is_recovered = |offset: u64| {
        let starts_there = inner.iter().any(|it| it.is_marked_within(it.site.end() / 2));
        let mut marks = inner.iter().flat_map(|it| it.signatures.iter().chain(&it.erased));
        starts_there && marks.any(|bytes| bytes.contains(&offset))
    };
    let whole = 0..tables.size;
    let image_stays = || -> Result<_, Error> {
        let mut marks = view.probe(whole.clone())?.into_iter().flat_map(|format| format.signatures);
        Ok(is_kept(0) || marks.any(|magic| is_kept(magic.start)))
    };
    if !(leftovers::is_hybrid_iso(view)? && image_stays()?) {
        let headers = match &editor.table {
            Table::Gpt(table) => {
                table.copies.each_ref().map(|copy| tables.offset(copy.lba)).to_vec()
            }
            Table::Mbr(_) => Vec::new(),
        };
        clear_gpt_headers(planner, &headers)?;
    }
    if planner.intent.scope == Scope::Table {
        clear_fat(planner, is_kept)?;
        clear_marks(planner, whole, |offset| !is_kept(offset) && !is_recovered(offset))?;
    }
    Ok(())
}

/// Clears every GPT header but those at the `kept` offsets.
pub(crate) fn clear_gpt_headers(planner: &mut Planner<'_>, kept: &[u64]) -> Result<(), Error> {
    let view = planner.view;
    let own = view
        .tables
        .gpt
        .iter()
        .flat_map(|gpt| [gpt.primary.lba, gpt.backup.lba])
        .map(|lba| view.tables.offset(lba));
    let strays = leftovers::headers(view)?
        .into_iter()
        .map(|stray| stray.lba.saturating_offset(stray.sector_size));
    // A last sector that is not whole cannot be written, and no system reads it.
    let whole = 1..view.tables.offset(view.tables.extent().end());
    for offset in own.chain(strays).filter(|it| !kept.contains(it) && whole.contains(it)) {
        if planner.pending().has_gpt_signature(offset)? {
            planner.zero("old GPT header, cleared", offset, GptHeader::SIZE as u64)?;
        }
    }
    Ok(())
}

/// Clears what is left of a FAT volume that took the whole disk.
fn clear_fat(planner: &mut Planner<'_>, is_kept: impl Fn(u64) -> bool) -> Result<(), Error> {
    let boot = planner.pending().record::<BootSector>(0)?;
    if let Some(bpb) = boot
        .filter(|boot| Geometry::new(boot).is_ok() && !is_kept(0))
        .map(|it| it.parameter_bytes())
    {
        planner.zero("old BPB, cleared", bpb.start, bpb.end - bpb.start)?;
    }
    // With the new table lost, what is left of a FAT32 volume would pass for the disk's own.
    let whole = Area { partition: None, bytes: 0..planner.view.tables.size };
    let Some(old) = contents::lost_volume(planner.view, &whole)?.map(|volume| volume.boot) else {
        return Ok(());
    };
    if !is_volume_at_zero(planner.view)? {
        return Ok(());
    }
    let backup = old.backup_boot_offset().map(u64::from);
    let parts = [
        ("old backup boot sector, cleared", backup),
        ("old FSInfo, cleared", old.fsinfo_offset().map(u64::from)),
        ("old FSInfo, cleared", old.backup_fsinfo_offset()),
    ];
    for (purpose, offset) in parts.into_iter().filter_map(|(purpose, at)| Some((purpose, at?))) {
        let is_left = planner.view.bytes(offset, FsInfo::SIZE)?
            == planner.pending().bytes(offset, FsInfo::SIZE)?;
        let is_part = Some(offset) == backup
            || planner.view.record::<FsInfo>(offset)?.is_some_and(|fsinfo| fsinfo.check().is_ok());
        if is_left && is_part && !is_kept(offset) {
            planner.zero(purpose, offset, FsInfo::SIZE as u64)?;
        }
    }
    Ok(())
}

/// Clears the signatures of every format in `area`, at the offsets that `may_clear` accepts.
pub(crate) fn clear_marks(
    planner: &mut Planner<'_>,
    area: Range<u64>,
    may_clear: impl Fn(u64) -> bool,
) -> Result<(), Error> {
    let before = planner.view;
    // What is written so far may hide a format whose other signatures are left, or bring one to light.
    for format in [before.probe(area.clone())?, planner.pending().probe(area)?].concat() {
        let sectors = format.erased.iter().flat_map(|bytes| {
            bytes.clone().step_by(512).map(|start| start..bytes.end.min(start + 512))
        });
        let mut left = Vec::new();
        for bytes in
            format.signatures.iter().cloned().chain(sectors).filter(|bytes| may_clear(bytes.start))
        {
            let length = (bytes.end - bytes.start) as usize;
            let is_left = before.bytes(bytes.start, length)?
                == planner.pending().bytes(bytes.start, length)?;
            left.extend(is_left.then_some(bytes));
        }
        for bytes in left {
            planner.zero("old signature, cleared", bytes.start, bytes.end - bytes.start)?;
        }
    }
    Ok(())
}
