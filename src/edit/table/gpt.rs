//! A GPT in memory: its two headers, its one array, and the MBR before it.

use alloc::collections::BTreeSet;
use alloc::vec;
use alloc::vec::Vec;

use uuid::Uuid;

use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::gpt_state::CopyState;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::edit::plan::{EditError, invalid, refused};
use crate::edit::space::Space;
use crate::inspect::rebuild::{self, Arrays};
use crate::ondisk::gpt::{EntryArray, PRIMARY_LBA, USUAL_ARRAY, reserve};
use crate::ondisk::types::{GptHeader, Mbr, MbrSlot};

#[derive(Clone, Debug)]
pub(crate) struct GptTable {
    pub sector_size: SectorSize,
    pub mbr: Mbr,
    /// The primary, then the backup.
    pub copies: [GptCopy; 2],
    /// The shape of `entries`. Each header has its own place for them.
    pub array: EntryArray,
    pub entries: Vec<u8>,
    /// Made when a partition is first added, and dropped when any other change outdates it.
    pub(super) index: Option<Index>,
}

/// What keeps adding many partitions fast.
#[derive(Clone, Debug)]
pub(super) struct Index {
    pub space: Space,
    pub guids: BTreeSet<Uuid>,
    pub first_free: u32,
}

/// A header, whose CRCs are not kept up to date until it is written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GptCopy {
    pub lba: Lba,
    pub header: GptHeader,
    /// The rest of its sector.
    pub rest: Vec<u8>,
}

/// The choices in a new GPT.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GptShape {
    pub entries: Option<u32>,
    pub array: Option<Lba>,
    pub first_usable: Option<Lba>,
    pub last_usable: Option<Lba>,
    /// A header to take all other fields from.
    pub like: Option<GptHeader>,
}

impl GptTable {
    pub fn new(
        tables: &Tables,
        mut mbr: Mbr,
        guid: Uuid,
        shape: GptShape,
    ) -> Result<Self, EditError> {
        let mut header = shape.like.unwrap_or_default();
        header.disk_guid = guid;
        header.entry_count = shape.entries.unwrap_or(GptHeader::default().entry_count);
        header.entries_lba = shape.array.unwrap_or(USUAL_ARRAY).0;
        let array = shaped(&header, tables.sector_size)?;
        let (place, last) = (array.extent(), tables.extent().last().unwrap_or_default());
        let backup_array = Lba(last.0.saturating_sub(place.sectors.0));
        let room = Extent::between(place.end(), backup_array);
        if place.is_empty() || place.start < USUAL_ARRAY {
            return Err(invalid!(
                "a GPT needs one entry at least, in an array at sector 2 or later"
            ));
        } else if room.is_empty() {
            let needed = place.end().0.saturating_add(place.sectors.0 + 2);
            return Err(refused!(
                DiskTooSmall(Sectors(needed)),
                "this GPT needs {needed} sectors at least, and the disk has {}",
                tables.sectors()
            ));
        }
        let first = shape.first_usable.unwrap_or(room.start);
        let wanted = Extent::inclusive(first, shape.last_usable.or(room.last()).unwrap_or(first));
        if wanted.is_empty() || !room.encloses(wanted) {
            return Err(invalid!(
                "the usable range would be {wanted}, and only {room} are between the two entry \
                 arrays"
            ));
        }
        (header.my_lba, header.alternate_lba) = (PRIMARY_LBA.0, last.0);
        (header.first_usable_lba, header.last_usable_lba) = (wanted.start.0, wanted.end().0 - 1);
        mbr.slots[0] = MbrSlot::protective(tables.sectors());
        let rest = vec![0; tables.sector_size.as_usize() - GptHeader::SIZE];
        let copy =
            |header: GptHeader| GptCopy { lba: Lba(header.my_lba), header, rest: rest.clone() };
        Self::of(
            tables.sector_size,
            mbr,
            [header, header.mirrored(backup_array)].map(copy),
            vec![0; array.size()],
        )
    }

    /// The table that counts, with a damaged copy as it would be rebuilt.
    pub fn read(view: View<'_>) -> Result<Self, EditError> {
        let tables = view.tables;
        let (Some(gpt), Some((good, _)), Some(mbr)) = (&tables.gpt, tables.good_copy(), tables.mbr)
        else {
            return Err(EditError::NoTable);
        };
        let Arrays { entries, places: [primary, backup], .. } =
            rebuild::arrays(view)?.ok_or(EditError::NoTable)?;
        let copy = |state: &CopyState, other: Lba, place: Extent| {
            // A header that is valid keeps the fields that the copies need not share.
            let own = state.header.as_ref().unwrap_or(good);
            let mut header = *own;
            (header.my_lba, header.alternate_lba, header.entries_lba) =
                (state.lba.0, other.0, place.start.0);
            (header.first_usable_lba, header.last_usable_lba) =
                (good.first_usable_lba, good.last_usable_lba);
            (header.entry_count, header.entry_size) = (good.entry_count, good.entry_size);
            header.disk_guid = good.disk_guid;
            let rest = view.sector(Lba(own.my_lba))?.split_off(GptHeader::SIZE);
            Ok::<_, EditError>(GptCopy { lba: state.lba, header, rest })
        };
        let copies =
            [copy(&gpt.primary, gpt.backup.lba, primary)?, copy(&gpt.backup, PRIMARY_LBA, backup)?];
        Self::of(tables.sector_size, mbr, copies, entries)
    }

    /// `entries` have the size that the primary header gives them.
    pub fn of(
        sector_size: SectorSize,
        mbr: Mbr,
        copies: [GptCopy; 2],
        entries: Vec<u8>,
    ) -> Result<Self, EditError> {
        let array = shaped(&copies[0].header, sector_size)?;
        Ok(Self { sector_size, mbr, copies, array, entries, index: None })
    }

    pub fn header(&self) -> &GptHeader {
        &self.copies[0].header
    }

    pub fn update_headers(&mut self, change: impl Fn(&mut GptHeader)) {
        self.copies.iter_mut().for_each(|copy| change(&mut copy.header));
    }

    /// The sectors of a copy's array.
    pub fn array_of(&self, copy: &GptCopy) -> Extent {
        Extent { start: Lba(copy.header.entries_lba), ..self.array.extent() }
    }

    /// The MBR, then each header and its array.
    pub fn own_sectors(&self) -> [Extent; 5] {
        let [primary, backup] = &self.copies;
        let [mbr, first, last] = [Lba(0), primary.lba, backup.lba].map(Extent::sector);
        [mbr, first, self.array_of(primary), last, self.array_of(backup)]
    }

    /// Whether the two would list the same. Their CRCs may be out of date.
    pub fn is_same(&self, other: &Self) -> bool {
        (self.mbr, &self.copies, &self.entries) == (other.mbr, &other.copies, &other.entries)
    }

    /// Puts the backup at the end of a disk of another size, and the last usable sector before it.
    pub fn fit(&mut self, disk: Sectors) -> Result<(), EditError> {
        let last = Lba(disk.0.saturating_sub(1));
        let reach = self.used().map(|(_, entry)| entry.extent().end()).max().unwrap_or_default();
        let reserved = self.backup_reserve().map(|kept| Lba(last.0.saturating_sub(kept.0)));
        let array = (reserved
            .filter(|&start| start >= reach && start > self.header().usable().start))
        .unwrap_or(Lba(last.0.saturating_sub(self.array.extent().sectors.0)));
        let room = Extent::between(self.header().usable().start, array);
        let outside = |wanted: &Extent| !wanted.is_empty() && wanted.end() > room.end();
        let furthest =
            self.used().map(|(_, entry)| entry.extent()).filter(outside).max_by_key(|it| it.end());
        if let Some(wanted) = furthest.or(room.is_empty().then_some(Extent::sector(room.start))) {
            let needed = wanted.end().0.saturating_add(self.array.extent().sectors.0 + 1);
            return Err(refused!(
                DiskTooSmall(Sectors(needed)),
                "the table and its partitions need {needed} sectors, and the disk has {disk}; if \
                 the image was cut short, copy it again in full, or extend it with `truncate`"
            ));
        }
        let entries = self.array_of(&self.copies[0]);
        if room.overlaps(entries) && !self.header().usable().overlaps(entries) {
            return Err(invalid!(
                "the primary GPT's entry array, in {entries}, lies after the usable range, so that \
                 range cannot grow"
            ));
        }
        let [primary, backup] = &mut self.copies;
        (primary.header.alternate_lba, backup.lba) = (last.0, last);
        (backup.header.my_lba, backup.header.entries_lba) = (last.0, array.0);
        self.update_headers(|header| header.last_usable_lba = array.0 - 1);
        // The largest size suits any disk.
        if !self.mbr.slots.iter().any(|slot| slot.is_protective() && slot.sectors == u32::MAX) {
            self.fit_protective_slot(disk);
        }
        self.index = None;
        Ok(())
    }

    /// The sectors from the backup array to its header, if they are the array and its reserve.
    fn backup_reserve(&self) -> Option<Sectors> {
        let backup = &self.copies[1];
        let distance = Extent::between(Lba(backup.header.entries_lba), backup.lba).sectors;
        (self.array.extent().sectors..=reserve(self.sector_size))
            .contains(&distance)
            .then_some(distance)
    }

    /// Puts the backup array as far before its header as `old` has it, if there is room.
    pub fn keep_backup_place(&mut self, old: &Self) {
        let (last, theirs) = (self.copies[1].lba, &old.copies[1]);
        let start = match old.backup_reserve() {
            _ if theirs.lba == last => Lba(theirs.header.entries_lba),
            Some(kept) => Lba(last.0.saturating_sub(kept.0)),
            None => return,
        };
        let array = Extent { start, ..self.array.extent() };
        if array.sectors == old.array.extent().sectors
            && Extent::between(self.header().usable().end(), last).encloses(array)
        {
            self.copies[1].header.entries_lba = start.0;
        }
    }

    /// Makes the slot of a plain protective MBR cover the disk. A hybrid one is left alone.
    pub fn fit_protective_slot(&mut self, disk: Sectors) {
        let is_plain = !self.mbr.is_hybrid();
        if let Some(slot) = self.mbr.slots.iter_mut().find(|slot| slot.is_protective() && is_plain)
        {
            let fitted = MbrSlot::protective(disk);
            if slot.start != fitted.start {
                slot.first_chs = fitted.first_chs;
            }
            (slot.start, slot.sectors) = (fitted.start, fitted.sectors);
        }
    }
}

fn shaped(header: &GptHeader, sector_size: SectorSize) -> Result<EntryArray, EditError> {
    EntryArray::new(header, sector_size)
        .map_err(|damage| invalid!("no such GPT can be written: {damage}"))
}
