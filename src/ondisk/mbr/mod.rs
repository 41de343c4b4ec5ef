//! MBRs and chains of EBRs, with the caller's buffers and no allocator.
//!
//! ```
//! use diskschema::block::SectorIo;
//! use diskschema::types::{Mbr, MbrSlot, MbrType};
//! use diskschema::{Extent, Lba, Sectors, mbr};
//!
//! let (mut image, mut buffer) = ([0; 64 * 512], [0; 512]);
//! let mut io = SectorIo::new(&mut image[..]);
//!
//! let mut table = Mbr::default();
//! table.slots[0] = MbrSlot::new(MbrType::LINUX, Extent::new(Lba(8), Sectors(56))).unwrap();
//! mbr::write(&mut io, &table, &mut buffer)?;
//! assert_eq!(mbr::read(&io, &mut buffer)?.slots[0].extent().last(), Some(Lba(63)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chain;
mod slot;

pub(crate) use chain::Walk;
pub use chain::{ChainError, ChainFault, EbrChain, Link, MAX_EBRS};

use crate::Record;
use crate::block::{BlockError, BlockIo, BlockWrite, Extent, Lba, SectorIo, Sectors};
use crate::ondisk::internal::VolumeBootSector;
use crate::ondisk::types::{BootSector, Chs, Ebr, Mbr, MbrSlot, MbrType, SlotStatus};
use crate::runtime::record::layout::{Layout, Rule};

/// What an MBR or an EBR ends with.
const fn signature(layout: &Layout<'_>) -> u16 {
    match layout.field("signature").rule {
        Some(Rule::Integers(&[(value, _)])) => value as u16,
        _ => panic!("the schema gives the signature"),
    }
}

/// The number of the first logical partition.
pub(crate) const FIRST_LOGICAL: u32 = 5;

/// Reads sector 0 as an MBR, whatever it holds. `buffer` needs room for a sector.
pub fn read<D: BlockIo>(io: &SectorIo<D>, buffer: &mut [u8]) -> Result<Mbr, BlockError<D::Error>> {
    io.read_record(Lba(0), buffer)
}

/// Writes sector 0: the MBR, then zeros. `buffer` needs room for a sector.
pub fn write<D: BlockWrite>(
    io: &mut SectorIo<D>,
    mbr: &Mbr,
    buffer: &mut [u8],
) -> Result<(), BlockError<D::Error>> {
    io.write_record(Lba(0), mbr, buffer)
}

/// Whether a sector starts a volume other than FAT, whatever its last bytes look like.
#[inline]
pub(crate) fn is_volume(sector: &[u8]) -> bool {
    VolumeBootSector::from_prefix(sector).is_some_and(|boot| boot.is_volume())
}

impl Mbr {
    /// The MBR that guards a GPT on a disk of this size.
    pub fn protective(disk: Sectors) -> Self {
        let mut mbr = Self::default();
        mbr.slots[0] = MbrSlot::protective(disk);
        mbr
    }

    /// Whether the sector ends with 55 AA.
    #[inline]
    pub fn has_signature(&self) -> bool {
        self.signature == const { signature(Self::LAYOUT) }
    }

    /// Whether it announces a GPT: it has the signature, and type 0xEE in any slot.
    pub fn is_protective(&self) -> bool {
        self.has_signature() && self.slots.iter().any(MbrSlot::is_protective)
    }

    /// Whether it is a table, and not something else that ends with 55 AA. It was read from `sector`.
    #[inline]
    pub(crate) fn is_table(&self, sector: &[u8]) -> bool {
        // mkfs.fat and mtools may add a slot that covers their own volume, from LBA 0.
        let lists_others = || self.slots.iter().any(|slot| slot.is_used() && slot.start > 0);
        let is_fat = || sector.first_chunk().is_some_and(|it| BootSector::from_bytes(it).is_fat());
        self.is_table_or_fat(sector) && (self.is_protective() || lists_others() || !is_fat())
    }

    /// The same, but a FAT volume's boot sector may pass too.
    #[inline]
    pub(crate) fn is_table_or_fat(&self, sector: &[u8]) -> bool {
        let has_statuses = || self.slots.iter().all(MbrSlot::has_plain_status);
        self.has_signature() && !is_volume(sector) && (self.is_protective() || has_statuses())
    }

    /// Whether it announces a GPT, and lists partitions too.
    pub fn is_hybrid(&self) -> bool {
        self.is_protective() && self.slots.iter().any(MbrSlot::is_hybrid_partition)
    }
}

impl Ebr {
    /// Whether the sector ends with 55 AA.
    #[inline]
    pub fn has_signature(&self) -> bool {
        self.signature == const { signature(Self::LAYOUT) }
    }

    /// The index of the slot that links to the next EBR. Only the first such slot counts.
    #[cfg(feature = "disk")]
    pub(crate) fn link_index(&self) -> Option<usize> {
        self.slots.iter().position(MbrSlot::is_extended)
    }
}

impl MbrSlot {
    pub(crate) fn protective(disk: Sectors) -> Self {
        let sectors = Sectors(disk.0.saturating_sub(1).min(u32::MAX.into()));
        let mut slot =
            Self::new(MbrType::GPT_PROTECTIVE, Extent::new(Lba(1), sectors)).unwrap_or_default();
        if Chs::exact(Lba(sectors.0)).is_none() {
            slot.last_chs = Chs::from_bytes(&[0xff; Chs::SIZE]);
        }
        slot
    }

    fn has_plain_status(&self) -> bool {
        let mut status = self.status;
        status.set_bootable(false);
        status == SlotStatus::default()
    }

    pub(crate) fn is_protective(&self) -> bool {
        self.partition_type == MbrType::GPT_PROTECTIVE
    }

    pub(crate) fn is_hybrid_partition(&self) -> bool {
        self.is_used() && !self.is_protective() && self.partition_type != MbrType::EMPTY
    }
}
