//! Plans the writes that give a disk a table, in an order that survives a power cut.

mod foreign_data;
mod gpt;
mod mbr;
mod signatures;

use alloc::collections::BTreeMap;
use alloc::format;

pub(super) use gpt::write as gpt;
pub(super) use signatures::{clear_gpt_headers, clear_marks, kept_sector_zero};

use super::editor::Origin;
use super::plan::Listing;
use super::planner::Planner;
use super::table::{GptTable, Table};
use super::{EditError, Editor, Plan};
use crate::block::SectorSize;
use crate::disk::Partition;
use crate::disk::view::View;
use crate::fat::Geometry;
use crate::types::BootSector;

pub(super) fn table(view: View<'_>, editor: &Editor) -> Result<Plan, EditError> {
    let scan = view.scan;
    let mut planner = Planner::new(view)?;
    editor.notes.iter().for_each(|note| planner.note(note.as_str()));
    planner.doubt_sector_size()?;
    if matches!(editor.table, Table::Mbr(_))
        && scan.stated.is_none()
        && scan.sector_size != SectorSize::B512
    {
        let size = scan.sector_size;
        planner.note(format!(
            "an MBR records no sector size; read this image with `--sector-size {size}` from now \
             on"
        ));
    }
    let old_container = scan.chains.first().map(|chain| (chain.slot as u32 + 1, chain.container));
    match (old_container, editor.extended()) {
        (old, Some(new @ (number, extent))) if old != Some(new) => {
            planner.note(format!("extended partition {number}: {extent}"))
        }
        (Some((number, _)), None) => planner.note(format!("remove extended partition {number}")),
        _ => {}
    }
    let origin = match editor.origin {
        Origin::Existing | Origin::Grown if scan.table() != Some(editor.table()) => Origin::New,
        origin => origin,
    };
    match &editor.table {
        // Damage that the edit does not touch is for `repair` to judge.
        Table::Gpt(table) if origin == Origin::Existing && GptTable::read(view)?.is_same(table) => {
        }
        Table::Gpt(table) => gpt::write(&mut planner, table, origin)?,
        Table::Mbr(table) => mbr::write(&mut planner, table)?,
    }
    if matches!(origin, Origin::New | Origin::Converted) {
        let kept = match &editor.table {
            Table::Gpt(table) => table.copies.each_ref().map(|copy| scan.offset(copy.lba)).to_vec(),
            Table::Mbr(_) => Default::default(),
        };
        signatures::clear_gpt_headers(&mut planner, &kept)?;
    }
    if origin == Origin::Converted {
        planner.doubt_primary();
        foreign_data::mention_single_sectors(&mut planner, &editor.table)?;
    }
    if origin == Origin::New {
        signatures::clear_whole_disk(&mut planner)?;
    }
    if !scan.partitions.is_empty() {
        cut_volumes(&mut planner, &editor.partitions(), origin)?;
    }
    planner.leaves_partitions(match &editor.table {
        Table::Gpt(table) => Listing::Gpt(table.array, table.entries.clone()),
        Table::Mbr(table) => Listing::Decoded(table.partitions()),
    });
    let leaves = planner.preview()?.fingerprint();
    Ok(Plan { leaves, ..planner.finish() })
}

/// Looks for a FAT volume whose partition is made shorter than it is.
fn cut_volumes(
    planner: &mut Planner<'_>,
    after: &[Partition],
    origin: Origin,
) -> Result<(), EditError> {
    let view = planner.view;
    let before: BTreeMap<_, _> =
        view.scan.partitions.iter().map(|it| (it.start(), it.size())).collect();
    for new in after {
        if let Some(&old_size) = before.get(&new.start()).filter(|&&old_size| old_size > new.size())
            && let Some(Ok(geometry)) =
                view.record::<BootSector>(new.offset())?.as_ref().map(Geometry::new)
            && (new.size() + 1..=old_size).contains(&geometry.size())
        {
            let (number, size) = (new.number(), geometry.size());
            let cut = format!(
                "partition {number} gets {} bytes, and the FAT volume in it has {size}",
                new.size()
            );
            match origin {
                Origin::New => planner.note(cut + "; format it again before use"),
                _ => planner.hazard(cut + "; shrink the volume first"),
            }
        }
    }
    Ok(())
}
