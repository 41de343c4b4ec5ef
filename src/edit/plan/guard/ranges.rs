//! A set of bytes of a disk.

use alloc::vec::Vec;
use core::ops::Range;

/// Runs that are in order, apart, and not empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Ranges(Vec<Range<u64>>);

impl FromIterator<Range<u64>> for Ranges {
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(ranges: I) -> Self {
        let mut runs: Vec<_> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        runs.sort_by_cached_key(|range| range.start);
        runs.dedup_by(|next, run| {
            let joins = next.start <= run.end;
            if joins {
                run.end = run.end.max(next.end);
            }
            joins
        });
        Self(runs)
    }
}

impl Ranges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().cloned()
    }

    /// Its runs, cut to `length` bytes at most.
    pub fn pieces(&self, length: u64) -> impl Iterator<Item = Range<u64>> {
        self.iter().flat_map(move |run| {
            let starts = run.clone().step_by(length as usize);
            starts.map(move |start| start..run.end.min(start.saturating_add(length)))
        })
    }

    /// From the first to the last of its bytes that are in `range`.
    pub fn span_in(&self, range: &Range<u64>) -> Option<Range<u64>> {
        let inside = self.touching(range);
        Some(inside.first()?.start.max(range.start)..inside.last()?.end.min(range.end))
    }

    pub fn overlaps(&self, range: &Range<u64>) -> bool {
        !self.touching(range).is_empty()
    }

    pub fn without(&self, taken: impl IntoIterator<Item = Range<u64>>) -> Self {
        let taken: Self = taken.into_iter().collect();
        let mut left = Vec::new();
        for run in &self.0 {
            let mut start = run.start;
            for hole in taken.touching(run) {
                left.push(start..hole.start);
                start = hole.end;
            }
            left.push(start..run.end);
        }
        left.into_iter().collect()
    }

    fn touching(&self, range: &Range<u64>) -> &[Range<u64>] {
        let later = &self.0[self.0.partition_point(|run| run.end <= range.start)..];
        &later[..later.partition_point(|run| run.start < range.end && !range.is_empty())]
    }
}
