//! Opens a compressed or piped image.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek};

use super::Disk;
use super::device::Device;
use super::error::Error;
use super::tables::Tables;
use crate::block::{BlockIo, ImageFile};
use crate::image::decompress::{self, Failure};

impl Disk<ImageFile> {
    /// Opens a file that is open already, as [`Disk::open`] does. If it has to be unpacked,
    /// `progress` is called with the number of its bytes that were read so far.
    pub fn from_file(file: File, progress: impl FnMut(u64)) -> Result<Self, Error> {
        let image = match ImageFile::try_from_file(file) {
            Ok(image) => image,
            Err((error, pipe)) if error.kind() == ErrorKind::NotSeekable && !is_endless(&pipe) => {
                return Self::from_reader(pipe, progress);
            }
            Err((error, _)) => return Err(Error::Open(error)),
        };
        let stated = image.sector_size();
        let device = Device::new(image);
        match Tables::of_image(&device, stated) {
            Ok(tables) => {
                Ok(Self { device: Device { size: tables.size, ..device }, tables, formats: &[] })
            }
            Err(Error::Container(container)) if container.is_unpacked() => {
                let mut file = device.inner.into_file();
                file.rewind().map_err(Error::Open)?;
                Self::from_reader(file, progress)
            }
            Err(error) => Err(error),
        }
    }

    /// Reads a raw, gzip, xz or zstd image to its end, into a sparse temporary file that goes
    /// away with the disk. `progress` is called with the number of bytes read so far.
    pub fn from_reader(reader: impl Read, progress: impl FnMut(u64)) -> Result<Self, Error> {
        let file = decompress::to_file(reader, progress).map_err(|failure| match failure {
            Failure::Container(container) => Error::Container(container),
            Failure::Unpack { offset, source } => Error::Unpack { offset, source },
        })?;
        Self::from_device(ImageFile::from_file(file).map_err(Error::Open)?)
    }
}

/// A character device, such as `/dev/zero` or a terminal, has no end to read to.
fn is_endless(file: &File) -> bool {
    #[cfg(unix)]
    return file
        .metadata()
        .is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_char_device(&it.file_type()));
    #[cfg(not(unix))]
    std::io::IsTerminal::is_terminal(file)
}
