//! A device that keeps only the sectors that were written, and so can be of any size.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::convert::Infallible;

use diskschema::block::{BlockIo, BlockWrite};

const BLOCK: u64 = 512;

pub struct Sparse {
    size: u64,
    blocks: BTreeMap<u64, [u8; BLOCK as usize]>,
    /// How many reads there were, and of how many bytes in all.
    pub reads: Cell<(usize, usize)>,
}

impl Sparse {
    pub fn new(size: u64) -> Self {
        Self { size, blocks: BTreeMap::new(), reads: Cell::default() }
    }
}

impl BlockIo for Sparse {
    type Error = Infallible;

    fn size(&self) -> u64 {
        self.size
    }

    fn sector_size(&self) -> Option<diskschema::SectorSize> {
        Some(diskschema::SectorSize::B512)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Infallible> {
        assert!(offset.is_multiple_of(BLOCK) && buffer.len().is_multiple_of(BLOCK as usize));
        self.reads.update(|(count, bytes)| (count + 1, bytes + buffer.len()));
        buffer.fill(0);
        for (at, block) in self.blocks.range(offset..offset + buffer.len() as u64) {
            buffer[(at - offset) as usize..][..block.len()].copy_from_slice(block);
        }
        Ok(())
    }
}

impl BlockWrite for Sparse {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Infallible> {
        let (blocks, rest) = bytes.as_chunks();
        assert!(offset.is_multiple_of(BLOCK) && rest.is_empty());
        self.blocks.extend((offset..).step_by(BLOCK as usize).zip(blocks.iter().copied()));
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}
