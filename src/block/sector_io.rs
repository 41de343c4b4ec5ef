//! A device seen as sectors of one size.

use core::fmt;

use super::{BlockIo, BlockWrite, Lba, OutOfBounds, SectorSize, Sectors};

/// Why sectors could not be read or written. `E` is the device's own error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockError<E> {
    /// The device failed to read or write.
    Device {
        /// The first sector of the transfer.
        lba: Lba,
        /// The device's error.
        source: E,
    },
    /// The device failed to flush.
    Flush(E),
    /// The sectors are not all on the device.
    OutOfBounds(OutOfBounds),
    /// The caller's buffer is too short, or is not a whole number of sectors.
    Buffer {
        /// Its length.
        given: usize,
        /// The length that would do.
        needed: usize,
    },
}

impl<E> fmt::Display for BlockError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device { lba, .. } => write!(f, "the device failed at sector {lba}"),
            Self::Flush(_) => f.write_str("the device failed to flush"),
            Self::OutOfBounds(bounds) => bounds.fmt(f),
            Self::Buffer { given, needed } => {
                write!(f, "the buffer has {given} bytes, and needs {needed}")
            }
        }
    }
}

impl<E: core::error::Error + 'static> core::error::Error for BlockError<E> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Device { source, .. } | Self::Flush(source) => Some(source),
            Self::OutOfBounds(_) | Self::Buffer { .. } => None,
        }
    }
}

/// A device and its sector size: what the functions of [`mbr`](crate::mbr) and
/// [`gpt`](crate::gpt) work on. It never allocates.
///
/// Writes that were not flushed are flushed on drop, where an error cannot be seen. Call
/// [`flush`](Self::flush) to see it.
#[derive(Debug)]
pub struct SectorIo<D: BlockIo> {
    device: D,
    sector_size: SectorSize,
    /// Set by a write. `Drop` cannot ask whether `D` is writable, so the write leaves it the means.
    pending_flush: Option<fn(&mut D)>,
}

impl<D: BlockIo> SectorIo<D> {
    /// Uses the device's sector size, or 512 bytes if it has none.
    pub fn new(device: D) -> Self {
        let sector_size = device.sector_size().unwrap_or_default();
        Self::with_sector_size(device, sector_size)
    }

    /// Uses `sector_size`, which must not be smaller than one that the device states.
    pub fn with_sector_size(device: D, sector_size: SectorSize) -> Self {
        Self { device, sector_size, pending_flush: None }
    }

    /// The sector size.
    pub fn sector_size(&self) -> SectorSize {
        self.sector_size
    }

    /// The number of whole sectors on the device.
    pub fn sectors(&self) -> Sectors {
        Sectors::within(self.device.size(), self.sector_size)
    }

    /// Fills `buffer`, a whole number of sectors, from `lba` on.
    pub fn read(&self, lba: Lba, buffer: &mut [u8]) -> Result<(), BlockError<D::Error>> {
        let offset = self.offset(lba, buffer.len())?;
        self.device.read_at(offset, buffer).map_err(|source| BlockError::Device { lba, source })
    }

    /// One sector, which is read into `buffer` unless the device can lend it.
    #[inline(always)]
    pub(crate) fn look<'b>(
        &'b self,
        lba: Lba,
        buffer: &'b mut [u8],
    ) -> Result<&'b [u8], BlockError<D::Error>> {
        let size = self.sector_size.as_usize();
        match self.device.lend(lba.saturating_offset(self.sector_size), size) {
            Some(bytes) if buffer.len() >= size && lba.0 < self.sectors().0 => Ok(bytes),
            _ => {
                let sector = self.whole_sectors(buffer, size)?;
                self.read(lba, sector).map(|()| &*sector)
            }
        }
    }

    /// The start of `buffer`: as many sectors as hold `bytes`.
    pub(crate) fn whole_sectors<'b>(
        &self,
        buffer: &'b mut [u8],
        bytes: usize,
    ) -> Result<&'b mut [u8], BlockError<D::Error>> {
        let (given, needed) = (buffer.len(), bytes.next_multiple_of(self.sector_size.as_usize()));
        buffer.get_mut(..needed).ok_or(BlockError::Buffer { given, needed })
    }

    fn offset(&self, lba: Lba, given: usize) -> Result<u64, BlockError<D::Error>> {
        let needed = given.next_multiple_of(self.sector_size.as_usize());
        if given != needed {
            return Err(BlockError::Buffer { given, needed });
        }
        let offset = lba.saturating_offset(self.sector_size);
        OutOfBounds::check(offset, given, self.device.size()).map_err(BlockError::OutOfBounds)?;
        Ok(offset)
    }
}

impl<D: BlockWrite> SectorIo<D> {
    /// Writes `bytes`, a whole number of sectors, from `lba` on.
    pub fn write(&mut self, lba: Lba, bytes: &[u8]) -> Result<(), BlockError<D::Error>> {
        let offset = self.offset(lba, bytes.len())?;
        self.pending_flush = Some(|device| drop(device.flush()));
        self.device.write_at(offset, bytes).map_err(|source| BlockError::Device { lba, source })
    }

    /// Returns once all earlier writes will survive a power cut.
    pub fn flush(&mut self) -> Result<(), BlockError<D::Error>> {
        self.device.flush().map_err(BlockError::Flush)?;
        self.pending_flush = None;
        Ok(())
    }
}

impl<D: BlockIo> Drop for SectorIo<D> {
    fn drop(&mut self) {
        if let Some(flush) = self.pending_flush {
            flush(&mut self.device);
        }
    }
}
