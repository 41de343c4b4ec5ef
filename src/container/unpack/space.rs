//! What each byte of a virtual disk's file is used for, to find those that have two uses.

use std::collections::BTreeMap;
use std::ops::Bound;

use super::error::Result;
use super::source::Source;

pub const DATA: &str = "data of the disk";
/// The only use that may overlap itself.
pub const SHARED_DATA: &str = "shared or compressed data of the disk";
/// Neighbours of one use count as one.
const MAX_PIECES: u64 = 1 << 24;

pub struct Space<'a> {
    file: Source<'a>,
    /// By its start, the end and the use of each piece.
    pieces: BTreeMap<u64, (u64, &'static str)>,
}

impl<'a> Space<'a> {
    pub fn new(file: Source<'a>) -> Self {
        Self { file, pieces: BTreeMap::new() }
    }

    /// Fails if any of these bytes is claimed already.
    pub fn claim(&mut self, offset: u64, length: u64, what: &'static str) -> Result<()> {
        let own = offset..offset.saturating_add(length);
        if own.is_empty() {
            return Ok(());
        }
        let (mut merged, mut before) = (own.clone(), Bound::Included(own.end));
        while let Some((&start, &(end, other))) =
            self.pieces.range((Bound::Unbounded, before)).next_back()
            && end >= own.start
        {
            if start < own.end && end > own.start && [what, other] != [SHARED_DATA; 2] {
                let other = if [what, other] == [DATA; 2] { "another block" } else { other };
                let cause = format_args!("{what} overlaps {other}");
                return Err(self.file.damaged(start.max(own.start), cause));
            } else if other == what {
                self.pieces.remove(&start);
                merged = merged.start.min(start)..merged.end.max(end);
            }
            before = Bound::Excluded(start);
        }
        self.pieces.insert(merged.start, (merged.end, what));
        self.file.within_limit(self.pieces.len() as u64, MAX_PIECES, "scattered pieces")
    }

    /// Claims each table of a directory, in which 0 stands for none.
    pub fn claim_tables(&mut self, tables: &[u64], size: u64, what: &'static str) -> Result<()> {
        tables.iter().filter(|&&at| at != 0).try_for_each(|&at| self.claim(at, size, what))
    }
}
