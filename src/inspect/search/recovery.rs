//! What a search has found.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use crate::block::{Extent, SectorSize};
use crate::disk::probe::VolumeInfo;
use crate::disk::{DiskId, Partition, PartitionType, TableKind};
use crate::ondisk::types::MbrSlot;

/// The table that a [`Search`](super::Search) proposes. It displays as a script for sfdisk or for
/// `Disk::plan_script`, with its evidence in comments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The size of the sectors that it counts in.
    pub sector_size: SectorSize,
    /// The kind of table that there are signs of, or else one that fits.
    pub table: TableKind,
    /// The partitions, in the order of their starts. They do not overlap, but for the slots that a
    /// hybrid ISO image has already.
    pub partitions: Vec<FoundPartition>,
    /// All else that was found.
    pub others: Vec<FoundPartition>,
    /// The runs of bytes that could not be read.
    pub unreadable: Vec<Range<u64>>,
    /// That of the table that was found.
    pub(crate) id: Option<DiskId>,
    pub(crate) limits: Option<GptLimits>,
    /// The extended partition, if there are logical ones.
    pub(crate) container: Option<Extended>,
    /// What to know before the table is written.
    pub(crate) remark: String,
    /// Whether there were more finds than are kept.
    pub(crate) is_cut_short: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Extended {
    pub number: u32,
    pub extent: Extent,
    /// Its type and its boot flag.
    pub slot: MbrSlot,
}

/// What a GPT has room for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GptLimits {
    pub usable: Extent,
    pub entries: u32,
}

/// A partition that a [`Search`](super::Search) has found, or something that could be one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FoundPartition {
    /// Its sectors. Unless a table lists it, its end is that of its volume, rounded up.
    pub extent: Extent,
    /// Its type, which is a guess unless a table lists it.
    pub partition_type: PartitionType,
    /// What it holds.
    pub volume: Option<VolumeInfo>,
    /// What speaks for it, or for one that is left out, against it. The wording may change.
    pub evidence: String,
    /// Its entry in what is left of a table.
    pub(crate) listed: Option<Partition>,
    /// Its number in the table that is proposed, or 0 if it is left out.
    pub(crate) number: u32,
}
