//! Whose bytes a plan overwrites. Each claim takes its share of them, and what is left is data that
//! belongs to nothing, such as a boot loader.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::claims::{self, partition_name, volume_name};
use super::effect::{Effect, Verdict};
use super::intent::Scope;
use super::ranges::Ranges;
use super::remains;
use super::signatures;
use crate::Record;
use crate::block::is_zero;
use crate::block::{Extent, Lba};
use crate::disk::volume::Contents;
use crate::disk::volume::contents::{self, Area};
use crate::disk::{Error, Partition};
use crate::edit::plan::writes::Remedy;
use crate::inspect::rebuild;
use crate::ondisk::gpt::PRIMARY_LBA;
use crate::ondisk::types::Mbr;
use crate::runtime::record::Escaped;

/// How much of each end of an area is looked at for data, besides what is overwritten.
const GLANCE: u64 = 1 << 20;

pub fn judge(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    let own_headers = own_gpt(effect, verdict)?;
    if effect.beyond_table.is_empty() {
        return Ok(());
    }
    lost_volumes(effect, verdict);
    for path in &effect.intent.half_known {
        let what = format!(
            "only {} is changed: its format may have other copies or checksums, which are not \
             known and will not be updated",
            Escaped(path)
        );
        verdict.loss(false, what, Some("use that format's own tools"));
    }
    let mut left = effect.beyond_table.without(effect.intent.edits.iter().cloned());
    left = changed(effect, &left)?.without(own_headers);
    if left.is_empty() {
        return Ok(());
    }
    let in_signatures = signatures::judge(effect, &left, verdict)?;
    let area = effect.intent.scope.area().cloned();
    area.iter().try_for_each(|area| erased(effect, area, verdict))?;
    let in_volume = bare_volume(effect, &left, verdict);
    left = left.without(in_signatures);
    let code = 0..Mbr::LAYOUT.offset_of("disk_id");
    if left.without(in_volume.iter().chain(&area).cloned()).overlaps(&code) {
        let is_asked = effect.intent.scope == Scope::Loader;
        verdict.loss(is_asked, "the boot code in sector 0 is overwritten".into(), None);
    }
    left = left.without([code]);
    let in_partitions = partitions(effect, &left, verdict)?;
    left = left.without(in_partitions.into_iter().chain(in_volume).chain(area));
    let in_copies = damaged_copies(effect, &left, verdict)?;
    left = left.without(in_copies.into_iter().chain(remains::stray_arrays(effect.before)?));
    loose_data(effect, &left, verdict)
}

/// Visits the sectors of `runs`, each with its bytes before and after.
fn each_sector(
    effect: &Effect<'_>,
    runs: &Ranges,
    mut visit: impl FnMut(Lba, &[u8], &[u8]),
) -> Result<(), Error> {
    let size = effect.before.tables.sector_size;
    for extent in effect.whole_sectors(runs).pieces(GLANCE).map(|piece| effect.sectors(piece)) {
        let (old, new) = (effect.before.peek(extent)?, effect.after.peek(extent)?);
        let pairs = old.chunks(size.as_usize()).zip(new.chunks(size.as_usize()));
        (extent.start.0..).zip(pairs).for_each(|(lba, (old, new))| visit(Lba(lba), old, new));
    }
    Ok(())
}

/// The bytes of a sector at `start` that `is_meant` picks by their old and new values.
fn picked<'s>(
    start: u64,
    old: &'s [u8],
    new: &'s [u8],
    is_meant: fn(u8, u8) -> bool,
) -> impl Iterator<Item = Range<u64>> + 's {
    let mut bytes = (start..).zip(old.iter().zip(new).map(move |(&old, &new)| is_meant(old, new)));
    core::iter::from_fn(move || {
        let (first, _) = bytes.find(|&(_, is_meant)| is_meant)?;
        Some(first..first + 1 + bytes.by_ref().take_while(|&(_, is_meant)| is_meant).count() as u64)
    })
}

/// Narrows whole sectors to the bytes that differ. In an area that is erased, all count. In a
/// sector that was blank, so do the zeros between them, which spares a new array thousands of runs.
pub fn changed(effect: &Effect<'_>, written: &Ranges) -> Result<Ranges, Error> {
    let mut same = Vec::new();
    each_sector(effect, &written.without(effect.intent.scope.area().cloned()), |lba, old, new| {
        let start = effect.before.tables.offset(lba);
        if is_zero(old) {
            let zeros = |byte: &&u8| **byte == 0;
            let (before, after) =
                (new.iter().take_while(zeros), new.iter().rev().take_while(zeros));
            let end = start + new.len() as u64;
            same.extend([start..start + before.count() as u64, end - after.count() as u64..end]);
        } else {
            same.extend(picked(start, old, new, |old, new| old == new));
        }
    })?;
    Ok(written.without(same))
}

/// The headers of the disk's GPT, if it is to have none.
fn own_gpt(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<Vec<Range<u64>>, Error> {
    let tables = effect.before.tables;
    let Some(gpt) = tables.gpt.as_ref().filter(|_| effect.after.tables.gpt.is_none()) else {
        return Ok(Vec::new());
    };
    if effect.intent.scope.area().is_some() {
        verdict.loss(false, "the disk's GPT is lost".into(), None);
    }
    let mut cleared = Vec::new();
    for offset in [gpt.primary.lba, gpt.backup.lba].map(|lba| tables.offset(lba)) {
        if effect.before.has_gpt_signature(offset)? && !effect.after.has_gpt_signature(offset)? {
            verdict.notes.push(format!("clear the signature of an old GPT at byte {offset}"));
            cleared.extend(claims::gpt_signature(offset, true).bytes);
        }
    }
    Ok(cleared)
}

/// Volumes that an edit in place leaves unrecognisable.
fn lost_volumes(effect: &Effect<'_>, verdict: &mut Verdict) {
    let edits: Ranges = effect.intent.edits.iter().cloned().collect();
    for (area, contents) in &effect.surveys[0].areas {
        let later = effect.will_hold(area.bytes.start);
        let types = [contents, later].map(|held| held.volume().map(|volume| volume.type_name));
        if let Some(volume) =
            volume_name(contents).filter(|_| types[0].is_some() && types[0] != types[1])
            && edits.overlaps(&area.bytes)
            && effect.surveys[1]
                .areas
                .iter()
                .any(|(it, _)| it.bytes == area.bytes || area.bytes.start == 0)
            && !matches!(later.contents, Contents::DamagedFat(_))
            && effect.intent.scope != Scope::Damage
        {
            let what = format!("{}, {volume}, is no longer recognised", area.name());
            verdict.loss(effect.intent.scope.replaces_table(), what, None);
        }
    }
}

/// Says what is in the area that is to be formatted.
fn erased(effect: &Effect<'_>, area: &Range<u64>, verdict: &mut Verdict) -> Result<(), Error> {
    let ends = [
        area.start..area.start.saturating_add(GLANCE).min(area.end),
        area.end.saturating_sub(GLANCE).max(area.start)..area.end,
    ];
    let looked_at: Ranges =
        effect.written.without([0..area.start, area.end..u64::MAX]).iter().chain(ends).collect();
    let mut held = volume_name(effect.held(area.start));
    for piece in looked_at.pieces(GLANCE) {
        let is_hole =
            || effect.before.device.data_from(piece.start).is_none_or(|it| it.start >= piece.end);
        if held.is_none() && !is_hole() && !is_zero(&effect.before.peek(effect.sectors(piece))?) {
            held = Some("data of no known format".into());
        }
    }
    let partition =
        effect.before.tables.partitions.iter().find(|it| it.bytes() == *area && area.start > 0);
    match (partition.map(partition_name), held) {
        (Some(name), Some(held)) => verdict.notes.push(format!("erase {name} which holds {held}")),
        (Some(name), None) => verdict.notes.push(format!("{name} looks blank")),
        (None, Some(held)) => {
            verdict.notes.push(format!("erase the whole disk, which holds {held}"))
        }
        (None, None) => {}
    }
    Ok(())
}

/// A volume that takes a disk with no table.
fn bare_volume(effect: &Effect<'_>, changed: &Ranges, verdict: &mut Verdict) -> Option<Range<u64>> {
    let (contents, scope) = (effect.held(0), &effect.intent.scope);
    let volume = volume_name(contents)
        .filter(|_| contents::bare_area(effect.before).is_some() && scope.area().is_none())?;
    let bytes = 0..contents.volume().and_then(|it| it.size).unwrap_or(effect.before.tables.size);
    let span = effect.sectors(changed.span_in(&bytes)?);
    let what = format!("the whole disk holds {volume}, which is overwritten within {span}");
    verdict.loss(scope.replaces_table(), what, None);
    Some(bytes)
}

/// The partitions of any table, and volumes that reach past theirs.
fn partitions(
    effect: &Effect<'_>,
    changed: &Ranges,
    verdict: &mut Verdict,
) -> Result<Vec<Range<u64>>, Error> {
    let (before, scope) = (effect.before, &effect.intent.scope);
    let is_erased = |bytes: &Range<u64>| {
        scope.area().is_some_and(|area| area.start == bytes.start || area.start == 0)
    };
    let mut taken = Vec::new();
    let mut overwrite = |name: &dyn Fn() -> String, bytes: Range<u64>, is_asked: bool, instead| {
        if let Some(span) = changed.span_in(&bytes).filter(|_| !is_erased(&bytes)) {
            let what = format!("{} is overwritten within {}", name(), effect.sectors(span));
            verdict.loss(is_asked, what, instead);
            taken.push(bytes);
        }
    };
    let may_go = scope.replaces_table() || *scope == Scope::Partitions;
    for change in &effect.changes {
        if let Some(old) = change.old {
            let still_has = |new: &Partition| {
                changed.overlaps(
                    &(old.offset().max(new.offset())..old.bytes().end.min(new.bytes().end)),
                )
            };
            let stays =
                change.new.is_some_and(|new| new.offset() == old.offset() && still_has(new));
            overwrite(&|| partition_name(old), old.bytes(), may_go && !stays, None);
        }
    }
    let later = claims::side_slots(effect.after)?;
    for slot in claims::side_slots(before)? {
        if before.tables.partitions.iter().all(|it| it.bytes() != slot.bytes) {
            let goes = later.iter().all(|it| it.bytes != slot.bytes);
            overwrite(
                &|| slot.name.clone(),
                slot.bytes.clone(),
                goes && scope.replaces_table(),
                None,
            );
        }
    }
    for partition in neighbours(effect, changed) {
        let contents = contents::of(before, &Area::of(partition))?;
        if let Some((size, volume)) = contents
            .volume()
            .and_then(|it| it.size)
            .zip(volume_name(&contents))
            .filter(|_| !is_erased(&partition.bytes()))
        {
            let name = || {
                format!("{volume}, which reaches past the end of partition {},", partition.number())
            };
            // One byte sooner, so that it is not taken for the partition that follows.
            let tail = partition.bytes().end - 1..partition.offset().saturating_add(size);
            let goes = may_go
                && effect.after.tables.partitions.iter().all(|it| it.start() != partition.start());
            let is_longer = tail.end > partition.bytes().end;
            overwrite(
                &name,
                if is_longer { tail } else { 0..0 },
                scope.replaces_table() || goes,
                Some("copy its files out, and format that partition first"),
            );
        }
    }
    Ok(taken)
}

/// The last partition before each run of `changed`.
fn neighbours<'a>(effect: &Effect<'a>, changed: &Ranges) -> Vec<&'a Partition> {
    let mut sorted: Vec<_> =
        effect.before.tables.real_partitions().filter(|it| it.size() > 0).collect();
    sorted.sort_by_cached_key(|partition| partition.bytes().end);
    let last_before =
        |run: Range<u64>| sorted.partition_point(|it| it.bytes().end <= run.start).checked_sub(1);
    let mut indices: Vec<_> = changed.iter().filter_map(last_before).collect();
    indices.dedup();
    indices.into_iter().map(|index| sorted[index]).collect()
}

fn damaged_copies(
    effect: &Effect<'_>,
    changed: &Ranges,
    verdict: &mut Verdict,
) -> Result<Vec<Range<u64>>, Error> {
    let mut taken = Vec::new();
    for array in remains::damaged_arrays(effect)? {
        let bytes = array.bytes(effect.before.tables.sector_size);
        if changed.overlaps(&bytes) && effect.intent.scope != Scope::Damage {
            verdict.notes.push(format!("a damaged GPT entry array, in {array}, is rewritten"));
        }
        taken.push(bytes);
    }
    Ok(taken)
}

fn loose_data(effect: &Effect<'_>, changed: &Ranges, verdict: &mut Verdict) -> Result<(), Error> {
    let tables = effect.before.tables;
    let mut harmless = Vec::new();
    each_sector(effect, changed, |lba, old, new| {
        if is_zero(old) {
            return harmless.push(effect.bytes(Extent::sector(lba)));
        }
        harmless.extend(picked(tables.offset(lba), old, new, |old, _| old == 0));
        harmless.extend(remains::in_sector(effect.before, lba, old));
    })?;
    let mut lost = changed.without(harmless);
    // A GPT that sector 0 announces has a claim on its headers' sectors, whatever is there now.
    let copies = tables
        .gpt
        .iter()
        .flat_map(|gpt| [Some(PRIMARY_LBA), gpt.primary.header.map(|_| gpt.backup.lba)]);
    let announced = copies.flatten().map(|lba| Extent::sector(lba).bytes(tables.sector_size));
    let places: Ranges = effect.intent.places.iter().cloned().chain(announced).collect();
    let unasked = lost.without(places.without(listed_volumes(effect)).iter());
    let parts = table_parts(effect);
    let array = effect.after.tables.gpt.as_ref().and_then(|gpt| gpt.primary.array);
    let movable = array.map(|it| it.extent().bytes(effect.after.tables.sector_size));
    for (part, bytes) in &parts {
        let is_asked = !unasked.overlaps(bytes);
        if let Some(span) = if is_asked { &lost } else { &unasked }.span_in(bytes) {
            let is_movable = movable.as_ref() == Some(bytes) && !is_asked;
            let place = if is_movable { place_for_array(effect, &unasked)? } else { None };
            let instead =
                place.map(|lba| format!("put the entry array past that data, at sector {lba}"));
            verdict.loss(is_asked, other_data(effect, span, part), instead.as_deref());
            verdict.remedies.extend(place.map(Remedy::ArrayAt));
        }
    }
    lost = lost.without(parts.into_iter().map(|(_, bytes)| bytes));
    for span in effect.whole_sectors(&lost).iter().filter_map(|run| lost.span_in(&run)) {
        verdict.loss(!unasked.overlaps(&span), other_data(effect, span, "the plan"), None);
    }
    Ok(())
}

/// The volumes that the plan lists anew, as a recovery does. One that states no size may reach
/// as far past its partition as a table would have cut it short.
fn listed_volumes<'e>(effect: &'e Effect<'_>) -> impl Iterator<Item = Range<u64>> + 'e {
    let added = effect.changes.iter().filter(|it| it.old.is_none()).filter_map(|it| it.new);
    added.filter_map(|new| {
        let size = effect.will_hold(new.offset()).volume()?.size;
        let size = size.unwrap_or(new.size().saturating_add(GLANCE));
        Some(new.offset()..new.offset().saturating_add(size))
    })
}

/// The parts of the table that the disk will have.
fn table_parts(effect: &Effect<'_>) -> Vec<(&'static str, Range<u64>)> {
    let tables = effect.after.tables;
    let mut parts: Vec<_> =
        tables.mbr.iter().map(|_| ("the MBR", Extent::sector(Lba(0)))).collect();
    if let Some(gpt) = &tables.gpt {
        parts.extend(gpt.primary.array.map(|array| ("the GPT's entry array", array.extent())));
        parts.push(("the GPT's header", Extent::sector(gpt.primary.lba)));
        parts
            .extend(gpt.backup.array.map(|array| ("the backup GPT's entry array", array.extent())));
        parts.push(("the backup GPT's header", Extent::sector(gpt.backup.lba)));
    }
    parts.extend(tables.ebrs().map(|lba| ("an EBR", Extent::sector(lba))));
    parts.into_iter().map(|(part, extent)| (part, extent.bytes(tables.sector_size))).collect()
}

fn other_data(effect: &Effect<'_>, bytes: Range<u64>, taker: &str) -> String {
    let (first, extent) = (bytes.start, effect.sectors(bytes));
    let holds = if extent.sectors.0 == 1 { "holds" } else { "hold" };
    let example = effect.example_of_data(first);
    format!("{extent} {holds} other data{example}, from byte {first} on, and {taker} overwrites it")
}

/// Moving the array helps only if there is room for it, and the header spares the data too.
fn place_for_array(effect: &Effect<'_>, lost: &Ranges) -> Result<Option<Lba>, Error> {
    let after = effect.after.tables;
    let header = Extent::sector(PRIMARY_LBA).bytes(after.sector_size);
    let Some((_, array)) = after.good_copy().filter(|_| !lost.overlaps(&header)) else {
        return Ok(None);
    };
    let first = after.partitions.iter().map(Partition::start).min();
    rebuild::room_for_array(effect.before, array.extent().sectors, first)
}
