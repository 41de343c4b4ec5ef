//! What a disk must be able to do, and how bytes in memory do it.

#[cfg(feature = "disk")]
use alloc::{boxed::Box, vec::Vec};
use core::fmt;
use core::ops::Range;

use super::SectorSize;

/// A disk, or an image of one, that can be read at any offset.
///
/// Offsets are in bytes, because an image does not know its sector size. A device that states
/// one is only ever asked for whole sectors of that size.
pub trait BlockIo {
    /// What the device reports when it fails.
    type Error: core::error::Error + Send + Sync + 'static;

    /// The size in bytes. This crate never reads or writes past it.
    fn size(&self) -> u64;

    /// The logical sector size, if the device has one.
    fn sector_size(&self) -> Option<SectorSize> {
        None
    }

    /// If the device is itself a partition, the byte of its disk at which it starts. A FAT volume
    /// records that.
    fn partition_offset(&self) -> Option<u64> {
        None
    }

    /// The first bytes from `offset` on that may not be zeros, if there are any. A sparse image
    /// overrides this, so that a search or a copy can skip its holes.
    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        (offset < self.size()).then(|| offset..self.size())
    }

    /// These bytes without a copy, if the device has them in memory. They are what
    /// [`read_at`](Self::read_at) gives, and need not be whole sectors.
    fn lend(&self, offset: u64, length: usize) -> Option<&[u8]> {
        let _ = (offset, length);
        None
    }

    /// Checks any checksum that covers too much for a read to check it, as a zip's does. That may
    /// read everything. Call it before a copy, so that the copy does not pass damage on.
    fn verify_checksums(&self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Fills all of `buffer` from `offset` on.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error>;
}

/// A [`BlockIo`] that can be written too.
pub trait BlockWrite: BlockIo {
    /// Writes all of `bytes` from `offset` on. They may be lost until the next flush.
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Self::Error>;

    /// Returns once all earlier writes will survive a power cut.
    fn flush(&mut self) -> Result<(), Self::Error>;

    /// Called after a commit that changes the partitions or leaves a table, with the number and the
    /// bytes of each partition. A device that an operating system manages brings its list in line.
    fn table_changed(&mut self, partitions: &[(u32, Range<u64>)]) -> Result<(), Self::Error> {
        let _ = partitions;
        Ok(())
    }
}

/// A read or a write reaches past the end of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OutOfBounds {
    /// The first byte that was asked for.
    pub offset: u64,
    /// How many were asked for.
    pub length: usize,
    /// The size of the device.
    pub size: u64,
}

impl OutOfBounds {
    pub(crate) fn check(offset: u64, length: usize, size: u64) -> Result<(), Self> {
        match offset.checked_add(length as u64) {
            Some(end) if end <= size => Ok(()),
            _ => Err(Self { offset, length, size }),
        }
    }
}

impl fmt::Display for OutOfBounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { offset, length, size } = self;
        write!(f, "{length} bytes at byte {offset} reach past the end, at byte {size}")
    }
}

impl core::error::Error for OutOfBounds {}

impl BlockIo for [u8] {
    type Error = OutOfBounds;

    fn size(&self) -> u64 {
        self.len() as u64
    }

    #[inline]
    fn lend(&self, offset: u64, length: usize) -> Option<&[u8]> {
        self.get(usize::try_from(offset).ok()?..)?.get(..length)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), OutOfBounds> {
        OutOfBounds::check(offset, buffer.len(), self.size())?;
        buffer.copy_from_slice(&self[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

impl BlockWrite for [u8] {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), OutOfBounds> {
        OutOfBounds::check(offset, bytes.len(), self.size())?;
        self[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), OutOfBounds> {
        Ok(())
    }
}

/// Implements the traits for what derefs to a device.
macro_rules! forward {
    (read [$($generics:tt)*] $outer:ty => $inner:ty) => {
        impl<$($generics)*> BlockIo for $outer {
            type Error = <$inner as BlockIo>::Error;

            fn size(&self) -> u64 {
                <$inner>::size(self)
            }

            fn sector_size(&self) -> Option<SectorSize> {
                <$inner>::sector_size(self)
            }

            fn partition_offset(&self) -> Option<u64> {
                <$inner>::partition_offset(self)
            }

            fn data_from(&self, offset: u64) -> Option<Range<u64>> {
                <$inner>::data_from(self, offset)
            }

            fn lend(&self, offset: u64, length: usize) -> Option<&[u8]> {
                <$inner>::lend(self, offset, length)
            }

            fn verify_checksums(&self) -> Result<(), Self::Error> {
                <$inner>::verify_checksums(self)
            }

            fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error> {
                <$inner>::read_at(self, offset, buffer)
            }
        }
    };
    (write [$($generics:tt)*] $outer:ty => $inner:ty) => {
        impl<$($generics)*> BlockWrite for $outer {
            fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Self::Error> {
                <$inner>::write_at(self, offset, bytes)
            }

            fn flush(&mut self) -> Result<(), Self::Error> {
                <$inner as BlockWrite>::flush(self)
            }

            fn table_changed(&mut self, partitions: &[(u32, Range<u64>)]) -> Result<(), Self::Error> {
                <$inner>::table_changed(self, partitions)
            }
        }
    };
}

forward!(read [D: BlockIo + ?Sized] &D => D);
forward!(read [D: BlockIo + ?Sized] &mut D => D);
forward!(write [D: BlockWrite + ?Sized] &mut D => D);
#[cfg(feature = "disk")]
forward!(read [D: BlockIo + ?Sized] Box<D> => D);
#[cfg(feature = "disk")]
forward!(write [D: BlockWrite + ?Sized] Box<D> => D);
#[cfg(feature = "disk")]
forward!(read [] Vec<u8> => [u8]);
#[cfg(feature = "disk")]
forward!(write [] Vec<u8> => [u8]);
