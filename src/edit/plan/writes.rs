//! What an edit will write, in order.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
#[cfg(feature = "std")]
use core::panic::AssertUnwindSafe;

use super::changes::{self, Change};
use super::error::{EditError, invalid};
use crate::block::is_zero;
use crate::block::{Extent, HumanSize, Lba, SectorSize};
use crate::disk::{Error, Partition};
use crate::runtime::record::crc32::crc32;
#[cfg(feature = "std")]
use crate::{block::BlockIo, disk::device::Device};

/// The most bytes of a write that are held in memory at a time.
pub(super) const RUN: u64 = 1 << 20;

/// An ordered list of sector writes and flushes. It holds only sectors that change.
///
/// Making a plan writes nothing; [`Disk::commit`](crate::Disk::commit) does. It displays as what
/// it changes, and then its steps.
#[derive(Clone, Debug)]
#[must_use = "a plan changes nothing until it is committed"]
pub struct Plan {
    pub(crate) disk_size: u64,
    /// The size that the image has before, if the plan changes that.
    pub(crate) resized_from: Option<u64>,
    pub(super) sector_size: SectorSize,
    pub(super) writes: Vec<Write>,
    pub(super) preconditions: Vec<Precondition>,
    /// The fingerprints of the table that it finds, and of the one that it leaves.
    pub(super) table_before: u32,
    pub(crate) table_after: u32,
    /// The partitions before and after.
    pub(super) partitions: [Vec<Partition>; 2],
    pub(crate) notes: Vec<String>,
    pub(crate) hazards: Vec<String>,
    pub(super) remedies: Vec<Remedy>,
    /// Sectors that it leaves alone, and that an undo relies on, each run with the step between two.
    #[cfg_attr(not(feature = "std"), allow(dead_code, reason = "undo files need `std`"))]
    pub(super) witnesses: Vec<(Extent, usize)>,
    pub(super) is_forced: bool,
    /// Whether its notes name the files that it writes, which says more than their sectors would.
    pub(super) names_files: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Write {
    pub extent: Extent,
    pub data: Data,
    pub purpose: &'static str,
    pub then_flush: bool,
}

/// What a write puts in its sectors.
#[derive(Clone, Debug)]
pub(super) enum Data {
    /// A new FAT has hundreds of megabytes of them.
    Zeros,
    Bytes(Vec<u8>),
    /// Those of another device, from this offset on. They are read only when they are needed.
    #[cfg(feature = "std")]
    Copied(Input, u64),
}

/// A device that a plan copies from.
#[cfg(feature = "std")]
#[derive(Clone)]
pub(crate) struct Input(pub std::sync::Arc<dyn Copyable>);

/// What keeps a [`Plan`]'s auto traits as they are without one.
#[cfg(feature = "std")]
pub(crate) trait Copyable: Send + Sync + core::panic::RefUnwindSafe {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error>;
}

#[cfg(feature = "std")]
impl<S: BlockIo + Send + Sync + 'static> From<Device<S>> for Input {
    fn from(device: Device<S>) -> Self {
        Self(std::sync::Arc::new(AssertUnwindSafe(device)))
    }
}

/// It is only read, so a panic leaves it as it was.
#[cfg(feature = "std")]
impl<S: BlockIo + Send + Sync> Copyable for AssertUnwindSafe<Device<S>> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        self.0.read_at(offset, buffer)
    }
}

#[cfg(feature = "std")]
impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Input")
    }
}

impl Write {
    /// Fills `buffer` with its bytes from `skip` on.
    pub fn fill(&self, skip: u64, buffer: &mut [u8]) -> Result<(), Error> {
        match &self.data {
            Data::Zeros => buffer.fill(0),
            Data::Bytes(bytes) => buffer.copy_from_slice(&bytes[skip as usize..][..buffer.len()]),
            #[cfg(feature = "std")]
            Data::Copied(input, start) => input.0.read_at(start + skip, buffer)?,
        }
        Ok(())
    }

    /// Its sectors in runs that fit in memory, each with its bytes.
    pub fn pieces(
        &self,
        sector_size: SectorSize,
    ) -> impl Iterator<Item = Result<(Extent, Cow<'_, [u8]>), Error>> {
        let all = self.extent.bytes(sector_size);
        all.clone().step_by(RUN as usize).map(move |start| {
            let piece = start..all.end.min(start.saturating_add(RUN));
            let bytes = match &self.data {
                Data::Bytes(bytes) if piece == all => Cow::Borrowed(&bytes[..]),
                _ => {
                    let mut bytes = alloc::vec![0; (piece.end - start) as usize];
                    self.fill(start - all.start, &mut bytes).map(|()| Cow::Owned(bytes))?
                }
            };
            Ok((Extent::covering(piece, sector_size), bytes))
        })
    }
}

/// Sectors that the plan was made from, as they are on the disk.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Precondition {
    pub extent: Extent,
    /// Nothing for blank sectors, which are quicker to see than to sum.
    crc32: Option<u32>,
}

impl Precondition {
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
    /// First fit the table to the disk, by [`Disk::plan_grow`](crate::Disk::plan_grow).
    Grow,
}

impl Plan {
    /// Whether there is nothing to write.
    pub fn is_empty(&self) -> bool {
        self.writes.is_empty() && self.resized_from.is_none()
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

    /// Fails unless the plan can be written while the disk's partitions are in use: each keeps its
    /// number and its start, none gets shorter, and nothing inside one is written.
    pub fn check_online(&self) -> Result<(), EditError> {
        let [before, after] = &self.partitions;
        for Change { old, new } in changes::between(before, after) {
            let Some(old) = old else { continue };
            let harm = match new {
                None => "removes",
                Some(new) if new.offset() != old.offset() => "moves",
                Some(new) if new.number() != old.number() => "renumbers",
                Some(new) if new.size() < old.size() => "shrinks",
                _ if self.writes.iter().any(|write| write.extent.overlaps(old.extent())) => {
                    "writes in"
                }
                _ => continue,
            };
            return Err(invalid!(
                "the plan {harm} partition {}, which may be in use",
                old.number()
            ));
        }
        // A volume on a disk with no table may be in use too.
        match before.is_empty()
            && after.is_empty()
            && self.table_after == self.table_before
            && !self.is_empty()
        {
            true => Err(invalid!("the plan writes in the disk's volume, which may be in use")),
            false => Ok(()),
        }
    }

    /// Accepts the [`hazards`](Self::hazards).
    pub fn force(self) -> Self {
        Self { is_forced: true, ..self }
    }
}

impl Plan {
    /// Displays what it changes, with its steps folded into one line.
    pub fn summary(&self) -> impl fmt::Display + '_ {
        Summary(self)
    }

    fn write_changes(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] = &self.partitions;
        changes::between(before, after).iter().try_for_each(|change| write!(f, "{change}"))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        self.hazards.iter().try_for_each(|hazard| writeln!(f, "hazard: {hazard}"))?;
        if self.is_empty() { writeln!(f, "nothing to write") } else { Ok(()) }
    }
}

struct Summary<'p>(&'p Plan);

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Plan { writes, sector_size, names_files, .. } = self.0;
        self.0.write_changes(f)?;
        let sectors: u64 = writes.iter().map(|write| write.extent.sectors.0).sum();
        let size = HumanSize(sectors.saturating_mul(sector_size.bytes()));
        match sectors {
            _ if *names_files || sectors == 0 => Ok(()),
            1 => writeln!(f, "  write 1 sector ({size})"),
            _ => writeln!(f, "  write {sectors} sectors ({size})"),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_changes(f)?;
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
