//! An MBR in memory, with its logical partitions.

use alloc::vec::Vec;

use super::chain::{EbrList, Logical, Node};
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::tables::{FIRST_LOGICAL, Tables};
use crate::disk::view::View;
use crate::disk::{Entry, Error, Partition};
use crate::edit::plan::{EditError, refused};
use crate::edit::space::Space;
use crate::ondisk::types::{Mbr, MbrSlot};

#[derive(Clone, Debug)]
pub(crate) struct MbrTable {
    sector_size: SectorSize,
    /// What a primary partition may take: all after the MBR that 32 bits can address.
    pub room: Extent,
    pub mbr: Mbr,
    pub(super) logicals: Logicals,
}

#[derive(Clone, Debug)]
pub(super) enum Logicals {
    None,
    /// A chain, and its free sectors.
    Sound(EbrList, Space),
    /// Chains that are damaged, or that tools disagree on, are kept as they are: their partitions
    /// and their EBRs.
    Frozen(Vec<Partition>, Vec<Lba>),
}

/// Where a numbered partition is.
pub(super) enum Place {
    Primary(usize),
    Logical(usize, Logical),
}

impl MbrTable {
    pub fn new(tables: &Tables, mbr: Mbr) -> Result<Self, EditError> {
        let room = Extent::between(Lba(1), tables.extent().end().min(Lba(1 << 32)));
        if tables.extent().is_empty() {
            return Err(refused!(
                DiskTooSmall(Sectors(1)),
                "an MBR needs a sector of {} bytes, and the disk has {}",
                tables.sector_size,
                tables.size
            ));
        }
        Ok(Self { sector_size: tables.sector_size, room, mbr, logicals: Logicals::None })
    }

    pub fn read(view: View<'_>) -> Result<Self, EditError> {
        let tables = view.tables;
        let mut table = Self::new(tables, tables.mbr.ok_or(EditError::NoTable)?)?;
        let logicals: Vec<_> =
            tables.partitions.iter().filter(|it| it.is_logical()).cloned().collect();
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
        for lba in tables.ebrs() {
            let data = slots.next_if(|&(table, _)| table == lba).map(|(_, index)| index);
            nodes.push(Node {
                lba,
                ebr: view.record(tables.offset(lba))?.unwrap_or_default(),
                data,
            });
        }
        match &tables.chains[..] {
            [] => {}
            [chain] if chain.fault.is_none() && slots.peek().is_none() => {
                table.set_chain(EbrList(nodes))
            }
            _ => table.logicals = Logicals::Frozen(logicals.clone(), tables.ebrs().collect()),
        }
        Ok(table)
    }

    pub fn chain(&self) -> Option<&EbrList> {
        match &self.logicals {
            Logicals::Sound(chain, _) => Some(chain),
            Logicals::None | Logicals::Frozen(..) => None,
        }
    }

    /// The MBR has the chain's container already.
    pub fn set_chain(&mut self, chain: EbrList) {
        self.logicals = Logicals::Sound(chain, Space::default());
        self.reindex();
    }

    pub(super) fn reindex(&mut self) {
        let free =
            self.extended().map(|(_, room)| Space::new(room, self.taken(true).map(|(_, it)| it)));
        if let (Logicals::Sound(_, space), Some(free)) = (&mut self.logicals, free) {
            *space = free;
        }
    }

    pub(super) fn chain_mut(&mut self) -> Result<(&mut EbrList, &mut Space), EditError> {
        match &mut self.logicals {
            Logicals::Sound(chain, space) => Ok((chain, space)),
            Logicals::None => Err(refused!(
                NoExtendedPartition,
                "a logical partition needs an extended one, and there is none"
            )),
            Logicals::Frozen(..) => Err(refused!(
                DamagedChain,
                "the chain of EBRs is damaged or unusual; `verify` says what to do first"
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

    /// What is in the way of a new partition. For a primary one, that includes the containers.
    pub(super) fn taken(
        &self,
        for_logical: bool,
    ) -> impl Iterator<Item = (Option<u32>, Extent)> + use<> {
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
        runs.sort_by_cached_key(|run| run.start.0);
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

    pub(super) fn find(&mut self, number: u32) -> Result<Place, EditError> {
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
}
