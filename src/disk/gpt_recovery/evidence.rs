//! What the rest of a disk says of each table that it may have.
//!
//! Copying an image always replaces a disk's start, so what is there is newer than any backup.

use alloc::borrow::Cow;
use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::reader::Reader;
use crate::Record;
use crate::block::is_zero;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::error::Error;
use crate::disk::gpt_state::{CopyState, Rejected};
use crate::disk::probe;
use crate::ondisk::fat::Geometry;
use crate::ondisk::gpt::{EntryArray, PRIMARY_LBA, USUAL_ARRAY, reserve};
use crate::ondisk::types::{BootSector, GptEntry, GptHeader, Mbr};
use crate::runtime::link::Site;

/// How many partitions of a candidate are looked into.
const VOLUMES: usize = 128;

/// A valid header, and an array that has its CRC.
pub struct Candidate<'e> {
    pub copy: CopyState,
    pub header: GptHeader,
    pub array: EntryArray,
    pub entries: Cow<'e, [u8]>,
}

impl Candidate<'_> {
    fn partitions(&self) -> impl Iterator<Item = Extent> {
        self.array.partitions(&self.entries).map(|(_, entry)| entry.extent())
    }

    /// The last sector of the disk that it was made for.
    fn end(&self) -> Lba {
        Lba(self.header.my_lba.max(self.header.alternate_lba))
    }
}

/// What one check says of a candidate.
#[derive(Clone, Copy, PartialEq)]
enum Support {
    For,
    Nothing,
    /// This rules it out, unless another check supports it.
    Doubt(&'static str),
    Against(&'static str),
}

pub struct Evidence<'e, 'a> {
    reader: Reader<'e, 'a>,
    mbr: Mbr,
    /// The primary header, whatever is left of it.
    header: GptHeader,
    is_header_valid: bool,
    /// Where the primary array should be, and what is there.
    array: EntryArray,
    entries: Cow<'e, [u8]>,
}

impl<'e, 'a> Evidence<'e, 'a> {
    pub fn gather(reader: Reader<'e, 'a>, primary: &CopyState, mbr: &Mbr) -> Result<Self, Error> {
        let header: GptHeader = reader.record(PRIMARY_LBA)?.unwrap_or_default();
        let stated = EntryArray::new(&header, reader.sector_size).ok().filter(|array| {
            let before_usable = Extent::between(USUAL_ARRAY, header.usable().start);
            array.size() > 0 && before_usable.encloses(array.extent())
        });
        let array = primary.array.or(stated).unwrap_or(EntryArray::usual(reader.sector_size));
        let entries = reader.bytes(array.extent().start, array.size())?.unwrap_or_default();
        Ok(Self {
            reader,
            mbr: *mbr,
            header,
            is_header_valid: primary.header.is_some(),
            array,
            entries,
        })
    }

    pub fn array_start(&self) -> Lba {
        self.array.extent().start
    }

    /// Where each of them would have the backup header.
    pub fn places(&self) -> impl Iterator<Item = Lba> {
        let slots = self.mbr.slots.iter().filter(|slot| slot.is_protective());
        let lengths = [self.array.extent().sectors, reserve(self.reader.sector_size)];
        let ends = self
            .listed()
            .iter()
            .map(|it| it.end())
            .max()
            .into_iter()
            .chain([self.header.usable().end()]);
        let after_array =
            ends.flat_map(move |end| lengths.map(|length| end.checked_add(length))).flatten();
        [Lba(self.header.alternate_lba)]
            .into_iter()
            .chain(slots.filter_map(|slot| slot.extent().last()))
            .chain(after_array)
    }

    /// Whether a search for more candidates could not change the choice.
    pub fn know_the_place(&self, found: &[Candidate<'_>]) -> Result<bool, Error> {
        for candidate in found {
            if self.words(candidate)?.contains(&Support::For) {
                return Ok(true);
            }
        }
        Ok(self.stated_end().is_some())
    }

    /// The one candidate that is left, or else why each does not count.
    pub fn choose(
        &self,
        mut found: Vec<Candidate<'e>>,
    ) -> Result<Result<Candidate<'e>, Vec<Rejected>>, Error> {
        let mut verdicts = Vec::new();
        for candidate in &found {
            let [array, header, slots] = self.words(candidate)?;
            let support = [array, header, slots].map(|word| word == Support::For);
            let is_supported = support.contains(&true);
            let volumes =
                if is_supported { Support::Nothing } else { self.by_volumes(candidate, &found)? };
            let objection =
                [array, header, slots, volumes].into_iter().find_map(|word| match word {
                    Support::Against(why) => Some(why),
                    Support::Doubt(why) if !is_supported => Some(why),
                    _ => None,
                });
            verdicts.push(objection.map_or(Ok(support), Err));
        }
        let best = verdicts.iter().filter_map(|verdict| verdict.ok()).max();
        let mut left =
            (0..found.len()).filter(|&index| best.is_some() && verdicts[index].ok() == best);
        if let Some(first) = left.next() {
            let table = |index: usize| (found[index].header.disk_guid, &found[index].entries);
            if left.all(|other| table(other) == table(first)) {
                return Ok(Ok(found.swap_remove(first)));
            }
        }
        let rejected = found.iter().zip(verdicts).map(|(candidate, verdict)| Rejected {
            header: Some(candidate.header),
            array: candidate.array.extent().start,
            partitions: candidate.partitions().collect(),
            objection: verdict
                .err()
                .unwrap_or("nothing on the disk shows that it is the current table"),
        });
        let headless = Some(self.listed()).filter(|it| !it.is_empty() && !found.is_empty()).map(
            |partitions| Rejected {
                header: None,
                array: self.array_start(),
                partitions,
                objection: "no valid header has its CRC",
            },
        );
        Ok(Err(rejected.chain(headless).collect()))
    }

    /// The checks against the start of the disk, the most reliable first.
    fn words(&self, candidate: &Candidate<'_>) -> Result<[Support; 3], Error> {
        Ok([self.by_array(candidate)?, self.by_header(candidate), self.by_slots(candidate)])
    }

    /// The partitions in the primary array, if all of it looks like one.
    fn listed(&self) -> Vec<Extent> {
        let used = || self.array.partitions(&self.entries).map(|(_, entry)| entry);
        let is_array = used().all(|entry| entry.is_plausible(self.reader.sectors()));
        used().filter(|_| is_array).map(|entry| entry.extent()).collect()
    }

    fn by_array(&self, candidate: &Candidate<'_>) -> Result<Support, Error> {
        let (theirs, length) = (&candidate.entries, candidate.array.extent().sectors);
        let moved = Lba(candidate.header.first_usable_lba.saturating_sub(length.0));
        let has_crc = self.header.entries_crc32 == candidate.header.entries_crc32;
        let is_at = |start| {
            Ok::<_, Error>(self.reader.bytes(start, theirs.len())?.as_ref() == Some(theirs))
        };
        let is_intact = !self.entries.is_empty()
            && self.array.checksum(&self.entries) == self.header.entries_crc32;
        Ok(if is_intact && !has_crc {
            Support::Against("the primary entry array is intact, and differs from it")
        } else if is_zero(theirs) && (has_crc || self.listed().is_empty()) {
            Support::Nothing
        } else if has_crc || (!is_zero(theirs) && (is_at(self.array_start())? || is_at(moved)?)) {
            Support::For
        } else if self.is_header_valid {
            // An edit that was cut short leaves some of the new entries under the old header.
            let step = self.reader.sector_size.as_usize();
            let mut sectors = self.entries.chunks(step).zip(theirs.chunks(step));
            let is_torn = self.header.disk_guid == candidate.header.disk_guid
                || sectors.any(|(ours, theirs)| ours == theirs && !is_zero(ours));
            if is_torn {
                Support::Nothing
            } else {
                Support::Against("the primary header belongs to another table")
            }
        } else {
            self.by_entries(candidate)
        })
    }

    /// With no CRC to hold the primary array to, one entry that is slightly off may be decay.
    fn by_entries(&self, candidate: &Candidate<'_>) -> Support {
        const OTHERS: &str = "the primary entry array lists other partitions";
        if self.listed().is_empty() {
            return Support::Nothing;
        }
        let (size, step) = (candidate.array.entry_size(), self.reader.sector_size.as_usize());
        let is_wiped =
            |index: usize| self.entries.chunks(step).nth(index * size / step).is_none_or(is_zero);
        let entry = |slot| {
            GptEntry::from_prefix(slot)
                .filter(GptEntry::is_used)
                .map(|it| (it.unique_guid, it.extent()))
        };
        let slots = self.entries.chunks(size).zip(candidate.entries.chunks(size)).enumerate();
        let differing: Vec<_> = slots
            .map(|(index, (ours, theirs))| (index, entry(ours), entry(theirs)))
            .filter(|&(index, ours, theirs)| ours != theirs && !is_wiped(index))
            .take(2)
            .collect();
        match differing[..] {
            [] => Support::Nothing,
            [(_, Some(ours), Some(theirs))] if ours.0 == theirs.0 || ours.1 == theirs.1 => {
                Support::Doubt(OTHERS)
            }
            [(_, None, _)] => Support::Doubt(OTHERS),
            _ => Support::Against(OTHERS),
        }
    }

    /// Where the primary header has its backup, if it is valid or its fields bear one another out.
    fn stated_end(&self) -> Option<Lba> {
        let (usable, end) = (self.header.usable(), Lba(self.header.alternate_lba));
        let gap = Extent::between(usable.end(), end).sectors;
        let is_credible = usable.start > USUAL_ARRAY
            && !usable.is_empty()
            && (Sectors(1)..=Sectors(1 << 16)).contains(&gap);
        (self.is_header_valid || is_credible).then_some(end)
    }

    fn by_header(&self, candidate: &Candidate<'_>) -> Support {
        let (ours, theirs) = (&self.header, &candidate.header);
        let has_guid = ours.disk_guid == theirs.disk_guid && !ours.disk_guid.is_nil();
        let has_crc = ours.entries_crc32 == theirs.entries_crc32;
        let has_range = ours.usable() == theirs.usable();
        match self.stated_end() {
            Some(end) if end == candidate.end() && (has_guid || has_crc) => Support::For,
            Some(end) if end == candidate.end() => Support::Nothing,
            _ if has_guid && has_range => Support::For,
            Some(_) if has_guid => {
                Support::Doubt("the primary header says that its backup is elsewhere")
            }
            Some(_) => Support::Against("the primary header belongs to another disk"),
            None => Support::Nothing,
        }
    }

    fn by_slots(&self, candidate: &Candidate<'_>) -> Support {
        let slots = || self.mbr.slots.iter();
        if self.mbr.is_hybrid() {
            let mut listed = slots().filter(|slot| slot.is_hybrid_partition());
            let is_known = listed.any(|slot| candidate.partitions().any(|it| it == slot.extent()));
            return if is_known {
                Support::Nothing
            } else {
                Support::Doubt("the hybrid MBR lists other partitions")
            };
        }
        let sized = slots().find(|slot| slot.is_protective() && slot.sectors != u32::MAX);
        match sized
            .map(|slot| slot.extent())
            .filter(|it| it.start == PRIMARY_LBA)
            .and_then(Extent::last)
        {
            // Some tools count one sector too many.
            Some(end) if end.0.abs_diff(candidate.end().0) <= 1 => Support::For,
            Some(end) if end > candidate.header.usable().start => {
                Support::Doubt("the protective MBR is for a disk of another size")
            }
            _ => Support::Nothing,
        }
    }

    fn by_volumes(
        &self,
        candidate: &Candidate<'_>,
        all: &[Candidate<'_>],
    ) -> Result<Support, Error> {
        let starts: BTreeSet<_> = candidate.partitions().map(|it| it.start).collect();
        for extent in candidate.partitions().take(VOLUMES) {
            let room = extent.sectors.bytes(self.reader.sector_size);
            if self.fat_size(extent.start)?.zip(room).is_some_and(|(size, room)| size > room) {
                return Ok(Support::Doubt("a volume is larger than its partition would be"));
            }
        }
        let disk = Site::of(self.reader.ends.size, self.reader.sector_size);
        // Volumes past the end of an image are the disk's earlier ones, and say nothing.
        for extent in all.iter().flat_map(|other| other.partitions().take(VOLUMES)) {
            let bytes = extent.bytes(self.reader.sector_size);
            if extent.start < candidate.end()
                && !starts.contains(&extent.start)
                && (self.fat_size(extent.start)?.is_some()
                    || !probe::area(self.reader.ends, disk.within(bytes), &[])?.is_empty())
            {
                return Ok(Support::Doubt("a volume starts where this table has no partition"));
            }
        }
        Ok(Support::Nothing)
    }

    fn fat_size(&self, start: Lba) -> Result<Option<u64>, Error> {
        let boot = self.reader.record::<BootSector>(start)?;
        Ok(boot.and_then(|boot| Geometry::new(&boot).ok()).map(|geometry| geometry.size()))
    }
}
