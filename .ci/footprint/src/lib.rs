//! A card of 512-byte sectors behind two registers, and what both programs need besides.

#![no_std]

use core::hint::black_box;

pub struct Card;

impl Card {
    pub fn sectors(&self) -> u64 {
        black_box(0_u32).into()
    }

    pub fn read(&self, lba: u64, buffer: &mut [u8]) -> Result<(), core::fmt::Error> {
        black_box((lba, buffer));
        black_box(Ok(()))
    }
}

/// What a boot loader takes from each partition.
pub fn found(start: u64, sectors: u64, is_wanted: bool) {
    black_box((start, sectors, is_wanted));
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
