//! Opens a disk by its path, from a stream, or inside containers.

use std::io::{Read, Seek};
use std::path::Path;

use super::Disk;
use super::error::Error;
#[cfg(feature = "std")]
use crate::block::Writable;
use crate::block::{ImageFile, Stream, open_to_read};
#[cfg(feature = "decompress")]
use crate::{
    block::BlockIo,
    container::{Image, ImageOptions},
    disk::{device::Device, tables::Tables},
};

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

#[cfg(feature = "decompress")]
impl<D: BlockIo> Disk<Image<D>> {
    /// Opens the disk in an image. Its [report](Self::report) names the containers.
    pub fn from_image(image: Image<D>) -> Result<Self, Error> {
        let containers = image.containers().to_vec();
        let open = if image.is_raw() { Self::from_raw_device } else { Self::from_device };
        Ok(Self { containers, ..open(image)? })
    }
}

#[cfg(feature = "decompress")]
impl Disk<ImageFile> {
    /// Opens a file that is open already, as [`Disk::open`] does. If it has to be unpacked,
    /// `progress` is called with the number of its bytes that were read so far.
    pub fn from_file(file: std::fs::File, progress: impl FnMut(u64)) -> Result<Self, Error> {
        // A raw image, the usual case, is told by the same reads that give its table.
        let file = match ImageFile::try_from_file(file).map(Device::new) {
            Ok(device) if device.size == 0 => return Err(Error::Empty),
            Ok(device) => match Tables::of_image(&device, device.inner.sector_size()) {
                Err(Error::Container(_)) => device.inner.into_file(),
                tables => return Ok(Self::of(device.inner, tables?)),
            },
            Err((_, file)) => file,
        };
        Self::behind_file(ImageOptions::new().open_file(file, progress)?)
    }

    /// Reads an image to its end, into a sparse temporary file that goes away with the disk.
    /// `progress` is called with the number of bytes read so far.
    pub fn from_reader(reader: impl Read, progress: impl FnMut(u64)) -> Result<Self, Error> {
        Self::behind_file(Image::from_reader(reader, progress)?)
    }

    fn behind_file(image: Image<ImageFile>) -> Result<Self, Error> {
        let handle = image.inner().try_clone().map_err(Error::Open)?;
        let Disk { device, tables, containers, .. } = Disk::from_image(image)?;
        Ok(Self { containers, ..Self::of(device.inner.behind(handle), tables) })
    }
}
