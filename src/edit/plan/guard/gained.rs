//! What lies in the space that a table or its partitions gain. Listing that space destroys
//! nothing, but using it will.

use alloc::format;
use core::ops::Range;

use super::effect::{Effect, Verdict};
use super::intent::Scope;
use super::ranges::Ranges;
use crate::block::is_zero;
use crate::disk::tables::Tables;
use crate::disk::{Error, Partition};
use crate::inspect::leftovers;

/// How much of the gained space is searched for data, in all, when a table is edited.
const SEARCHED: u64 = 32 << 20;
/// The size of one read. A new table may cover a whole used disk, so each of its runs gets one.
const PIECE: u64 = 64 << 10;

pub fn judge(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    if matches!(effect.intent.scope, Scope::Undo { .. }) {
        return Ok(());
    }
    let listed = |tables: &Tables| tables.real_partitions().map(Partition::bytes).collect();
    let [before, after]: [Ranges; 2] = [effect.before.tables, effect.after.tables].map(listed);
    let gained = after.without(before.iter());
    marked_end(effect, &gained, verdict)?;
    if matches!(effect.intent.scope, Scope::Partitions | Scope::Table) {
        unlisted_data(effect, &gained, verdict)?;
    }
    Ok(())
}

/// The end of a RAID member is no part of the disk that its table divides.
fn marked_end(effect: &Effect<'_>, gained: &Ranges, verdict: &mut Verdict) -> Result<(), Error> {
    let (before, after) = (effect.before.tables, effect.after.tables);
    let backup = |tables: &Tables| tables.gpt.as_ref().map(|gpt| tables.offset(gpt.backup.lba));
    let end = before.size.saturating_sub(leftovers::END)..before.size;
    let moves_backup = backup(after) != backup(before)
        && backup(after).is_some_and(|offset| end.contains(&offset));
    if (moves_backup || gained.overlaps(&end))
        && before.usable_table().is_some()
        && !effect.replaces_disk()
        && let Some(format) = leftovers::marked_at_end(effect.before)?
        && (moves_backup || format.signatures.iter().any(|mark| gained.overlaps(mark)))
    {
        let what = format!(
            "the end of the disk belongs to {}, and the backup GPT or a partition would be placed \
             there",
            format.info
        );
        let instead = "edit the table on the assembled RAID array, or if the signature is left \
                       from an earlier use, clear it with `wipefs`";
        verdict.loss(false, what, Some(instead));
    }
    Ok(())
}

/// A boot loader lies in what the table calls free space.
fn unlisted_data(effect: &Effect<'_>, gained: &Ranges, verdict: &mut Verdict) -> Result<(), Error> {
    let new = || effect.changes.iter().filter_map(|change| change.new);
    // A partition that is put around a volume is meant to have its data.
    let volumes = effect.surveys[1].areas.iter().filter_map(|(area, held)| {
        let size = held.volume().filter(|_| area.partition.is_some())?.size;
        let is_new = gained.overlaps(&(area.bytes.start..area.bytes.start + 1));
        let unknown = if is_new { area.bytes.end } else { area.bytes.start };
        Some(area.bytes.start..size.map_or(unknown, |size| area.bytes.start.saturating_add(size)))
    });
    let old_table = effect.before.tables.metadata().map(|it| effect.bytes(it));
    let mut budget = SEARCHED;
    for run in gained.without(volumes.chain(old_table).chain(effect.written.iter())).iter() {
        let length = if effect.intent.scope == Scope::Table { PIECE.min(budget) } else { budget };
        let run = run.start..run.end.min(run.start.saturating_add(length));
        budget -= run.end - run.start;
        if let Some(offset) = first_data(effect, run)?
            && let Some(owner) = new().find(|it| it.bytes().contains(&offset))
        {
            verdict.notes.push(format!(
                "partition {} covers data that was outside every partition{}, from byte {offset} \
                 on; writing to the partition will destroy it",
                owner.number(),
                effect.example_of_data(offset)
            ));
            break;
        }
    }
    Ok(())
}

/// The first byte of `run` that is not zero.
fn first_data(effect: &Effect<'_>, run: Range<u64>) -> Result<Option<u64>, Error> {
    let (view, mut next) = (effect.before, run.start);
    let end = run.end.min(effect.bytes(view.tables.extent()).end);
    while let Some(data) = view.device.data_from(next).filter(|data| data.start < end) {
        let piece = effect.sectors(data.start..end.min(data.start.saturating_add(PIECE)));
        let (start, bytes) = (effect.bytes(piece).start, view.peek(piece)?);
        if !is_zero(&bytes) {
            return Ok(bytes.iter().position(|&byte| byte != 0).map(|at| start + at as u64));
        }
        next = effect.bytes(piece).end;
    }
    Ok(None)
}
