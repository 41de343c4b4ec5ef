//! An MBR's partitions, and then those of its chains of EBRs.

use super::outcome::{ListError, Listed};
use crate::block::{Extent, Lba, SectorSize};
use crate::ondisk::mbr::{ChainFault, FIRST_LOGICAL, MAX_EBRS, RawEbr};
use crate::ondisk::table::{DiskId, Entry, Partition};
use crate::ondisk::types::{Mbr, MbrSlot};

pub struct Chains {
    disk_id: u32,
    /// Each is cleared once its chain is entered.
    slots: [MbrSlot; 4],
    number: u32,
    container: Extent,
    /// From the next EBR on.
    span: Extent,
    count: usize,
    loops: Loops,
    /// The first. Any other chain is listed all the same.
    fault: Option<ChainFault>,
}

/// What is known of a loop in this chain.
enum Loops {
    /// Links that only go forward cannot make one.
    Forward,
    /// One went backward, so the rest is walked first, by Brent's method.
    Trying {
        runner: Lba,
        marker: Lba,
        steps: usize,
    },
    Absent,
}

impl Chains {
    pub fn new(mbr: &Mbr, sector_size: SectorSize, visit: &mut impl FnMut(&Partition)) -> Self {
        let (disk_id, blank) = (mbr.disk_id, Extent::default());
        for (index, &slot) in mbr.slots.iter().enumerate() {
            if slot.is_used() && !slot.is_extended() {
                let entry = Entry::Mbr { slot, disk_id, table: Lba(0), index };
                visit(&Partition { number: index as u32 + 1, sector_size, entry });
            }
        }
        let (slots, loops) = (mbr.slots, Loops::Forward);
        Self {
            disk_id,
            slots,
            number: FIRST_LOGICAL,
            container: blank,
            span: blank,
            count: 0,
            loops,
            fault: None,
        }
    }

    pub fn wanted(&self) -> Lba {
        match self.loops {
            Loops::Trying { runner, .. } => runner,
            _ => self.span.start,
        }
    }

    /// Starts on the next extended partition. With none left, it gives the outcome.
    pub fn enter_next<E>(&mut self) -> Option<Result<Listed, ListError<E>>> {
        let Some(slot) = self.slots.iter_mut().find(|slot| slot.is_extended()) else {
            let listed = Listed { id: DiskId::Mbr(self.disk_id), is_damaged: false };
            return Some(self.fault.map_or(Ok(listed), |fault| Err(ListError::Chain(fault))));
        };
        (self.container, self.span, self.count, self.loops) =
            (slot.extent(), slot.extent(), 0, Loops::Forward);
        slot.clear();
        None
    }

    pub fn take<E>(
        &mut self,
        sector: Option<&[u8]>,
        sector_size: SectorSize,
        visit: &mut impl FnMut(&Partition),
    ) -> Option<Result<Listed, ListError<E>>> {
        let lba = self.wanted();
        let span = Extent { start: lba, ..self.span };
        let link = sector.and_then(|sector| RawEbr::new(sector, span, self.container));
        let next = link.and_then(|link| link.next(sector_size));
        let fault = match (&mut self.loops, link) {
            (Loops::Trying { runner, marker, steps }, _) => match next {
                Some(next) if next.start == *marker => Some(ChainFault::Loop(self.span.start)),
                Some(_) if *steps > 4 * MAX_EBRS => Some(ChainFault::TooLong(self.span.start)),
                Some(next) => {
                    (*runner, *steps) = (next.start, *steps + 1);
                    *marker = if steps.is_power_of_two() { next.start } else { *marker };
                    return None;
                }
                None => {
                    self.loops = Loops::Absent;
                    return None;
                }
            },
            _ if self.count == MAX_EBRS => Some(ChainFault::TooLong(lba)),
            (_, None) if sector.is_none() => Some(ChainFault::PastEnd(lba)),
            (_, None) => Some(ChainFault::NotAnEbr(lba)),
            (loops, Some(link)) => {
                link.each_logical(|index, slot| {
                    let entry = Entry::Mbr { slot, disk_id: self.disk_id, table: lba, index };
                    visit(&Partition { number: self.number, sector_size, entry });
                    self.number += 1;
                });
                if let Some(next) = next {
                    if matches!(loops, Loops::Forward) && next.start <= lba {
                        *loops = Loops::Trying { runner: next.start, marker: next.start, steps: 0 };
                    }
                    (self.span, self.count) = (next, self.count + 1);
                    return None;
                }
                None
            }
        };
        self.fault = self.fault.or(fault);
        self.enter_next()
    }
}
