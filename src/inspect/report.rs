//! All that is known of a disk, in one value.

use alloc::vec::Vec;

use super::findings::{self, Finding};
use super::unlisted;
use crate::block::{Extent, SectorSize};
use crate::container::Container;
use crate::disk::probe::VolumeInfo;
use crate::disk::view::View;
use crate::disk::volume::inner::Lister;
use crate::disk::volume::{Contents, contents};
use crate::disk::{DiskId, Error, Partition, TableKind};

/// What `diskschema show` prints. With the `serde` feature it serialises as `show --json` does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The containers that the disk was found in, the outermost first.
    pub containers: Vec<Container>,
    /// The size in bytes.
    pub size: u64,
    /// The sector size.
    pub sector_size: SectorSize,
    /// The kind of partition table, if there is one.
    pub table: Option<TableKind>,
    /// The table's id.
    pub id: Option<DiskId>,
    /// The partitions, by number.
    pub partitions: Vec<PartitionReport>,
    /// The sectors that the table could give out and has not.
    pub free_space: Vec<Extent>,
    /// The sectors before the first partition that hold something, such as a boot loader. They may
    /// be in `free_space` too, since the table does not know of them.
    pub unlisted_data: Option<Extent>,
    /// What the disk holds if it has no table.
    pub contents: Contents,
    /// The volume that takes the whole disk, which a disk with a table may have too.
    pub volume: Option<VolumeInfo>,
    /// What is wrong or unusual, the most severe first.
    pub findings: Vec<Finding>,
}

/// A partition, and what it holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartitionReport {
    /// The partition.
    pub partition: Partition,
    /// What it holds.
    pub contents: Contents,
    /// Its volume, in any format that is known.
    pub volume: Option<VolumeInfo>,
}

pub(crate) fn of(view: View<'_>, containers: &[Container]) -> Result<Report, Error> {
    let (tables, survey) = (view.tables, contents::survey(view)?);
    let mut lister = Lister::new(view);
    let beside_table = survey.beside_table.as_ref();
    let beside_table = beside_table.map(|(area, held)| lister.volume(&area.bytes, held));
    let mut report = Report {
        containers: containers.to_vec(),
        size: tables.size,
        sector_size: tables.sector_size,
        table: tables.table(),
        id: tables.id(),
        partitions: Vec::new(),
        free_space: tables.free_space(),
        // One that cannot be read must not hide the table.
        unlisted_data: unlisted::before_partitions(view).unwrap_or_default(),
        contents: Contents::Unknown,
        volume: beside_table.transpose()?.flatten(),
        findings: findings::findings_of(view, &survey)?,
    };
    for (area, held) in survey.areas {
        let (volume, contents) = (lister.volume(&area.bytes, &held)?, held.contents);
        match area.partition.cloned() {
            Some(partition) => {
                report.partitions.push(PartitionReport { partition, contents, volume })
            }
            None => (report.contents, report.volume) = (contents, volume),
        }
    }
    Ok(report)
}
