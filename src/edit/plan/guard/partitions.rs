//! What a plan unlists, cuts, gives to another owner, or gives another id.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::Display;

use super::claims::{self, SideSlot, partition_name, volume_name};
use super::effect::{Effect, Verdict};
use super::intent::Scope;
use crate::disk::probe::Recognised;
use crate::disk::tables::Tables;
use crate::disk::volume::contents::{self, Area, Held};
use crate::disk::{Entry, Error, Partition, TableKind};
use crate::edit::plan::writes::Remedy;
use crate::ondisk::types::MbrSlot;
use crate::runtime::record::{Escaped, Usage};

/// The largest sector of an encrypted volume, which opens only if it has whole ones.
pub const CRYPTO_SECTOR: u64 = 4096;

pub fn judge(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    for change in effect.changes.iter().filter(|change| !change.stays()) {
        match (change.old, change.new) {
            (Some(old), None) => unlisted(effect, old, verdict),
            (Some(old), Some(new)) => cut(effect, old, new, verdict),
            (None, _) => {}
        }
    }
    containers(effect, verdict);
    // A table that systems stop reading keeps nothing, whatever its slots still say.
    let is_voided = effect.before.tables.mbr.is_some() && effect.after.tables.mbr.is_none();
    let later = if is_voided { Vec::new() } else { claims::side_slots(effect.after)? };
    for slot in claims::side_slots(effect.before)? {
        side_slot(effect, &slot, &later, verdict)?;
    }
    ids(effect, verdict);
    zero_guids(effect, verdict);
    Ok(())
}

fn unlisted(effect: &Effect<'_>, old: &Partition, verdict: &mut Verdict) {
    let after = effect.after.tables;
    let is_asked = match (&effect.intent.scope, &old.entry) {
        (Scope::Undo { .. }, _) => may_lose(effect, old),
        (Scope::Table | Scope::Partitions, _) => true,
        (Scope::Fields, Entry::Gpt(_)) => after.table() == Some(TableKind::Gpt),
        // A logical partition takes the numbers of others with it, if not the others themselves.
        (Scope::Fields, Entry::Mbr { slot, index, .. }) => {
            !old.is_logical() && after.mbr.is_some_and(|mbr| mbr.slots[*index] != *slot)
        }
        // A volume with a damaged BPB reads as a table, whose slots from sector 0 are its own.
        (Scope::Damage, _) => old.offset() == 0 && effect.will_hold(0).fat().is_some(),
        _ => false,
    };
    let held = with_volume(effect.held(old.offset()));
    // The plan's list of partitions has one that was asked for and holds nothing known.
    if !is_asked || !held.is_empty() {
        let instead = effect.intent.scope.area().map(|_| "to format one partition, name it");
        verdict.remedies.extend(instead.map(|_| Remedy::OnePartition));
        let is_undo = matches!(effect.intent.scope, Scope::Undo { .. });
        verdict.loss(
            is_asked,
            format!("{}{held} is no longer listed", partition_name(old)),
            instead.or(is_undo.then_some(
                "the undo file has no record of that volume, which may be newer than the edit",
            )),
        );
    }
}

/// To follow the name of a partition or a slot. It is empty if nothing is known.
fn with_volume(held: &Held) -> String {
    volume_name(held).map(|volume| format!(" with {volume},")).unwrap_or_default()
}

/// Whether the volume in a partition may be cut or unlisted. An undo file speaks only for those
/// that it has a record of: any other was made or enlarged after the edit.
fn may_lose(effect: &Effect<'_>, old: &Partition) -> bool {
    let Scope::Undo { known, .. } = &effect.intent.scope else {
        return effect.intent.scope == Scope::Table;
    };
    let mut marks = effect.held(old.offset()).formats.iter().map(|it| &it.signatures);
    marks.all(|marks| marks.iter().any(|mark| known.overlaps(mark)))
}

fn cut(effect: &Effect<'_>, old: &Partition, new: &Partition, verdict: &mut Verdict) {
    let (contents, scope) = (effect.held(old.offset()), &effect.intent.scope);
    let (Some(volume), number) = (volume_name(contents), new.number()) else {
        return;
    };
    let present = old.size().min(effect.before.tables.size.saturating_sub(old.offset()));
    if new.offset() != old.offset() {
        let what = format!(
            "partition {number} no longer starts where {volume} does, at sector {}",
            old.start()
        );
        verdict.loss(*scope != Scope::Fields, what, None);
        return;
    }
    if contents.volume().is_some_and(|it| it.usage == Usage::Crypto)
        && old.size().is_multiple_of(CRYPTO_SECTOR)
        && !new.size().is_multiple_of(CRYPTO_SECTOR)
    {
        verdict.notes.push(format!(
            "partition {number} is no longer a multiple of {CRYPTO_SECTOR} bytes, so {volume} will \
             not open if its sector size is {CRYPTO_SECTOR}"
        ));
    }
    let (sizes, later) =
        (contents.volumes().into_iter().map(|it| it.size), effect.will_hold(new.offset()));
    let is_lost =
        |old: &&Recognised| later.formats.iter().all(|it| it.info.type_name != old.info.type_name);
    if let Some(size) = sizes.flatten().max().filter(|&size| new.size() < size.min(present)) {
        let what = format!(
            "partition {number} shrinks to {} bytes, but the {}volume in it has {size}: this cuts \
             off the end of {volume}",
            new.size(),
            if contents.fat().is_some() { "FAT " } else { "" }
        );
        verdict.loss(may_lose(effect, old), what, Some("shrink the volume first"));
    } else if let Some(lost) = contents.formats.iter().find(is_lost) {
        let what = format!(
            "the end of partition {number} moves, so {}, which has its signature at the old end, \
             is no longer recognised",
            lost.info
        );
        verdict.loss(may_lose(effect, old), what, Some("resize it with its own tools"));
    } else if new.size() < present && contents.volume().is_none_or(|it| it.size.is_none()) {
        verdict.notes.push(format!(
            "partition {number} gets shorter, and holds {volume}, whose size is not known"
        ));
    }
}

fn containers(effect: &Effect<'_>, verdict: &mut Verdict) {
    let all = |tables: &Tables| -> Vec<_> {
        tables.chains.iter().map(|chain| (chain.slot + 1, chain.container)).collect()
    };
    let (before, after) = (all(effect.before.tables), all(effect.after.tables));
    for (number, extent) in
        before.iter().filter(|(number, _)| after.iter().all(|(other, _)| other != number))
    {
        verdict.notes.push(format!("remove extended partition {number}: {extent}"));
    }
    for (number, extent) in after.iter().filter(|container| !before.contains(container)) {
        let old = before
            .iter()
            .find(|(other, _)| other == number)
            .map(|(_, old)| format!("; it was {old}"));
        verdict
            .notes
            .push(format!("extended partition {number}: {extent}{}", old.unwrap_or_default()));
    }
    let Some((old, new)) = effect.before.tables.mbr.as_ref().zip(effect.after.tables.mbr.as_ref())
    else {
        return;
    };
    for (number, (old, new)) in (1..).zip(old.slots.iter().zip(&new.slots)) {
        let described = |slot: &MbrSlot| {
            format!(
                "{}{}",
                slot.partition_type,
                if slot.status.bootable() { ", bootable" } else { "" }
            )
        };
        if old.is_extended() && new.is_extended() && described(old) != described(new) {
            let (old, new) = (described(old), described(new));
            verdict.notes.push(format!("extended partition {number}: {new}; it was {old}"));
        }
    }
}

fn side_slot(
    effect: &Effect<'_>,
    old: &SideSlot,
    later: &[SideSlot],
    verdict: &mut Verdict,
) -> Result<(), Error> {
    let (name, extent) = (&old.name, old.slot.extent());
    let is_mirror = effect.before.tables.partitions.iter().any(|it| it.bytes() == old.bytes);
    let mut takers = effect.changes.iter().filter_map(|change| {
        let is_new = change.old.is_none_or(|old| !old.extent().overlaps(extent));
        change
            .new
            .filter(|new| is_new && new.extent().overlaps(extent) && new.start() != extent.start)
    });
    let mut listed = later
        .iter()
        .map(|it| it.bytes.clone())
        .chain(effect.after.tables.partitions.iter().map(Partition::bytes));
    let is_kept = later.iter().any(|it| it.bytes == old.bytes);
    if is_kept && let Some(taker) = takers.next().filter(|_| !is_mirror) {
        let what = format!(
            "{name} is listed nowhere else, and partition {} gets some of its sectors",
            taker.number()
        );
        verdict.loss(
            matches!(effect.intent.scope, Scope::Undo { .. }),
            what,
            Some("give it an entry in the GPT first"),
        );
    } else if later.iter().any(|it| it.slot == old.slot) && is_mirror {
        let kind = |it: &Partition| (it.partition_type(), it.is_bootable());
        let mut changes = effect.changes.iter().filter_map(|change| change.old.zip(change.new));
        if changes.any(|(was, new)| was.bytes() == old.bytes && kind(was) != kind(new)) {
            verdict.notes.push(format!("{name} keeps its own type and boot flag"));
        }
    } else if !is_kept && is_mirror {
        let new = later.iter().find(|it| it.index == old.index).map(|it| it.slot.extent());
        verdict.notes.push(match new {
            Some(new) => format!("{name} changes to {new}"),
            None => format!("{name} is removed"),
        });
    } else if !is_mirror
        && !listed.any(|bytes| bytes.start == old.bytes.start && bytes.end >= old.bytes.end)
    {
        let area = Area { partition: None, bytes: old.bytes.clone() };
        let held = with_volume(&contents::of(effect.before, &area)?);
        let is_set = effect.intent.scope == Scope::Fields
            && effect.after.tables.mbr.is_some_and(|mbr| mbr.slots[old.index] != old.slot);
        let what =
            format!("{name}{held} is no longer listed, and no other table has those sectors");
        verdict.loss(is_set || effect.intent.scope.replaces_table(), what, None);
    }
    Ok(())
}

fn zero_guids(effect: &Effect<'_>, verdict: &mut Verdict) {
    let is_zero = |it: &Partition| it.gpt_entry().is_some_and(|entry| entry.unique_guid.is_nil());
    let changed = effect.changes.iter().filter(|change| !change.old.is_some_and(is_zero));
    for new in changed.filter_map(|change| change.new).filter(|new| is_zero(new)) {
        verdict.notes.push(format!(
            "partition {} gets the all-zero GUID, which systems treat as no id at all",
            new.number()
        ));
    }
}

fn ids(effect: &Effect<'_>, verdict: &mut Verdict) {
    let mut changed = |what: &dyn Fn() -> String, old: &dyn Display, new: &dyn Display| {
        verdict.notes.push(format!("{} changes from {old} to {new}", what()));
    };
    let disk_id = |tables: &Tables| tables.usable_table().and(tables.id());
    if let Some((old, new)) = disk_id(effect.before.tables)
        .zip(disk_id(effect.after.tables))
        .filter(|(old, new)| old != new)
    {
        changed(&|| "the disk's id".into(), &old, &new);
    }
    for (old, new) in effect
        .changes
        .iter()
        .filter_map(|it| it.old.zip(it.new))
        .filter(|(old, new)| old.id() != new.id())
    {
        changed(&|| format!("the PARTUUID of partition {}", new.number()), &old.id(), &new.id());
    }
    for (area, contents) in &effect.surveys[1].areas {
        let Some(volumes) = effect.held(area.bytes.start).volume().zip(contents.volume()) else {
            continue;
        };
        let volumes = <[_; 2]>::from(volumes);
        let labels = volumes
            .each_ref()
            .map(|it| it.label.as_ref().map(|label| format!("\"{}\"", Escaped(label))));
        let serials = volumes.map(|it| it.uuid.map(|uuid| Escaped(uuid).to_string()));
        for (what, values) in [("UUID", serials), ("label", labels)] {
            if let [Some(old), new] = &values
                && values[0] != values[1]
            {
                changed(
                    &|| format!("the {what} of {}", area.name()),
                    old,
                    &new.as_deref().unwrap_or("none"),
                );
            }
        }
    }
}
