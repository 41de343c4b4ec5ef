//! Changes to one partition and to the FAT volume in it, as one plan.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::editor::Editor;
use super::new_partition::Length;
use super::{grow, label, write};
use crate::disk::view::View;
use crate::disk::volume::contents;
use crate::disk::{DiskId, PartitionType};
use crate::edit::plan::{EditError, Plan, Planner, Scope, invalid, refused};
use crate::ondisk::fat::Serial;
use crate::ondisk::gpt::Flag;
use crate::ondisk::types::GptAttributes;

/// What [`Disk::plan_change`](crate::Disk::plan_change) is to change. All else stays.
///
/// ```
/// use diskschema::{Disk, edit::Change};
///
/// let mut disk = Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
/// let boot = disk.choose_partition("boot")?;
/// disk.commit(&disk.plan_change(Change::partition(boot).name("esp").label("EFI"))?)?;
/// assert_eq!(disk.partition_volume(boot)?.unwrap().label.unwrap(), "EFI");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Change {
    partition: Option<u32>,
    table: InTable,
    id: Option<DiskId>,
    label: Option<String>,
    serial: Option<Serial>,
}

/// What only a partition has.
#[derive(Clone, Debug, Default, PartialEq)]
struct InTable {
    /// The inner nothing is all that there is room for.
    length: Option<Option<Length>>,
    partition_type: Option<PartitionType>,
    name: Option<String>,
    is_bootable: Option<bool>,
    attributes: Option<GptAttributes>,
    flags: Vec<(String, Flag)>,
}

impl Change {
    /// Of this partition.
    pub fn partition(number: u32) -> Self {
        Self { partition: Some(number), ..Self::whole_disk() }
    }

    /// Of the table's id, or of a FAT volume on a disk that has no table.
    pub fn whole_disk() -> Self {
        Self { partition: None, table: InTable::default(), id: None, label: None, serial: None }
    }

    /// Moves its end, to give it this many bytes, rounded up to whole sectors. No file system is
    /// resized.
    pub fn size(mut self, bytes: u64) -> Self {
        self.table.length = Some(Some(Length::Bytes(bytes)));
        self
    }

    /// Gives it all free sectors that follow it.
    pub fn largest(mut self) -> Self {
        self.table.length = Some(None);
        self
    }

    /// Gives it this type.
    pub fn partition_type(mut self, partition_type: impl Into<PartitionType>) -> Self {
        self.table.partition_type = Some(partition_type.into());
        self
    }

    /// Gives it this name. GPT only.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.table.name = Some(name.into());
        self
    }

    /// Sets or clears an MBR's active flag, or a GPT's attribute for legacy BIOS boot.
    pub fn bootable(mut self, is_bootable: bool) -> Self {
        self.table.is_bootable = Some(is_bootable);
        self
    }

    /// Replaces all its attributes. GPT only.
    pub fn attributes(mut self, attributes: GptAttributes) -> Self {
        self.table.attributes = Some(attributes);
        self
    }

    /// Sets one attribute, as [`Editor::set_flag`] does.
    pub fn flag(mut self, label: impl Into<String>, flag: Flag) -> Self {
        self.table.flags.push((label.into(), flag));
        self
    }

    /// Gives a GPT's partition this GUID, or the whole disk this id.
    pub fn id(self, id: DiskId) -> Self {
        Self { id: Some(id), ..self }
    }

    /// Labels its FAT volume, in the root directory and in the boot sector. Empty text removes the
    /// label.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// Gives its FAT volume this serial number.
    pub fn serial(self, serial: Serial) -> Self {
        Self { serial: Some(serial), ..self }
    }

    fn edit(&self, view: View<'_>, editor: &mut Editor) -> Result<(), EditError> {
        let Some(number) = self.partition else {
            return self.id.map_or(Ok(()), |id| editor.set_id(id));
        };
        let InTable { length, partition_type, name, is_bootable, attributes, flags } = &self.table;
        match *length {
            Some(Some(length)) => editor.resize(number, length.sectors(editor.grid.sector_size))?,
            Some(None) => {
                if !editor.fill(number, grow::step(view, number)?)? {
                    editor.notes.push(format!("partition {number} has no free sectors after it"));
                }
                editor.note_room_past_table();
            }
            None => {}
        }
        partition_type.map_or(Ok(()), |new| editor.set_type(number, new))?;
        name.as_ref().map_or(Ok(()), |name| editor.set_name(number, name))?;
        attributes.map_or(Ok(()), |new| editor.set_attributes(number, new))?;
        is_bootable.map_or(Ok(()), |flag| editor.set_bootable(number, flag))?;
        flags.iter().try_for_each(|(label, flag)| editor.set_flag(number, label, *flag))?;
        match self.id {
            Some(DiskId::Gpt(guid)) => editor.set_partition_id(number, guid),
            Some(DiskId::Mbr(_)) => {
                Err(invalid!("a partition's id must be a GUID, and can be set only in a GPT"))
            }
            None => Ok(()),
        }
    }
}

pub fn plan(view: View<'_>, changes: &[Change]) -> Result<Plan, EditError> {
    let is_in_entry = |change: &Change| change.table != InTable::default();
    if changes.iter().any(|change| is_in_entry(change) && change.partition.is_none()) {
        return Err(invalid!(
            "only a partition has a size, a type, a name or flags; say which partition to change"
        ));
    }
    let mut planner = if changes.iter().any(|change| is_in_entry(change) || change.id.is_some()) {
        let mut editor = Editor::read(view)?;
        changes.iter().try_for_each(|change| change.edit(view, &mut editor))?;
        write::table(view, &editor)?
    } else {
        Planner::new(view, Scope::Fields)?
    };
    planner.flush();
    changes.iter().try_for_each(|change| in_volume(&mut planner, change))?;
    Ok(planner.finish()?)
}

fn in_volume(planner: &mut Planner<'_>, change: &Change) -> Result<(), EditError> {
    if change.label.is_none() && change.serial.is_none() {
        return Ok(());
    }
    let place = match change.partition {
        Some(number) => format!("partition {number}"),
        None if planner.view.tables.table().is_some() => {
            return Err(invalid!(
                "the disk has a partition table; say which partition has the FAT volume"
            ));
        }
        None => "the disk".into(),
    };
    let held = contents::by_number(planner.view, change.partition)?;
    let volume =
        held.fat().ok_or_else(|| refused!(NoFatVolume, "{place} has no valid FAT volume"))?;
    change.label.as_ref().map_or(Ok(()), |text| label::set_label(planner, volume, text))?;
    change.serial.map_or(Ok(()), |serial| label::set_serial(planner, volume, serial))
}
