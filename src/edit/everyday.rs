//! The edits that need no [`Editor`] of the caller's.

use alloc::vec::Vec;

use super::editor::Editor;
use super::ids::Ids;
use super::new_partition::NewPartition;
use super::table::Table;
use crate::block::BlockIo;
use crate::disk::{Disk, DiskId, TableKind};
use crate::edit::plan::{EditError, Plan};
use crate::ondisk::types::MbrType;

impl<D: BlockIo> Disk<D> {
    /// Plans one more partition, as [`Editor::add`] places it.
    pub fn plan_add(&self, partition: NewPartition) -> Result<Plan, EditError> {
        self.plan_edit(|editor| {
            if partition.length.is_none() {
                editor.note_room_past_table();
            }
            editor.add(partition).map(drop)
        })
    }

    /// Plans to unlist a partition, as [`Editor::remove`] does. Its data stays where it is.
    pub fn plan_delete(&self, number: u32) -> Result<Plan, EditError> {
        self.plan_edit(|editor| editor.remove(number))
    }

    /// Plans new ids for the table and for each partition, as a copy of a disk needs. They are
    /// random, or the same every time from a `seed`. The ids of volumes stay.
    pub fn plan_new_ids(&self, seed: Option<u64>) -> Result<Plan, EditError> {
        let mut ids = Ids::new(seed);
        self.plan_edit(|editor| {
            let Table::Gpt(gpt) = &mut editor.table else {
                return editor.set_id(DiskId::Mbr(ids.number()?));
            };
            let disk_guid = ids.guid()?;
            gpt.update_headers(|header| header.disk_guid = disk_guid);
            for partition in self.partitions() {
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

    /// Plans a hybrid MBR, as [`Editor::set_hybrid`] makes it. A partition that is given no type
    /// gets the one that [`plan_convert`](Self::plan_convert) would give it. With none, the MBR
    /// is a plain protective one again.
    pub fn plan_hybrid(&self, partitions: &[(u32, Option<MbrType>)]) -> Result<Plan, EditError> {
        if self.table() == Some(TableKind::Mbr) {
            return Err(EditError::NotInTable(
                TableKind::Mbr,
                "hybrid form; convert it to a GPT first",
            ));
        }
        let typed = |&(number, given): &(u32, Option<MbrType>)| {
            Ok((number, given.map_or_else(|| self.mbr_type(self.partition(number)?), Ok)?))
        };
        self.plan_edit(|editor| {
            let listed = partitions.iter().map(typed).collect::<Result<Vec<_>, EditError>>()?;
            editor.notes.extend(listed.iter().map(|(number, byte)| {
                alloc::format!("list partition {number} in the MBR too, as {byte}")
            }));
            editor.set_hybrid(&listed)
        })
    }

    fn plan_edit(
        &self,
        change: impl FnOnce(&mut Editor) -> Result<(), EditError>,
    ) -> Result<Plan, EditError> {
        let mut editor = self.edit()?;
        change(&mut editor)?;
        self.plan(&editor)
    }
}
