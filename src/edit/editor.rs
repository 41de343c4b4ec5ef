//! A partition table in memory, to be changed and then planned.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use uuid::Uuid;

use super::baseline::Baseline;
use super::ids::Ids;
use super::new_partition::{Grid, NewPartition};
use super::table::{GptTable, MbrTable, Table};
use crate::block::{Extent, Sectors};
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::disk::{DiskId, Partition, PartitionType, TableKind};
use crate::edit::plan::{EditError, Remedy, empty_partition, invalid, shown};
use crate::ondisk::gpt::Flag;
use crate::ondisk::table::equivalents;
use crate::ondisk::types::{GptAttributes, GptEntry, GptType, MbrType};

/// A partition table in memory. Nothing reaches the disk until [`Disk::plan`](crate::Disk::plan) and
/// [`Disk::commit`](crate::Disk::commit).
///
/// A method that fails leaves the table as it was. What no method was asked to change stays as
/// it is, to the byte.
///
/// ```
/// use diskschema::{Disk, Sectors};
///
/// let mut disk = Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
/// let mut table = disk.edit()?;
/// table.set_name(2, "home")?;
/// assert!(table.resize(1, Sectors(1 << 20)).is_err());
/// disk.commit(&disk.plan(&table)?)?;
/// assert_eq!(disk.partition(2)?.label(), "home");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Editor {
    pub(crate) table: Table,
    pub(crate) disk: Sectors,
    pub(crate) grid: Grid,
    pub(crate) ids: Ids,
    pub(crate) origin: Origin,
    pub(crate) notes: Vec<String>,
    pub(crate) remedies: Vec<Remedy>,
    pub(super) baseline: Baseline,
    /// As its disk, once a caller has it.
    pub(super) has_typed_errors: bool,
}

/// Where a table came from, which decides what its plan may overwrite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    /// Read from the disk.
    Existing,
    /// Read from the disk, and stretched over space that was no part of it.
    Grown,
    /// It replaces what the disk has.
    New,
    /// It replaces the table, and all data stays.
    Converted,
}

impl Editor {
    pub(crate) fn new(tables: &Tables, table: Table, ids: Ids, origin: Origin) -> Self {
        let grid = Grid::new(Grid::DEFAULT_BYTES, tables.sector_size);
        Self {
            table,
            disk: tables.sectors(),
            grid,
            ids,
            origin,
            notes: Vec::new(),
            remedies: Vec::new(),
            baseline: Baseline::new(tables.fingerprint()),
            has_typed_errors: true,
        }
    }

    pub(crate) fn read(view: View<'_>) -> Result<Self, EditError> {
        let table = match (view.tables.table(), &view.tables.gpt) {
            (Some(TableKind::Gpt), _) => Table::Gpt(GptTable::read(view)?),
            (Some(TableKind::Mbr), None) => Table::Mbr(MbrTable::read(view)?),
            _ => return Err(EditError::NoTable),
        };
        Ok(Self::new(view.tables, table, Ids::default(), Origin::Existing))
    }

    /// The kind of table.
    pub fn table(&self) -> TableKind {
        match self.table {
            Table::Mbr(_) => TableKind::Mbr,
            Table::Gpt(_) => TableKind::Gpt,
        }
    }

    /// The partitions as they will be, by number. An extended container is not among them.
    pub fn partitions(&self) -> Vec<Partition> {
        match &self.table {
            Table::Mbr(mbr) => mbr.partitions(),
            Table::Gpt(gpt) => gpt.partitions(),
        }
    }

    /// The number and the sectors of the extended partition, if there is one.
    pub fn extended(&self) -> Option<(u32, Extent)> {
        match &self.table {
            Table::Mbr(mbr) => mbr.extended(),
            Table::Gpt(_) => None,
        }
    }

    /// The runs of sectors that a new partition could take, in order, before alignment.
    pub fn free_space(&self) -> Vec<Extent> {
        match &self.table {
            Table::Mbr(mbr) => mbr.free_space(),
            Table::Gpt(gpt) => gpt.free_space(),
        }
    }

    /// Places later partitions on multiples of this many bytes. The default is 1 MiB.
    pub fn set_alignment(&mut self, bytes: u64) {
        self.grid = Grid::new(bytes, self.grid.sector_size);
    }

    /// Makes later ids from `seed`, as [`NewTable::seed`](super::NewTable::seed) does.
    pub fn set_seed(&mut self, seed: u64) {
        self.ids = Ids::new(Some(seed));
    }

    /// Adds a partition, and gives its number. A type of the other kind of table stands for its
    /// equivalent, if it has one.
    pub fn add(&mut self, mut partition: NewPartition) -> Result<u32, EditError> {
        let own = match (self.table(), partition.partition_type) {
            (TableKind::Mbr, PartitionType::Gpt(guid)) => equivalents::in_mbr(guid).map(Into::into),
            (TableKind::Gpt, PartitionType::Mbr(byte)) => equivalents::in_gpt(byte).map(Into::into),
            _ => None,
        };
        partition.partition_type = own.unwrap_or(partition.partition_type);
        if let (Table::Gpt(gpt), Some(_), None) = (&self.table, partition.seed, partition.id) {
            let ids = gpt.used().map(|(_, entry)| entry.unique_guid);
            let taken = Vec::from_iter(ids.chain([gpt.header().disk_guid]));
            let mut ids = Ids::new(partition.seed);
            while partition.id.is_none_or(|id| taken.contains(&id)) {
                partition.id = Some(ids.guid()?);
            }
        }
        match &mut self.table {
            Table::Mbr(mbr) => mbr.add(&partition, self.grid),
            Table::Gpt(gpt) => gpt.add(&partition, self.grid, &mut self.ids),
        }
        .map_err(|error| error.for_caller(self.has_typed_errors))
    }

    /// Removes a partition, or an extended one that is empty. Other partitions keep their numbers,
    /// but for later logical ones: their numbers are only their places in the chain.
    pub fn remove(&mut self, number: u32) -> Result<(), EditError> {
        match &mut self.table {
            Table::Mbr(mbr) => mbr.remove(number),
            Table::Gpt(gpt) => gpt.remove(number),
        }
        .map_err(|error| error.for_caller(self.has_typed_errors))
    }

    /// Moves a partition's end. The file system in it is not resized.
    pub fn resize(&mut self, number: u32, sectors: Sectors) -> Result<(), EditError> {
        match &mut self.table {
            _ if sectors == Sectors(0) => Err(empty_partition()),
            Table::Mbr(mbr) => mbr.resize(number, sectors),
            Table::Gpt(gpt) => gpt.resize(number, sectors),
        }
        .map_err(|error| error.for_caller(self.has_typed_errors))
    }

    /// Gives a partition other sectors. Its data stays where it is.
    pub(crate) fn relocate(&mut self, number: u32, new: Extent) -> Result<(), EditError> {
        match &mut self.table {
            _ if new.is_empty() => Err(empty_partition()),
            Table::Mbr(mbr) => mbr.relocate(number, new),
            Table::Gpt(gpt) => gpt.relocate(number, new),
        }
    }

    /// Changes a partition's type.
    pub fn set_type(
        &mut self,
        number: u32,
        partition_type: impl Into<PartitionType>,
    ) -> Result<(), EditError> {
        match &mut self.table {
            Table::Mbr(mbr) => mbr.set_type(number, partition_type.into()),
            Table::Gpt(gpt) => GptTable::checked_type(partition_type.into())
                .and_then(|guid| gpt.update(number, |entry| entry.partition_type = guid)),
        }
        .map_err(|error| error.for_caller(self.has_typed_errors))
    }

    /// Sets an MBR's active flag, or a GPT's attribute for legacy BIOS boot. Other partitions
    /// keep theirs.
    pub fn set_bootable(&mut self, number: u32, is_bootable: bool) -> Result<(), EditError> {
        match &mut self.table {
            Table::Mbr(mbr) => {
                mbr.slot_mut(number).map(|slot| slot.status.set_bootable(is_bootable))
            }
            Table::Gpt(gpt) => {
                gpt.update(number, |entry| entry.attributes.set_legacy_bios_bootable(is_bootable))
            }
        }
        .map_err(|error| error.for_caller(self.has_typed_errors))
    }

    /// Names a partition, in 36 UTF-16 units at most. GPT only.
    pub fn set_name(&mut self, number: u32, name: &str) -> Result<(), EditError> {
        let (gpt, name) = (self.gpt("partition names")?, name.parse()?);
        gpt.update(number, |entry| entry.name = name)
    }

    /// Replaces all of a partition's attributes. GPT only.
    pub fn set_attributes(
        &mut self,
        number: u32,
        attributes: GptAttributes,
    ) -> Result<(), EditError> {
        self.gpt("attributes")?.update(number, |entry| entry.attributes = attributes)
    }

    /// Sets one attribute, by its label in [`GptEntry::flags`]. GPT only.
    pub fn set_flag(&mut self, number: u32, label: &str, flag: Flag) -> Result<(), EditError> {
        let (gpt, value) = (self.gpt("attributes")?, flag.value());
        let entry = gpt.entry(number)?;
        let Some((_, place)) = entry.flag_places().find(|(own, _)| *own == label) else {
            let all = Vec::from_iter(entry.flags().map(|(label, _)| label)).join(", ");
            let has_it = |&partition_type: &GptType| {
                GptEntry { partition_type, ..entry }.flags().any(|(own, _)| own == label)
            };
            let owner = GptType::known().find(has_it).and_then(GptType::name);
            return Err(invalid!(
                "partition {number} has no flag {}; the flags for its type are {all}{}",
                shown(label),
                owner.map(|it| format!("; the type \"{it}\" has it")).unwrap_or_default()
            ));
        };
        let (most, mut bytes) = ((1 << place.width()) - 1, entry.to_bytes());
        if value > most {
            return Err(invalid!("the flag `{label}` can be {most} at most, not {value}"));
        }
        place.store(&mut bytes, value);
        gpt.update(number, |entry| *entry = GptEntry::from_bytes(&bytes))
    }

    /// Sets a partition's unique GUID. GPT only.
    pub fn set_partition_id(&mut self, number: u32, id: Uuid) -> Result<(), EditError> {
        self.gpt("partition GUIDs")?.set_guid(number, id)
    }

    /// Sets the table's id.
    pub fn set_id(&mut self, id: DiskId) -> Result<(), EditError> {
        match (&mut self.table, id) {
            (Table::Mbr(table), DiskId::Mbr(id)) => table.mbr.disk_id = id,
            (Table::Gpt(table), DiskId::Gpt(guid)) => {
                table.update_headers(|header| header.disk_guid = guid)
            }
            _ => return Err(EditError::NotInTable(self.table(), "such id")),
        }
        Ok(())
    }

    /// Lists up to three of a GPT's partitions in the MBR too, each with an MBR type, for systems
    /// that read only that. Their slots follow later changes. With none, the MBR is plain again.
    pub fn set_hybrid(&mut self, partitions: &[(u32, MbrType)]) -> Result<(), EditError> {
        self.gpt("hybrid form")?.set_hybrid(partitions)
    }

    fn gpt(&mut self, what: &'static str) -> Result<&mut GptTable, EditError> {
        match &mut self.table {
            Table::Gpt(gpt) => Ok(gpt),
            Table::Mbr(_) => Err(EditError::NotInTable(TableKind::Mbr, what)),
        }
    }
}
