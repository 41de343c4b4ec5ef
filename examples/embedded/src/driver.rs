//! block-device-driver, the async trait under embedded-fatfs, which knows no partition table.

use aligned::Aligned;
use block_device_driver::BlockDevice;
use diskschema::list::AsyncSectors;
use diskschema::{Extent, Lba, SectorSize, Sectors};

use crate::{Error, locate};

/// A device as [`AsyncSectors`], for [`diskschema::list::partitions_async`].
pub struct Card<D, const SIZE: usize> {
    device: D,
    sectors: Sectors,
}

impl<D: BlockDevice<SIZE>, const SIZE: usize> Card<D, SIZE> {
    pub async fn new(mut device: D) -> Result<Self, D::Error> {
        // The trait's addresses have 32 bits.
        Ok(Self { sectors: Sectors((device.size().await? / SIZE as u64).min(1 << 32)), device })
    }
}

impl<D: BlockDevice<SIZE>, const SIZE: usize> AsyncSectors for Card<D, SIZE> {
    type Error = D::Error;

    fn sector_size(&self) -> SectorSize {
        const {
            let Ok(size) = SectorSize::new(SIZE as u64) else { panic!("that is no sector size") };
            size
        }
    }

    fn sectors(&self) -> Sectors {
        self.sectors
    }

    async fn read(&mut self, Lba(lba): Lba, buffer: &mut [u8]) -> Result<(), D::Error> {
        let mut block = [Aligned([0; SIZE])];
        self.device.read(lba as u32, &mut block).await?;
        buffer.copy_from_slice(&block[0][..]);
        Ok(())
    }
}

/// One partition, as a device of its own.
pub struct Volume<D> {
    pub device: D,
    pub partition: Extent,
}

impl<D: BlockDevice<SIZE>, const SIZE: usize> BlockDevice<SIZE> for Volume<D> {
    type Error = Error<D::Error>;
    type Align = D::Align;

    async fn read(
        &mut self,
        first: u32,
        blocks: &mut [Aligned<D::Align, [u8; SIZE]>],
    ) -> Result<(), Self::Error> {
        let start = locate(self.partition, first, blocks.len())?;
        self.device.read(start, blocks).await.map_err(Error::Device)
    }

    async fn write(
        &mut self,
        first: u32,
        blocks: &[Aligned<D::Align, [u8; SIZE]>],
    ) -> Result<(), Self::Error> {
        let start = locate(self.partition, first, blocks.len())?;
        self.device.write(start, blocks).await.map_err(Error::Device)
    }

    async fn size(&mut self) -> Result<u64, Self::Error> {
        self.partition.sectors.0.checked_mul(SIZE as u64).ok_or(Error::Outside)
    }
}
