//! From a file or a pipe to the raw bytes of a disk: containers and decompressors.

pub(crate) mod container;
pub(crate) mod marks;
#[cfg(feature = "decompress")]
mod unpack;

pub use container::Container;
#[cfg(feature = "decompress")]
pub(crate) use unpack::decoder;
#[cfg(feature = "decompress")]
pub use unpack::{Image, ImageError, ImageOptions};
