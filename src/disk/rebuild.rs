//! Where a damaged copy of a GPT belongs, and whether something else lives there now.

use super::Error;
use super::gpt_state::GptState;
use super::medium::if_present;
use super::view::View;
use crate::Record;
use crate::block::{Extent, Lba, Sectors};
use crate::gpt::{EntryArray, PRIMARY_LBA};
use crate::record::is_zero;
use crate::types::{GptEntry, GptHeader};

/// Where a primary array is unless it was moved.
pub(crate) const USUAL_ARRAY: Lba = Lba(PRIMARY_LBA.0 + 1);

/// How far into the disk a moved array is looked for, in bytes.
const SEARCHED: u64 = 32 << 20;
/// How many places that start like the array are compared in full.
const CANDIDATES: usize = 64;

impl View<'_> {
    /// The sectors of the primary array and of the backup array: where they are, or for a damaged
    /// copy, where it is to be rebuilt. `entries` are those of the copy that counts.
    pub(crate) fn array_places(
        &self,
        gpt: &GptState,
        good: &GptHeader,
        array: EntryArray,
        entries: &[u8],
    ) -> Result<[Extent; 2], Error> {
        let length = array.extent().sectors;
        let place =
            |array: Option<EntryArray>| array.map(|it| Extent::new(it.extent().start, length));
        let before_usable = Extent::between(USUAL_ARRAY, good.usable().start);
        let primary = match place(gpt.primary.array) {
            Some(stated) if gpt.primary.sound().is_some() || before_usable.encloses(stated) => {
                stated
            }
            _ => {
                Extent::new(self.find_array(before_usable, entries)?.unwrap_or(USUAL_ARRAY), length)
            }
        };
        let after_usable = Extent::between(good.usable().end(), gpt.backup.lba);
        let is_sound = |stated: &Extent| gpt.backup.sound().is_some() && !stated.overlaps(primary);
        let backup = place(gpt.backup.array)
            .filter(|stated| is_sound(stated) || after_usable.encloses(*stated));
        Ok([
            primary,
            backup.unwrap_or(Extent::new(Lba(gpt.backup.lba.0.saturating_sub(length.0)), length)),
        ])
    }

    /// Looks for a copy of `entries`, which may have been moved to make room for a boot loader.
    fn find_array(&self, within: Extent, entries: &[u8]) -> Result<Option<Lba>, Error> {
        let sector_size = self.scan.sector_size;
        let end = within.end().min(self.scan.extent().end()).min(Lba(Sectors::within(
            SEARCHED,
            sector_size,
        )
        .0));
        let Some(area) = if_present(self.sectors(Extent::between(within.start, end)))? else {
            return Ok(None);
        };
        // The first sector that is not blank tells most places apart at once.
        let step = sector_size.as_usize();
        let (skip, probe) =
            entries.chunks(step).enumerate().find(|(_, it)| !is_zero(it)).unwrap_or_default();
        let starts_with =
            |index: usize, bytes| area.get(index * step..).is_some_and(|it| it.starts_with(bytes));
        let likely = (0..area.len() / step).filter(|index| starts_with(index + skip, probe));
        let limit = if probe.is_empty() { usize::MAX } else { CANDIDATES };
        let found = likely.take(limit).find(|&index| starts_with(index, entries));
        Ok(found.map(|index| Lba(within.start.0 + index as u64)))
    }

    /// The first byte of foreign data in `place`, the sectors of a damaged array: bytes in a slot
    /// that the good `entries` leave unused.
    pub(crate) fn foreign_data(
        &self,
        place: Extent,
        array: EntryArray,
        entries: &[u8],
    ) -> Result<Option<u64>, Error> {
        let Some(found) = if_present(self.sectors(place))? else {
            return Ok(None);
        };
        let size = array.entry_size();
        let is_used =
            |slot: &[u8]| GptEntry::from_prefix(slot).is_some_and(|entry| entry.is_used());
        let mut foreign = found.chunks(size).zip(entries.chunks(size)).enumerate().filter(
            |(_, (found, good))| {
                found != good && !is_used(good) && !is_zero(found) && !self.is_old_entry(found)
            },
        );
        let Some((index, (first, good))) = foreign.next() else {
            return Ok(None);
        };
        // One flipped bit is decay, and nobody's data.
        let flipped: u32 = first.iter().zip(good).map(|(a, b)| (a ^ b).count_ones()).sum();
        let start = index * size + first.iter().position(|&byte| byte != 0).unwrap_or(0);
        Ok((flipped > 1 || foreign.next().is_some())
            .then(|| self.scan.offset(place.start) + start as u64))
    }

    /// Whether a slot holds what an earlier or a half-written table left: sectors of this disk.
    pub(crate) fn is_old_entry(&self, slot: &[u8]) -> bool {
        GptEntry::from_prefix(slot).is_some_and(|entry| {
            let extent = entry.extent();
            !entry.unique_guid.is_nil()
                && !extent.is_empty()
                && extent.start > PRIMARY_LBA
                && self.scan.extent().encloses(extent)
        })
    }
}
