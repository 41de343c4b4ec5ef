//! What is said of a disk: its findings, its report, its dump, and the partitions that it lost. It
//! only reads, and may use `disk` and the folders above that.
//!
//! This file has the methods that it gives [`Disk`]. Go on at `findings`, which has a file for each
//! subject.

mod decode;
pub(crate) mod dump;
pub(crate) mod findings;
mod html;
pub(crate) mod leftovers;
pub(crate) mod rebuild;
mod report;
pub(crate) mod search;
pub(crate) mod sector_size;
#[cfg(feature = "serde")]
pub(crate) mod serialize;
pub(crate) mod unlisted;

use alloc::vec::Vec;

pub use findings::{Code, Finding, Severity};
pub use html::HtmlPage;
pub use report::{PartitionReport, Report};

use crate::block::BlockIo;
use crate::disk::{Disk, Error};
use crate::runtime::record::Dump;

impl<D: BlockIo> Disk<D> {
    /// What is wrong or unusual, the most severe first.
    pub fn findings(&self) -> Result<Vec<Finding>, Error> {
        findings::all(self.view())
    }

    /// Every field of every record of the table, of FAT volumes and of
    /// [your own formats](Self::with_formats), damaged ones included.
    pub fn dump(&self) -> Result<Dump<'static>, Error> {
        dump::dump(self.view(), dump::Formats::Own)
    }

    /// The same, with the records of every shipped format too. A later release may add to those.
    pub fn dump_all(&self) -> Result<Dump<'static>, Error> {
        dump::dump(self.view(), dump::Formats::All)
    }

    /// The table, the partitions with their contents, and the findings, in one pass.
    pub fn report(&self) -> Result<Report, Error> {
        report::of(self.view(), &self.containers)
    }
}
