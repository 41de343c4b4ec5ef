//! Opens the disk inside containers.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;

use super::Disk;
use super::device::Device;
use super::error::Error;
use super::tables::Tables;
use crate::block::{BlockIo, Contents, ImageFile, SectorSize};
use crate::container::{Image, ImageError, ImageOptions};

impl<D: BlockIo> Disk<Image<D>> {
    /// Opens the disk in an image. Its [report](Self::report) names the containers.
    pub fn from_image(image: Image<D>) -> Result<Self, Error> {
        let containers = image.containers().to_vec();
        let open = if image.is_raw() { Self::from_raw_device } else { Self::from_device };
        Ok(Self { containers, ..open(image)? })
    }
}

impl Disk<ImageFile> {
    /// Opens a file that is open already, as [`Disk::open`] does. If it has to be unpacked,
    /// `progress` is called with the number of its bytes that were read so far.
    pub fn from_file(file: File, progress: impl FnMut(u64)) -> Result<Self, Error> {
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
        Ok(Self { containers, ..Self::of(handle.showing(Unpacked(device.inner)), tables) })
    }
}

/// An image with the error that an [`ImageFile`] has.
#[derive(Debug)]
struct Unpacked(Image<ImageFile>);

impl Contents for Unpacked {}

impl BlockIo for Unpacked {
    type Error = io::Error;

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn sector_size(&self) -> Option<SectorSize> {
        self.0.sector_size()
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        self.0.data_from(offset)
    }

    fn verify_checksums(&self) -> io::Result<()> {
        Ok(self.0.verify_checksums()?)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        Ok(self.0.read_at(offset, buffer)?)
    }
}

/// A cause that [`Error`] has a variant for becomes that.
impl From<ImageError> for Error {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::Device(_) => Self::Open(io::Error::from(error)),
            ImageError::Unsupported(container) => Self::Container(container),
            ImageError::Unpack { offset, source } => Self::Unpack { offset, source },
            other => Self::Image(other),
        }
    }
}
