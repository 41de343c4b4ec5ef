//! Devices and sectors: [`BlockIo`], its adapters, and the units that address a disk.
//!
//! Positions in sectors are [`Lba`], counts of sectors are [`Sectors`], and a plain `u64` is
//! always bytes.

// This folder uses no other. Start at `device`, which has the traits.

mod device;
mod extent;
#[cfg(feature = "read")]
mod file;
mod human_size;
#[cfg(all(feature = "read", target_os = "linux"))]
mod linux;
#[cfg(feature = "std")]
mod new_file;
pub(crate) mod pad;
mod sector_io;
#[cfg(feature = "std")]
mod sparse;
#[cfg(feature = "read")]
mod stream;
#[cfg(feature = "read")]
mod system;
mod units;
mod zero;

pub use device::{BlockIo, BlockWrite, OutOfBounds};
pub use extent::Extent;
#[cfg(feature = "std")]
pub(crate) use file::Changed;
#[cfg(feature = "decompress")]
pub(crate) use file::Contents;
#[cfg(feature = "std")]
pub use file::Writable;
#[cfg(feature = "read")]
pub(crate) use file::open_to_read;
#[cfg(feature = "read")]
pub use file::{ImageFile, ReadOnly};
pub use human_size::{HumanSize, InvalidSize};
#[cfg(feature = "std")]
pub use new_file::NewFile;
pub use sector_io::{BlockError, SectorIo};
#[cfg(feature = "std")]
pub use sparse::SparseWriter;
#[cfg(feature = "read")]
pub use stream::Stream;
pub use units::{InvalidSectorSize, Lba, SectorSize, Sectors};
pub(crate) use zero::is_zero;

/// Linux numbers no partition higher.
#[cfg(feature = "alloc")]
pub(crate) const LAST_LINUX_PARTITION: u32 = 255;
