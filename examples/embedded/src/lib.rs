//! Adapters between diskschema and the storage traits of embedded Rust. Copy the module that you
//! need, and what it uses of this file. None needs an allocator.

#![no_std]

pub mod driver;
pub mod io;
pub mod sdmmc;

use core::fmt;

use diskschema::Extent;

/// Why a partition could not be read or written.
#[derive(Debug, PartialEq)]
pub enum Error<E> {
    Device(E),
    /// The sectors are not all in the partition, or the device cannot address them.
    Outside,
}

/// The block on the disk at which `count` blocks start, from the partition's block `first` on.
fn locate<E>(partition: Extent, first: u32, count: usize) -> Result<u32, Error<E>> {
    let is_inside = u64::from(first) + count as u64 <= partition.sectors.0;
    let start = partition.start.0.checked_add(first.into()).filter(|_| is_inside);
    start.and_then(|start| start.try_into().ok()).ok_or(Error::Outside)
}

impl<E: fmt::Debug> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(error) => write!(f, "the device failed: {error:?}"),
            Self::Outside => f.write_str("that is outside the partition"),
        }
    }
}

impl<E: fmt::Debug> core::error::Error for Error<E> {}
