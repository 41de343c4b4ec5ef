//! The files in a FAT or an ext volume, with no mount.

mod choice;
mod driver;
mod entry;
mod error;
mod ext;
mod fat;
mod get;
mod volume;

pub use driver::FileKind;
pub use entry::Entry;
pub use error::{FileError, FileErrorKind};
pub use get::Watcher;
pub use volume::{Entries, FileReader, Files};

use crate::block::BlockIo;
use crate::disk::Disk;
use crate::disk::probe::InnerPartition;
use crate::disk::volume::contents;

impl<D: BlockIo> Disk<D> {
    /// The files in a partition, or with `None`, in the disk's only file system.
    pub fn files(&self, partition: Option<u32>) -> Result<Files<'_>, FileError> {
        let (area, held) = choice::volume(self.view(), partition)?;
        Files::new(self.view(), &area, &held)
    }

    /// The files in a partition of another table, such as a BSD disk label.
    pub fn inner_files(&self, partition: &InnerPartition) -> Result<Files<'_>, FileError> {
        let area = contents::Area { partition: None, bytes: partition.bytes() };
        Files::new(self.view(), &area, &contents::of(self.view(), &area)?)
    }
}
