//! An MBR in memory, with its logical partitions.

use alloc::vec::Vec;

use super::chain::{Node, ebr_before, no_ebr};
use super::{Chain, Logical, why_not_free};
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::scan::{FIRST_LOGICAL, Scan};
use crate::disk::view::View;
use crate::disk::{Entry, Error, Partition, PartitionType, TableKind};
use crate::edit::error::invalid;
use crate::edit::new_partition::Grid;
use crate::edit::space::Space;
use crate::edit::{EditError, NewPartition};
use crate::types::{Mbr, MbrSlot, MbrType};

#[derive(Clone, Debug)]
pub(in crate::edit) struct MbrTable {
    sector_size: SectorSize,
    /// What a primary partition may take: all after the MBR that 32 bits can address.
    pub room: Extent,
    pub mbr: Mbr,
    logicals: Logicals,
}

#[derive(Clone, Debug)]
enum Logicals {
    None,
    /// A chain, and its free sectors.
    Sound(Chain, Space),
    /// Chains that are damaged, or that tools disagree on, are kept as they are: their partitions
    /// and their EBRs.
    Frozen(Vec<Partition>, Vec<Lba>),
}

/// Where a numbered partition is.
enum Place {
    Primary(usize),
    Logical(usize, Logical),
}

impl MbrTable {
    pub fn new(scan: &Scan, mbr: Mbr) -> Result<Self, EditError> {
        let room = Extent::between(Lba(1), scan.extent().end().min(Lba(1 << 32)));
        if scan.extent().is_empty() {
            return Err(invalid!(
                "an MBR needs a sector of {} bytes, and the disk has {}",
                scan.sector_size,
                scan.size
            ));
        }
        Ok(Self { sector_size: scan.sector_size, room, mbr, logicals: Logicals::None })
    }

    pub fn read(view: View<'_>) -> Result<Self, EditError> {
        let scan = view.scan;
        let mut table = Self::new(scan, scan.mbr.ok_or(EditError::NoTable)?)?;
        let logicals: Vec<_> =
            scan.partitions.iter().filter(|it| it.is_logical()).cloned().collect();
        let mut slots = (logicals.iter())
            .filter_map(|it| {
                if let Entry::Mbr { table, index, .. } = it.entry {
                    Some((table, index))
                } else {
                    None
                }
            })
            .peekable();
        let mut nodes = Vec::new();
        for lba in scan.ebrs() {
            let data = slots.next_if(|&(table, _)| table == lba).map(|(_, index)| index);
            nodes.push(Node { lba, ebr: view.record(scan.offset(lba))?.unwrap_or_default(), data });
        }
        match &scan.chains[..] {
            [] => {}
            [chain] if chain.fault.is_none() && slots.peek().is_none() => {
                table.set_chain(Chain(nodes))
            }
            _ => table.logicals = Logicals::Frozen(logicals.clone(), scan.ebrs().collect()),
        }
        Ok(table)
    }

    pub fn chain(&self) -> Option<&Chain> {
        match &self.logicals {
            Logicals::Sound(chain, _) => Some(chain),
            Logicals::None | Logicals::Frozen(..) => None,
        }
    }

    /// The MBR has the chain's container already.
    pub fn set_chain(&mut self, chain: Chain) {
        self.logicals = Logicals::Sound(chain, Space::default());
        self.reindex();
    }

    fn reindex(&mut self) {
        let free =
            self.extended().map(|(_, room)| Space::new(room, self.taken(true).map(|(_, it)| it)));
        if let (Logicals::Sound(_, space), Some(free)) = (&mut self.logicals, free) {
            *space = free;
        }
    }

    fn chain_mut(&mut self) -> Result<(&mut Chain, &mut Space), EditError> {
        match &mut self.logicals {
            Logicals::Sound(chain, space) => Ok((chain, space)),
            Logicals::None => {
                Err(invalid!("a logical partition needs an extended one, and there is none"))
            }
            Logicals::Frozen(..) => Err(invalid!(
                "the chain of EBRs is damaged or unusual, as `verify` shows; rewrite it first, by `export`, then `apply`"
            )),
        }
    }

    pub fn extended(&self) -> Option<(u32, Extent)> {
        (1..)
            .zip(&self.mbr.slots)
            .find(|(_, slot)| slot.is_extended())
            .map(|(number, slot)| (number, slot.extent()))
    }

    pub fn partitions(&self) -> Vec<Partition> {
        let (sector_size, disk_id) = (self.sector_size, self.mbr.disk_id);
        let partition = |number, slot, table, index| Partition {
            number,
            sector_size,
            entry: Entry::Mbr { slot, disk_id, table, index },
        };
        let primaries = self
            .mbr
            .slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.is_used() && !slot.is_extended());
        let mut all: Vec<_> = primaries
            .map(|(index, slot)| partition(index as u32 + 1, *slot, Lba(0), index))
            .collect();
        match &self.logicals {
            Logicals::None => {}
            Logicals::Frozen(partitions, _) => all.extend_from_slice(partitions),
            Logicals::Sound(chain, _) => {
                let held =
                    chain.0.iter().filter_map(|node| Some((node, node.data?))).zip(FIRST_LOGICAL..);
                all.extend(held.map(|((node, index), number)| {
                    partition(number, node.ebr.slots[index], node.lba, index)
                }));
            }
        }
        all
    }

    /// What is in the way of a logical partition, or of a primary one, for which a container is too.
    fn taken(&self, for_logical: bool) -> impl Iterator<Item = (Option<u32>, Extent)> + use<> {
        let mut taken: Vec<_> =
            self.partitions().iter().map(|it| (Some(it.number()), it.extent())).collect();
        let containers =
            (1..).zip(&self.mbr.slots).filter(|(_, slot)| slot.is_extended() && !for_logical);
        taken.extend(containers.map(|(number, slot)| (Some(number), slot.extent())));
        let ebr = |lba: Lba| (None, Extent::sector(lba));
        match &self.logicals {
            Logicals::None => {}
            Logicals::Sound(chain, _) => taken.extend(chain.0.iter().map(|node| ebr(node.lba))),
            Logicals::Frozen(_, ebrs) => taken.extend(ebrs.iter().copied().map(ebr)),
        }
        taken.into_iter().chain([(None, Extent::between(self.room.end(), Lba(u64::MAX)))])
    }

    pub fn primary_space(&self) -> Space {
        Space::new(self.room, self.taken(false).map(|(_, extent)| extent))
    }

    pub fn free_space(&self) -> Vec<Extent> {
        let mut runs: Vec<_> = self.primary_space().runs().collect();
        if let Logicals::Sound(_, space) = &self.logicals {
            runs.extend(space.runs());
        }
        runs.sort_unstable();
        runs
    }

    /// A partition's sectors, and the free ones that directly follow it.
    pub fn room_after(&mut self, number: u32) -> Result<(Extent, Sectors), EditError> {
        let (extent, space) = match self.find(number)? {
            Place::Primary(index) => (self.mbr.slots[index].extent(), self.primary_space()),
            Place::Logical(_, logical) => (logical.extent, self.chain_mut()?.1.clone()),
        };
        Ok((extent, space.run_at(extent.end()).map_or(Sectors(0), |run| run.sectors)))
    }

    fn find(&mut self, number: u32) -> Result<Place, EditError> {
        let place = match number.checked_sub(FIRST_LOGICAL) {
            Some(_) if matches!(self.logicals, Logicals::None) => None,
            Some(nth) => self
                .chain_mut()?
                .0
                .logicals()
                .nth(nth as usize)
                .map(|(node, it)| Place::Logical(node, it)),
            None => (number as usize)
                .checked_sub(1)
                .filter(|&index| self.mbr.slots[index].is_used())
                .map(Place::Primary),
        };
        Ok(place.ok_or(Error::NoSuchPartition(number))?)
    }

    pub fn slot_mut(&mut self, number: u32) -> Result<&mut MbrSlot, EditError> {
        Ok(match self.find(number)? {
            Place::Primary(index) => &mut self.mbr.slots[index],
            Place::Logical(index, _) => {
                let node = &mut self.chain_mut()?.0.0[index];
                &mut node.ebr.slots[node.data.unwrap_or_default()]
            }
        })
    }

    pub fn checked_type(partition_type: PartitionType) -> Result<MbrType, EditError> {
        match partition_type {
            PartitionType::Mbr(MbrType::GPT_PROTECTIVE) => {
                Err(invalid!("the type ee would announce a GPT that is not there"))
            }
            PartitionType::Mbr(byte) => Ok(byte),
            PartitionType::Gpt(_) => Err(EditError::NotInTable(TableKind::Mbr, "GPT types")),
        }
    }

    pub fn set_type(
        &mut self,
        number: u32,
        partition_type: PartitionType,
    ) -> Result<(), EditError> {
        let (byte, slot) = (Self::checked_type(partition_type)?, self.slot_mut(number)?);
        if byte.is_extended() != slot.is_extended() {
            return Err(invalid!(
                "partition {number} cannot change to or from an extended type; remove it, and add another"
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
        let mut slot = MbrSlot {
            partition_type: Self::checked_type(new.partition_type)?,
            ..MbrSlot::default()
        };
        slot.status.set_bootable(new.is_bootable);
        let container = self.extended().map(|(_, extent)| extent);
        let is_inside =
            new.start.zip(container).is_some_and(|(start, container)| container.contains(start));
        let is_logical =
            new.is_logical || new.number.map_or(is_inside, |number| number >= FIRST_LOGICAL);
        if slot.partition_type.is_extended() && (container.is_some() || is_logical) {
            return Err(invalid!(
                "an MBR has one extended partition at most, in one of its own four slots"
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
        if !space.has(extent) {
            return Err(why_not_free(extent, self.room, self.taken(false)));
        }
        self.mbr.slots[number as usize - 1] = slot;
        if slot.is_extended() {
            self.set_chain(Chain::empty(extent.start));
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
                        return Err(invalid!(
                            "extended partition {number} has logical partitions; remove those first"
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

    /// Only sectors that are added need to be free. Shrinking is how an overlap is mended.
    fn check_growth(
        &self,
        number: u32,
        old: Extent,
        sectors: Sectors,
        room: Extent,
    ) -> Result<(), EditError> {
        let others =
            || self.taken(number >= FIRST_LOGICAL).filter(|(other, _)| *other != Some(number));
        let (new, added) = (
            Extent { sectors, ..old },
            Extent::new(old.end(), Sectors(sectors.0.saturating_sub(old.sectors.0))),
        );
        if added.is_empty() || Space::new(room, others().map(|(_, extent)| extent)).has(added) {
            return Ok(());
        }
        Err(why_not_free(new, room, others()))
    }

    fn check_container(&mut self, number: u32, new: Extent) -> Result<(), EditError> {
        let held = |node: &Node| node.logical().map_or(Extent::sector(node.lba), |it| it.extent);
        if let Some(wanted) =
            self.chain_mut()?.0.0.iter().map(held).find(|&held| !new.encloses(held))
        {
            return Err(EditError::DoesNotFit { wanted, room: new });
        }
        let others = (1..).zip(&self.mbr.slots).filter(|&(other, _)| other != number);
        let others = others.map(|(other, slot)| (Some(other), slot.extent()));
        let is_free = Space::new(self.room, others.clone().map(|(_, extent)| extent)).has(new);
        if is_free { Ok(()) } else { Err(why_not_free(new, self.room, others)) }
    }
}
