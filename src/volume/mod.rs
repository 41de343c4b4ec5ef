//! What a partition holds, or a disk that has no table.

pub(crate) mod contents;
pub(crate) mod fat;

pub use contents::Contents;
pub use fat::Volume;

use crate::block::BlockIo;
use crate::disk::{Disk, Error};
use contents::Area;

impl<D: BlockIo> Disk<D> {
    /// What the disk holds if it has no table, such as a bare FAT volume.
    pub fn contents(&self) -> Result<Contents, Error> {
        let view = self.view();
        contents::bare_area(view).map_or(Ok(Contents::Unknown), |area| contents::of(view, &area))
    }

    /// What a partition holds.
    pub fn partition_contents(&self, number: u32) -> Result<Contents, Error> {
        let view = self.view();
        contents::of(view, &Area::of(self.partition(number)?))
    }
}
