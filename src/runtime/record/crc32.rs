//! The CRC-32 of GPT and of zlib: by the processor's instructions with `std`, and small without.

#[cfg(feature = "read")]
pub(crate) use crc32fast::Hasher as Crc32;
#[cfg(not(feature = "read"))]
pub(crate) use small::Crc32;

pub(crate) fn crc32(bytes: &[u8]) -> u32 {
    let mut digest = Crc32::new();
    digest.update(bytes);
    digest.finalize()
}

/// The `crc` crate has a table of 1 KiB, which is a sixth of a boot loader's listing, or none, which
/// is slow. This takes half a byte at a time, by 64 bytes of that table.
#[cfg(any(test, not(feature = "read")))]
mod small {
    static TABLE: [u32; 16] = {
        let whole = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).table()[0];
        let (mut table, mut index) = ([0; 16], 0);
        while index < 16 {
            table[index] = whole[index << 4];
            index += 1;
        }
        table
    };

    #[derive(Clone)]
    pub struct Crc32(u32);

    impl Crc32 {
        pub fn new() -> Self {
            Self(u32::MAX)
        }

        pub fn update(&mut self, bytes: &[u8]) {
            let step = |sum: u32| sum >> 4 ^ TABLE[sum as usize % 16];
            self.0 = bytes.iter().fold(self.0, |sum, &byte| step(step(sum ^ u32::from(byte))));
        }

        pub fn finalize(self) -> u32 {
            !self.0
        }
    }

    #[test]
    fn gives_what_the_processor_does() {
        let bytes: [u8; 700] = core::array::from_fn(|at| (at * at / 3) as u8);
        for end in 0..bytes.len() {
            let mut digest = Crc32::new();
            bytes[..end].chunks(33).for_each(|piece| digest.update(piece));
            assert_eq!(digest.finalize(), crc32fast::hash(&bytes[..end]));
        }
    }
}
