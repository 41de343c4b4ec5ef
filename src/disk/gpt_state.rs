//! Finds both copies of a GPT, and its sector size.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::ends::Ends;
use super::{Error, Partition};
use crate::Record;
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::gpt::{self, Damage, EntryArray, PRIMARY_LBA, USUAL_ARRAY};
use crate::internal::IgnoredGptHeader;
use crate::types::{GptHeader, Mbr};

/// One copy, as it was found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CopyState {
    pub lba: Lba,
    /// The header, if it is valid in itself.
    pub header: Option<GptHeader>,
    /// Where that header puts its array, if that is within the limits.
    pub array: Option<EntryArray>,
    pub damage: Option<Damage>,
}

#[derive(Debug)]
pub(crate) struct GptState {
    pub sector_size: SectorSize,
    pub primary: CopyState,
    pub backup: CopyState,
    /// Whether both copies are sound, and their arrays differ.
    arrays_differ: bool,
    /// Whether ChromeOS has switched the primary off.
    pub primary_ignored: bool,
}

impl CopyState {
    pub fn sound(&self) -> Option<(&GptHeader, EntryArray)> {
        self.header.as_ref().zip(self.array).filter(|_| self.damage.is_none())
    }
}

impl GptState {
    /// Lists the partitions of the copy that counts in `partitions`.
    pub(super) fn find(
        ends: &Ends<'_>,
        mbr: &Mbr,
        stated: Option<SectorSize>,
        partitions: &mut Vec<Partition>,
    ) -> Result<Self, Error> {
        let sizes = if stated.is_some() { stated.as_slice() } else { &SectorSize::COMMON };
        // A valid primary header decides the size. A backup may be left from another formatting.
        let mut best: Option<(u8, Found<'_>)> = None;
        for &sector_size in sizes {
            let found = Reader { ends, sector_size }.both(mbr)?;
            let rank = 2 * u8::from(found.state.primary.header.is_some())
                + u8::from(found.state.good().is_some());
            if best.as_ref().is_none_or(|(best, _)| rank > *best) {
                best = Some((rank, found));
            }
            if rank == 3 {
                break;
            }
        }
        let Found { state, entries } = best.expect("there is a sector size to try").1;
        if let Some((_, array)) = state.good() {
            *partitions = Partition::all_of(array, &entries, state.sector_size);
        }
        Ok(state)
    }

    /// The copy that counts.
    pub fn good(&self) -> Option<(&GptHeader, EntryArray)> {
        self.primary.sound().or_else(|| self.backup.sound())
    }

    /// What the copies disagree on, if both are valid.
    pub fn differences(&self) -> Vec<&'static str> {
        let (Some((a, _)), Some((b, _))) = (self.primary.sound(), self.backup.sound()) else {
            return Vec::new();
        };
        let parts = [
            (self.arrays_differ, "entries"),
            (a.disk_guid != b.disk_guid, "disk GUID"),
            (
                (a.first_usable_lba, a.last_usable_lba) != (b.first_usable_lba, b.last_usable_lba),
                "usable sectors",
            ),
            ((a.entry_count, a.entry_size) != (b.entry_count, b.entry_size), "array shape"),
        ];
        parts.into_iter().filter(|(differs, _)| *differs).map(|(_, part)| part).collect()
    }

    /// Whether the backup header has no array of its own.
    pub fn shares_array(&self) -> bool {
        self.primary
            .array
            .zip(self.backup.array)
            .is_some_and(|(a, b)| a.extent().overlaps(b.extent()))
    }

    /// Whether the primary header has borrowed the backup's array, as it does while its own is
    /// being written.
    pub fn is_interrupted(&self) -> bool {
        self.primary.sound().is_some_and(|(header, array)| {
            let (usable, array) = (header.usable(), array.extent());
            array.start >= usable.end()
                && Extent::between(USUAL_ARRAY, usable.start).sectors >= array.sectors
                && (self.backup.array.is_none() || self.shares_array())
        })
    }

    /// The sectors of the headers, and of the arrays that valid headers point to.
    pub fn metadata(&self) -> impl Iterator<Item = Extent> + use<> {
        let of = |copy: &CopyState| {
            [Some(Extent::sector(copy.lba)), copy.array.map(|array| array.extent())]
        };
        // A lost backup whose place is only a guess holds nothing.
        let knows_backup = self.backup.header.is_some() || self.primary.header.is_some();
        let backup = if knows_backup { of(&self.backup) } else { [None; 2] };
        of(&self.primary).into_iter().chain(backup).flatten()
    }
}

struct Found<'e> {
    state: GptState,
    /// The array of the copy that counts.
    entries: Cow<'e, [u8]>,
}

struct Reader<'e, 'a> {
    ends: &'e Ends<'a>,
    sector_size: SectorSize,
}

type ReadCopy<'e> = (CopyState, Cow<'e, [u8]>);

impl<'e> Reader<'e, '_> {
    fn both(&self, mbr: &Mbr) -> Result<Found<'e>, Error> {
        let primary = self.copy(PRIMARY_LBA, None)?;
        let (backup, backup_entries) = match primary.0.sound() {
            Some((header, _)) => self.backup_at(Lba(header.alternate_lba), Some(&primary))?,
            None => self.lost_backup(primary.0.header.as_ref(), mbr)?,
        };
        let (primary, primary_entries) = primary;
        let state = GptState {
            sector_size: self.sector_size,
            primary,
            backup,
            arrays_differ: primary.sound().zip(backup.sound()).is_some_and(|((a, _), (b, _))| {
                a.entries_crc32 != b.entries_crc32 || !backup_entries.is_empty()
            }),
            primary_ignored: primary.header.is_none()
                && self
                    .sector(PRIMARY_LBA)?
                    .is_some_and(|sector| IgnoredGptHeader::LAYOUT.admits(&sector)),
        };
        let entries = if primary.sound().is_some() { primary_entries } else { backup_entries };
        Ok(Found { state, entries })
    }

    /// With the primary unusable, the backup is where its header says, or in the last sector, or
    /// where the protective slot ends.
    fn lost_backup(&self, primary: Option<&GptHeader>, mbr: &Mbr) -> Result<ReadCopy<'e>, Error> {
        let stated =
            primary.map(|header| self.backup_at(Lba(header.alternate_lba), None)).transpose()?;
        if let Some(stated) = stated.clone().filter(|(copy, _)| copy.sound().is_some()) {
            return Ok(stated);
        }
        let last = Lba(Sectors::within(self.ends.size, self.sector_size).0.saturating_sub(1));
        let mut found = self.backup_at(last, None)?;
        let slot_ends = mbr
            .slots
            .iter()
            .filter(|slot| slot.is_protective())
            .filter_map(|slot| slot.extent().last());
        for lba in slot_ends.filter(|&lba| lba != last) {
            let other = self.backup_at(lba, None)?;
            // Where an image was copied over a larger disk, the last sector still has that disk's
            // old backup. The one that the MBR points to is then the image's own.
            let guid = |(copy, _): &ReadCopy<'_>| copy.sound().map(|(header, _)| header.disk_guid);
            if guid(&other).is_some() && guid(&other) != guid(&found) {
                found = other;
            }
        }
        // A backup of another disk GUID than a valid primary header's is left from an older table.
        let is_ours =
            |header: &GptHeader| primary.is_none_or(|it| it.disk_guid == header.disk_guid);
        Ok(match stated {
            Some(stated) if !found.0.sound().is_some_and(|(header, _)| is_ours(header)) => stated,
            _ => found,
        })
    }

    fn backup_at(&self, lba: Lba, primary: Option<&ReadCopy<'e>>) -> Result<ReadCopy<'e>, Error> {
        if lba > PRIMARY_LBA {
            return self.copy(lba, primary);
        }
        let has_room = Sectors::within(self.ends.size, self.sector_size).0 > PRIMARY_LBA.0 + 1;
        let damage = Some(if has_room { Damage::WrongPlace(lba) } else { Damage::HeaderPastEnd });
        Ok((CopyState { lba, header: None, array: None, damage }, Cow::default()))
    }

    fn sector(&self, lba: Lba) -> Result<Option<Cow<'e, [u8]>>, Error> {
        self.ends.get(lba.saturating_offset(self.sector_size), self.sector_size.as_usize())
    }

    /// `sound` is a valid copy. An array equal to its array needs no second CRC, and its bytes are
    /// left out of the result.
    fn copy(&self, lba: Lba, sound: Option<&ReadCopy<'e>>) -> Result<ReadCopy<'e>, Error> {
        let mut copy = CopyState { lba, header: None, array: None, damage: None };
        let sector = self.sector(lba)?;
        let located = sector.ok_or(Damage::HeaderPastEnd).and_then(|sector| {
            let header = copy.header.insert(gpt::check_header(&sector, lba)?);
            let array = copy.array.insert(EntryArray::new(header, self.sector_size)?);
            array.check_place(Sectors::within(self.ends.size, self.sector_size))?;
            Ok((*array, header.entries_crc32))
        });
        let (array, crc) = match located {
            Ok(located) => located,
            Err(damage) => return Ok((CopyState { damage: Some(damage), ..copy }, Cow::default())),
        };
        let offset = array.extent().start.saturating_offset(self.sector_size);
        let entries = self.ends.get(offset, array.size())?.unwrap_or_default();
        let is_known = sound.is_some_and(|(other, its_entries)| {
            other.header.is_some_and(|header| header.entries_crc32 == crc)
                && *its_entries == entries
        });
        if is_known {
            return Ok((copy, Cow::default()));
        }
        Ok((CopyState { damage: array.check(&entries).err(), ..copy }, entries))
    }
}
