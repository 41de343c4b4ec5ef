#![no_std]
#![no_main]

use diskschema::block::BlockIo;
use diskschema::types::GptType;
use diskschema::{SectorSize, list};
use footprint::{Card, found};

struct Device(Card);

impl BlockIo for Device {
    type Error = core::fmt::Error;

    fn size(&self) -> u64 {
        self.0.sectors() * 512
    }

    fn sector_size(&self) -> Option<SectorSize> {
        Some(SectorSize::B512)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error> {
        self.0.read(offset / 512, buffer)
    }
}

#[unsafe(no_mangle)]
extern "C" fn _start() -> bool {
    list::partitions(&Device(Card), &mut [0; 512], |it| {
        found(it.start().0, it.sectors().0, it.partition_type() == GptType::EFI_SYSTEM);
    })
    .is_ok()
}
