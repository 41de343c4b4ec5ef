//! Why a copy of a GPT cannot be used.

use core::fmt;

use super::MAX_ARRAY_SIZE;
use crate::block::{BlockError, Extent, Lba};
use crate::runtime::record::Violation;

/// Why one copy of a GPT cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// The header's sector is not on the device.
    HeaderPastEnd,
    /// The header breaks a rule of its schema: its signature, its size or its CRC.
    Header(Violation<'static>),
    /// The header is sound, but says that it belongs at this other sector.
    WrongPlace(Lba),
    /// The entries have this size, which is below 128 or no multiple of 8.
    EntrySize(u32),
    /// The array has this many bytes, more than [`MAX_ARRAY_SIZE`].
    ArrayTooLarge(u64),
    /// The array is not all on the device.
    ArrayPastEnd(Extent),
    /// The array does not have the CRC that the header states.
    ArrayChecksum {
        /// What the header says.
        stated: u32,
        /// What the array has.
        computed: u32,
    },
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::HeaderPastEnd => f.write_str("its header is past the end of the disk"),
            Self::Header(violation) => write!(f, "its header's {violation}"),
            Self::WrongPlace(lba) => write!(f, "its header says that it belongs at sector {lba}"),
            Self::EntrySize(size) => {
                write!(f, "its entries have {size} bytes, expected a multiple of 8 from 128")
            }
            Self::ArrayTooLarge(bytes) => {
                write!(f, "its array has {bytes} bytes, past the limit of {MAX_ARRAY_SIZE}")
            }
            Self::ArrayPastEnd(extent) => {
                write!(f, "its array, in {extent}, is past the end of the disk")
            }
            Self::ArrayChecksum { stated, computed } => {
                write!(
                    f,
                    "its array's CRC is wrong: stored {stated:#010x}, computed {computed:#010x}"
                )
            }
        }
    }
}

impl core::error::Error for Damage {}

/// Why [`read_copy`](super::read_copy) gave no table. `E` is the device's own error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GptError<E> {
    /// Sectors could not be read.
    Io(BlockError<E>),
    /// The copy cannot be used. The other one may be sound.
    Damaged {
        /// Where its header is.
        lba: Lba,
        /// What is wrong.
        damage: Damage,
    },
}

impl<E> From<BlockError<E>> for GptError<E> {
    fn from(error: BlockError<E>) -> Self {
        Self::Io(error)
    }
}

impl<E> fmt::Display for GptError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Damaged { lba, damage } => {
                write!(f, "the GPT at sector {lba} is damaged: {damage}")
            }
        }
    }
}

impl<E: core::error::Error + 'static> core::error::Error for GptError<E> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Io(error) => error.source(),
            Self::Damaged { .. } => None,
        }
    }
}
