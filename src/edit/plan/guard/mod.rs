//! The one judge of every plan. It compares the disk before and after, whatever made the plan.
//!
//! | The plan | Gets |
//! |---|---|
//! | overwrites, cuts or unlists what its [`Intent`] covers | a note that names it |
//! | does so to anything else | a hazard |
//! | adds an error; any other finding | a hazard; a note |
//! | changes an id that systems boot by | a note with the old and the new |

mod bytes;
mod claims;
mod doubts;
mod effect;
mod findings;
mod gained;
mod inner;
mod intent;
mod partitions;
mod ranges;
mod remains;
mod signatures;

use alloc::vec::Vec;

pub(crate) use intent::{Intent, Scope};
pub(crate) use partitions::CRYPTO_SECTOR;

use super::changes::{self, Change};
use super::writes::Write;
use crate::disk::view::View;
use crate::disk::volume::contents::{self};
use crate::disk::{Error, Partition};
use effect::{Effect, Verdict};
pub(crate) use ranges::Ranges;
#[cfg(feature = "std")]
pub(crate) use remains::is_only_remains;

pub(super) fn judge(
    before: View<'_>,
    after: View<'_>,
    writes: &[Write],
    intent: &Intent,
) -> Result<Verdict, Error> {
    let mut verdict = Verdict::default();
    let written: Ranges =
        writes.iter().map(|it| it.extent.bytes(before.tables.sector_size)).collect();
    let beyond_table = written.without(remains::sound_table(before.tables));
    let changes = changes::between(before.tables.real_partitions(), after.tables.real_partitions());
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
        survey.areas.sort_by_cached_key(|(area, _)| area.bytes.start);
        survey
    });
    let effect = Effect { before, after, intent, written, beyond_table, changes, surveys };
    doubts::judge(&effect, &mut verdict)?;
    if !writes.is_empty() {
        partitions::judge(&effect, &mut verdict)?;
        gained::judge(&effect, &mut verdict)?;
        bytes::judge(&effect, &mut verdict)?;
        inner::judge(&effect, &mut verdict)?;
        signatures::left(&effect, &mut verdict)?;
        findings::judge(&effect, &mut verdict)?;
    }
    Ok(verdict)
}
