//! A device whose bad sectors read as zeros.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::error::Error;
use core::ops::Range;

use crate::block::{BlockIo, SectorSize};

/// The most bad sectors that are remembered.
const REMEMBERED: usize = 1 << 20;

pub struct ZeroBadSectors<D> {
    device: D,
    /// Their offsets. None is tried again, since each try wears a failing disk.
    bad: RefCell<BTreeSet<u64>>,
}

impl<D: BlockIo> ZeroBadSectors<D> {
    pub fn new(device: D) -> Self {
        Self { device, bad: RefCell::default() }
    }

    fn unit(&self) -> u64 {
        self.device.sector_size().unwrap_or_default().bytes()
    }

    /// Whether the bytes could be read.
    fn reads(&self, offset: u64, buffer: &mut [u8]) -> Result<bool, D::Error> {
        match self.device.read_at(offset, buffer) {
            Err(error) if ends_search(&error) => Err(error),
            read => Ok(read.is_ok()),
        }
    }

    /// The runs of bytes that could not be read.
    pub fn unreadable(self) -> Vec<Range<u64>> {
        let (unit, bad) = (self.unit(), Vec::from_iter(self.bad.into_inner()));
        bad.chunk_by(|a, b| a + unit == *b).map(|run| run[0]..run[run.len() - 1] + unit).collect()
    }
}

/// A file that was cut meanwhile, or that cannot be unpacked any further, has no bad sector.
#[cfg(feature = "std")]
fn ends_search(error: &(dyn Error + 'static)) -> bool {
    #[cfg(feature = "decompress")]
    match error.downcast_ref() {
        Some(crate::container::ImageError::Unpack { .. }) => return true,
        Some(crate::container::ImageError::Device(error)) => return ends_search(&**error),
        _ => {}
    }
    let inner = error.downcast_ref().and_then(std::io::Error::get_ref);
    inner.is_some_and(|inner| inner.is::<crate::block::Changed>() || ends_search(inner))
}

#[cfg(not(feature = "std"))]
fn ends_search(_: &dyn Error) -> bool {
    false
}

impl<D: BlockIo> BlockIo for ZeroBadSectors<D> {
    type Error = D::Error;

    fn size(&self) -> u64 {
        self.device.size()
    }

    fn sector_size(&self) -> Option<SectorSize> {
        self.device.sector_size()
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        self.device.data_from(offset)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), D::Error> {
        let (unit, end) = (self.unit(), offset + buffer.len() as u64);
        let (first, mut bad) = (offset - offset % unit, self.bad.borrow_mut());
        if bad.range(first..end).next().is_none() && self.reads(offset, buffer)? {
            return Ok(());
        }
        for sector in (first..end).step_by(unit as usize) {
            let from = sector.max(offset);
            let part =
                &mut buffer[(from - offset) as usize..(end.min(sector + unit) - offset) as usize];
            if bad.contains(&sector) || !self.reads(from, part)? {
                part.fill(0);
                if bad.len() < REMEMBERED {
                    bad.insert(sector);
                }
            }
        }
        Ok(())
    }
}
