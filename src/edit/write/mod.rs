//! Plans the writes that give a disk a table, in an order that survives a power cut.

mod gpt;
mod mbr;
mod signatures;

use alloc::format;
use alloc::vec::Vec;
use core::ops::Range;

pub(crate) use gpt::write as gpt;
pub(crate) use signatures::{clear_gpt_headers, clear_marks, kept_sector_zero};

use super::editor::{Editor, Origin};
use super::table::{GptTable, Table};
use crate::block::{Extent, Lba, SectorSize};
use crate::disk::view::View;
use crate::disk::{DiskId, Error};
use crate::edit::plan::{EditError, Plan, Planner, Remedy, Scope};
use crate::inspect::leftovers;

pub fn plan(view: View<'_>, table: &Editor) -> Result<Plan, EditError> {
    if (view.tables.sectors(), view.tables.sector_size) != (table.disk, table.grid.sector_size) {
        return Err(EditError::OtherDisk);
    }
    let is_blank =
        || leftovers::has_volume_at(view, 0).map(|has| !has && view.tables.table().is_none());
    if table.origin != Origin::New
        && !table.baseline.admits(view.tables.fingerprint())
        && !is_blank()?
    {
        return Err(EditError::Changed(Lba(0)));
    }
    let plan = self::table(view, table)?.finish()?;
    table.baseline.expect(plan.table_after);
    Ok(plan)
}

pub(crate) fn table<'a>(view: View<'a>, editor: &Editor) -> Result<Planner<'a>, EditError> {
    let tables = view.tables;
    let fitted = fitted_to_cut_image(view, editor)?;
    let editor = fitted.as_ref().unwrap_or(editor);
    let origin = match editor.origin {
        Origin::Existing | Origin::Grown if tables.table() != Some(editor.table()) => Origin::New,
        origin => origin,
    };
    let scope = match origin {
        Origin::Existing | Origin::Grown => Scope::Partitions,
        Origin::Converted => Scope::Form,
        Origin::New => Scope::Table,
    };
    let mut planner = Planner::new(view, scope)?;
    planner.intent.places = places(view, &editor.table, origin)?;
    editor.notes.iter().for_each(|note| planner.note(note.as_str()));
    editor.remedies.iter().for_each(|&remedy| planner.remedy(remedy));
    if matches!(editor.table, Table::Mbr(_))
        && tables.stated.is_none()
        && tables.sector_size != SectorSize::B512
    {
        let size = tables.sector_size;
        planner.note(format!(
            "an MBR records no sector size; read this image with a sector size of {size} from now \
             on"
        ));
        planner.remedy(Remedy::SectorSize(size));
    }
    match &editor.table {
        // Damage that the edit does not touch is for `repair` to judge.
        Table::Gpt(table) if origin == Origin::Existing && GptTable::read(view)?.is_same(table) => {
        }
        Table::Gpt(table) => gpt::write(&mut planner, table)?,
        Table::Mbr(table) => mbr::write(&mut planner, table)?,
    }
    if matches!(origin, Origin::New | Origin::Converted) {
        signatures::clear_replaced(&mut planner, editor)?;
    }
    Ok(planner)
}

/// An image that ends inside a partition has no room for a backup GPT until an edit removes or
/// shortens that partition. So that edit fits the table to the image too.
fn fitted_to_cut_image(view: View<'_>, editor: &Editor) -> Result<Option<Editor>, EditError> {
    let (Table::Gpt(table), Origin::Existing) = (&editor.table, editor.origin) else {
        return Ok(None);
    };
    if view.tables.extent().contains(table.copies[1].lba) {
        return Ok(None);
    }
    let mut old = GptTable::read(view)?;
    if old.is_same(table) || old.fit(editor.disk).is_ok() {
        return Ok(None);
    }
    let mut fitted = editor.clone();
    fitted.fit_to_disk(None).map(|()| Some(fitted))
}

/// The places that the table takes whatever lies there, since it could go nowhere else.
fn places(view: View<'_>, table: &Table, origin: Origin) -> Result<Vec<Range<u64>>, Error> {
    let tables = view.tables;
    let mut places = Vec::from([Extent::sector(Lba(0))]);
    match table {
        Table::Mbr(table) => places.extend(
            table.chain().iter().flat_map(|chain| &chain.0).map(|node| Extent::sector(node.lba)),
        ),
        Table::Gpt(table) => {
            let [_, first, _, last, backup] = table.own_sectors();
            match origin {
                Origin::Existing => {}
                Origin::Converted => places.extend([first, last]),
                // A used disk has something in its last sectors.
                Origin::Grown | Origin::New => places.extend([backup, last]),
            }
        }
    }
    // Data on a disk that is otherwise blank was put there to be kept, and so was what lies before
    // a GPT that has only its backup.
    let has_other_use = tables.mbr.is_none() && leftovers::has_slots(view)?;
    let id = if let Table::Gpt(table) = table {
        Some(DiskId::Gpt(table.header().disk_guid))
    } else {
        None
    };
    if has_other_use && leftovers::unannounced_gpt(view)?.is_none_or(|lone| lone.id() != id) {
        places.push(tables.extent());
    }
    Ok(places.into_iter().map(|extent| extent.bytes(tables.sector_size)).collect())
}
