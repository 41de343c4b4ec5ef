//! How a listing ends.

use core::fmt;

use crate::ondisk::mbr::ChainFault;
use crate::ondisk::table::DiskId;

/// What is known of a table once its partitions are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listed {
    pub(super) id: DiskId,
    pub(super) is_damaged: bool,
}

impl Listed {
    /// The table's id, which also tells its kind.
    pub fn id(&self) -> DiskId {
        self.id
    }

    /// Whether only one copy of a GPT is valid.
    pub fn is_damaged(&self) -> bool {
        self.is_damaged
    }
}

/// Why a table could not be listed, or not all of it. `E` is the device's own error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ListError<E> {
    /// The device failed, and no other copy could stand in.
    Device(E),
    /// The buffer is shorter than a sector.
    Buffer,
    /// Sector 0 is no partition table.
    NoTable,
    /// Neither copy of the GPT is valid. Nothing was listed.
    GptDamaged,
    /// The entries that were listed are not those that had been checked. Trust none of them.
    GptChanged,
    /// The chain of EBRs ends too soon. The partitions that were listed are sound.
    Chain(ChainFault),
}

impl<E> fmt::Display for ListError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Device(_) => "the device failed",
            Self::Buffer => "the buffer is shorter than a sector",
            Self::NoTable => "the disk has no partition table",
            Self::GptDamaged => "neither copy of the GPT is valid",
            Self::GptChanged => "the GPT changed while it was read",
            Self::Chain(fault) => return fault.fmt(f),
        })
    }
}

impl<E: core::error::Error + 'static> core::error::Error for ListError<E> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Device(error) => Some(error),
            _ => None,
        }
    }
}
