//! The edits that need no [`Editor`] of the caller's.

use alloc::vec::Vec;

use super::editor::Editor;
use super::ids::Ids;
use super::new_partition::NewPartition;
use super::table::Table;
use super::{convert, write};
use crate::disk::view::View;
use crate::disk::{DiskId, TableKind};
use crate::edit::plan::{EditError, Plan};
use crate::ondisk::types::MbrType;

pub fn add(view: View<'_>, partition: NewPartition) -> Result<Plan, EditError> {
    plan_edit(view, |editor| {
        if partition.length.is_none() {
            editor.note_room_past_table();
        }
        editor.add(partition).map(drop)
    })
}

pub fn delete(view: View<'_>, number: u32) -> Result<Plan, EditError> {
    plan_edit(view, |editor| editor.remove(number))
}

pub fn new_ids(view: View<'_>, seed: Option<u64>) -> Result<Plan, EditError> {
    let mut ids = Ids::new(seed);
    plan_edit(view, |editor| {
        let Table::Gpt(gpt) = &mut editor.table else {
            return editor.set_id(DiskId::Mbr(ids.number()?));
        };
        let disk_guid = ids.guid()?;
        gpt.update_headers(|header| header.disk_guid = disk_guid);
        for partition in &view.tables.partitions {
            let guid = ids.guid()?;
            gpt.update(partition.number(), |entry| entry.unique_guid = guid)?;
        }
        // A system that reads a hybrid MBR knows the disk by this one.
        if gpt.mbr.disk_id != 0 {
            gpt.mbr.disk_id = ids.number()?;
        }
        Ok(())
    })
}

pub fn hybrid(view: View<'_>, partitions: &[(u32, Option<MbrType>)]) -> Result<Plan, EditError> {
    if view.tables.table() == Some(TableKind::Mbr) {
        return Err(EditError::NotInTable(
            TableKind::Mbr,
            "hybrid form; convert it to a GPT first",
        ));
    }
    let typed = |&(number, given): &(u32, Option<MbrType>)| {
        Ok((
            number,
            given.map_or_else(|| convert::mbr_type(view, view.tables.partition(number)?), Ok)?,
        ))
    };
    plan_edit(view, |editor| {
        let listed = partitions.iter().map(typed).collect::<Result<Vec<_>, EditError>>()?;
        editor.notes.extend(listed.iter().map(|(number, byte)| {
            alloc::format!("list partition {number} in the MBR too, as {byte}")
        }));
        editor.set_hybrid(&listed)
    })
}

fn plan_edit(
    view: View<'_>,
    change: impl FnOnce(&mut Editor) -> Result<(), EditError>,
) -> Result<Plan, EditError> {
    let mut editor = Editor::read(view)?;
    change(&mut editor)?;
    write::plan(view, &editor)
}
