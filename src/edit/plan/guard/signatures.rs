//! The signatures that a plan clears, overwrites or leaves behind.

use alloc::format;
use alloc::vec::Vec;
use core::ops::Range;

use super::claims;
use super::effect::{Effect, Verdict};
use super::intent::Scope;
use super::ranges::Ranges;
use crate::disk::Error;
use crate::disk::volume::contents;
use crate::inspect::leftovers;

/// Gives the bytes of those that `changed` reaches.
pub fn judge(
    effect: &Effect<'_>,
    changed: &Ranges,
    verdict: &mut Verdict,
) -> Result<Vec<Range<u64>>, Error> {
    let (before, scope) = (effect.before, &effect.intent.scope);
    let mut all = claims::signatures(before, &(0..before.tables.size))?;
    let partition = scope.area().filter(|area| area.start > 0);
    if let Some(area) = partition {
        all.extend(claims::signatures(before, area)?);
    }
    // Beside a table that counts, or under a volume, a GPT is only left over.
    let may_count = before.tables.good_copy().is_none() && effect.held(0).fat().is_none();
    for stray in leftovers::headers(before)? {
        all.push(claims::gpt_signature(stray.lba.saturating_offset(stray.sector_size), may_count));
    }
    // Where a table has to go, an old header may give way, but no other format.
    let places: Ranges = effect.intent.places.iter().cloned().collect();
    let mut cleared = Vec::new();
    for signature in all {
        let Some(first) = signature.bytes.iter().find(|bytes| changed.overlaps(bytes)) else {
            continue;
        };
        let is_gpt = signature.is_gpt;
        let is_asked = scope.replaces_table()
            || partition.is_some_and(|area| area.contains(&first.start))
            || (is_gpt && places.overlaps(first) && *scope != Scope::Loader)
            || (is_gpt && (*scope == Scope::Form || !signature.is_table))
            || (!signature.is_table
                && scope.area().is_some_and(|area| area.contains(&first.start)));
        let (name, offset) = (&signature.name, first.start);
        let what = match is_asked {
            true => format!("clear the signature of an old {name} at byte {offset}"),
            false if signature.is_table => {
                format!("the {name} at byte {offset} is overwritten, and all that it lists is lost")
            }
            false => format!("the signature of the {name} at byte {offset} is overwritten"),
        };
        verdict.loss(is_asked, what, None);
        cleared.extend(signature.bytes);
    }
    Ok(cleared)
}

/// Says which signatures outlast the disk's use that a new table ends, and why.
pub fn left(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    if effect.intent.scope != Scope::Table {
        return Ok(());
    }
    for format in contents::beside_table(effect.after)?.formats {
        let offset = format.signatures.first().map_or(0, |bytes| bytes.start);
        let why =
            match effect.after.tables.partitions.iter().find(|it| it.bytes().contains(&offset)) {
                Some(partition) => {
                    format!("it is in partition {}, which is kept", partition.number())
                }
                None => "the plan keeps every partition of the old table".into(),
            };
        verdict
            .notes
            .push(format!("the signature of {} at byte {offset} stays, since {why}", format.info));
    }
    Ok(())
}
