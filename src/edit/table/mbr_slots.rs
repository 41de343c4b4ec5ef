//! Changes to the partitions of an MBR in memory.

use super::chain::{EbrList, Logical, Node, ebr_before, no_ebr};
use super::mbr::{Logicals, MbrTable, Place};
use crate::block::{Extent, Lba, Sectors};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::{PartitionType, TableKind};
use crate::edit::new_partition::{Grid, NewPartition};
use crate::edit::plan::{EditError, invalid, refused};
use crate::edit::space::{check_free, why_not_free};
use crate::ondisk::types::{MbrSlot, MbrType};

impl MbrTable {
    pub fn checked_type(partition_type: PartitionType) -> Result<MbrType, EditError> {
        match partition_type {
            PartitionType::Mbr(MbrType::GPT_PROTECTIVE) => Err(refused!(
                ReservedType(partition_type),
                "the type ee is reserved for a protective MBR, and would make systems look for a \
                 GPT that is not there"
            )),
            PartitionType::Mbr(byte) => Ok(byte),
            PartitionType::Gpt(_) => Err(EditError::NotInTable(TableKind::Mbr, "GPT types")),
        }
    }

    /// A slot that has no sectors yet.
    pub fn slot(partition_type: MbrType, is_bootable: bool) -> MbrSlot {
        let mut slot = MbrSlot { partition_type, ..MbrSlot::default() };
        slot.status.set_bootable(is_bootable);
        slot
    }

    pub fn set_type(
        &mut self,
        number: u32,
        partition_type: PartitionType,
    ) -> Result<(), EditError> {
        let (byte, slot) = (Self::checked_type(partition_type)?, self.slot_mut(number)?);
        if byte.is_extended() != slot.is_extended() {
            return Err(invalid!(
                "partition {number} cannot change to or from an extended type; remove it, and add \
                 another"
            ));
        }
        slot.partition_type = byte;
        Ok(())
    }

    pub fn add(&mut self, new: &NewPartition, grid: Grid) -> Result<u32, EditError> {
        if new.name.is_some() || new.id.is_some() || new.attributes.is_some() {
            return Err(EditError::NotInTable(
                TableKind::Mbr,
                "partition names, GUIDs or attributes",
            ));
        }
        let slot = Self::slot(Self::checked_type(new.partition_type)?, new.is_bootable);
        let container = self.extended().map(|(_, extent)| extent);
        let is_inside =
            new.start.zip(container).is_some_and(|(start, container)| container.contains(start));
        let is_logical =
            new.is_logical || new.number.map_or(is_inside, |number| number >= FIRST_LOGICAL);
        if slot.partition_type.is_extended() && (container.is_some() || is_logical) {
            return Err(invalid!(
                "an MBR has one extended partition at most, which must be one of partitions 1 to 4"
            ));
        }
        if is_logical {
            return self.add_logical(new, slot, grid);
        }
        let may_be_logical = container.is_some() && new.start.is_none() && new.number.is_none();
        self.add_primary(new, slot, grid).or_else(|error| {
            if may_be_logical { self.add_logical(new, slot, grid) } else { Err(error) }
        })
    }

    fn add_primary(
        &mut self,
        new: &NewPartition,
        slot: MbrSlot,
        grid: Grid,
    ) -> Result<u32, EditError> {
        let mut free = (1..)
            .zip(&self.mbr.slots)
            .filter(|(_, slot)| !slot.is_used())
            .map(|(number, _)| number);
        let number = match new.number {
            Some(wanted) => {
                free.find(|&number| number == wanted).ok_or(EditError::NumberUnavailable(wanted))?
            }
            None => free.next().ok_or(EditError::TableFull(FIRST_LOGICAL - 1))?,
        };
        let space = self.primary_space();
        let extent = new.place(&space, grid, Sectors(0))?;
        let slot = slot.moved(extent, Lba(0)).ok_or(EditError::TooLargeForMbr(extent))?;
        if !space.has(extent) && !new.is_unchecked {
            return Err(why_not_free(extent, self.room, self.taken(false)));
        }
        self.mbr.slots[number as usize - 1] = slot;
        if slot.is_extended() {
            self.set_chain(EbrList::empty(extent.start));
        }
        Ok(number)
    }

    fn add_logical(
        &mut self,
        new: &NewPartition,
        slot: MbrSlot,
        grid: Grid,
    ) -> Result<u32, EditError> {
        let room = self.extended().unwrap_or_default().1;
        let (chain, space) = self.chain_mut()?;
        let number =
            FIRST_LOGICAL + chain.0.iter().filter(|node| node.data.is_some()).count() as u32;
        if let Some(wanted) = new.number.filter(|&wanted| wanted != number) {
            return Err(EditError::NumberUnavailable(wanted));
        }
        let needs_ebr = !chain.is_unused();
        let extent = new.place(space, grid, Sectors(needs_ebr.into()))?;
        if !space.has(extent) {
            return Err(why_not_free(extent, room, self.taken(true)));
        }
        let ebr = if needs_ebr {
            ebr_before(space, extent.start, grid.step)
        } else {
            Some(chain.start())
        };
        let ebr = ebr.ok_or_else(|| no_ebr(extent.start))?;
        chain.push(ebr, Logical { slot, extent })?;
        _ = [extent, Extent::sector(ebr)].map(|taken| space.take(taken));
        Ok(number)
    }

    pub fn remove(&mut self, number: u32) -> Result<(), EditError> {
        match self.find(number)? {
            Place::Logical(index, _) => self.chain_mut()?.0.remove(index)?,
            Place::Primary(index) => {
                if self.mbr.slots[index].is_extended() {
                    if self.chain_mut()?.0.logicals().next().is_some() {
                        return Err(refused!(
                            ExtendedInUse(number),
                            "extended partition {number} has logical partitions; remove those \
                             first"
                        ));
                    }
                    self.logicals = Logicals::None;
                }
                self.mbr.slots[index].clear();
            }
        }
        self.reindex();
        Ok(())
    }

    pub fn resize(&mut self, number: u32, sectors: Sectors) -> Result<(), EditError> {
        match self.find(number)? {
            Place::Logical(index, Logical { extent, .. }) => {
                self.check_growth(number, extent, sectors, self.extended().unwrap_or_default().1)?;
                self.chain_mut()?.0.resize(index, Extent { sectors, ..extent })?;
            }
            Place::Primary(index) => {
                let slot = self.mbr.slots[index];
                let extent = Extent { sectors, ..slot.extent() };
                let moved = slot.moved(extent, Lba(0)).ok_or(EditError::TooLargeForMbr(extent))?;
                if slot.is_extended() {
                    self.check_container(number, extent)?;
                } else {
                    self.check_growth(number, slot.extent(), sectors, self.room)?;
                }
                // CHS values may be of another geometry, and change only with their address.
                self.mbr.slots[index] = if sectors == slot.extent().sectors {
                    slot
                } else {
                    MbrSlot { first_chs: slot.first_chs, ..moved }
                };
            }
        }
        self.reindex();
        Ok(())
    }

    pub fn relocate(&mut self, number: u32, new: Extent) -> Result<(), EditError> {
        let (place, container) = (self.find(number)?, self.extended().unwrap_or_default().1);
        let room = match place {
            Place::Primary(index) if self.mbr.slots[index].is_extended() => {
                return Err(invalid!(
                    "an extended partition's start cannot move, since the addresses in its EBRs \
                     are relative to that start"
                ));
            }
            Place::Primary(_) => self.room,
            Place::Logical(index, _) => {
                Extent::between(self.chain_mut()?.0.0[index].lba, container.end())
            }
        };
        check_free(new, room, self.others(number))?;
        match place {
            Place::Logical(index, _) => self.chain_mut()?.0.resize(index, new)?,
            Place::Primary(index) => {
                let slot = &mut self.mbr.slots[index];
                *slot = slot.moved(new, Lba(0)).ok_or(EditError::TooLargeForMbr(new))?;
            }
        }
        self.reindex();
        Ok(())
    }

    /// Only sectors that are added need to be free. Shrinking is how an overlap is mended.
    fn check_growth(
        &self,
        number: u32,
        old: Extent,
        sectors: Sectors,
        room: Extent,
    ) -> Result<(), EditError> {
        let added = Extent::new(old.end(), Sectors(sectors.0.saturating_sub(old.sectors.0)));
        if added.is_empty() || check_free(added, room, self.others(number)).is_ok() {
            return Ok(());
        }
        Err(why_not_free(Extent { sectors, ..old }, room, self.others(number)))
    }

    fn others(&self, number: u32) -> impl Iterator<Item = (Option<u32>, Extent)> {
        self.taken(number >= FIRST_LOGICAL).filter(move |(other, _)| *other != Some(number))
    }

    fn check_container(&mut self, number: u32, new: Extent) -> Result<(), EditError> {
        let held = |node: &Node| node.logical().map_or(Extent::sector(node.lba), |it| it.extent);
        if let Some(wanted) =
            self.chain_mut()?.0.0.iter().map(held).find(|&held| !new.encloses(held))
        {
            return Err(EditError::DoesNotFit { wanted, room: new });
        }
        let others = (1..).zip(&self.mbr.slots).filter(|&(other, _)| other != number);
        check_free(new, self.room, others.map(|(other, slot)| (Some(other), slot.extent())))
    }
}
