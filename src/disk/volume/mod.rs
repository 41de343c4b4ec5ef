//! What a partition holds, or a disk that has no table.

pub(crate) mod contents;
pub(crate) mod fat;
pub(crate) mod inner;
pub(crate) mod records;

use contents::Area;
pub use contents::Contents;
pub use fat::Volume;
use inner::Lister;

use crate::block::BlockIo;
use crate::disk::probe::VolumeInfo;
use crate::disk::{Disk, Error};

impl<D: BlockIo> Disk<D> {
    /// What the disk holds if it has no table, such as a bare FAT volume.
    pub fn contents(&self) -> Result<Contents, Error> {
        Ok(contents::by_number(self.view(), None)?.contents)
    }

    /// What a partition holds.
    pub fn partition_contents(&self, number: u32) -> Result<Contents, Error> {
        Ok(contents::by_number(self.view(), Some(number))?.contents)
    }

    /// The volume that takes the whole disk, in any format that is known. A disk with a table may
    /// have one too, as a RAID member or a hybrid ISO image does.
    pub fn volume(&self) -> Result<Option<VolumeInfo>, Error> {
        let view = self.view();
        let held = contents::bare_area(view)
            .map_or_else(|| contents::beside_table(view), |area| contents::of(view, &area));
        Lister::new(view).volume(&(0..self.size()), &held?)
    }

    /// The volume in a partition, in any format that is known.
    ///
    /// ```
    /// let disk = diskschema::Disk::open("tests/fixtures/gpt-tiny.img")?;
    /// assert_eq!(disk.partition_volume(1)?.map(|volume| volume.type_name), Some("vfat"));
    /// # Ok::<(), diskschema::Error>(())
    /// ```
    pub fn partition_volume(&self, number: u32) -> Result<Option<VolumeInfo>, Error> {
        let (view, area) = (self.view(), Area::of(self.partition(number)?));
        Lister::new(view).volume(&area.bytes, &contents::of(view, &area)?)
    }
}
