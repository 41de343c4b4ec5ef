//! A run of sectors.

#[cfg(feature = "disk")]
use alloc::vec::Vec;
use core::fmt;

use super::{Lba, SectorSize, Sectors};
use crate::block::pad::pad;

/// A run of sectors. No values make its methods overflow, since they may come from any disk.
///
/// ```
/// use diskschema::{Extent, Lba, Sectors};
///
/// let boot = Extent::new(Lba(2048), Sectors(2048));
/// assert_eq!(boot.last(), Some(Lba(4095)));
/// assert!(boot.overlaps(Extent::inclusive(Lba(4095), Lba(8191))));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Extent {
    /// The first sector.
    pub start: Lba,
    /// The length.
    pub sectors: Sectors,
}

impl Extent {
    /// `sectors` from `start` on.
    pub const fn new(start: Lba, sectors: Sectors) -> Self {
        Self { start, sectors }
    }

    /// From `first` to `last`, with both. It is empty if `last` comes before `first`.
    pub const fn inclusive(first: Lba, last: Lba) -> Self {
        match last.0.checked_sub(first.0) {
            Some(distance) => Self::new(first, Sectors(distance.saturating_add(1))),
            None => Self::new(first, Sectors(0)),
        }
    }

    /// From `start` to just before `end`.
    #[cfg(feature = "disk")]
    pub(crate) const fn between(start: Lba, end: Lba) -> Self {
        Self::new(start, Sectors(end.0.saturating_sub(start.0)))
    }

    #[cfg(feature = "disk")]
    pub(crate) const fn sector(lba: Lba) -> Self {
        Self::new(lba, Sectors(1))
    }

    /// The sectors that hold any of these bytes.
    #[cfg(feature = "disk")]
    pub(crate) const fn covering(bytes: core::ops::Range<u64>, sector_size: SectorSize) -> Self {
        let (start, end) =
            (Sectors::within(bytes.start, sector_size), Sectors::holding(bytes.end, sector_size));
        Self::between(Lba(start.0), Lba(end.0))
    }

    /// Whether it has no sectors.
    pub const fn is_empty(self) -> bool {
        self.sectors.0 == 0
    }

    /// The last sector, unless it is empty.
    pub fn last(self) -> Option<Lba> {
        Some(Lba(self.start.0.saturating_add(self.sectors.0.checked_sub(1)?)))
    }

    /// The first sector after it, or `u64::MAX` if that is further.
    pub const fn end(self) -> Lba {
        Lba(self.start.0.saturating_add(self.sectors.0))
    }

    /// Its bytes on the disk. Offsets past `u64::MAX` stop there.
    pub const fn bytes(self, sector_size: SectorSize) -> core::ops::Range<u64> {
        self.start.saturating_offset(sector_size)..self.end().saturating_offset(sector_size)
    }

    /// Whether `lba` is one of its sectors.
    pub fn contains(self, lba: Lba) -> bool {
        lba.0.checked_sub(self.start.0).is_some_and(|distance| distance < self.sectors.0)
    }

    /// Whether all of `inner` is within it.
    pub fn encloses(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end() <= self.end()
    }

    /// Whether the two share a sector.
    pub fn overlaps(self, other: Self) -> bool {
        let later = self.start.max(other.start);
        self.contains(later) && other.contains(later)
    }

    /// What is left of the `free` extents once all the `used` ones are taken out, in order.
    /// Neither list needs to be sorted, and the used ones may overlap.
    #[cfg(feature = "disk")]
    pub fn subtract(
        free: impl IntoIterator<Item = Self>,
        used: impl IntoIterator<Item = Self>,
    ) -> Vec<Self> {
        let sorted = |mut extents: Vec<Self>| {
            extents.retain(|extent| !extent.is_empty());
            extents.sort_by_cached_key(|extent| extent.start.0);
            extents.into_iter()
        };
        let mut used = sorted(used.into_iter().collect()).peekable();
        let mut left = Vec::new();
        // All before this sector is either listed or taken.
        let mut done = Lba(0);
        for range in sorted(free.into_iter().collect()) {
            done = done.max(range.start);
            while let Some(taken) = used.next_if(|taken| taken.start < range.end()) {
                left.push(Self::between(done, taken.start));
                done = done.max(taken.end());
            }
            left.push(Self::between(done, range.end()));
            done = done.max(range.end());
        }
        left.retain(|extent| !extent.is_empty());
        left
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.last() {
            None => pad(f, format_args!("no sectors, at {}", self.start)),
            Some(last) if last == self.start => pad(f, format_args!("sector {last}")),
            Some(last) => pad(f, format_args!("sectors {} to {last}", self.start)),
        }
    }
}
