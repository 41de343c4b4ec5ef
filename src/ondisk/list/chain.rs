//! Numbers an MBR's partitions, and then those of its chains of EBRs. `Disk` lists with this too.

use core::ops::ControlFlow::Break;

use super::outcome::{ListError, Listed};
use crate::block::{Lba, SectorSize};
use crate::ondisk::mbr::{ChainFault, FIRST_LOGICAL, Walk};
use crate::ondisk::table::{DiskId, Entry, Partition};
use crate::ondisk::types::{Mbr, MbrSlot};

/// What is told of an MBR disk, in order.
pub(crate) trait Visitor {
    /// It comes as a function, so that it can be made in its place in a list.
    fn found(&mut self, make: impl FnOnce() -> Partition);

    /// What follows is of the chain of this slot.
    fn chain(&mut self, _index: usize, _extended: &MbrSlot) {}

    fn ebr(&mut self, _: Lba) {}

    fn fault(&mut self, _: ChainFault) {}
}

impl<F: FnMut(&Partition)> Visitor for F {
    #[inline(always)]
    fn found(&mut self, make: impl FnOnce() -> Partition) {
        self(&make());
    }
}

pub(crate) struct Chains {
    disk_id: u32,
    slots: [MbrSlot; 4],
    /// How many of those were looked at for a chain.
    entered: usize,
    number: u32,
    walk: Option<Walk>,
    /// The first. Any other chain is listed all the same.
    fault: Option<ChainFault>,
}

impl Chains {
    /// Visits the primary partitions.
    pub fn new(mbr: &Mbr, sector_size: SectorSize, visitor: &mut impl Visitor) -> Self {
        let &Mbr { disk_id, slots, .. } = mbr;
        for (index, &slot) in slots.iter().enumerate() {
            if slot.is_used() && !slot.is_extended() {
                let entry = Entry::Mbr { slot, disk_id, table: Lba(0), index };
                visitor.found(|| Partition { number: index as u32 + 1, sector_size, entry });
            }
        }
        Self { disk_id, slots, entered: 0, number: FIRST_LOGICAL, walk: None, fault: None }
    }

    /// Enters the next chain, unless it is in one. With none left, it gives the outcome.
    #[inline]
    pub fn advance<E>(
        &mut self,
        sector_size: SectorSize,
        visitor: &mut impl Visitor,
    ) -> Option<Result<Listed, ListError<E>>> {
        while self.walk.is_none() {
            let Some(slot) = self.slots.get(self.entered) else {
                let listed = Listed { id: DiskId::Mbr(self.disk_id), is_damaged: false };
                return Some(self.fault.map_or(Ok(listed), |fault| Err(ListError::Chain(fault))));
            };
            if slot.is_extended() {
                visitor.chain(self.entered, slot);
                self.walk = Walk::new(slot, sector_size);
            }
            self.entered += 1;
        }
        None
    }

    #[inline]
    pub fn wanted(&self) -> Lba {
        self.walk.as_ref().map_or(Lba(0), Walk::wanted)
    }

    /// Takes that sector, if it is on the disk.
    #[inline(always)]
    pub fn take(
        &mut self,
        sector: Option<&[u8]>,
        sector_size: SectorSize,
        visitor: &mut impl Visitor,
    ) {
        let Self { disk_id, number, walk: Some(walk), .. } = self else { return };
        let step = walk.take(
            sector,
            sector_size,
            #[inline(always)]
            |ebr| {
                visitor.ebr(ebr.lba());
                ebr.each_logical(
                    #[inline(always)]
                    |index, slot| {
                        visitor.found(|| Partition {
                            number: *number,
                            sector_size,
                            entry: Entry::Mbr { slot, disk_id: *disk_id, table: ebr.lba(), index },
                        });
                        *number += 1;
                    },
                );
            },
        );
        if let Break(fault) = step {
            fault.into_iter().for_each(|fault| visitor.fault(fault));
            (self.walk, self.fault) = (None, self.fault.or(fault));
        }
    }
}
