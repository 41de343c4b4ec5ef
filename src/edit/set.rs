//! Sets fields by their dump paths. Checksums and mirror copies follow.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::table::GptTable;
use super::write;
use crate::Record;
use crate::block::BlockIo;
use crate::disk::view::View;
use crate::disk::{Disk, device};
use crate::fat::Serial;
use crate::inspect::dump;
use crate::plan::error::invalid;
use crate::plan::guard::Scope;
use crate::plan::planner::Planner;
use crate::plan::{EditError, Plan};
use crate::record::SetError;
use crate::record::section::Section;
use crate::types::{GptEntry, GptHeader, GptType, Mbr, MbrType};

/// The parts of dump paths that name two copies of one record.
const MIRRORS: [[&str; 2]; 3] = [
    ["gpt.primary.", "gpt.backup."],
    ["fat.boot.", "fat.backup_boot."],
    ["fat.fsinfo.", "fat.backup_fsinfo."],
];

/// The fields of a GPT header in which its two copies differ by design.
const UNMIRRORED: [&str; 3] = [".header.my_lba", ".header.alternate_lba", ".header.entries_lba"];

impl<D: BlockIo> Disk<D> {
    /// Plans to set fields, each given as its path in the [`dump`](Self::dump) and a value in
    /// text: a number, `true` or `false`, a GUID, a type as its `FromStr` takes it, text, or bytes in hex.
    ///
    /// The other copy of a GPT, a FAT32 volume's backups, and all checksums follow. If the disk
    /// would have an error that it does not have now, that is a [hazard](Plan::hazards).
    ///
    /// ```
    /// # let mut disk = diskschema::Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
    /// disk.commit(&disk.plan_set([("gpt.primary.entries[0].name", "firmware")])?)?;
    /// assert_eq!(disk.dump()?.get("gpt.backup.entries[0].name").unwrap(), "\"firmware\"");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_set<P: AsRef<str>, V: AsRef<str>>(
        &self,
        fields: impl IntoIterator<Item = (P, V)>,
    ) -> Result<Plan, EditError> {
        let mut fields_of = Fields::read(self.view())?;
        for (path, value) in fields {
            fields_of.set(path.as_ref(), value.as_ref())?;
        }
        fields_of.plan(self.view())
    }
}

/// The records of a disk, as they were and as they are to be.
struct Fields {
    before: Vec<Section<'static>>,
    after: Vec<Section<'static>>,
    gpt: Option<GptTable>,
}

impl Fields {
    fn read(view: View<'_>) -> Result<Self, EditError> {
        let mut sections = dump::dump(view, dump::Formats::All)?.sections().to_vec();
        let gpt = view.tables.good_copy().map(|_| GptTable::read(view)).transpose()?;
        // Both copies start from the one that counts, since both will be written.
        if let Some(table) = &gpt {
            sections.retain(|section| !is_table(section));
            let mut copies = Vec::new();
            for (copy, path) in table.copies.iter().zip(MIRRORS[0]) {
                let site = view.site().at(view.tables.offset(copy.lba));
                let bytes = [&copy.header.to_bytes(), &copy.rest[..]].concat();
                let mut header =
                    Section::new(format!("{path}header"), site.offset(), GptHeader::LAYOUT, bytes);
                header.bearings = Some(site.bearings);
                header.assume_checksums();
                let entries = Section::new(
                    format!("{path}entries"),
                    0,
                    GptEntry::LAYOUT,
                    table.entries.clone(),
                );
                copies.extend([
                    header,
                    Section { stride: Some(table.array.entry_size()), ..entries },
                ]);
            }
            // Before their targets, as in a dump.
            let first = sections
                .iter()
                .position(|section| section.path.starts_with("gpt."))
                .unwrap_or(sections.len());
            sections.splice(first..first, copies);
        }
        Ok(Self { before: sections.clone(), after: sections, gpt })
    }

    fn set(&mut self, path: &str, value: &str) -> Result<(), EditError> {
        let refusal = |cause| EditError::Field { path: path.into(), cause };
        let respelled = respelled(path, value).transpose();
        let respelled =
            respelled.map_err(|error| refusal(SetError::BadValue(error.to_string())))?;
        let value = respelled.as_deref().unwrap_or(value);
        let mut set = |path: &str| {
            let section = self.after.iter_mut().find(|section| section.holds(path));
            section.ok_or(SetError::NoSuchField)?.set(path, value)
        };
        set(path).map_err(refusal)?;
        // A backup that is missing, or of another kind of FAT, has no such field.
        mirror(path).into_iter().for_each(|mirror| _ = set(&mirror));
        Ok(())
    }

    fn plan(mut self, view: View<'_>) -> Result<Plan, EditError> {
        let mut planner = Planner::new(view, Scope::Fields)?;
        for (old, new) in
            self.before.iter().zip(&self.after).filter(|(old, new)| old.bytes != new.bytes)
        {
            old.diff(new).for_each(|difference| planner.note(format!("set {difference}")));
        }
        let has_gpt = self.gpt.is_some();
        let in_gpt = |section: &Section<'_>| has_gpt && section.path.starts_with("gpt.");
        self.write(&mut planner, in_gpt)?;
        let is_changed = self
            .before
            .iter()
            .zip(&self.after)
            .any(|(old, new)| is_table(new) && old.bytes != new.bytes);
        if let Some(old) = self.gpt.as_ref().filter(|_| is_changed) {
            let mut table = self.table(old)?;
            // A target that is written already may lie in the MBR's sector.
            table.mbr = Mbr::from_prefix(&device::read(planner.pending().device, 0, Mbr::SIZE)?)
                .unwrap_or(table.mbr);
            for (number, entry) in old.used() {
                table.follow_in_hybrid(
                    entry.extent(),
                    table.entry(number).ok().map(|it| it.extent()),
                )?;
            }
            write::gpt(&mut planner, &table)?;
        }
        self.write(&mut planner, |section| !in_gpt(section))?;
        Ok(planner.finish()?)
    }

    /// Goes backwards: a target before its holder, a backup before its original, an EBR before what
    /// links to it, and the MBR last. The GPT itself has an order of its own, and is left out.
    fn write(
        &mut self,
        planner: &mut Planner<'_>,
        is_due: impl Fn(&Section<'_>) -> bool,
    ) -> Result<(), EditError> {
        let mut written: Vec<String> = Vec::new();
        for (old, new) in
            self.before.iter().zip(&mut self.after).rev().filter(|(old, _)| is_due(old))
        {
            let is_table = self.gpt.is_some() && is_table(new);
            // A checksum that was wrong already vouches for its link only if that was edited.
            let follows_links = written.iter().any(|path| path.starts_with(&new.path))
                || (!is_table
                    && new.has_sound_link()
                    && !(written.is_empty() && old.bytes == new.bytes));
            if !is_table && (follows_links || old.bytes != new.bytes) {
                keep_earlier_writes(old, new, planner.pending())?;
            }
            if follows_links || (!is_table && old.bytes != new.bytes) {
                update_checksums(new, planner.pending(), follows_links)?;
            }
            if old.bytes != new.bytes && !is_table {
                planner.edit("the fields that are set", new.offset, &new.bytes)?;
                planner.flush();
                planner.mandate.half_known.extend(new.is_foreign.then(|| new.path.clone()));
                written.push(new.path.clone());
            }
        }
        Ok(())
    }

    /// The GPT that the changed records describe.
    fn table(&self, old: &GptTable) -> Result<GptTable, EditError> {
        let bytes = |path: &str, part: &str| {
            let section =
                self.after.iter().find(|section| section.path.strip_prefix(path) == Some(part));
            section.map_or(&[][..], |section| &section.bytes)
        };
        let mut copies = old.copies.clone();
        for (copy, path) in copies.iter_mut().zip(MIRRORS[0]) {
            let sector = bytes(path, "header");
            copy.header = GptHeader::from_prefix(sector).unwrap_or(copy.header);
            copy.rest = sector.get(GptHeader::SIZE..).unwrap_or_default().to_vec();
        }
        // The count and the size of entries may have changed.
        let mut table = GptTable::of(old.sector_size, old.mbr, copies, Vec::new())?;
        table.entries.resize(table.array.size(), 0);
        for (number, slot) in
            (1..).zip(bytes(MIRRORS[0][0], "entries").chunks_exact(old.array.entry_size()))
        {
            match table.slot_mut(number) {
                Some(new) => new.iter_mut().zip(slot).for_each(|(new, old)| *new = *old),
                None if old.entry(number).is_ok() => {
                    return Err(invalid!("the array would have no room for partition {number}"));
                }
                None => {}
            }
        }
        let length = table.array.extent().sectors;
        if length != old.array.extent().sectors
            && table.array_of(&table.copies[1]).start == old.array_of(&old.copies[1]).start
        {
            table.copies[1].header.entries_lba = table.copies[1].lba.0.saturating_sub(length.0);
        }
        Ok(table)
    }
}

/// A partition's type or a volume's serial number, from how people write it to how a dump does.
fn respelled(path: &str, value: &str) -> Option<Result<String, EditError>> {
    match (path.split(['.', '[']).next()?, path.rsplit('.').next()?) {
        ("mbr" | "ebr", "partition_type") => {
            Some(value.parse().map(|MbrType(byte)| format!("{byte:#x}")))
        }
        ("gpt" | "stale_gpt", "partition_type") => {
            Some(value.parse().map(|GptType(guid)| guid.to_string()))
        }
        (_, "serial")
            if value.len() == 9 && value.find('-') == Some(4) && path.contains("fat.") =>
        {
            value.parse().ok().map(|Serial(serial)| Ok(serial.to_string()))
        }
        _ => None,
    }
}

/// Whether it is a header or an array of the disk's GPT.
fn is_table(section: &Section<'_>) -> bool {
    MIRRORS[0]
        .iter()
        .any(|copy| matches!(section.path.strip_prefix(copy), Some("header" | "entries")))
}

/// Records may overlap, so the bytes that were not set in this one are those of the plan so far.
fn keep_earlier_writes(
    old: &Section<'_>,
    new: &mut Section<'_>,
    disk: View<'_>,
) -> Result<(), EditError> {
    let pending = device::read(disk.device, new.offset, new.bytes.len())?;
    for ((new, old), pending) in new.bytes.iter_mut().zip(&old.bytes).zip(pending) {
        if new == old {
            *new = pending;
        }
    }
    Ok(())
}

fn update_checksums(
    section: &mut Section<'static>,
    disk: View<'_>,
    follows_links: bool,
) -> Result<(), EditError> {
    let start = section.offset - section.bearings.map_or(0, |bearings| bearings.here);
    let updated = disk
        .site()
        .within(start..u64::MAX)
        .fetching(disk.device, |fetch| section.update_checksums(follows_links.then_some(fetch)))?;
    updated.map_err(|violation| invalid!("{violation}"))
}

fn mirror(path: &str) -> Option<String> {
    if UNMIRRORED.iter().any(|field| path.ends_with(field)) || path.starts_with("stale_") {
        return None;
    }
    let mut pairs = MIRRORS.iter().flat_map(|&[one, other]| [(one, other), (other, one)]);
    pairs.find(|(from, _)| path.contains(from)).map(|(from, to)| path.replacen(from, to, 1))
}
