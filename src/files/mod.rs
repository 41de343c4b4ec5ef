//! The files in a volume, with no mount: FAT and ext are read, and FAT is written.
//!
//! ```
//! use std::io::read_to_string;
//!
//! use diskschema::Disk;
//! use diskschema::edit::NewVolume;
//!
//! let mut disk = Disk::from_device(vec![0; 8 << 20])?;
//! disk.commit(&disk.plan_format(NewVolume::on_whole_disk())?)?;
//!
//! let plan = disk.edit_files(None)?.write("/loader/loader.conf", "timeout 3\n")?.plan()?;
//! disk.commit(&plan)?;
//!
//! let files = disk.files(None)?;
//! assert_eq!(read_to_string(files.open("/loader/loader.conf")?)?, "timeout 3\n");
//! for entry in files.walk("/")? {
//!     println!("{}", entry?.path());
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// This folder may use `edit` and those above it. Start at `volume`, which reads through the
// `driver` that `fat` and `ext` each are. `edit` has the writing.

mod choice;
mod driver;
mod edit;
mod entry;
mod error;
mod ext;
mod fat;
mod get;
mod volume;

use std::path::Path;
use std::time::SystemTime;

pub use driver::FileKind;
pub use edit::FileEditor;
pub use entry::Entry;
pub use error::{FileError, FileErrorKind};
pub use get::Watcher;
pub use volume::{Entries, FileReader, Files};

use crate::block::BlockIo;
use crate::disk::Disk;
use crate::disk::probe::InnerPartition;
use crate::disk::volume::contents;
use crate::edit::{NewVolume, Plan};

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

    /// Starts to change the files of the FAT volume in a partition, or with `None`, of the disk's
    /// only file system. All of it is checked first, and one that is damaged or dirty is refused.
    pub fn edit_files(&self, partition: Option<u32>) -> Result<FileEditor<'_>, FileError> {
        FileEditor::new(self.view(), partition)
    }

    /// Plans a FAT volume that holds what is in `directory`, as [`FileEditor::put`] copies it. No
    /// file gets a time after `latest`.
    pub fn plan_format_from(
        &self,
        volume: NewVolume,
        directory: impl AsRef<Path>,
        latest: Option<SystemTime>,
    ) -> Result<Plan, FileError> {
        edit::format_from(self.view(), volume, directory.as_ref(), latest)
    }
}
