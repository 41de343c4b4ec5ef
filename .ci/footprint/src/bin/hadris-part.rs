#![no_std]
#![no_main]

use core::ops::ControlFlow;

use footprint::{Card, found};
use hadris_io::Error;
use hadris_part::{PartitionKind, gpt::types};
use hadris_storage::{BlockIndex, BlockSize, sync::BlockDevice};

struct Device(Card);

impl hadris_io::ErrorType for Device {
    type Error = core::fmt::Error;
}

impl BlockDevice for Device {
    fn block_size(&self) -> BlockSize {
        const { BlockSize::new(512).unwrap() }
    }

    fn block_count(&self) -> u64 {
        self.0.sectors()
    }

    fn read_blocks(
        &mut self,
        first: BlockIndex,
        buffer: &mut [u8],
    ) -> Result<(), Error<Self::Error>> {
        self.0.read(first.get(), buffer).map_err(|error| Error::device(error, ""))
    }
}

#[unsafe(no_mangle)]
extern "C" fn _start() -> bool {
    hadris_part::sync::scan(&mut Device(Card), |it| {
        found(it.start(), it.len(), it.kind() == PartitionKind::Gpt(types::EFI_SYSTEM));
        ControlFlow::Continue(())
    })
    .is_ok()
}
