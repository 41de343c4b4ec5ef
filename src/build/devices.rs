//! What an image is planned on, and what it is written to.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io;
use std::ops::Range;

use super::description::SECTOR;
use crate::block::{BlockIo, BlockWrite, ImageFile, SectorSize, Writable};

/// A blank disk of any size, which keeps only the sectors that are written.
#[derive(Debug)]
pub struct Draft {
    size: u64,
    sectors: BTreeMap<u64, [u8; SECTOR as usize]>,
}

impl Draft {
    pub fn new(size: u64) -> Self {
        Self { size, sectors: BTreeMap::new() }
    }
}

impl BlockIo for Draft {
    type Error = Infallible;

    fn size(&self) -> u64 {
        self.size
    }

    fn sector_size(&self) -> Option<SectorSize> {
        Some(SectorSize::B512)
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        let (&start, _) = self.sectors.range(offset - offset % SECTOR..).next()?;
        Some(start.max(offset)..start + SECTOR)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Infallible> {
        buffer.fill(0);
        for (start, sector) in self.sectors.range(offset..offset + buffer.len() as u64) {
            buffer[(start - offset) as usize..][..sector.len()].copy_from_slice(sector);
        }
        Ok(())
    }
}

impl BlockWrite for Draft {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Infallible> {
        let sectors = bytes.as_chunks().0.iter().copied();
        self.sectors.extend((offset..).step_by(SECTOR as usize).zip(sectors));
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

/// A file that has no name yet. No power cut can show it half written, so it needs no flush.
pub struct Unnamed(pub ImageFile<Writable>);

impl BlockIo for Unnamed {
    type Error = io::Error;

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }
}

impl BlockWrite for Unnamed {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write_at(offset, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
