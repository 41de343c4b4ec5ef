//! Where a damaged copy of a GPT belongs, and whether something else lives there now.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use uuid::{Uuid, Variant, Version};

use crate::Record;
use crate::block::is_zero;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::Error;
use crate::disk::device::if_present;
use crate::disk::gpt_state::GptState;
use crate::disk::view::View;
use crate::ondisk::gpt::{EntryArray, USUAL_ARRAY, reserve};
use crate::ondisk::types::GptEntry;

/// How far into the disk a moved array is looked for, in bytes.
const SEARCHED: u64 = 32 << 20;

/// The arrays of a GPT that can be read.
pub(crate) struct Arrays {
    /// The shape and the bytes of the one that counts.
    pub array: EntryArray,
    pub entries: Vec<u8>,
    /// The sectors of the primary and of the backup: where they are, or for a copy without one,
    /// where it is to be rebuilt.
    pub places: [Extent; 2],
}

pub(crate) fn arrays(view: View<'_>) -> Result<Option<Arrays>, Error> {
    let (Some(gpt), Some((good, array))) = (&view.tables.gpt, view.tables.good_copy()) else {
        return Ok(None);
    };
    let mut entries = view.sectors(array.extent())?;
    entries.truncate(array.size());
    let length = array.extent().sectors;
    let place = |array: Option<EntryArray>| array.map(|it| Extent::new(it.extent().start, length));
    let before_usable = Extent::between(USUAL_ARRAY, good.usable().start);
    let has_own = gpt.primary.sound().is_some() && !gpt.is_interrupted();
    let primary = match place(gpt.primary.array) {
        Some(stated) if has_own || before_usable.encloses(stated) => stated,
        _ if before_usable.encloses(array.extent()) => array.extent(),
        _ => Extent::new(primary_place(view, gpt, before_usable, array, &entries)?, length),
    };
    let after_usable = Extent::between(good.usable().end(), gpt.backup.lba);
    let is_sound = |stated: &Extent| gpt.backup.sound().is_some() && !stated.overlaps(primary);
    let backup = match place(gpt.backup.array)
        .filter(|it| is_sound(it) || after_usable.encloses(*it))
    {
        Some(stated) => stated,
        None => {
            Extent::new(backup_place(view, gpt.backup.lba, after_usable, length, &entries)?, length)
        }
    };
    Ok(Some(Arrays { array, entries, places: [primary, backup] }))
}

/// Right before its header, unless it is found after the usable sectors, or those leave just
/// the reserve that a short array starts.
fn backup_place(
    view: View<'_>,
    header: Lba,
    after_usable: Extent,
    length: Sectors,
    entries: &[u8],
) -> Result<Lba, Error> {
    let usual = Lba(header.0.saturating_sub(length.0));
    if after_usable.sectors <= length {
        return Ok(usual);
    }
    for start in [usual, after_usable.start].into_iter().filter(|_| !is_zero(entries)) {
        if view.bytes(view.tables.offset(start), entries.len())?.is_some_and(|it| it == entries) {
            return Ok(start);
        }
    }
    let is_reserve = after_usable.sectors == reserve(view.tables.sector_size);
    Ok(if is_reserve { after_usable.start } else { usual })
}

/// The array may have been moved to make room for a boot loader. What is left of it shows
/// where: these entries, or after a power cut, those that they were to replace.
fn primary_place(
    view: View<'_>,
    gpt: &GptState,
    within: Extent,
    array: EntryArray,
    entries: &[u8],
) -> Result<Lba, Error> {
    let searched = Lba(Sectors::within(SEARCHED, view.tables.sector_size).0);
    let end = within.end().min(view.tables.extent().end()).min(searched);
    let area = if_present(view.sectors(Extent::between(within.start, end)))?.unwrap_or_default();
    let (step, size) = (view.tables.sector_size.as_usize(), array.entry_size());
    let last_place = area.len().saturating_sub(entries.len().next_multiple_of(step));
    let is_clear = |start: &usize| {
        let slots = area.get(*start..).and_then(|rest| rest.get(..entries.len()));
        slots
            .is_some_and(|slots| slots.chunks(size).all(|it| is_zero(it) || is_old_entry(view, it)))
    };
    let mut slots = area.chunks_exact(GptEntry::SIZE);
    let around_old_entry = slots.position(|slot| is_old_entry(view, slot)).and_then(|index| {
        let at = index * GptEntry::SIZE;
        let places = [0, last_place, at - at % step].into_iter();
        places.filter(|start| (*start..start + entries.len()).contains(&at)).find(is_clear)
    });
    // Blank sectors may be a loader's, so they are taken only on the word of a valid table.
    let blank = || match gpt.is_interrupted() {
        true => [0, last_place].into_iter().find(is_clear),
        false if is_zero(entries) => (0..=last_place).step_by(step).find(is_clear),
        false => None,
    };
    let start = likeliest_start(&area, step, last_place, array, entries)
        .or(around_old_entry)
        .or_else(blank);
    Ok(Lba(within.start.0 + (start.unwrap_or(0) / step) as u64))
}

/// The first byte of foreign data in `place`, the sectors of a damaged array: bytes in a slot
/// that the good `entries` leave unused.
pub(crate) fn foreign_data(
    view: View<'_>,
    place: Extent,
    Arrays { array, entries, .. }: &Arrays,
) -> Result<Option<u64>, Error> {
    let Some(found) = if_present(view.sectors(place))? else {
        return Ok(None);
    };
    let size = array.entry_size();
    let is_used = |slot: &[u8]| GptEntry::from_prefix(slot).is_some_and(|entry| entry.is_used());
    let mut foreign =
        found.chunks(size).zip(entries.chunks(size)).enumerate().filter(|(_, (found, good))| {
            found != good && !is_used(good) && !is_zero(found) && !is_old_entry(view, found)
        });
    let Some((index, (first, good))) = foreign.next() else {
        return Ok(None);
    };
    // One flipped bit is decay, and nobody's data.
    let flipped: u32 = first.iter().zip(good).map(|(a, b)| (a ^ b).count_ones()).sum();
    let start = index * size + first.iter().position(|&byte| byte != 0).unwrap_or(0);
    Ok((flipped > 1 || foreign.next().is_some())
        .then(|| view.tables.offset(place.start) + start as u64))
}

/// Where an array of `length` would be past the data at the disk's start, and still before the
/// `first` partition.
pub(crate) fn room_for_array(
    view: View<'_>,
    length: Sectors,
    first: Option<Lba>,
) -> Result<Option<Lba>, Error> {
    let searched = Lba(Sectors::within(SEARCHED, view.tables.sector_size).0);
    let middle = Lba(view.tables.sectors().0 / 2);
    let within = Extent::between(
        USUAL_ARRAY,
        first.unwrap_or(middle).min(view.tables.extent().end()).min(searched),
    );
    let area = if_present(view.sectors(within))?.unwrap_or_default();
    let blank: Vec<_> = area.chunks(view.tables.sector_size.as_usize()).map(is_zero).collect();
    // A loader may have blank sectors of its own, so the place after all data is the best.
    let after_all = blank.iter().rposition(|is_blank| !is_blank).map_or(0, |last| last + 1);
    let place = Extent::new(Lba(within.start.0 + after_all as u64), length);
    Ok(within.encloses(place).then_some(place.start))
}

/// Whether a slot holds what an earlier or a half-written table left: sectors of this disk. On an
/// image that was cut they may be past its end, and then the GUIDs must look like an entry's.
pub(crate) fn is_old_entry(view: View<'_>, slot: &[u8]) -> bool {
    const LARGEST_DISK: Sectors = Sectors(1 << 48);
    GptEntry::from_prefix(slot).is_some_and(|entry| {
        let is_random = |guid: Uuid| {
            (guid.get_variant(), guid.get_version()) == (Variant::RFC4122, Some(Version::Random))
        };
        let has_guids = entry.partition_type.name().is_some() || is_random(entry.unique_guid);
        entry.is_plausible(view.tables.sectors())
            || (entry.is_used() && has_guids && entry.is_plausible(LARGEST_DISK))
    })
}

/// The offset in `area` at which most of the partitions of `entries` are in their own slots.
fn likeliest_start(
    area: &[u8],
    step: usize,
    last_place: usize,
    array: EntryArray,
    entries: &[u8],
) -> Option<usize> {
    let own: BTreeMap<_, _> = array
        .partitions(entries)
        .map(|(number, entry)| (entry.first_lba, (number, entry)))
        .collect();
    // Entries of any size that is allowed start on a multiple of this.
    let alignment = GptEntry::SIZE.min(1 << array.entry_size().trailing_zeros());
    let mut votes = BTreeMap::<usize, usize>::new();
    for at in (0..area.len()).step_by(alignment) {
        if let Some(found) = GptEntry::from_prefix(&area[at..]).filter(GptEntry::is_used)
            && let Some((number, entry)) = own.get(&found.first_lba)
            && (found.unique_guid == entry.unique_guid || found.last_lba == entry.last_lba)
            && let Some(start) = at.checked_sub((*number as usize - 1) * array.entry_size())
            && start.is_multiple_of(step)
            && start <= last_place
        {
            *votes.entry(start).or_default() += 1 + usize::from(found == *entry);
        }
    }
    let rank = |&(start, votes): &(usize, usize)| (votes, start == last_place, Reverse(start));
    votes.into_iter().max_by_key(rank).map(|(start, _)| start)
}
