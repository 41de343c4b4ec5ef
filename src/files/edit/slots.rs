//! The slots of one directory: where new names go, and what is written first.
//!
//! A sector is written whole or not at all, so a name whose slots lie in one comes or goes at once.
//! Where they must lie in two, its entry comes last and goes first.

use std::ops::Range;

use crate::files::fat::directory::{self, Listed};
use crate::ondisk::fat::Slot;
use crate::ondisk::types::DirEntry;

type Raw = [u8; DirEntry::SIZE];

pub struct Slots {
    /// The stored slots after the first round of writes, in which no file appears.
    pub first: Vec<Raw>,
    /// All slots in the end.
    pub last: Vec<Raw>,
    /// The stored slot from which on all are unused, whatever they hold.
    end: usize,
    /// How many are in a sector.
    per_sector: usize,
}

impl Slots {
    /// Without a sector's size, names lie close together, since no system has seen the volume yet.
    pub fn new(stored: &[u8], sector: Option<usize>) -> Self {
        let first = stored.as_chunks().0.to_vec();
        let end = directory::slots(stored).take_while(|it| it.slot() != Slot::End).count();
        let per_sector = sector.map_or(usize::MAX, |size| size / DirEntry::SIZE);
        Self { last: first.clone(), first, end, per_sector }
    }

    /// The first slot of each name, given how many it takes, if there is room within `most` slots.
    pub fn place(&self, counts: &[usize], most: usize) -> Option<Vec<usize>> {
        self.fit(counts, most, true).or_else(|| self.fit(counts, most, false))
    }

    /// If `is_tidy`, the names stay in their order, and none lies across two stored sectors.
    fn fit(&self, counts: &[usize], most: usize, is_tidy: bool) -> Option<Vec<usize>> {
        let is_used = |(index, raw): (usize, &Raw)| {
            index < self.end && DirEntry::from_bytes(raw).slot() != Slot::Deleted
        };
        let mut used: Vec<_> = self.first.iter().enumerate().map(is_used).collect();
        // For each count, where the search goes on.
        let mut cursors = [0; 32];
        let place = |&count: &usize| {
            let cursor = &mut cursors[if is_tidy { 0 } else { count }];
            let is_torn = |start: usize| {
                start < self.first.len()
                    && count <= self.per_sector
                    && start / self.per_sector != (start + count - 1) / self.per_sector
            };
            let is_free = |start: usize| !used.iter().skip(start).take(count).any(|&it| it);
            let start = (*cursor..=most.checked_sub(count)?)
                .find(|&start| is_free(start) && !(is_tidy && is_torn(start)))?;
            *cursor = start + count;
            used.resize(used.len().max(*cursor), false);
            used[start..*cursor].fill(true);
            Some(start)
        };
        counts.iter().map(place).collect()
    }

    pub fn add(&mut self, start: usize, slots: &[Raw]) {
        let end = start + slots.len();
        // Slots that were passed over must not end the directory, and the one after the last must.
        let (unused, stored) = (DirEntry::default().deleted().to_bytes(), self.first.len());
        if end > self.end {
            self.last.resize(self.last.len().max(end), unused);
            self.last[self.end..end].fill(unused);
            let hidden = self.end.min(stored)..(end + 1).min(stored);
            self.first[hidden].fill([0; _]);
            self.last.get_mut(end).into_iter().for_each(|after| *after = [0; _]);
            self.end = end;
        }
        self.last[start..end].copy_from_slice(slots);
        for index in self.before_entry(start..end).take_while(|&index| index < stored) {
            self.first[index] = self.last[index];
        }
    }

    pub fn replace(&mut self, old: &Listed, entry: &DirEntry) {
        self.last[old.slots.end - 1] = entry.to_bytes();
    }

    /// Only the first byte changes, so that the file can still be recovered.
    pub fn remove(&mut self, old: &Listed) {
        let (mark, late) =
            (old.entry.deleted().to_bytes()[0], self.before_entry(old.slots.clone()));
        for index in old.slots.clone() {
            self.last[index][0] = mark;
            if !late.contains(&index) {
                self.first[index][0] = mark;
            }
        }
    }

    /// Those slots of a name that are not in the sector of its entry.
    fn before_entry(&self, slots: Range<usize>) -> Range<usize> {
        slots.start..(slots.end - 1) / self.per_sector * self.per_sector
    }
}
