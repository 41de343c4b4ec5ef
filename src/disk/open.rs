//! Opens a disk by its path, or from a stream.

use std::io::{Read, Seek};
use std::path::Path;

use super::Disk;
use super::error::Error;
#[cfg(feature = "std")]
use crate::block::Writable;
use crate::block::{ImageFile, Stream, open_to_read};

impl Disk<ImageFile> {
    /// Opens an image file or a block device, read-only.
    ///
    /// With the `decompress` feature it takes a pipe too, and every container that `Image` does.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = open_to_read(path.as_ref()).map_err(Error::Open)?;
        #[cfg(feature = "decompress")]
        return Self::from_file(file, |_| {});
        #[cfg(not(feature = "decompress"))]
        Self::from_device(ImageFile::from_file(file).map_err(Error::Open)?)
    }
}

#[cfg(feature = "std")]
impl Disk<ImageFile<Writable>> {
    /// Opens an image file or a block device for editing, with the locks of
    /// [`ImageFile::open_writable`]. Opening writes nothing.
    pub fn open_writable(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_device(ImageFile::open_writable(path).map_err(Error::Open)?)
    }

    /// Creates a blank, sparse image of `size` bytes. It fails if the file exists.
    pub fn create(path: impl AsRef<Path>, size: u64) -> Result<Self, Error> {
        if size == 0 {
            return Err(Error::Empty);
        }
        Self::from_device(ImageFile::create(path, size).map_err(Error::Open)?)
    }
}

impl<T: Read + Seek> Disk<Stream<T>> {
    /// Opens any `Read + Seek`. If it is `Write` too, the disk can be edited.
    pub fn new(stream: T) -> Result<Self, Error> {
        Self::from_device(Stream::new(stream).map_err(Error::Open)?)
    }
}
