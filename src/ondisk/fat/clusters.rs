//! The file allocation table itself: its width, and its entries.

use crate::block::pad::pad;
use core::fmt;
use core::ops::RangeInclusive;

/// The number of a cluster. The first one that holds data is 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cluster(
    /// The number.
    pub u32,
);

/// The three kinds of FAT.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FatType {
    /// Up to 4,084 clusters.
    Fat12,
    /// Up to 65,524 clusters.
    Fat16,
    /// Any volume whose 16-bit FAT size is zero.
    Fat32,
}

impl FatType {
    /// The bits that one entry takes in the table: 12, 16 or 32.
    pub const fn bits(self) -> u8 {
        match self {
            Self::Fat12 => 12,
            Self::Fat16 => 16,
            Self::Fat32 => 32,
        }
    }

    /// The cluster counts that Microsoft's specification gives this type.
    pub(crate) const fn clusters(self) -> RangeInclusive<u32> {
        match self {
            Self::Fat12 => 1..=4084,
            Self::Fat16 => 4085..=65_524,
            Self::Fat32 => 65_525..=0x0fff_fff5,
        }
    }

    /// Windows takes these counts for FAT12, and blkid takes the first for FAT16.
    #[cfg(feature = "alloc")]
    pub(crate) const DISPUTED_CLUSTERS: RangeInclusive<u32> = 4084..=4086;

    /// The largest value of an entry, which ends a chain. FAT32 uses 28 of its bits.
    pub(crate) const fn end_of_chain(self) -> u32 {
        match self {
            Self::Fat12 => 0xfff,
            Self::Fat16 => 0xffff,
            Self::Fat32 => 0x0fff_ffff,
        }
    }

    /// The eight largest values all end a chain.
    #[cfg(feature = "alloc")]
    pub(crate) fn ends_chain(self, value: u32) -> bool {
        value | 7 == self.end_of_chain()
    }

    /// The value of entry 0: the media byte, with all higher bits set.
    #[cfg(feature = "alloc")]
    pub(crate) fn media_entry(self, media: u8) -> u32 {
        self.end_of_chain() & !0xff | u32::from(media)
    }
}

impl fmt::Display for FatType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        pad(f, format_args!("FAT{}", self.bits()))
    }
}

/// Where one cluster's entry is in a FAT. Two entries of FAT12 share their middle byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TableEntry {
    offset: u64,
    shift: u8,
    fat_type: FatType,
}

impl TableEntry {
    pub(crate) fn new(fat_offset: u64, fat_type: FatType, cluster: Cluster) -> Self {
        let bit = u64::from(cluster.0) * u64::from(fat_type.bits());
        Self { offset: fat_offset + bit / 8, shift: (bit % 8) as u8, fat_type }
    }

    /// Its first byte, counted from the volume's start.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many bytes it touches: 2 or 4.
    pub fn size(&self) -> usize {
        usize::from(self.fat_type.bits()).div_ceil(8)
    }

    /// Its value, from `bytes` that start at its offset, if there are enough of them.
    pub fn get(&self, bytes: &[u8]) -> Option<u32> {
        Some(self.word(bytes)? >> self.shift & self.fat_type.end_of_chain())
    }

    /// Sets its value in `bytes` that start at its offset, and keeps the bits around it. It gives
    /// the old value, or writes nothing if the bytes are too few or the value too large.
    pub fn replace(&self, bytes: &mut [u8], value: u32) -> Option<u32> {
        let old = self.get(bytes).filter(|_| value <= self.fat_type.end_of_chain())?;
        let word = self.word(bytes)? ^ (old ^ value) << self.shift;
        bytes[..self.size()].copy_from_slice(&word.to_le_bytes()[..self.size()]);
        Some(old)
    }

    fn word(&self, bytes: &[u8]) -> Option<u32> {
        Some(bytes.get(..self.size())?.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)))
    }
}
