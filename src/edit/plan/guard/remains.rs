//! Tells a table's own bytes, and what is left of earlier tables, from somebody's data.

use alloc::vec::Vec;
use core::ops::Range;

use super::effect::Effect;
use crate::Record;
use crate::block::{Extent, Lba};
use crate::disk::Error;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::inspect::{leftovers, rebuild};
use crate::ondisk::gpt::EntryArray;
use crate::ondisk::types::{Ebr, GptEntry, GptHeader, Mbr};

/// The bytes of the table that can be read. Boot code beside the slots is no part of it.
pub fn sound_table(tables: &Tables) -> impl Iterator<Item = Range<u64>> {
    let mbr = tables.mbr.iter().map(|_| Mbr::LAYOUT.offset_of("disk_id")..Mbr::SIZE as u64);
    let ebrs = tables.ebrs().map(|lba| ebr_slots(tables.offset(lba)));
    let copies = tables.gpt.iter().flat_map(|gpt| [&gpt.primary, &gpt.backup]);
    let headers =
        copies.clone().filter(|copy| copy.header.is_some()).map(|copy| Extent::sector(copy.lba));
    let arrays = copies
        .filter_map(|copy| copy.sound())
        .chain(tables.good_copy())
        .map(|(_, array)| array.extent());
    mbr.chain(ebrs).chain(headers.chain(arrays).map(|extent| extent.bytes(tables.sector_size)))
}

fn ebr_slots(start: u64) -> Range<u64> {
    start + Ebr::LAYOUT.offset_of("slots")..start + Ebr::SIZE as u64
}

/// The arrays of damaged copies, where they hold nothing but what is left of those.
pub fn damaged_arrays(effect: &Effect<'_>) -> Result<Vec<Extent>, Error> {
    let before = effect.before;
    let Some(gpt) = before.tables.gpt.as_ref().filter(|gpt| {
        gpt.primary.damage.is_some() || gpt.backup.damage.is_some() || gpt.is_interrupted()
    }) else {
        return Ok(Vec::new());
    };
    // With no copy left, only the new table can say which slots were in use.
    let known = if gpt.good().is_some() { before } else { effect.after };
    if known.tables.sector_size != before.tables.sector_size {
        return Ok(Vec::new());
    }
    let mut remains = Vec::new();
    if let Some(arrays) = rebuild::arrays(known)? {
        for place in arrays.places {
            if rebuild::foreign_data(before, place, &arrays)?.is_none() {
                remains.push(place);
            }
        }
    }
    Ok(remains)
}

/// The array of a GPT that sector 0 does not announce, if nothing has been written over it.
pub fn stray_arrays(view: View<'_>) -> Result<Vec<Range<u64>>, Error> {
    let mut found = Vec::new();
    for stray in leftovers::headers(view)? {
        if let Ok(array) = EntryArray::new(&stray.header, stray.sector_size)
            && let bytes = array.extent().bytes(stray.sector_size)
            && view.bytes(bytes.start, array.size())?.is_some_and(|it| array.check(&it).is_ok())
        {
            found.push(bytes);
        }
    }
    Ok(found)
}

/// The bytes of a sector that are a header, entries or an EBR of some table that is gone.
pub fn in_sector(view: View<'_>, lba: Lba, sector: &[u8]) -> Vec<Range<u64>> {
    let start = view.tables.offset(lba);
    let is_header = |header: &GptHeader| {
        header.has_signature()
            || (header.my_lba == lba.0 && header.header_size == GptHeader::default().header_size)
    };
    let header = GptHeader::from_prefix(sector)
        .filter(is_header)
        .map(|_| start..start + GptHeader::SIZE as u64);
    let ebr = Ebr::from_prefix(sector)
        .filter(|ebr| lba != Lba(0) && ebr.check().is_ok())
        .map(|_| ebr_slots(start));
    let slots = sector.chunks(GptEntry::SIZE).zip((start..).step_by(GptEntry::SIZE));
    let entries = slots
        .filter(|(slot, _)| rebuild::is_old_entry(view, slot))
        .map(|(slot, at)| at..at + slot.len() as u64);
    entries.chain(header).chain(ebr).collect()
}

/// Whether a sector has nothing but such remains.
#[cfg(feature = "std")]
pub fn is_only_remains(view: View<'_>, lba: Lba, sector: &[u8]) -> bool {
    let remains = in_sector(view, lba, sector);
    let mut bytes = (view.tables.offset(lba)..).zip(sector);
    bytes.all(|(at, &byte)| byte == 0 || remains.iter().any(|it| it.contains(&at)))
}
