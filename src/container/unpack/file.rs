//! The disk inside containers, as an [`ImageFile`].

use std::io;
use std::ops::Range;

use super::image::Image;
use crate::block::{BlockIo, Contents, ImageFile, SectorSize};

impl Image<ImageFile> {
    /// `file`, whose reads now give this disk.
    pub(crate) fn behind(self, file: ImageFile) -> ImageFile {
        file.showing(Unpacked(self))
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
