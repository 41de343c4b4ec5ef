//! From a file or a pipe to the raw bytes of a disk: virtual disks, archives and compressed
//! streams. It may use `ondisk` and the folders above that.
//!
//! Start at [`Container`], which names what a file is. `unpack` reads what is inside.

pub(crate) mod kind;
pub(crate) mod marks;
#[cfg(feature = "decompress")]
mod unpack;

pub use kind::Container;
#[cfg(feature = "decompress")]
pub(crate) use unpack::decoder;
#[cfg(feature = "decompress")]
pub use unpack::{Image, ImageError, ImageOptions};
