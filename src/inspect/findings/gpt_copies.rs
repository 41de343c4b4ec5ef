//! The two copies of a GPT: whether each is whole, in its place, and like the other.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::audit::Audit;
use super::code::Code;
use super::gpt_paths::{first_change, sides};
use super::paths::{BACKUP, PRIMARY, fields};
use crate::block::Extent;
use crate::disk::Error;
use crate::disk::gpt_state::GptState;
use crate::disk::probe::VolumeInfo;
use crate::inspect::{leftovers, rebuild};
use crate::ondisk::gpt::{EntryArray, PRIMARY_LBA, USUAL_ARRAY};
use crate::ondisk::types::GptHeader;

/// What would make a command refuse to write the table. A cure must not advise that command then.
struct Obstacles {
    /// Other faults of the table, in the order in which they can be mended.
    faults: Vec<Code>,
    /// The format that is marked at the disk's end, past the backup.
    owner_of_end: Option<VolumeInfo>,
}

impl Obstacles {
    /// `cure`, unless a fault must be mended before `own`.
    fn cure(&self, own: Code, cure: &str) -> String {
        match self.faults.first().filter(|&&first| first != own) {
            Some(first) => format!("fix `{first}` first"),
            None => cure.into(),
        }
    }

    /// The same for a cure that puts the backup in the last sector.
    fn cure_at_end(&self, own: Code, cure: &str) -> String {
        match &self.owner_of_end {
            Some(owner) => format!(
                "the end of the disk belongs to {owner}, so look at the table through that array, \
                 or if its signature is left from an earlier use, clear that with `wipefs`"
            ),
            None => self.cure(own, cure),
        }
    }
}

/// What lies where a damaged copy's array belongs.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Clear,
    /// Other data, from this byte on.
    Data(u64),
    /// The sectors that partitions may have.
    Usable,
}

impl Audit<'_> {
    pub(super) fn copies(
        &mut self,
        gpt: &GptState,
        header: &GptHeader,
        array: EntryArray,
    ) -> Result<(), Error> {
        let tables = self.view.tables;
        let places = self.places(gpt, header)?;
        let last = tables.extent().last().unwrap_or_default();
        let is_misplaced = PRIMARY_LBA < gpt.backup.lba && gpt.backup.lba < last;
        let faults = [
            (Code::ImageTruncated, self.has(Code::ImageTruncated)),
            (Code::GptBadLayout, self.has(Code::GptBadLayout)),
            (Code::GptArrayForeignData, matches!(places[0], Place::Data(_))),
            (Code::GptCopiesDiffer, !gpt.differences().is_empty()),
        ];
        let marked = if is_misplaced { leftovers::marked_at_end(self.view)? } else { None };
        let obstacles = Obstacles {
            faults: faults.into_iter().filter_map(|(code, is_so)| is_so.then_some(code)).collect(),
            owner_of_end: marked.map(|format| format.info),
        };
        self.primary(gpt, places[0], &obstacles)?;
        self.backup(gpt, places[1], &obstacles)?;
        if is_misplaced {
            let link = if header.my_lba == PRIMARY_LBA.0 { "alternate_lba" } else { "my_lba" };
            found!(self, GptBackupMisplaced, tables.offset(gpt.backup.lba)
                => fields(self.header_path(), [link]),
                "the backup GPT is at sector {}, expected the last, {last}, as when an image is \
                 copied to a larger disk", gpt.backup.lba;
                "{}", obstacles.cure_at_end(Code::GptBackupMisplaced, "`grow` moves it"));
        }
        if let Place::Data(offset) = places[0] {
            // Under a damaged header, the dump has no array.
            let slot = self.array(sides(gpt)[0])?.and_then(|array| array.path_at(offset));
            let slot = slot.or_else(|| Some(format!("{PRIMARY}.entries_lba")));
            let first = tables.partitions.iter().map(|partition| partition.start()).min();
            let cure = match rebuild::room_for_array(self.view, array.extent().sectors, first)? {
                Some(lba) => format!("`export` the table, and `apply` it with `--array-lba {lba}`"),
                None => "there is no room for the array between that data and the first partition"
                    .into(),
            };
            found!(self, GptArrayForeignData, offset => slot,
                "unused slots of the damaged primary array hold other data, such as a boot \
                 loader, which rewriting the array would destroy";
                "{}", obstacles.cure_at_end(Code::GptArrayForeignData, &cure));
        }
        self.agreement(gpt, &obstacles)
    }

    fn primary(
        &mut self,
        gpt: &GptState,
        place: Place,
        obstacles: &Obstacles,
    ) -> Result<(), Error> {
        let [primary, backup] = sides(gpt);
        let offset = self.view.tables.offset(gpt.primary.lba);
        if gpt.primary_ignored {
            found!(self, GptPrimaryIgnored, offset => fields(PRIMARY, ["signature"]),
                "the primary GPT is marked IGNOREME, as ChromeOS does on purpose, so the backup \
                 is used");
        } else if let Some(damage) = gpt.primary.damage {
            let cure = match place {
                Place::Clear => {
                    obstacles.cure(Code::GptPrimaryDamaged, "`repair` restores it from the backup")
                }
                Place::Data(_) => {
                    "other data lies in its place, so it cannot be restored there".into()
                }
                Place::Usable => IN_USABLE.into(),
            };
            let paths = self.damage_paths(primary, backup)?;
            let changed = first_change(&paths);
            found!(self, GptPrimaryDamaged, self.damage_offset(&gpt.primary)
                => paths,
                "the primary GPT is damaged, so Linux sees no partitions: {damage}{changed}";
                "{cure}");
        }
        if gpt.is_interrupted() {
            found!(self, GptUpdateInterrupted, offset => fields(PRIMARY, ["entries_lba"]),
                "the primary header points at the backup's array, as when the power fails during \
                 an edit";
                "the table is whole; {}",
                obstacles.cure(Code::GptUpdateInterrupted, "`repair` finishes the edit"));
        }
        Ok(())
    }

    fn backup(&mut self, gpt: &GptState, place: Place, obstacles: &Obstacles) -> Result<(), Error> {
        let [primary, backup] = sides(gpt);
        let (tables, own) = (self.view.tables, Code::GptBackupDamaged);
        let is_cut_off =
            self.has(Code::ImageTruncated) && !tables.extent().contains(gpt.backup.lba);
        if let Some(damage) = gpt.backup.damage.filter(|_| !is_cut_off) {
            let cure = match place {
                Place::Clear => obstacles.cure(own, "`repair` restores it from the primary"),
                Place::Data(_) => obstacles.cure_at_end(
                    own,
                    "other data lies in its place; to overwrite that, `export` the table, then `apply` it",
                ),
                Place::Usable => IN_USABLE.into(),
            };
            let (offset, paths) =
                (self.damage_offset(&gpt.backup), self.damage_paths(backup, primary)?);
            let changed = first_change(&paths);
            found!(self, GptBackupDamaged, offset => paths,
                "the backup GPT is damaged: {damage}{changed}";
                "{cure}");
        } else if gpt.primary.damage.is_none() && gpt.shares_array() && !gpt.is_interrupted() {
            found!(self, GptBackupDamaged, tables.offset(gpt.backup.lba)
                => fields(BACKUP, ["entries_lba"]),
                "the backup header points at the primary's array, expected one of its own";
                "{}", obstacles.cure(own, "`repair` writes one"));
        }
        Ok(())
    }

    fn places(&self, gpt: &GptState, header: &GptHeader) -> Result<[Place; 2], Error> {
        let damaged =
            [gpt.primary.damage.is_some() && !gpt.primary_ignored, gpt.backup.damage.is_some()];
        if !damaged.contains(&true) || self.has(Code::GptBadLayout) {
            return Ok([Place::Clear; 2]);
        }
        let Some(arrays) = rebuild::arrays(self.view)? else { return Ok([Place::Clear; 2]) };
        let examine = |place: Extent, is_damaged: bool| -> Result<Place, Error> {
            if !is_damaged || place.start < USUAL_ARRAY {
                return Ok(Place::Clear);
            }
            Ok(match rebuild::foreign_data(self.view, place, &arrays)? {
                Some(offset) => Place::Data(offset),
                None if place.overlaps(header.usable()) => Place::Usable,
                None => Place::Clear,
            })
        };
        Ok([examine(arrays.places[0], damaged[0])?, examine(arrays.places[1], damaged[1])?])
    }

    fn agreement(&mut self, gpt: &GptState, obstacles: &Obstacles) -> Result<(), Error> {
        let (Some(_), Some((backup, _))) = (gpt.primary.sound(), gpt.backup.sound()) else {
            return Ok(());
        };
        let parts = gpt.differences();
        let offset = self.view.tables.offset(gpt.backup.lba);
        if !parts.is_empty() {
            let cure =
                "if `dump` shows that the primary is right, `export` the table, then `apply` it";
            let paths = self.disagreement(sides(gpt))?;
            let changed = first_change(&paths);
            found!(self, GptCopiesDiffer, offset => paths,
                "both copies of the GPT are valid, but differ in their {}{changed}", parts.join(", ");
                "a power cut during an edit can leave them so. The primary is the one in use; {}",
                obstacles.cure_at_end(Code::GptCopiesDiffer, cure));
        } else if backup.alternate_lba != PRIMARY_LBA.0 {
            found!(self, GptBackupDamaged, offset => fields(BACKUP, ["alternate_lba"]),
                "the backup header puts the primary at sector {}, expected 1",
                backup.alternate_lba;
                "{}", obstacles.cure(Code::GptBackupDamaged, "`repair` corrects it"));
        }
        Ok(())
    }
}

const IN_USABLE: &str =
    "its array would lie among the usable sectors, so correct that range with `set`";
