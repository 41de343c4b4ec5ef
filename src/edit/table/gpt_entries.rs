//! Changes to the partitions of a GPT in memory.

use alloc::vec::Vec;

use uuid::Uuid;

use super::gpt::{GptTable, Index};
use crate::Record;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::{Error, Partition, PartitionType, TableKind};
use crate::edit::ids::Ids;
use crate::edit::new_partition::{Grid, NewPartition};
use crate::edit::plan::{EditError, invalid, refused};
use crate::edit::space::{Space, check_free, why_not_free};
use crate::ondisk::gpt::PRIMARY_LBA;
use crate::ondisk::types::{GptEntry, GptType, Mbr, MbrSlot, MbrType};

impl GptTable {
    pub fn used(&self) -> impl Iterator<Item = (u32, GptEntry)> + '_ {
        self.array.partitions(&self.entries)
    }

    pub fn partitions(&self) -> Vec<Partition> {
        Partition::all_of(self.array, &self.entries, self.sector_size)
    }

    pub fn free_space(&self) -> Vec<Extent> {
        self.space().runs().collect()
    }

    /// The free sectors that directly follow a partition.
    pub fn room_after(&self, number: u32) -> Result<(Extent, Sectors), EditError> {
        let extent = self.entry(number)?.extent();
        Ok((extent, self.space().run_at(extent.end()).map_or(Sectors(0), |run| run.sectors)))
    }

    fn space(&self) -> Space {
        Space::new(self.header().usable(), self.taken().map(|(_, extent)| extent))
    }

    fn taken(&self) -> impl Iterator<Item = (Option<u32>, Extent)> + '_ {
        let partitions = self.used().map(|(number, entry)| (Some(number), entry.extent()));
        partitions.chain(self.own_sectors().map(|own| (None, own)))
    }

    /// The bytes of a slot, which may be longer than an entry.
    pub fn slot_mut(&mut self, number: u32) -> Option<&mut [u8]> {
        self.entries
            .chunks_exact_mut(self.array.entry_size())
            .nth(usize::try_from(number.checked_sub(1)?).ok()?)
    }

    fn slot(&self, number: u32) -> Option<GptEntry> {
        let mut slots = self.entries.chunks_exact(self.array.entry_size());
        GptEntry::from_prefix(slots.nth(usize::try_from(number.checked_sub(1)?).ok()?)?)
    }

    pub fn entry(&self, number: u32) -> Result<GptEntry, Error> {
        self.slot(number).filter(GptEntry::is_used).ok_or(Error::NoSuchPartition(number))
    }

    /// Changes what has no bearing on other partitions.
    pub fn update(
        &mut self,
        number: u32,
        change: impl FnOnce(&mut GptEntry),
    ) -> Result<(), EditError> {
        let mut entry = self.entry(number)?;
        change(&mut entry);
        entry.write_prefix(self.slot_mut(number).unwrap_or_default());
        Ok(())
    }

    pub fn checked_type(partition_type: PartitionType) -> Result<GptType, EditError> {
        match partition_type {
            PartitionType::Gpt(GptType::UNUSED) => Err(refused!(
                ReservedType(partition_type),
                "the all-zero GUID cannot be a partition's type: it marks an unused entry"
            )),
            PartitionType::Gpt(guid) => Ok(guid),
            PartitionType::Mbr(_) => Err(EditError::NotInTable(TableKind::Gpt, "MBR types")),
        }
    }

    pub fn add(&mut self, new: &NewPartition, grid: Grid, ids: &mut Ids) -> Result<u32, EditError> {
        let mut index = self.index.take().unwrap_or_else(|| {
            let guids = self.used().map(|(_, entry)| entry.unique_guid).collect();
            Index { space: self.space(), guids, first_free: 1 }
        });
        let added = self.add_by(&mut index, new, grid, ids);
        self.index = Some(index);
        added
    }

    fn add_by(
        &mut self,
        index: &mut Index,
        new: &NewPartition,
        grid: Grid,
        ids: &mut Ids,
    ) -> Result<u32, EditError> {
        let mut entry = GptEntry {
            partition_type: Self::checked_type(new.partition_type)?,
            ..GptEntry::default()
        };
        if new.is_logical {
            return Err(EditError::NotInTable(TableKind::Gpt, "logical partitions"));
        }
        let number = self.free_number(index, new.number)?;
        let extent = new.place(&index.space, grid, Sectors(0))?;
        entry.name = new.name.as_deref().unwrap_or_default().parse()?;
        entry.attributes = new.attributes.unwrap_or_default();
        if new.is_bootable {
            entry.attributes.set_legacy_bios_bootable(true);
        }
        entry.unique_guid = match new.id {
            Some(id) if index.guids.contains(&id) && !new.is_unchecked => {
                return Err(EditError::DuplicateId(id));
            }
            Some(id) => id,
            None => self.new_guid(index, ids)?,
        };
        if new.is_unchecked {
            index.space.remove(extent);
        } else if !index.space.take(extent) {
            return Err(why_not_free(extent, self.header().usable(), self.taken()));
        }
        (entry.first_lba, entry.last_lba) = (extent.start.0, extent.end().0 - 1);
        index.guids.insert(entry.unique_guid);
        entry.write_prefix(self.slot_mut(number).unwrap_or_default()).unwrap_or_default().fill(0);
        Ok(number)
    }

    fn free_number(&self, index: &mut Index, wanted: Option<u32>) -> Result<u32, EditError> {
        while self.slot(index.first_free).is_some_and(|entry| entry.is_used()) {
            index.first_free += 1;
        }
        let number = wanted.unwrap_or(index.first_free);
        match self.slot(number) {
            Some(entry) if !entry.is_used() => Ok(number),
            _ if wanted.is_some() => Err(EditError::NumberUnavailable(number)),
            _ => Err(EditError::TableFull(self.header().entry_count)),
        }
    }

    /// A seed that was used on this disk before gives ids that are taken.
    fn new_guid(&self, index: &Index, ids: &mut Ids) -> Result<Uuid, EditError> {
        loop {
            let guid = ids.guid()?;
            if !index.guids.contains(&guid) && guid != self.header().disk_guid {
                return Ok(guid);
            }
        }
    }

    pub fn set_guid(&mut self, number: u32, guid: Uuid) -> Result<(), EditError> {
        if self.used().any(|(other, entry)| other != number && entry.unique_guid == guid) {
            return Err(EditError::DuplicateId(guid));
        }
        self.update(number, |entry| entry.unique_guid = guid)?;
        self.index = None;
        Ok(())
    }

    pub fn remove(&mut self, number: u32) -> Result<(), EditError> {
        self.follow_in_hybrid(self.entry(number)?.extent(), None)?;
        self.slot_mut(number).unwrap_or_default().fill(0);
        self.index = None;
        Ok(())
    }

    pub fn resize(&mut self, number: u32, sectors: Sectors) -> Result<(), EditError> {
        self.relocate(number, Extent { sectors, ..self.entry(number)?.extent() })
    }

    pub fn relocate(&mut self, number: u32, new: Extent) -> Result<(), EditError> {
        let (old, room) = (self.entry(number)?.extent(), self.header().usable());
        // Shrinking takes no new sector, and is how an overlap is mended.
        if new.start != old.start || new.sectors > old.sectors {
            check_free(new, room, self.taken().filter(|(other, _)| *other != Some(number)))?;
        }
        self.follow_in_hybrid(old, Some(new))?;
        self.update(number, |entry| {
            (entry.first_lba, entry.last_lba) = (new.start.0, new.last().unwrap_or(new.start).0)
        })?;
        self.index = None;
        Ok(())
    }

    /// A hybrid slot that kept a partition's old sectors would let an old system write to them.
    pub fn follow_in_hybrid(&mut self, old: Extent, new: Option<Extent>) -> Result<(), EditError> {
        let follows = |slot: &&mut MbrSlot| {
            slot.is_hybrid_partition() && slot.extent() == old && new != Some(old)
        };
        if let Some(slot) = self.mbr.slots.iter_mut().find(follows) {
            *slot = match new {
                Some(new) => slot.moved(new, Lba(0)).ok_or(EditError::TooLargeForMbr(new))?,
                None => MbrSlot::default(),
            };
            if !self.mbr.is_hybrid() {
                self.fit_protective_slot(Sectors(self.copies[1].lba.0.saturating_add(1)));
            }
        }
        Ok(())
    }

    pub fn set_hybrid(&mut self, listed: &[(u32, MbrType)]) -> Result<(), EditError> {
        let mut slots = Mbr::default().slots;
        if listed.len() >= slots.len() {
            return Err(invalid!(
                "a hybrid MBR has room for 3 partitions, and {} were given",
                listed.len()
            ));
        }
        // The 0xEE slot guards all that comes before the first partition that is listed.
        let mut guarded = Sectors(self.copies[1].lba.0.saturating_add(1));
        for (index, &(number, partition_type)) in listed.iter().enumerate() {
            let entry = self.entry(number)?;
            let slot = MbrSlot::new(partition_type, entry.extent())
                .ok_or(EditError::TooLargeForMbr(entry.extent()))?;
            if listed[..index].iter().any(|&(earlier, _)| earlier == number) {
                return Err(invalid!("a hybrid MBR cannot list partition {number} twice"));
            } else if !slot.is_hybrid_partition()
                || slot.is_extended()
                || slot.extent().start <= PRIMARY_LBA
            {
                return Err(invalid!(
                    "a hybrid MBR cannot list partition {number} as {partition_type}"
                ));
            }
            slots[index] = slot;
            slots[index].status.set_bootable(entry.attributes.legacy_bios_bootable());
            guarded = guarded.min(Sectors(entry.first_lba));
        }
        // It comes last, since boot ROMs that need a hybrid look at the first slot.
        slots[listed.len()] = MbrSlot::protective(guarded);
        self.mbr.slots = slots;
        Ok(())
    }
}
