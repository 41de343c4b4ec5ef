//! Behaviour of a partition slot, its type and its CHS addresses.

use crate::block::{Extent, Lba, Sectors};
use crate::ondisk::types::{Chs, MbrSlot, MbrType};

impl MbrSlot {
    /// A slot for these sectors, with its CHS addresses, if start and length fit in 32 bits.
    pub fn new(partition_type: MbrType, extent: Extent) -> Option<Self> {
        Self { partition_type, ..Self::default() }.moved(extent, Lba(0))
    }

    /// Its sectors, as it states them: in an EBR, the start is relative.
    pub fn extent(&self) -> Extent {
        self.extent_from(Lba(0))
    }

    /// Makes it unused.
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    pub(crate) fn extent_from(&self, base: Lba) -> Extent {
        Extent::new(Lba(base.0.saturating_add(self.start.into())), Sectors(self.sectors.into()))
    }

    /// The same slot at other sectors, its start counted from `base`. CHS addresses are absolute.
    pub(crate) fn moved(mut self, extent: Extent, base: Lba) -> Option<Self> {
        self.start = extent.start.0.checked_sub(base.0)?.try_into().ok()?;
        self.sectors = extent.sectors.0.try_into().ok()?;
        self.first_chs = Chs::from_lba(extent.start);
        self.last_chs = Chs::from_lba(extent.last().unwrap_or(extent.start));
        Some(self)
    }
}

impl MbrType {
    /// Whether this is one of the three types of an extended partition.
    pub fn is_extended(self) -> bool {
        MbrSlot { partition_type: self, sectors: 1, ..MbrSlot::default() }.is_extended()
    }
}

/// The geometry that every tool has assumed since disks outgrew CHS.
const HEADS: u64 = 255;
const SECTORS_PER_TRACK: u64 = 63;

impl Chs {
    /// The address, if the cylinder is below 1024 and the sector below 64.
    pub fn new(cylinder: u16, head: u8, sector: u8) -> Option<Self> {
        let [high, low] = cylinder.to_be_bytes();
        let mut chs = Self::default();
        chs.set_cylinder_high(high).ok()?;
        chs.set_cylinder_low(low);
        chs.set_head(head);
        chs.set_sector(sector).ok()?;
        Some(chs)
    }

    /// The address of `lba` at 255 heads and 63 sectors a track, or the last one if it is too far.
    pub fn from_lba(lba: Lba) -> Self {
        let last = Lba(1024 * HEADS * SECTORS_PER_TRACK - 1);
        Self::exact(lba.min(last)).unwrap_or_default()
    }

    pub(crate) fn exact(lba: Lba) -> Option<Self> {
        let (track, sector) = (lba.0 / SECTORS_PER_TRACK, lba.0 % SECTORS_PER_TRACK + 1);
        Self::new((track / HEADS).try_into().ok()?, (track % HEADS) as u8, sector as u8)
    }
}
