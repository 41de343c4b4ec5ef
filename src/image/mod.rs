//! From a file or a pipe to the raw bytes of a disk: containers and decompressors.

pub(crate) mod container;
#[cfg(feature = "decompress")]
pub(crate) mod decompress;

pub use container::Container;
