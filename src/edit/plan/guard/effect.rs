//! What a plan does to a disk, and what the guard has to say of it.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::intent::{Intent, Scope};
use super::ranges::Ranges;
use crate::block::Extent;
use crate::disk::Partition;
use crate::disk::view::View;
use crate::disk::volume::contents::{Held, Survey};
use crate::edit::plan::changes::Change;
use crate::edit::plan::writes::Remedy;

#[derive(Default)]
pub struct Verdict {
    pub notes: Vec<String>,
    pub hazards: Vec<String>,
    pub remedies: Vec<Remedy>,
}

impl Verdict {
    /// Records a loss. One that was not asked for comes with what can be done instead, if anything.
    pub fn loss(&mut self, is_asked: bool, what: String, instead: Option<&str>) {
        match instead {
            _ if is_asked => self.notes.push(what),
            Some(instead) => self.hazards.push(format!("{what}; {instead}")),
            None => self.hazards.push(what),
        }
    }
}

/// A plan's effect.
pub struct Effect<'a> {
    pub before: View<'a>,
    pub after: View<'a>,
    pub intent: &'a Intent,
    /// The bytes of the sectors that are written.
    pub written: Ranges,
    /// Those of them that are not the table's own.
    pub beyond_table: Ranges,
    pub changes: Vec<Change<'a>>,
    /// What is in the partitions that change or are written to, before and after.
    pub surveys: [Survey<'a>; 2],
}

impl Effect<'_> {
    /// What was in the area that starts at this byte, if that is near the plan.
    pub fn held(&self, start: u64) -> &Held {
        contents_at(&self.surveys[0], start)
    }

    pub fn will_hold(&self, start: u64) -> &Held {
        contents_at(&self.surveys[1], start)
    }

    pub fn sectors(&self, bytes: Range<u64>) -> Extent {
        Extent::covering(bytes, self.before.tables.sector_size)
    }

    pub fn bytes(&self, sectors: Extent) -> Range<u64> {
        sectors.bytes(self.before.tables.sector_size)
    }

    pub fn whole_sectors(&self, bytes: &Ranges) -> Ranges {
        bytes.iter().map(|run| self.bytes(self.sectors(run))).collect()
    }

    /// Whether the plan ends the disk's present use. A script that keeps every partition does not.
    pub fn replaces_disk(&self) -> bool {
        let mut old = self.changes.iter().filter(|it| it.old.is_some()).peekable();
        let keeps_all = old.peek().is_some()
            && old.all(|it| it.old.map(Partition::offset) == it.new.map(Partition::offset));
        self.intent.scope == Scope::Table && !keeps_all
    }

    /// What unlisted data at this byte may be, to follow a noun. Loaders lie before all partitions.
    pub fn example_of_data(&self, offset: u64) -> &'static str {
        let tables = self.before.tables;
        let is_early =
            offset < tables.size / 2 && tables.real_partitions().all(|it| offset < it.offset());
        if is_early { ", such as a boot loader" } else { "" }
    }
}

fn contents_at<'s>(survey: &'s Survey<'_>, start: u64) -> &'s Held {
    let first = survey.areas.partition_point(|(area, _)| area.bytes.start < start);
    let found = survey.areas.get(first).filter(|(area, _)| area.bytes.start == start);
    found.map_or(const { &Held::NOTHING }, |(_, held)| held)
}
