//! Both copies of a GPT as they were found, and the table that counts.

use alloc::vec::Vec;

use crate::block::{Extent, Lba, SectorSize};
pub(crate) use crate::ondisk::gpt::CopyState;
use crate::ondisk::gpt::{EntryArray, USUAL_ARRAY};
use crate::ondisk::types::GptHeader;

#[derive(Debug)]
pub(crate) struct GptState {
    pub sector_size: SectorSize,
    pub primary: CopyState,
    pub backup: CopyState,
    /// The header that counts, and the array that has its CRC, which may be the other copy's.
    pub(super) chosen: Option<(Side, EntryArray)>,
    /// If no table counts, what speaks against each that was found.
    pub rejected: Vec<Rejected>,
    /// Whether both copies are sound, and their arrays differ.
    pub(super) arrays_differ: bool,
    /// Whether ChromeOS has switched the primary off.
    pub primary_ignored: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Side {
    Primary,
    Backup,
}

/// A table that is on the disk, and may not be the disk's own.
#[derive(Debug)]
pub(crate) struct Rejected {
    /// Its header, if it has one that is valid.
    pub header: Option<GptHeader>,
    pub array: Lba,
    pub partitions: Vec<Extent>,
    pub objection: &'static str,
}

impl GptState {
    /// The table that counts.
    pub fn good(&self) -> Option<(&GptHeader, EntryArray)> {
        let (side, array) = self.chosen?;
        let copy = match side {
            Side::Primary => &self.primary,
            Side::Backup => &self.backup,
        };
        Some((copy.header.as_ref()?, array))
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
            (
                (a.entry_count, a.entry_size) != (b.entry_count, b.entry_size),
                "number or size of entries",
            ),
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
        let crossed =
            self.chosen.filter(|_| self.primary.damage.is_some() && self.backup.damage.is_some());
        of(&self.primary)
            .into_iter()
            .chain(backup)
            .chain([crossed.map(|(_, array)| array.extent())])
            .flatten()
    }
}
