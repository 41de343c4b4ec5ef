//! Reads the disk inside containers, in place wherever the format allows.

mod block_table;
mod budget;
mod cache;
mod error;
mod file;
mod formats;
mod gzip;
mod image;
mod layer;
mod map;
mod options;
mod packed;
mod source;
mod space;
mod spool;
mod stream;
mod zstd;

/// The records of `schema/containers/`, which are no part of the public API.
mod records {
    include!(concat!(env!("OUT_DIR"), "/containers.no_alloc.rs"));
}

pub use error::ImageError;
pub use image::Image;
pub use options::ImageOptions;
pub(crate) use stream::decoder;
