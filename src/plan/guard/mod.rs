//! The one judge of every plan. It compares the disk before and after, whatever made the plan.
//!
//! | The plan | Gets |
//! |---|---|
//! | overwrites, cuts or unlists what its [`Mandate`] covers | a note that names it |
//! | does so to anything else | a hazard |
//! | adds an error; any other finding | a hazard; a note |
//! | changes an id that systems boot by | a note with the old and the new |

mod bytes;
mod claims;
mod doubts;
mod findings;
mod mandate;
mod partitions;
mod ranges;
mod remains;

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

pub(crate) use mandate::{Mandate, Scope};

use super::changes::{self, Change};
use super::writes::Write;
use crate::block::Extent;
use crate::disk::view::View;
use crate::disk::{Error, Partition};
use crate::volume::Contents;
use crate::volume::contents::{self, Survey};
use ranges::Ranges;

#[derive(Default)]
pub(crate) struct Verdict {
    pub notes: Vec<String>,
    pub hazards: Vec<String>,
}

impl Verdict {
    /// Records a loss. One that was not asked for comes with what can be done instead, if anything.
    fn loss(&mut self, is_asked: bool, what: String, instead: Option<&str>) {
        match instead {
            _ if is_asked => self.notes.push(what),
            Some(instead) => self.hazards.push(format!("{what}; {instead}")),
            None => self.hazards.push(what),
        }
    }
}

/// A plan's effect.
struct Effect<'a> {
    before: View<'a>,
    after: View<'a>,
    mandate: &'a Mandate,
    /// The bytes of the sectors that are written.
    written: Ranges,
    /// Those of them that are not the table's own.
    beyond_table: Ranges,
    changes: Vec<Change<'a>>,
    /// What is in the partitions that change or are written to, before and after.
    surveys: [Survey<'a>; 2],
}

pub(super) fn judge(
    before: View<'_>,
    after: View<'_>,
    writes: &[Write],
    mandate: &Mandate,
) -> Result<Verdict, Error> {
    let mut verdict = Verdict::default();
    let written: Ranges =
        writes.iter().map(|it| it.extent.bytes(before.scan.sector_size)).collect();
    let beyond_table = written.without(remains::sound_table(before.scan));
    let changes = changes::between(before.scan.real_partitions(), after.scan.real_partitions());
    let is_near = |change: &&Change<'_>| {
        let types = [change.old, change.new].map(|it| it.map(Partition::partition_type));
        !change.stays()
            || types[0] != types[1]
            || change.old.is_some_and(|old| beyond_table.overlaps(&old.bytes()))
    };
    let near: Vec<_> = changes.iter().filter(is_near).collect();
    let surveys = [
        contents::survey_of(before, near.iter().filter_map(|change| change.old))?,
        contents::survey_of(after, near.iter().filter_map(|change| change.new))?,
    ]
    .map(|mut survey| {
        survey.areas.sort_by_key(|(area, _)| area.bytes.start);
        survey
    });
    let effect = Effect { before, after, mandate, written, beyond_table, changes, surveys };
    doubts::judge(&effect, &mut verdict)?;
    if !writes.is_empty() {
        partitions::judge(&effect, &mut verdict)?;
        bytes::judge(&effect, &mut verdict)?;
        findings::judge(&effect, &mut verdict)?;
    }
    Ok(verdict)
}

impl Effect<'_> {
    /// What was in the area that starts at this byte, if that is near the plan.
    fn held(&self, start: u64) -> &Contents {
        contents_at(&self.surveys[0], start)
    }

    fn will_hold(&self, start: u64) -> &Contents {
        contents_at(&self.surveys[1], start)
    }

    fn sectors(&self, bytes: Range<u64>) -> Extent {
        Extent::covering(bytes, self.before.scan.sector_size)
    }
}

fn contents_at<'s>(survey: &'s Survey<'_>, start: u64) -> &'s Contents {
    let first = survey.areas.partition_point(|(area, _)| area.bytes.start < start);
    let found = survey.areas.get(first).filter(|(area, _)| area.bytes.start == start);
    found.map_or(&Contents::Unknown, |(_, contents)| contents)
}
