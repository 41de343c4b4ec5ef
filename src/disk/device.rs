//! A device as the disk layer uses it: bounded, at any alignment, and with one error type.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::ops::{Deref, Range};

use super::buffer::Buffer;
use super::error::Error;
use crate::block::{BlockIo, BlockWrite, Extent, OutOfBounds, SectorSize};
use crate::runtime::link::LinkError;

/// A [`Device`] of any type, so that the disk layer is compiled once.
pub(crate) type AnyDevice<'a> = &'a dyn BlockIo<Error = Error>;

pub(crate) struct Device<D> {
    pub inner: D,
    /// Less than the device's where a footer follows the disk.
    pub size: u64,
}

/// Without the device's own, which for a slice is every byte of the disk.
impl<D> fmt::Debug for Device<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} bytes", core::any::type_name::<D>(), self.size)
    }
}

impl<D: BlockIo> Device<D> {
    pub fn new(device: D) -> Self {
        Self { size: device.size(), inner: device }
    }

    /// If the device takes only whole sectors and these bytes are not: the offset and the
    /// contents of the sectors around them.
    fn surroundings(&self, offset: u64, length: usize) -> Result<Option<(u64, Vec<u8>)>, Error> {
        OutOfBounds::check(offset, length, self.size)?;
        let Some(unit) = self.inner.sector_size() else {
            return Ok(None);
        };
        let lead = (offset % unit.bytes()) as usize;
        let whole = (lead + length).next_multiple_of(unit.as_usize());
        if whole == length {
            return Ok(None);
        }
        let (start, mut sectors) = (offset - lead as u64, vec![0; whole]);
        self.read_raw(start, &mut sectors)?;
        Ok(Some((start, sectors)))
    }

    fn read_raw(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        self.inner
            .read_at(offset, buffer)
            .map_err(|error| Error::Read { offset, source: Box::new(error) })
    }
}

impl<D: BlockIo> BlockIo for Device<D> {
    type Error = Error;

    fn size(&self) -> u64 {
        self.size
    }

    fn partition_offset(&self) -> Option<u64> {
        self.inner.partition_offset()
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        self.inner
            .data_from(offset)
            .map(|data| data.start..data.end.min(self.size))
            .filter(|data| !data.is_empty())
    }

    fn lend(&self, offset: u64, length: usize) -> Option<&[u8]> {
        OutOfBounds::check(offset, length, self.size).ok()?;
        self.inner.lend(offset, length).filter(|bytes| bytes.len() == length)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        let Some((start, sectors)) = self.surroundings(offset, buffer.len())? else {
            return self.read_raw(offset, buffer);
        };
        buffer.copy_from_slice(&sectors[(offset - start) as usize..][..buffer.len()]);
        Ok(())
    }
}

impl<D: BlockWrite> BlockWrite for Device<D> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        match self.surroundings(offset, bytes.len())? {
            None => self.inner.write_at(offset, bytes),
            Some((start, mut sectors)) => {
                sectors[(offset - start) as usize..][..bytes.len()].copy_from_slice(bytes);
                self.inner.write_at(start, &sectors)
            }
        }
        .map_err(|error| Error::Write { offset, source: Box::new(error) })
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.inner.flush().map_err(|error| Error::Flush(Box::new(error)))
    }
}

/// Reads `length` bytes, which the caller has bounded.
pub(crate) fn read(device: AnyDevice<'_>, offset: u64, length: usize) -> Result<Vec<u8>, Error> {
    OutOfBounds::check(offset, length, device.size())?;
    let mut bytes = vec![0; length];
    device.read_at(offset, &mut bytes).map(|()| bytes)
}

/// As [`read`], for bytes that are looked at and not kept.
pub(crate) fn peek(device: AnyDevice<'_>, offset: u64, length: usize) -> Result<Peeked<'_>, Error> {
    if let Some(bytes) = device.lend(offset, length) {
        return Ok(Peeked::Lent(bytes));
    }
    OutOfBounds::check(offset, length, device.size())?;
    let mut bytes = Buffer::new(length);
    device.read_at(offset, &mut bytes).map(|()| Peeked::Read(bytes))
}

/// As [`peek`], for whole sectors. Where a file ends inside its last one, zeros complete that.
pub(crate) fn peek_sectors(
    device: AnyDevice<'_>,
    extent: Extent,
    sector_size: SectorSize,
) -> Result<Peeked<'_>, Error> {
    let offset = extent.start.saturating_offset(sector_size);
    let length = extent.sectors.0 as usize * sector_size.as_usize();
    let missing = offset.saturating_add(length as u64).saturating_sub(device.size());
    if missing == 0 || missing >= sector_size.bytes().min(length as u64) {
        return peek(device, offset, length);
    }
    let mut bytes = Buffer::new(length);
    let (present, rest) = bytes.split_at_mut(length - missing as usize);
    rest.fill(0);
    device.read_at(offset, present).map(|()| Peeked::Read(bytes))
}

/// Bytes of a device, with no copy if it has them in memory.
pub(crate) enum Peeked<'a> {
    Lent(&'a [u8]),
    Read(Buffer),
}

impl Deref for Peeked<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Lent(bytes) => bytes,
            Self::Read(bytes) => bytes,
        }
    }
}

/// The parts of `bytes` that are no holes, in order.
pub(crate) fn data_in(
    device: AnyDevice<'_>,
    mut bytes: Range<u64>,
) -> impl Iterator<Item = Range<u64>> {
    core::iter::from_fn(move || {
        let data = device.data_from(bytes.start)?;
        let data = Some(data.start.max(bytes.start)..data.end.min(bytes.end));
        data.filter(|data| !data.is_empty()).inspect(|data| bytes.start = data.end)
    })
}

/// Turns "not on the disk" into nothing, for reads at addresses that the disk itself gave.
pub(crate) fn if_present<T>(read: Result<T, Error>) -> Result<Option<T>, Error> {
    match read {
        Err(Error::OutOfBounds(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// The same for the target of a link.
pub(crate) fn reached<T>(
    followed: Result<Option<T>, LinkError<Error>>,
) -> Result<Option<T>, Error> {
    match followed {
        Err(LinkError::Device(error)) => Err(error),
        other => Ok(other.unwrap_or_default()),
    }
}
