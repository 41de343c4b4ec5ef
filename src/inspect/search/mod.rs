//! Finds the partitions of a disk whose table is gone. It only reads.

mod arrange;
mod bad_sectors;
mod candidates;
mod choose;
mod claim;
mod gpt_room;
mod mbr_room;
mod prefilter;
mod recovery;
pub(crate) mod remains;
#[cfg(feature = "serde")]
mod serialize;
mod sweep;

pub(crate) use mbr_room::logical_runs;
pub use recovery::{FoundPartition, Recovery};

use crate::block::{BlockIo, SectorSize};
use crate::disk::probe::Formats;
use crate::disk::view::View;
use crate::disk::{Disk, Error};
use crate::runtime::record::Format;
use bad_sectors::ZeroBadSectors;
use candidates::{Finder, Finds};
use prefilter::Prefilter;
use remains::Remains;

/// A search for lost partitions.
///
/// It takes what is left of GPTs and EBRs first. Then it tries every format at each 1 MiB and
/// cylinder boundary, and after each volume that it finds.
///
/// ```
/// use diskschema::Search;
///
/// let mut image = std::fs::read("tests/fixtures/gpt-tiny.img")?;
/// image[..1024].fill(0);
/// let recovery = Search::new().run(&image, |_| {})?;
/// assert_eq!(recovery.partitions.len(), 2);
/// assert!(recovery.to_string().contains("label: gpt"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Search {
    is_deep: bool,
    sector_size: Option<SectorSize>,
    formats: Formats,
}

impl Search {
    /// A search of the usual places.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tries every sector, and so reads the whole disk but for its holes.
    #[must_use]
    pub fn deep(self) -> Self {
        Self { is_deep: true, ..self }
    }

    /// Counts in sectors of this size. Otherwise the device decides, or what is found on it.
    #[must_use]
    pub fn sector_size(self, sector_size: SectorSize) -> Self {
        Self { sector_size: Some(sector_size), ..self }
    }

    /// Looks for formats of your own too, as [`Disk::with_formats`] does.
    #[must_use]
    pub fn formats(self, formats: &'static [Format<'static>]) -> Self {
        Self { formats, ..self }
    }

    /// Searches `device`, and calls `progress` with how many of its bytes are done. A sector that
    /// cannot be read is noted, and counts as zeros.
    pub fn run(
        self,
        device: impl BlockIo,
        mut progress: impl FnMut(u64),
    ) -> Result<Recovery, Error> {
        self.on(Disk::from_device(ZeroBadSectors::new(device))?, &mut progress)
    }

    /// As [`Self::run`], for the disk that [`Disk::from_image`] would open.
    #[cfg(feature = "decompress")]
    pub fn run_image(
        self,
        image: crate::container::Image<impl BlockIo>,
        mut progress: impl FnMut(u64),
    ) -> Result<Recovery, Error> {
        let open = if image.is_raw() { Disk::from_raw_device } else { Disk::from_device };
        self.on(open(ZeroBadSectors::new(image))?, &mut progress)
    }

    fn on(
        self,
        disk: Disk<ZeroBadSectors<impl BlockIo>>,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Recovery, Error> {
        let mut disk = disk.with_formats(self.formats);
        let shown = match disk.tables.stated.or(self.sector_size) {
            None => remains::sector_size(disk.view())?,
            Some(_) => None,
        };
        if let Some(sector_size) = self.sector_size.or(shown) {
            disk = disk.with_sector_size(sector_size)?;
        }
        let mut remains = remains::gather(disk.view())?;
        let finds = self.through(disk.view(), &remains, progress)?;
        // With no table to count in them, the sectors were searched at their smallest.
        if disk.tables.stated.is_none()
            && disk.tables.good_copy().is_none()
            && remains.in_use.is_empty()
            && let Some(sector_size) = finds.sector_size(disk.view())?
        {
            disk = disk.with_sector_size(sector_size)?;
            remains = remains::gather(disk.view())?;
        }
        let choice = choose::among(disk.view(), &remains, &finds)?;
        let mut recovery = arrange::recovery(disk.view(), &remains, choice)?;
        if disk.table().is_none()
            && let Some(table) = disk.volume()?
            && let Some(listed) = table.partitions.as_ref().filter(|it| !it.is_empty())
        {
            recovery.remark = alloc::format!(
                "The disk already has a table of another kind, {table}. This script would replace \
                 it,\nand keeps only those of its {} partitions that have a known volume.\n{}",
                listed.len(),
                recovery.remark
            );
        }
        let (unreadable, is_cut_short) = (disk.into_device().unreadable(), finds.is_cut_short());
        Ok(Recovery { unreadable, is_cut_short, ..recovery })
    }

    fn through(
        self,
        view: View<'_>,
        remains: &Remains,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Finds, Error> {
        let needles = Prefilter::new(view);
        let mut finder = Finder::new(view, &needles);
        let listed = remains.in_use.iter().chain(&remains.others);
        for start in listed.map(|partition| partition.offset()).chain([0]) {
            finder.examine(start)?;
        }
        let sweep = if self.is_deep { sweep::every_sector } else { sweep::boundaries };
        sweep(view, &needles, &mut finder, progress)?;
        Ok(finder.finish())
    }
}
