//! sfdisk's units and its rounding, which placement must follow to give the same sectors.

use super::script::Script;
use super::values::Amount;
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::edit::new_partition::Grid;
use crate::edit::plan::{EditError, invalid};

/// On a disk of this many bytes or fewer, sfdisk aligns nothing.
const SMALL_DISK: u64 = 4 << 20;

pub fn default_grain(disk: Sectors, sector_size: SectorSize) -> u64 {
    if disk.bytes(sector_size).is_some_and(|size| size <= SMALL_DISK) {
        sector_size.bytes()
    } else {
        Grid::DEFAULT_BYTES
    }
}

#[derive(Clone, Copy)]
pub struct Rounding {
    pub grid: Grid,
    /// The first sector that is given out unasked. In an MBR it is also the gap for an EBR.
    pub lead: Lba,
    script_sector: SectorSize,
}

/// A size in the disk's sectors, and whether it is to be exact.
#[derive(Clone, Copy)]
pub struct Size {
    pub sectors: Sectors,
    pub is_exact: bool,
}

impl Rounding {
    pub fn new(script: &Script, disk: Sectors, sector_size: SectorSize) -> Self {
        let usual = default_grain(disk, sector_size);
        Self {
            grid: Grid::new(script.grain.unwrap_or(usual), sector_size),
            lead: Lba(Sectors::holding(usual, sector_size).0),
            script_sector: script.sector_size.unwrap_or(sector_size),
        }
    }

    /// A count of the script's sectors as one of the disk's.
    pub fn rescaled(&self, count: u64) -> Result<u64, EditError> {
        let (from, to) = (self.script_sector, self.grid.sector_size);
        let bytes = u128::from(count) * u128::from(from.bytes());
        let rescaled = u64::try_from(bytes / u128::from(to.bytes()))
            .ok()
            .filter(|_| bytes.is_multiple_of(to.bytes().into()));
        rescaled.ok_or_else(|| {
            invalid!(
                "{count} sectors of {from} bytes cannot be converted to a whole number of the \
                 disk's sectors of {to} bytes"
            )
        })
    }

    pub fn start(&self, amount: Option<Amount>) -> Result<Option<Lba>, EditError> {
        Ok(self.size(amount)?.map(|size| Lba(size.sectors.0)))
    }

    pub fn size(&self, amount: Option<Amount>) -> Result<Option<Size>, EditError> {
        Ok(match amount {
            None => None,
            Some(Amount::Sectors(count)) => {
                Some(Size { sectors: Sectors(self.rescaled(count)?), is_exact: true })
            }
            Some(Amount::Bytes(bytes)) => Some(Size {
                sectors: Sectors::within(bytes, self.grid.sector_size),
                is_exact: false,
            }),
        })
    }

    /// The boundary nearest to `lba` among those in `within`. With fewer than two, `lba` stays.
    pub fn nearest(&self, lba: Lba, within: Extent) -> Lba {
        let (step, last) = (self.grid.step.0, within.last().unwrap_or(within.start));
        let or_lead = |lba: Lba, rounded: Lba| {
            if lba < self.lead && rounded != lba { self.lead } else { rounded }
        };
        let (low, high) = (
            or_lead(within.start, self.grid.up(within.start)),
            or_lead(last, self.grid.down(last)),
        );
        if low >= high {
            return lba;
        }
        or_lead(
            lba,
            if lba.0.is_multiple_of(step) {
                lba
            } else {
                self.grid.down(Lba(lba.0.saturating_add(step / 2)))
            },
        )
        .min(high)
        .max(low)
    }

    /// Where a partition ends that asks for about `wanted` out of `room`: just before a boundary.
    pub fn rounded(&self, wanted: Extent, room: Extent) -> Extent {
        let end = self.nearest(wanted.last().unwrap_or(wanted.start), room);
        if end > wanted.start {
            Extent::between(wanted.start, end)
        } else {
            Extent::sector(wanted.start)
        }
    }

    /// sfdisk also cuts a size with a suffix down to any room there is, and says nothing. Here that
    /// counts as rounding only up to a grain; a larger size stays as it is, and is refused.
    pub fn may_round(&self, size: Size, room: Extent) -> bool {
        !size.is_exact
            && self.is_aligning()
            && size.sectors.0 < room.sectors.0.saturating_add(self.grid.step.0)
    }

    pub fn is_aligning(&self) -> bool {
        self.grid.step > Sectors(1)
    }
}
