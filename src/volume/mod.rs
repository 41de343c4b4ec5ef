//! What a partition holds, or a disk that has no table.

pub(crate) mod contents;
pub(crate) mod fat;

pub use contents::Contents;
pub use fat::Volume;

use crate::block::BlockIo;
use crate::disk::{Disk, Error};

impl<D: BlockIo> Disk<D> {
    /// What the disk holds if it has no table, such as a bare FAT volume.
    pub fn contents(&self) -> Result<Contents, Error> {
        let view = self.view();
        view.bare_area().map_or(Ok(Contents::Unknown), |area| view.contents_of(&area))
    }

    /// What a partition holds.
    pub fn partition_contents(&self, number: u32) -> Result<Contents, Error> {
        let view = self.view();
        view.contents_of(&view.area_of(self.partition(number)?))
    }
}
