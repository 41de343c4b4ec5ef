//! Checks both copies of a GPT, and then reads the array of the first valid one again, to list it.

use uuid::Uuid;

use super::outcome::{ListError, Listed};
use crate::block::{Lba, SectorSize, Sectors};
use crate::ondisk::gpt::{self, EntryArray, PRIMARY_LBA};
use crate::ondisk::table::{DiskId, Entry, Partition};
use crate::ondisk::types::GptEntry;
use crate::runtime::record::crc32::Crc32;

pub struct Copies {
    turn: Turn,
    /// The sector to read: a header's, unless there is an array to `walk`.
    lba: Lba,
    walk: Option<Walk>,
    /// Where to look for the backup first.
    backup: Lba,
    /// Of the first valid copy, or until there is one, of the last header.
    disk_guid: Uuid,
    sound: Option<EntryArray>,
    is_damaged: bool,
    /// An entry of an odd size may lie across two sectors.
    entry: [u8; GptEntry::SIZE],
}

#[derive(Clone, Copy, PartialEq)]
enum Turn {
    Primary,
    /// Where the primary header says that it is.
    Backup,
    /// Where the protective slot does, for lack of a primary header.
    Guess,
    Listing,
}

/// An array, as far as it is read.
struct Walk {
    array: EntryArray,
    done: usize,
    digest: Crc32,
}

impl Copies {
    pub fn new(protected: Lba) -> Self {
        let entry = [0; GptEntry::SIZE];
        Self {
            turn: Turn::Primary,
            lba: PRIMARY_LBA,
            walk: None,
            backup: protected,
            disk_guid: Uuid::nil(),
            sound: None,
            is_damaged: false,
            entry,
        }
    }

    pub fn wanted(&self) -> Lba {
        self.lba
    }

    #[cfg(feature = "read")]
    pub fn is_at_backup(&self) -> bool {
        matches!(self.turn, Turn::Backup | Turn::Guess)
    }

    pub fn take<E>(
        &mut self,
        sector: Option<&[u8]>,
        size: SectorSize,
        disk: Sectors,
        visit: &mut impl FnMut(&Partition),
    ) -> Option<Result<Listed, ListError<E>>> {
        let (turn, has_header) = (self.turn, self.walk.is_some());
        let valid = match sector {
            Some(sector) if has_header => self.in_array(sector, size, visit)?,
            Some(sector) if self.in_header(sector, size).is_some() => return None,
            _ => None,
        };
        self.walk = None;
        let last = Lba(disk.0.saturating_sub(1));
        if turn == Turn::Listing {
            let listed = Listed { id: DiskId::Gpt(self.disk_guid), is_damaged: self.is_damaged };
            return Some(valid.map(|_| listed).ok_or(ListError::GptChanged));
        } else if turn == Turn::Guess && !has_header {
            (self.turn, self.lba) = (Turn::Backup, last);
            return None;
        }
        self.is_damaged |= valid.is_none();
        self.sound = self.sound.or(valid);
        if turn == Turn::Primary {
            self.turn = if has_header { Turn::Backup } else { Turn::Guess };
            // The primary cannot be its own backup.
            self.lba = if self.backup > PRIMARY_LBA { self.backup } else { Lba(u64::MAX) };
            return None;
        }
        let Some(array) = self.sound else { return Some(Err(ListError::GptDamaged)) };
        self.turn = Turn::Listing;
        self.enter(array);
        None
    }

    fn enter(&mut self, array: EntryArray) {
        self.lba = array.extent().start;
        self.walk = Some(Walk { array, done: 0, digest: Crc32::new() });
    }

    fn in_header(&mut self, sector: &[u8], size: SectorSize) -> Option<()> {
        let header = gpt::sound_header(sector, self.lba)?;
        self.enter(EntryArray::new(&header, size).ok()?);
        if self.sound.is_none() {
            self.disk_guid = header.disk_guid;
        }
        self.backup = Lba(header.alternate_lba);
        Some(())
    }

    /// Nothing until the array ends, and then the array if it has its CRC.
    fn in_array(
        &mut self,
        sector: &[u8],
        sector_size: SectorSize,
        visit: &mut impl FnMut(&Partition),
    ) -> Option<Option<EntryArray>> {
        let Walk { array, done, digest } = self.walk.as_mut()?;
        let own = sector.get(..array.size() - *done).unwrap_or(sector);
        digest.update(own);
        if self.turn == Turn::Listing {
            // Entries are a multiple of eight bytes long.
            let (mut index, mut inside) =
                (done.checked_div(array.entry_size())?, *done % array.entry_size());
            for word in own.as_chunks::<8>().0 {
                if inside == array.entry_size() {
                    (index, inside) = (index + 1, 0);
                }
                if let Some(place) = self.entry.as_chunks_mut().0.get_mut(inside / 8) {
                    *place = *word;
                }
                inside += 8;
                if inside == GptEntry::SIZE && GptEntry::from_bytes(&self.entry).is_used() {
                    let entry = Entry::Gpt(GptEntry::from_bytes(&self.entry));
                    visit(&Partition { number: index as u32 + 1, sector_size, entry });
                }
            }
        }
        (*done, self.lba) = (*done + own.len(), Lba(self.lba.0 + 1));
        let is_valid = || digest.clone().finalize() == array.stated_crc32();
        (*done == array.size()).then(|| is_valid().then_some(*array))
    }
}
