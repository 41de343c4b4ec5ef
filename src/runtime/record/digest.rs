//! Checksums of a stream of bytes: CRCs, and sums of words.

use crc::{Algorithm, Crc};

use super::crc32::Crc32;
use crate::codegen::layout::{ByteOrder, Method, Place};

/// Takes the bytes that a checksum covers, a piece at a time.
pub(super) type Feed<'f> = &'f mut dyn FnMut(&[u8]);

impl Method {
    /// The checksum of what `covered` feeds, for a field at `own`. `init` is where it starts from.
    pub(super) fn run(self, init: Option<u64>, own: Place, covered: impl FnOnce(Feed<'_>)) -> u64 {
        let (size, step): (_, fn(u64, u64, u32) -> u64) = match self {
            Self::Crc(algorithm) => return crc(algorithm, init, covered),
            Self::Sum(size) => (size, |sum, word, _| sum.wrapping_add(word)),
            Self::Xor(size) => (size, |sum, word, _| sum ^ word),
            Self::RotateSum(size) => {
                (size, |sum, word, width| (sum >> 1 | sum << (width - 1)).wrapping_add(word))
            }
        };
        let (width, mask) = (own.width(), own.mask() as u64);
        let (mut sum, mut word, mut filled) = (init.unwrap_or(0) & mask, 0, 0);
        covered(&mut |bytes| {
            for &byte in bytes {
                let index = if own.order == ByteOrder::Little { filled } else { size - 1 - filled };
                (word, filled) = (word | u64::from(byte) << (8 * index), filled + 1);
                if filled == size {
                    (sum, word, filled) = (step(sum, word, width) & mask, 0, 0);
                }
            }
        });
        if filled == 0 { sum } else { step(sum, word, width) & mask }
    }

    /// The bits of a checksum in a field at `own`.
    pub(super) fn width(self, own: Place) -> u32 {
        match self {
            Self::Crc(algorithm) => algorithm.width.into(),
            _ => own.width(),
        }
    }
}

fn crc(
    algorithm: &'static Algorithm<u64>,
    init: Option<u64>,
    covered: impl FnOnce(Feed<'_>),
) -> u64 {
    let common = &crc::CRC_32_ISO_HDLC;
    if init.is_none()
        && (algorithm.poly, algorithm.check) == (common.poly.into(), common.check.into())
    {
        let mut digest = Crc32::new();
        covered(&mut |bytes| digest.update(bytes));
        return digest.finalize().into();
    }
    // Formats state the register's first value, and the catalogue states it before reflection.
    let unreflected = |init: u64| match algorithm.refin {
        true => init.reverse_bits() >> (64 - algorithm.width),
        false => init & u64::MAX >> (64 - algorithm.width),
    };
    let crc = Crc::<u64, crc::NoTable>::new(algorithm);
    let mut digest = crc.digest_with_initial(init.map_or(algorithm.init, unreflected));
    covered(&mut |bytes| digest.update(bytes));
    digest.finalize()
}
