//! embedded-sdmmc, which by itself finds only the four primary partitions of an MBR.

use diskschema::block::BlockIo;
use diskschema::types::{Mbr, MbrSlot, MbrType};
use diskschema::{Extent, Lba, SectorSize};
use embedded_sdmmc::{Block, BlockCount, BlockDevice, BlockIdx};

use crate::{Error, locate};

/// A card as a [`BlockIo`], for [`diskschema::list::partitions`].
pub struct Card<'d, D> {
    device: &'d D,
    blocks: BlockCount,
}

impl<'d, D: BlockDevice> Card<'d, D> {
    pub fn new(device: &'d D) -> Result<Self, D::Error> {
        Ok(Self { device, blocks: device.num_blocks()? })
    }
}

impl<D: BlockDevice<Error: Send + Sync>> BlockIo for Card<'_, D> {
    type Error = D::Error;

    fn size(&self) -> u64 {
        u64::from(self.blocks.0) * Block::LEN as u64
    }

    fn sector_size(&self) -> Option<SectorSize> {
        Some(SectorSize::B512)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), D::Error> {
        let mut block = [Block::new()];
        for (part, index) in buffer.chunks_exact_mut(Block::LEN).zip(offset / Block::LEN as u64..) {
            self.device.read(&mut block, BlockIdx(index as u32))?;
            part.copy_from_slice(&block[0].contents);
        }
        Ok(())
    }
}

/// One partition, for a `VolumeManager` to open as volume 0. That insists on an MBR, so this shows
/// it one that is not on the card, and then the partition.
pub struct Volume<D> {
    pub device: D,
    pub partition: Extent,
}

impl<D: BlockDevice> BlockDevice for Volume<D> {
    type Error = Error<D::Error>;

    fn read(&self, blocks: &mut [Block], BlockIdx(first): BlockIdx) -> Result<(), Self::Error> {
        match (first.checked_sub(1), blocks) {
            (Some(first), blocks) => {
                let start = locate(self.partition, first, blocks.len())?;
                self.device.read(blocks, BlockIdx(start)).map_err(Error::Device)
            }
            (None, [table, rest @ ..]) => {
                // The boot sector says which kind of FAT it is, whatever this type does.
                let slot =
                    MbrSlot::new(MbrType::FAT32_LBA, Extent::new(Lba(1), self.partition.sectors));
                let mut mbr = Mbr::default();
                mbr.slots[0] = slot.ok_or(Error::Outside)?;
                table.contents = mbr.to_bytes();
                if rest.is_empty() { Ok(()) } else { self.read(rest, BlockIdx(1)) }
            }
            (None, []) => Ok(()),
        }
    }

    fn write(&self, blocks: &[Block], BlockIdx(first): BlockIdx) -> Result<(), Self::Error> {
        let start =
            locate(self.partition, first.checked_sub(1).ok_or(Error::Outside)?, blocks.len())?;
        self.device.write(blocks, BlockIdx(start)).map_err(Error::Device)
    }

    fn num_blocks(&self) -> Result<BlockCount, Self::Error> {
        self.partition
            .sectors
            .0
            .saturating_add(1)
            .try_into()
            .map(BlockCount)
            .map_err(|_| Error::Outside)
    }
}
