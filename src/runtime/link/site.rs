//! Where a record lies.

use core::cell::Cell;
use core::ops::Range;

use super::error::LinkError;
use super::transfer;
use crate::block::{BlockIo, SectorSize};
use crate::runtime::record::ByteOrder;
use crate::runtime::record::area::{Fetch, Location, Span};
use crate::runtime::record::loop_guard::InChain;
#[cfg(feature = "alloc")]
use crate::runtime::record::{Dump, Layout, follow::Follower};

/// An offset in an area of a device, which is all of it or a partition. The addresses of a schema
/// count from the area's start, and nothing outside the area is read.
///
/// A site that a link gave also has what that link passes on: the `given` values, the `index` and
/// the byte order. Those play no part in `==`.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Site {
    /// The area's first byte on the device.
    pub(crate) start: u64,
    pub(crate) location: Location,
    /// That of a value, or of a record that has no order of its own.
    pub(crate) order: ByteOrder,
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        let place = |it: &Self| [it.start, it.here(), it.head(), it.end(), it.sector_size()];
        place(self) == place(other)
    }
}

impl InChain for Site {
    fn address(self) -> u64 {
        self.here()
    }

    fn moved_to(self, here: u64) -> Self {
        Self { location: Location { here, ..self.location }, ..self }
    }
}

impl Site {
    /// The start of a device. The sector size is the one that it states, or else 512.
    pub fn new(device: &(impl BlockIo + ?Sized)) -> Self {
        let mut site = Self::of(device.size(), device.sector_size().unwrap_or_default());
        site.location.origin = device.partition_offset().unwrap_or(0);
        site
    }

    /// The start of a device of `size` bytes.
    #[inline]
    pub(crate) fn of(size: u64, sector_size: SectorSize) -> Self {
        Self {
            start: 0,
            location: Location::new(sector_size.bytes(), size),
            order: ByteOrder::Little,
        }
    }

    /// The start of a smaller area, such as a partition: as much of these bytes as is in this one.
    #[must_use]
    pub fn within(self, bytes: Range<u64>) -> Self {
        let [start, end] = [bytes.start, bytes.end].map(|offset| offset.min(self.end()));
        let (end, origin) = (end.saturating_sub(start), self.origin().saturating_add(start));
        let location = Location { end, origin, ..self.location.at(0) };
        Self { start: self.start + start, location, order: ByteOrder::Little }
    }

    /// The same place, for a record that has the byte order of the one that links to it.
    #[must_use]
    pub fn with_byte_order(self, order: ByteOrder) -> Self {
        Self { order, ..self }
    }

    /// The same place on a disk of another sector size.
    #[must_use]
    pub fn with_sector_size(self, sector_size: SectorSize) -> Self {
        Self { location: Location { sector_size: sector_size.bytes(), ..self.location }, ..self }
    }

    /// Another offset in the same area.
    #[inline]
    #[must_use]
    pub fn at(self, offset: u64) -> Self {
        Self { location: self.location.at(offset), order: ByteOrder::Little, ..self }
    }

    /// That of the record that follows this one in its chain.
    #[inline]
    pub(crate) fn followed_to(self, offset: u64) -> Self {
        Self { location: self.location.followed_to(offset), ..self }
    }

    /// The offset in the area: a schema's `here`.
    #[inline]
    pub fn here(self) -> u64 {
        self.location.here
    }

    /// That of the first record of its chain: a schema's `head`.
    #[inline]
    pub fn head(self) -> u64 {
        self.location.head
    }

    /// The record's place in its array or its chain: a schema's `index`.
    #[inline]
    pub fn index(self) -> u64 {
        self.location.index
    }

    /// The area's offset on the disk: a schema's `origin`.
    #[inline]
    pub fn origin(self) -> u64 {
        self.location.origin
    }

    /// The size of the area: a schema's `end`.
    #[inline]
    pub fn end(self) -> u64 {
        self.location.end
    }

    /// The bytes in a sector: a schema's `sector_size`.
    #[inline]
    pub fn sector_size(self) -> u64 {
        self.location.sector_size
    }

    /// The offset on the device.
    pub fn offset(self) -> u64 {
        self.start.saturating_add(self.here())
    }

    /// Dumps the record here and all that its links lead to. A link that cannot be followed gets a
    /// [remark](Dump::remarks).
    #[cfg(feature = "alloc")]
    pub fn dump<'a, D: BlockIo + ?Sized>(
        self,
        device: &D,
        layout: &'a Layout<'a>,
    ) -> Result<Dump<'a>, LinkError<D::Error>> {
        self.locate(layout.size())?;
        self.fetching(device, |fetch| {
            let (mut follower, mut dump) =
                (Follower::new(fetch, self.start, &|_| true), Dump::default());
            follower.record("", layout.in_order(self.order), self.location);
            dump.add_followed(follower);
            dump
        })
        .map_err(LinkError::Device)
    }

    /// The offset on the device, if `length` bytes here are in the area.
    pub(super) fn locate<E>(self, length: usize) -> Result<u64, LinkError<E>> {
        Span::one(self.here(), length).checked(length, self.end())?;
        Ok(self.offset())
    }

    pub(super) fn fill<D: BlockIo + ?Sized>(
        self,
        device: &D,
        buffer: &mut [u8],
    ) -> Result<(), LinkError<D::Error>> {
        transfer::read(device, self.locate(buffer.len())?, buffer).map_err(LinkError::Device)
    }

    /// Lets `work` read the area, and gives the device's first error in place of its result.
    pub(crate) fn fetching<D: BlockIo + ?Sized, T>(
        self,
        device: &D,
        work: impl FnOnce(Fetch<'_>) -> T,
    ) -> Result<T, D::Error> {
        let (failure, has_failed) = (Cell::new(None), Cell::new(false));
        let result = work(&|offset, buffer| match (!has_failed.get())
            .then(|| self.at(offset).fill(device, buffer))?
        {
            Ok(()) => Some(()),
            Err(LinkError::Device(error)) => {
                failure.set(Some(error));
                has_failed.set(true);
                None
            }
            Err(_) => None,
        });
        failure.into_inner().map_or(Ok(result), Err)
    }
}
