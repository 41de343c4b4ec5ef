//! Sector addresses, counts and sizes, as types that cannot be taken for bytes.

use core::fmt;
use core::str::FromStr;

/// A logical block address: the position of a sector, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Lba(
    /// The number of sectors before this one.
    pub u64,
);

/// A number of sectors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Sectors(
    /// How many.
    pub u64,
);

impl Lba {
    /// The sector's first byte, unless that is past `u64::MAX`.
    pub const fn offset(self, sector_size: SectorSize) -> Option<u64> {
        Sectors(self.0).bytes(sector_size)
    }

    /// The sector that is `distance` further on, unless that is past `u64::MAX`.
    pub fn checked_add(self, distance: Sectors) -> Option<Self> {
        self.0.checked_add(distance.0).map(Self)
    }

    /// For places where "past the end of any disk" is as good as the true offset.
    pub(crate) const fn saturating_offset(self, sector_size: SectorSize) -> u64 {
        // A shift, since a walk along a chain waits for this at each step.
        if self.0 >> (64 - sector_size.log2) == 0 { self.0 << sector_size.log2 } else { u64::MAX }
    }
}

impl Sectors {
    /// Their size in bytes, unless that is past `u64::MAX`.
    pub const fn bytes(self, sector_size: SectorSize) -> Option<u64> {
        self.0.checked_mul(sector_size.bytes())
    }

    /// The fewest sectors that hold `bytes`.
    pub const fn holding(bytes: u64, sector_size: SectorSize) -> Self {
        Self(bytes.div_ceil(sector_size.bytes()))
    }

    /// The whole sectors that are in `bytes`.
    pub const fn within(bytes: u64, sector_size: SectorSize) -> Self {
        Self(bytes / sector_size.bytes())
    }
}

impl fmt::Display for Lba {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Sectors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The size of a logical sector: a power of two from 512 to 65,536 bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SectorSize {
    /// Kept as the exponent, so that converting to and from bytes is a shift.
    log2: u8,
}

impl SectorSize {
    /// 512 bytes, which is also the default.
    pub const B512: Self = Self { log2: 9 };
    /// 4096 bytes.
    pub const B4096: Self = Self { log2: 12 };

    /// The sizes that are tried on an image, which does not record its own.
    pub(crate) const COMMON: [Self; 4] =
        [Self::B512, Self::B4096, Self { log2: 11 }, Self { log2: 10 }];

    /// Checks a size in bytes.
    pub const fn new(bytes: u64) -> Result<Self, InvalidSectorSize> {
        match bytes {
            512..=65536 if bytes.is_power_of_two() => Ok(Self { log2: bytes.ilog2() as u8 }),
            _ => Err(InvalidSectorSize(())),
        }
    }

    /// The size in bytes.
    pub const fn bytes(self) -> u64 {
        1 << self.log2
    }

    /// The length of a buffer for one sector.
    pub const fn as_usize(self) -> usize {
        1 << self.log2
    }
}

impl Default for SectorSize {
    fn default() -> Self {
        Self::B512
    }
}

impl FromStr for SectorSize {
    type Err = InvalidSectorSize;

    fn from_str(text: &str) -> Result<Self, InvalidSectorSize> {
        Self::new(text.parse().map_err(|_| InvalidSectorSize(()))?)
    }
}

impl fmt::Display for SectorSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes().fmt(f)
    }
}

impl fmt::Debug for SectorSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SectorSize({self})")
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for SectorSize {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.bytes())
    }
}

/// A number that is no [`SectorSize`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InvalidSectorSize(());

impl fmt::Display for InvalidSectorSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sector size is a power of two from 512 to 65536")
    }
}

impl core::error::Error for InvalidSectorSize {}
