//! Gathers the tables that a disk with no sound primary GPT may have.

use alloc::vec::Vec;

use super::evidence::{Candidate, Evidence};
use super::reader::Reader;
use crate::block::{Lba, Sectors};
use crate::disk::error::Error;
use crate::disk::gpt_state::CopyState;
use crate::ondisk::gpt::{PRIMARY_LBA, USUAL_ARRAY, reserve};
use crate::ondisk::types::GptHeader;

const MIB: u64 = 1 << 20;
/// Images are whole MiB long, and large ones rounder still: each step, and how far it is tried.
const IMAGE_SIZES: [(u64, u64); 2] = [(MIB, 1 << 30), (256 * MIB, 64 << 30)];
/// A search ends once it has this many.
const MOST: usize = 8;

/// Those in the last sector, and wherever a witness points.
pub fn likely<'e>(
    reader: Reader<'e, '_>,
    primary: &CopyState,
    evidence: &Evidence<'e, '_>,
) -> Result<Vec<Candidate<'e>>, Error> {
    let mut found = Vec::new();
    for lba in [reader.last()].into_iter().chain(evidence.places()) {
        add(reader, evidence, lba, &mut found)?;
    }
    // The primary header needs to borrow an array only if no backup repeats it.
    if let Some((header, array)) = primary.header.zip(primary.array)
        && found.iter().all(|it| {
            it.header.entries_crc32 != header.entries_crc32 || it.copy.lba.0 != header.alternate_lba
        })
    {
        let backup = Lba(header.alternate_lba);
        let before = |Sectors(length)| Lba(backup.0.saturating_sub(length));
        let stated = reader.record::<GptHeader>(backup)?.map(|other| Lba(other.entries_lba));
        let usual = [
            before(array.extent().sectors),
            before(reserve(reader.sector_size)),
            header.usable().end(),
        ];
        found.extend(crossed(reader, *primary, usual.into_iter().chain(stated))?);
    }
    Ok(found)
}

/// Adds those at the end of an image of any usual size.
pub fn search<'e>(
    reader: Reader<'e, '_>,
    evidence: &Evidence<'e, '_>,
    found: &mut Vec<Candidate<'e>>,
) -> Result<(), Error> {
    let sizes = IMAGE_SIZES
        .into_iter()
        .flat_map(|(step, limit)| (1..=limit / step).map(move |count| count * step));
    for size in sizes.filter(|&size| size < reader.ends.size) {
        if found.len() < MOST {
            add(reader, evidence, Lba(Sectors::within(size, reader.sector_size).0 - 1), found)?;
        }
    }
    Ok(())
}

fn add<'e>(
    reader: Reader<'e, '_>,
    evidence: &Evidence<'e, '_>,
    lba: Lba,
    found: &mut Vec<Candidate<'e>>,
) -> Result<(), Error> {
    if lba <= PRIMARY_LBA || found.iter().any(|known| known.copy.lba == lba) {
        return Ok(());
    }
    let (copy, entries) = reader.copy(lba, None)?;
    let Some((header, array)) = copy.header.zip(copy.array) else {
        return Ok(());
    };
    if copy.damage.is_none() {
        found.push(Candidate { copy, header, array, entries });
    } else {
        let moved = Lba(header.first_usable_lba.saturating_sub(array.extent().sectors.0));
        found.extend(crossed(reader, copy, [evidence.array_start(), USUAL_ARRAY, moved])?);
    }
    Ok(())
}

/// A valid header whose own array is damaged, with the first of `places` that has its CRC.
fn crossed<'e>(
    reader: Reader<'e, '_>,
    copy: CopyState,
    places: impl IntoIterator<Item = Lba>,
) -> Result<Option<Candidate<'e>>, Error> {
    let Some((header, own)) = copy.header.zip(copy.array) else {
        return Ok(None);
    };
    for array in places.into_iter().map(|start| own.at(start)) {
        let extent = array.extent();
        let is_apart = extent.start >= USUAL_ARRAY && !extent.overlaps(header.usable());
        let entries = reader.bytes(extent.start, array.size())?;
        if let Some(entries) = entries.filter(|it| {
            is_apart && array.check_place(reader.sectors()).is_ok() && array.check(it).is_ok()
        }) {
            return Ok(Some(Candidate { copy, header, array, entries }));
        }
    }
    Ok(None)
}
