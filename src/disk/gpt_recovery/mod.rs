//! Finds a GPT, and its sector size.
//!
//! A sound primary settles both. Without one, a backup may as well be left from what the disk held
//! before an image was copied onto it, so every candidate is gathered and checked against the rest of the disk.

mod candidates;
mod evidence;
mod reader;

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::ends::Ends;
use super::error::Error;
use super::gpt_state::{CopyState, GptState, Side};
use crate::Record;
use crate::block::{Lba, SectorSize};
use crate::ondisk::gpt::PRIMARY_LBA;
use crate::ondisk::internal::IgnoredGptHeader;
use crate::ondisk::table::Partition;
use crate::ondisk::types::Mbr;
use evidence::Evidence;
use reader::Reader;

/// Both copies, and the partitions of the table that counts.
pub(super) fn find(
    ends: &Ends<'_>,
    mbr: &Mbr,
    stated: Option<SectorSize>,
) -> Result<(GptState, Vec<Partition>), Error> {
    let sizes = if stated.is_some() { stated.as_slice() } else { &SectorSize::COMMON };
    let mut damaged = Vec::new();
    for &sector_size in sizes {
        let reader = Reader { ends, sector_size };
        let (primary, entries) = reader.copy(PRIMARY_LBA, None)?;
        if let Some((header, array)) = primary.sound() {
            let (backup, other_entries) =
                reader.backup(Lba(header.alternate_lba), Some((header, &entries)))?;
            let differs = |other: &crate::ondisk::types::GptHeader| {
                other.entries_crc32 != header.entries_crc32 || !other_entries.is_empty()
            };
            let state = GptState {
                sector_size,
                primary,
                backup,
                chosen: Some((Side::Primary, array)),
                rejected: Vec::new(),
                arrays_differ: backup.sound().is_some_and(|(other, _)| differs(other)),
                primary_ignored: false,
            };
            return Ok((state, Partition::all_of(array, &entries, sector_size)));
        }
        damaged.push((reader, primary));
    }
    recover(damaged, mbr)
}

/// What is left of a primary header decides the size. A backup may be from another formatting.
#[cold]
fn recover(
    mut damaged: Vec<(Reader<'_, '_>, CopyState)>,
    mbr: &Mbr,
) -> Result<(GptState, Vec<Partition>), Error> {
    let mut ranks = Vec::new();
    for (reader, primary) in &damaged {
        ranks.push((primary.header.is_some(), reader.has_signature(PRIMARY_LBA)?));
    }
    let best = ranks.iter().copied().max();
    let mut ranks = ranks.into_iter();
    damaged.retain(|_| ranks.next() == best);
    let mut first = None;
    for (reader, primary) in damaged {
        let (state, entries) = weigh(reader, primary, mbr)?;
        if let Some((_, array)) = state.good() {
            return Ok((state, Partition::all_of(array, &entries, reader.sector_size)));
        }
        if first.as_ref().is_none_or(|first: &GptState| {
            first.rejected.is_empty() && state.backup.header.is_some()
        }) {
            first = Some(state);
        }
    }
    Ok((first.expect("there is a sector size to try"), Vec::new()))
}

fn weigh<'e>(
    reader: Reader<'e, '_>,
    primary: CopyState,
    mbr: &Mbr,
) -> Result<(GptState, Cow<'e, [u8]>), Error> {
    let evidence = Evidence::gather(reader, &primary, mbr)?;
    let mut found = candidates::likely(reader, &primary, &evidence)?;
    if !evidence.know_the_place(&found)? {
        candidates::search(reader, &evidence, &mut found)?;
    }
    let expected = primary.header.map_or(reader.last(), |header| Lba(header.alternate_lba));
    let mut state = GptState {
        sector_size: reader.sector_size,
        primary,
        backup: reader.backup(expected, None)?.0,
        chosen: None,
        rejected: Vec::new(),
        arrays_differ: false,
        primary_ignored: primary.header.is_none()
            && reader.sector(PRIMARY_LBA)?.is_some_and(|it| IgnoredGptHeader::LAYOUT.admits(&it)),
    };
    match evidence.choose(found)? {
        Ok(chosen) if chosen.copy.lba == PRIMARY_LBA => {
            state.chosen = Some((Side::Primary, chosen.array));
            Ok((state, chosen.entries))
        }
        Ok(chosen) => {
            (state.backup, state.chosen) = (chosen.copy, Some((Side::Backup, chosen.array)));
            Ok((state, chosen.entries))
        }
        Err(rejected) => Ok((GptState { rejected, ..state }, Cow::default())),
    }
}
