//! Plans that rest on something that may be wrong.

use alloc::format;

use super::effect::{Effect, Verdict};
use super::intent::Scope;
use crate::block::Extent;
use crate::disk::{Error, Partition};
use crate::edit::plan::writes::Remedy;
use crate::inspect::sector_size;

pub fn judge(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    if let Scope::Undo { changed: Some(lba), .. } = effect.intent.scope {
        let what = format!(
            "this is another disk, or it has changed since: sector {lba} matches neither what it \
             held before the edit nor what the edit left there"
        );
        verdict.loss(false, what, Some("undo any later edit first"));
    }
    sector_size(effect, verdict)?;
    differing_backup(effect, verdict);
    moved_chain(effect, verdict);
    Ok(())
}

/// At the wrong size, the table's sector numbers point into data. Fields are set where they are.
fn sector_size(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    let tables = effect.before.tables;
    if tables.stated.is_none()
        && !matches!(effect.intent.scope, Scope::Fields | Scope::Damage)
        && let Some(size) = sector_size::other(effect.before)?
    {
        let what = format!(
            "the disk seems to have a sector size of {size} bytes, but this plan uses {}",
            tables.sector_size
        );
        verdict.loss(effect.written.is_empty(), what, Some("say which sector size is right"));
        verdict.remedies.push(Remedy::SectorSize(size));
    }
    Ok(())
}

fn differing_backup(effect: &Effect<'_>, verdict: &mut Verdict) {
    let tables = effect.before.tables;
    if let Some(gpt) = &tables.gpt
        && let parts @ [_, ..] = &gpt.differences()[..]
        && effect.written.overlaps(&Extent::sector(gpt.backup.lba).bytes(tables.sector_size))
    {
        let what = format!(
            "the two copies of the GPT differ in their {}, and the backup's version is overwritten",
            parts.join(", ")
        );
        verdict.loss(
            effect.intent.scope.replaces_table(),
            what,
            Some("compare them in a dump first"),
        );
    }
}

/// Links count from the container's start, so no EBR can serve the old chain and the new at once.
fn moved_chain(effect: &Effect<'_>, verdict: &mut Verdict) {
    let (before, after) = (effect.before.tables, effect.after.tables);
    let ([old], [new]) = (&before.chains[..], &after.chains[..]) else {
        return;
    };
    let stays_logical = |change: &super::Change<'_>| {
        [change.old, change.new].iter().all(|it| it.is_some_and(Partition::is_logical))
    };
    let is_written =
        |lba: &&_| effect.written.overlaps(&Extent::sector(**lba).bytes(before.sector_size));
    if old.container.start != new.container.start
        && matches!(effect.intent.scope, Scope::Table | Scope::Partitions)
        && effect.changes.iter().any(stays_logical)
        && let Some(lba) = old.ebrs.iter().find(is_written)
    {
        let what = format!(
            "the extended partition's start moves, and the old and the new chain of EBRs both need \
             sector {lba}, so a power cut could hide logical partitions"
        );
        verdict.loss(false, what, Some(&format!("keep the start at {}", old.container.start)));
    }
}
