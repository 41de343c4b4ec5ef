//! The free sectors of a table, indexed so that each new partition takes logarithmic time.

use alloc::collections::{BTreeMap, BTreeSet};
use core::cmp::Reverse;

use crate::block::{Extent, Lba, Sectors};
use crate::edit::plan::EditError;

#[derive(Clone, Debug, Default)]
pub(crate) struct Space {
    by_start: BTreeMap<Lba, Sectors>,
    by_size: BTreeSet<(Sectors, Reverse<Lba>)>,
}

impl Space {
    pub fn new(room: Extent, used: impl IntoIterator<Item = Extent>) -> Self {
        let mut space = Self::default();
        Extent::subtract([room], used).into_iter().for_each(|run| space.insert(run));
        space
    }

    /// The free runs, in order.
    pub fn runs(&self) -> impl Iterator<Item = Extent> + Clone + '_ {
        self.by_start.iter().map(|(&start, &sectors)| Extent::new(start, sectors))
    }

    /// The last run that starts at or before `lba`.
    pub fn run_before(&self, lba: Lba) -> Option<Extent> {
        self.by_start
            .range(..=lba)
            .next_back()
            .map(|(&start, &sectors)| Extent::new(start, sectors))
    }

    /// The run that holds `lba`.
    pub fn run_at(&self, lba: Lba) -> Option<Extent> {
        self.run_before(lba).filter(|run| run.contains(lba))
    }

    /// The first of the longest runs.
    pub fn largest(&self) -> Option<Extent> {
        self.by_size.last().map(|&(sectors, Reverse(start))| Extent::new(start, sectors))
    }

    pub fn has(&self, extent: Extent) -> bool {
        // An end that saturates would seem to fit.
        extent.start.checked_add(extent.sectors).is_some()
            && self.run_at(extent.start).is_some_and(|run| run.encloses(extent))
    }

    /// Takes `extent` out, if all of it is free.
    pub fn take(&mut self, extent: Extent) -> bool {
        let Some(run) = self.run_at(extent.start).filter(|_| self.has(extent)) else {
            return false;
        };
        self.by_start.remove(&run.start);
        self.by_size.remove(&(run.sectors, Reverse(run.start)));
        self.insert(Extent::between(run.start, extent.start));
        self.insert(Extent::between(extent.end(), run.end()));
        true
    }

    /// Takes out whatever of `extent` is free.
    pub fn remove(&mut self, extent: Extent) {
        while let Some(run) =
            extent.last().and_then(|last| self.run_before(last)).filter(|run| run.overlaps(extent))
        {
            self.take(Extent::between(run.start.max(extent.start), run.end().min(extent.end())));
        }
    }

    fn insert(&mut self, run: Extent) {
        if !run.is_empty() {
            self.by_start.insert(run.start, run.sectors);
            self.by_size.insert((run.sectors, Reverse(run.start)));
        }
    }
}

/// Why `wanted` is not free in `room`, which holds these numbered partitions and unnumbered
/// parts of the table.
pub(crate) fn why_not_free(
    wanted: Extent,
    room: Extent,
    used: impl IntoIterator<Item = (Option<u32>, Extent)>,
) -> EditError {
    match used.into_iter().find(|(_, taken)| taken.overlaps(wanted)) {
        Some((partition, taken)) if partition.is_some() || room.encloses(wanted) => {
            EditError::Overlap { wanted, partition, taken }
        }
        _ => EditError::DoesNotFit { wanted, room },
    }
}

/// Fails unless `wanted` is free in `room`, as [`why_not_free`] says.
pub(crate) fn check_free(
    wanted: Extent,
    room: Extent,
    used: impl Iterator<Item = (Option<u32>, Extent)>,
) -> Result<(), EditError> {
    let used: alloc::vec::Vec<_> = used.collect();
    let is_free = Space::new(room, used.iter().map(|&(_, extent)| extent)).has(wanted);
    if is_free { Ok(()) } else { Err(why_not_free(wanted, room, used)) }
}
