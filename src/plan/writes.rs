//! What an edit will write, in order.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::changes;
use crate::block::{Extent, Lba, SectorSize};
use crate::disk::Partition;
use crate::record::digest::crc32;
use crate::record::is_zero;

/// An ordered list of sector writes and flushes. It holds only sectors that change.
///
/// Making a plan writes nothing; [`Disk::commit`](crate::Disk::commit) does. It displays as what
/// it changes, and then its steps.
#[derive(Clone, Debug)]
#[must_use = "a plan changes nothing until it is committed"]
pub struct Plan {
    pub(super) disk_size: u64,
    pub(super) sector_size: SectorSize,
    pub(super) writes: Vec<Write>,
    pub(super) premises: Vec<Premise>,
    /// The fingerprint of the table that it leaves.
    pub(crate) leaves: u32,
    /// The partitions before and after.
    pub(super) partitions: [Vec<Partition>; 2],
    pub(crate) notes: Vec<String>,
    pub(super) hazards: Vec<String>,
    pub(super) remedies: Vec<Remedy>,
    pub(super) is_forced: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Write {
    pub extent: Extent,
    /// Nothing means zeros, of which a new FAT has hundreds of megabytes.
    pub bytes: Option<Vec<u8>>,
    pub purpose: &'static str,
    pub then_flush: bool,
}

/// Sectors that the plan was made from, as they are on the disk.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Premise {
    pub extent: Extent,
    /// Nothing for blank sectors, which are quicker to see than to sum.
    crc32: Option<u32>,
}

impl Premise {
    pub fn of(extent: Extent, bytes: &[u8]) -> Self {
        Self { extent, crc32: (!is_zero(bytes)).then(|| crc32(bytes)) }
    }
}

/// One step of a [`Plan`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Writes some sectors.
    #[non_exhaustive]
    Write {
        /// Which.
        extent: Extent,
        /// What they hold, such as `backup GPT header`. The wording may change.
        purpose: &'static str,
    },
    /// Waits until all earlier writes will survive a power cut.
    Flush,
}

/// Another way to ask, which a [`Plan`]'s notes or hazards speak of. A program can name its own
/// option for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Read the disk at this sector size.
    SectorSize(SectorSize),
    /// Put the GPT's primary array at this sector.
    ArrayAt(Lba),
    /// Work on one partition, and not on the whole disk.
    OnePartition,
}

impl Plan {
    /// Whether there is nothing to write.
    pub fn is_empty(&self) -> bool {
        self.writes.is_empty()
    }

    /// The writes and the flushes, in order.
    pub fn steps(&self) -> impl Iterator<Item = Step> + '_ {
        self.writes.iter().flat_map(|&Write { extent, purpose, then_flush, .. }| {
            [Step::Write { extent, purpose }].into_iter().chain(then_flush.then_some(Step::Flush))
        })
    }

    /// What the user should know, such as what is erased, and which ids change.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The ways in which the plan puts data at risk, such as by overwriting a boot loader, each
    /// with what can be done instead. A plan that has any is refused unless it is forced.
    pub fn hazards(&self) -> &[String] {
        &self.hazards
    }

    /// What could be asked for instead.
    pub fn remedies(&self) -> &[Remedy] {
        &self.remedies
    }

    /// Accepts the [`hazards`](Self::hazards).
    pub fn force(self) -> Self {
        Self { is_forced: true, ..self }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] = &self.partitions;
        changes::between(before, after).iter().try_for_each(|change| change.fmt(f))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        self.hazards.iter().try_for_each(|hazard| writeln!(f, "hazard: {hazard}"))?;
        if self.is_empty() {
            return writeln!(f, "nothing to write");
        }
        // Scattered runs with one purpose share a line.
        for runs in self.writes.chunk_by(|a, b| a.purpose == b.purpose && !a.then_flush) {
            let (first, last) = (&runs[0], &runs[runs.len() - 1]);
            let span = runs.iter().fold(first.extent, |span, run| {
                Extent::between(span.start.min(run.extent.start), span.end().max(run.extent.end()))
            });
            match runs.iter().map(|run| run.extent.sectors.0).sum::<u64>() {
                count if count == span.sectors.0 => write!(f, "  write {span}")?,
                count => write!(f, "  write {count} of {span}")?,
            }
            writeln!(
                f,
                ": {}{}",
                first.purpose,
                if last.then_flush { ", then flush" } else { "" }
            )?;
        }
        Ok(())
    }
}
