//! Sets fields by their dump paths. Checksums and mirror copies follow.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::table::GptTable;
use super::write;
use crate::Record;
use crate::disk::device;
use crate::disk::view::View;
use crate::edit::plan::{EditError, Plan, Planner, Scope, invalid};
use crate::inspect::dump::{self, Owner};
use crate::ondisk::fat::Serial;
use crate::ondisk::types::{GptEntry, GptHeader, GptType, MbrType};
use crate::runtime::record::area::Given;
use crate::runtime::record::follow::MAX_DEPTH;
use crate::runtime::record::patch::{Base, Patch, Patched};
use crate::runtime::record::section::Section;
use crate::runtime::record::{Escaped, SetError};

/// The paths of a GPT's two copies.
const GPT_COPIES: [&str; 2] = ["gpt.primary.", "gpt.backup."];

/// The fields of a GPT header in which its two copies differ by design.
const UNMIRRORED: [&str; 3] = ["header.my_lba", "header.alternate_lba", "header.entries_lba"];

/// The records of a FAT32 volume that have a backup, each with that.
const FAT_COPIES: [[&str; 2]; 2] = [[".boot.", ".backup_boot."], [".fsinfo.", ".backup_fsinfo."]];

/// A section of the disk's dump.
struct Part {
    owner: Owner,
    old: Section<'static>,
    /// What it is to be, once a field of it is set.
    new: Option<Section<'static>>,
    /// Whether it is a header or an array of a GPT that is written as a whole.
    is_table: bool,
}

impl Part {
    fn latest(&self) -> &Section<'static> {
        self.new.as_ref().unwrap_or(&self.old)
    }

    fn is_changed(&self) -> bool {
        self.new.as_ref().is_some_and(|new| new.bytes != self.old.bytes)
    }
}

/// The records of a disk, and what is set in them.
pub struct Fields {
    parts: Vec<Part>,
    gpt: Option<GptTable>,
    /// The changes to all parts but the GPT itself.
    patch: Patch,
    /// The paths that are set, each with the index of its part.
    named: Vec<(usize, String)>,
}

impl Fields {
    pub fn read(view: View<'_>) -> Result<Self, EditError> {
        let (dump, owners) = dump::with_owners(view, dump::Formats::All)?;
        let part = |(old, owner)| Part { owner, old, new: None, is_table: false };
        let mut parts: Vec<_> = dump.sections().iter().cloned().zip(owners).map(part).collect();
        let gpt = view.tables.good_copy().map(|_| GptTable::read(view)).transpose()?;
        // Both copies start from the one that counts, since both will be written.
        if let Some(table) = &gpt {
            let copies = gpt_sections(view, table);
            let is_replaced = |it: &Part| copies.iter().any(|copy| copy.path == it.old.path);
            parts.retain(|it| it.owner != Owner::Gpt || !is_replaced(it));
            // Before their targets, as in a dump.
            let first = parts.iter().take_while(|it| it.owner == Owner::Mbr).count();
            let whole = |copy| Part { is_table: true, ..part((copy, Owner::Gpt)) };
            parts.splice(first..first, copies.into_iter().map(whole));
        }
        Ok(Self { parts, gpt, patch: Patch::default(), named: Vec::new() })
    }

    pub fn set(&mut self, path: &str, value: &str) -> Result<(), EditError> {
        let refusal = |cause| EditError::Field { path: path.into(), cause };
        let owner = self.assign(path, value, None).map_err(refusal)?;
        // A backup that is missing, or of another kind of FAT, has no such field.
        if let Some(mirror) = mirror(&owner, path) {
            _ = self.assign(&mirror, value, Some(&owner));
        }
        Ok(())
    }

    /// Sets the one field that has this path, and this owner if one is given. It gives the owner.
    fn assign(
        &mut self,
        path: &str,
        value: &str,
        owner: Option<&Owner>,
    ) -> Result<Owner, SetError> {
        let may_have = |it: &Part| it.old.holds(path) && owner.is_none_or(|own| *own == it.owner);
        let parts = self.parts.iter().enumerate().filter(|(_, part)| may_have(part));
        let tries = parts.map(|(index, part)| {
            let mut before = part.latest().clone();
            if !part.is_table {
                self.patch.apply(before.offset, &mut before.bytes);
            }
            Ok((index, with_value(&before, &part.owner, path, value)?, before))
        });
        let mut found = tries.filter(|it| !matches!(it, Err(SetError::NoSuchField)));
        let first = found.next().ok_or(SetError::NoSuchField)?;
        if found.next().is_some() {
            return Err(SetError::Ambiguous);
        }
        let (index, after, before) = first?;
        let part = &mut self.parts[index];
        if !part.is_table {
            self.patch.add(after.offset, &before.bytes, &after.bytes);
        }
        part.new = Some(after);
        self.named.push((index, path.into()));
        Ok(part.owner.clone())
    }

    pub fn plan(mut self, view: View<'_>) -> Result<Plan, EditError> {
        let mut planner = Planner::new(view, Scope::Fields)?;
        for Part { old, new, is_table, .. } in &mut self.parts {
            let Some(new) = new else { continue };
            if !*is_table {
                self.patch.apply(new.offset, &mut new.bytes);
            }
            old.diff(new).for_each(|difference| planner.note(format!("set {difference}")));
        }
        let gpt = self.gpt.take();
        if let Some(old) = &gpt {
            self.write_gpt(&mut planner, old)?;
        }
        self.write(&mut planner, |part| gpt.is_none() || part.owner != Owner::Gpt)?;
        Ok(planner.finish()?)
    }

    /// Writes what the GPT's records link to, and then the GPT, which has an order of its own.
    fn write_gpt(&mut self, planner: &mut Planner<'_>, old: &GptTable) -> Result<(), EditError> {
        self.write(planner, |part| part.owner == Owner::Gpt && !part.is_table)?;
        let is_header = |part: &&mut Part| part.is_table && part.old.stride.is_none();
        for part in self.parts.iter_mut().filter(is_header).filter(|_| !planner.is_empty()) {
            let (header, disk) =
                (part.new.get_or_insert_with(|| part.old.clone()), planner.pending());
            let updated =
                disk.site().fetching(disk.device, |fetch| header.update_checksums(fetch))?;
            updated.map_err(|violation| invalid!("{violation}"))?;
        }
        if !self.parts.iter().any(|part| part.is_table && part.is_changed()) {
            let mut copies =
                planner.view.tables.gpt.iter().flat_map(|gpt| [gpt.primary, gpt.backup]);
            if self.named.iter().any(|(part, _)| self.parts[*part].is_table)
                && copies.any(|copy| copy.damage.is_some())
            {
                planner.note(
                    "the intact copy of the GPT has these values already; repair the disk to \
                     restore the damaged copy from it",
                );
            }
            return Ok(());
        }
        let mut table = self.table(old)?;
        // A target that is written already may lie in the MBR's sector.
        table.mbr = planner.pending().record(0)?.unwrap_or(table.mbr);
        for (number, entry) in old.used() {
            table
                .follow_in_hybrid(entry.extent(), table.entry(number).ok().map(|it| it.extent()))?;
        }
        write::gpt(planner, &table)
    }

    /// Goes backwards: a target before its holder, a backup before its original, an EBR before what
    /// links to it, and the MBR last.
    fn write(
        &mut self,
        planner: &mut Planner<'_>,
        is_due: impl Fn(&Part) -> bool,
    ) -> Result<(), EditError> {
        let due: Vec<_> = (0..self.parts.len()).filter(|&it| is_due(&self.parts[it])).collect();
        let holders = self.settle_checksums(planner, &due)?;
        for (path, bytes) in holders.iter().flat_map(|&it| self.parts[it].old.wrong_checksums()) {
            if self.patch.changes(bytes) {
                planner.note(format!(
                    "the checksum {} was already wrong, and is recomputed, so any other damage in \
                     the bytes that it covers will no longer be detected",
                    Escaped(path)
                ));
            }
        }
        for index in due.into_iter().rev() {
            let part @ Part { old, owner, .. } = &self.parts[index];
            if part.is_changed() || holders.contains(&index) {
                let mut bytes =
                    device::read(planner.pending().device, old.offset, old.bytes.len())?;
                self.patch.apply(old.offset, &mut bytes);
                planner.edit("the fields that are set", old.offset, &bytes)?;
                planner.flush();
                let is_half_known = *owner == Owner::Shipped;
                planner.intent.half_known.extend(is_half_known.then(|| old.path.clone()));
            }
        }
        Ok(())
    }

    /// Patches the checksums of the parts with these indices, and says which had one that changes.
    /// A checksum may start from a value that a link gives, and that may come from another checksum.
    fn settle_checksums(
        &mut self,
        planner: &Planner<'_>,
        due: &[usize],
    ) -> Result<BTreeSet<usize>, EditError> {
        let (mut holders, mut given) = (BTreeSet::new(), self.given(planner)?);
        for _ in 0..=MAX_DEPTH {
            holders.append(&mut self.update_checksums(planner, due, &given)?);
            let earlier = core::mem::replace(&mut given, self.given(planner)?);
            if earlier == given {
                return Ok(holders);
            }
        }
        Err(invalid!(
            "the checksums cannot be updated: storing one of them changes a value that it is \
             computed from"
        ))
    }

    /// What the link to each part will give it, once the patch is written.
    fn given(&self, planner: &Planner<'_>) -> Result<Vec<Given>, EditError> {
        let of = |section: &Section<'_>| section.location.map(|it| it.given).unwrap_or_default();
        let mut given: Vec<_> = self.parts.iter().map(|part| of(&part.old)).collect();
        if given.iter().all(|it| *it == Given::default()) {
            return Ok(given);
        }
        let (pending, patch) = (planner.pending(), &self.patch);
        let device = &Patched { device: pending.device, patch };
        let dump = dump::dump(View { device, ..pending }, dump::Formats::All)?;
        let now: BTreeMap<_, _> =
            dump.sections().iter().map(|it| ((&*it.path, it.offset), of(it))).collect();
        for (given, Part { old, .. }) in given.iter_mut().zip(&self.parts) {
            *given = now.get(&(&*old.path, old.offset)).copied().unwrap_or(*given);
        }
        Ok(given)
    }

    fn update_checksums(
        &mut self,
        planner: &Planner<'_>,
        due: &[usize],
        given: &[Given],
    ) -> Result<BTreeSet<usize>, EditError> {
        let Self { parts, patch, named, .. } = self;
        let sections: Vec<_> = due.iter().map(|&it| (it, &parts[it].old, given[it])).collect();
        // What a record links to has a path under its own.
        let is_edited = |index: usize, record: &str| {
            named.iter().any(|(part, path)| {
                parts[*part].owner == parts[index].owner
                    && path.strip_prefix(record).is_some_and(|rest| rest.starts_with('.'))
            })
        };
        let (site, written) = (planner.view.site(), &planner.written());
        let updated = site.fetching(planner.view.device, |old| {
            site.fetching(planner.pending().device, |pending| {
                patch.update_checksums(&sections, &Base { old, pending, written }, is_edited)
            })
        })??;
        updated.map_err(|error| invalid!("{error}"))
    }

    /// The GPT that the changed records describe.
    fn table(&self, old: &GptTable) -> Result<GptTable, EditError> {
        let bytes = |copy: &str, label: &str| {
            let mut own = self.parts.iter().filter(|part| part.is_table);
            let part = own.find(|part| part.old.path.strip_prefix(copy) == Some(label));
            part.map_or(&[][..], |part| &part.latest().bytes)
        };
        let mut copies = old.copies.clone();
        for (copy, path) in copies.iter_mut().zip(GPT_COPIES) {
            let sector = bytes(path, "header");
            copy.header = GptHeader::from_prefix(sector).unwrap_or(copy.header);
            copy.rest = sector.get(GptHeader::SIZE..).unwrap_or_default().to_vec();
        }
        // The count and the size of entries may have changed.
        let mut table = GptTable::of(old.sector_size, old.mbr, copies, Vec::new())?;
        table.entries.resize(table.array.size(), 0);
        for (number, slot) in
            (1..).zip(bytes(GPT_COPIES[0], "entries").chunks_exact(old.array.entry_size()))
        {
            match table.slot_mut(number) {
                Some(new) => new.iter_mut().zip(slot).for_each(|(new, old)| *new = *old),
                None if old.entry(number).is_ok() => {
                    return Err(invalid!(
                        "the GPT's entry array would have no room for partition {number}"
                    ));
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

/// The header and the array of each copy.
fn gpt_sections(view: View<'_>, table: &GptTable) -> Vec<Section<'static>> {
    let mut sections = Vec::new();
    for (copy, path) in table.copies.iter().zip(GPT_COPIES) {
        let site = view.site().at(view.tables.offset(copy.lba));
        let bytes = [&copy.header.to_bytes(), &copy.rest[..]].concat();
        let mut header =
            Section::new(format!("{path}header"), site.offset(), GptHeader::LAYOUT, bytes);
        header.location = Some(site.location);
        header.assume_checksums();
        let entries =
            Section::new(format!("{path}entries"), 0, GptEntry::LAYOUT, table.entries.clone());
        sections.extend([header, Section { stride: Some(table.array.entry_size()), ..entries }]);
    }
    sections
}

/// The section with one field set. A partition's type and a volume's serial number may be given as
/// people write them, and not only as a dump does.
fn with_value(
    section: &Section<'static>,
    owner: &Owner,
    path: &str,
    value: &str,
) -> Result<Section<'static>, SetError> {
    let mut section = section.clone();
    let plain = section.set(path, value);
    let respelled = match (owner, path.rsplit('.').next(), &plain) {
        (.., Err(SetError::NoSuchField)) => None,
        (Owner::Mbr, Some("partition_type"), _) => {
            Some(value.parse().map(|MbrType(byte)| format!("{byte:#x}")))
        }
        (Owner::Gpt | Owner::StaleGpt, Some("partition_type"), _) => {
            Some(value.parse().map(|GptType(guid)| guid.to_string()))
        }
        (_, Some("serial"), Err(_)) if value.len() == 9 && value.find('-') == Some(4) => {
            value.parse().ok().map(|Serial(serial)| Ok(format!("{serial:#010x}")))
        }
        _ => None,
    };
    match respelled {
        Some(Ok(value)) => section.set(path, &value)?,
        Some(Err::<_, EditError>(error)) => return Err(SetError::BadValue(error.to_string())),
        None => plain?,
    }
    Ok(section)
}

/// The path of the same field in its record's other copy. Only a GPT and FAT32 have such copies.
fn mirror(owner: &Owner, path: &str) -> Option<String> {
    let (root, copies): (&str, &[_]) = match owner {
        Owner::Gpt => ("", &[GPT_COPIES]),
        Owner::Fat(volume) => (volume, &FAT_COPIES),
        Owner::Mbr | Owner::StaleGpt | Owner::Shipped | Owner::User => return None,
    };
    let mut pairs = copies.iter().flat_map(|&[one, other]| [(one, other), (other, one)]);
    let (to, field) =
        pairs.find_map(|(from, to)| Some((to, path.strip_prefix(root)?.strip_prefix(from)?)))?;
    (!UNMIRRORED.contains(&field)).then(|| format!("{root}{to}{field}"))
}
