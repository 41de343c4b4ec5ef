//! Turns a script into a table, which keeps all of the old one that a script cannot spell.

use alloc::format;
use alloc::string::ToString;

use super::export::Export;
use super::rounding::Rounding;
use super::script::{Script, on_line};
use super::{place_gpt, place_mbr, values};
use crate::Record;
use crate::block::Lba;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::disk::{DiskId, TableKind};
use crate::edit::plan::{EditError, Plan, Planner, Remedy, Scope, invalid};
use crate::edit::table::{GptTable, MbrTable, Table};
use crate::edit::{Editor, NewTable, spelling, write};
use crate::inspect::search::remains;
use crate::inspect::{Code, Finding, findings};
use crate::ondisk::gpt::USUAL_ARRAY;
use crate::ondisk::types::{Mbr, MbrSlot};

pub fn plan(view: View<'_>, script: &Script) -> Result<Plan, EditError> {
    let Some(size) = super::sector_size::to_adopt(view, script)? else {
        return plan_rescaled(view, script);
    };
    let tables = &Tables::new(view.device, Some(size))?;
    let mut plan = plan_rescaled(View { tables, ..view }, script)?;
    plan.notes.push(format!(
        "use the script's sector size of {size} bytes, which matches what is on the image"
    ));
    Ok(plan)
}

fn plan_rescaled(view: View<'_>, script: &Script) -> Result<Plan, EditError> {
    let planned = plan_table_of(view, script).map_err(|error| script.located(error));
    let is_odd = match &planned {
        Ok(plan) => !plan.is_empty(),
        Err(error) => !matches!(error, EditError::Disk(_) | EditError::Changed(_)),
    };
    if !(is_odd && is_described_by(view, script)) {
        return planned;
    }
    let may_mend = |it: &Finding| it.needs_attention() && it.code != Code::SectorSizeMismatch;
    let mut nothing = Planner::new(view, Scope::Table)?;
    match planned {
        Ok(plan) if findings::all(view)?.iter().any(may_mend) => return Ok(plan),
        Ok(_) => {}
        Err(refusal) => nothing.note(format!(
            "the disk has this table already, and the table cannot be rewritten: {refusal}"
        )),
    }
    Ok(nothing.finish()?)
}

fn is_described_by(view: View<'_>, script: &Script) -> bool {
    let own = Export::of(view, "disk").and_then(|export| Script::parse(export.to_string()));
    own.is_ok_and(|own| own.says_the_same(script))
}

fn plan_table_of(view: View<'_>, script: &Script) -> Result<Plan, EditError> {
    script.check_absolute()?;
    if script.label.is_none() && script.lines.is_empty() && !view.tables.partitions.is_empty() {
        return Err(invalid!(
            "the script has no partitions and no `label`; to empty the table, write `label: gpt` or `label: dos`"
        ));
    }
    let announced =
        if view.tables.gpt.is_some() { Some(TableKind::Gpt) } else { view.tables.table() };
    let kind = script.label.or(announced).unwrap_or(TableKind::Mbr);
    let old = match Editor::read(view) {
        Err(EditError::NoTable) => None,
        read => Some(read?).filter(|old| old.table() == kind).map(|old| old.table),
    };
    let rounding = Rounding::new(script, view.tables.sectors(), view.tables.sector_size);
    let mut editor = script.empty_table(view, kind, old.as_ref(), &rounding)?;
    match (&mut editor.table, &old) {
        (Table::Mbr(table), Some(Table::Mbr(old))) => {
            place_mbr::fill(table, script, rounding, Some(old))?;
            keep_slots(table, old);
        }
        (Table::Mbr(table), _) => place_mbr::fill(table, script, rounding, None)?,
        (Table::Gpt(_), _) => place_gpt::fill(&mut editor, script, rounding, view.tables)?,
    }
    if let Table::Gpt(table) = &mut editor.table {
        let old = if let Some(Table::Gpt(old)) = &old { Some(old) } else { None };
        if let Some(old) = old {
            keep_entries(table, old)?;
            table.keep_backup_place(old);
        }
        if let Some(mbr) = view.tables.mbr.as_ref().filter(|mbr| mbr.is_protective()) {
            keep_mbr(table, mbr, old)?;
        }
    }
    write::plan(view, &editor)
}

impl Script {
    fn says_the_same(&self, other: &Self) -> bool {
        let headers = |it: &Self| {
            let id = it.id.as_ref().map(|(_, id)| id.to_ascii_lowercase());
            (it.label, id, it.first_lba, it.last_lba, it.table_length, it.sector_size, it.array)
        };
        let [ours, theirs] = [self, other].map(|it| it.lines.iter().map(|(_, line)| line));
        headers(self) == headers(other) && ours.eq(theirs)
    }

    fn empty_table(
        &self,
        view: View<'_>,
        kind: TableKind,
        old: Option<&Table>,
        rounding: &Rounding,
    ) -> Result<Editor, EditError> {
        let tables = view.tables;
        let mut new = NewTable::new(kind);
        new.seed = self.seed;
        new.id = match &self.id {
            Some((line, text)) => Some(on_line(*line, disk_id(kind, text))?),
            None => tables.id().filter(|_| old.is_some() && self.seed.is_none()),
        };
        new.shape.array = self.array;
        if kind == TableKind::Gpt {
            new.shape.entries = self.table_length;
            // Rescaled, the old range may not fit around the new arrays, and holds no data.
            if self.sector_size.is_none_or(|size| size == tables.sector_size) {
                new.shape.first_usable = rounding.start(self.first_lba)?;
                new.shape.last_usable = rounding.start(self.last_lba)?;
            }
        }
        if let Some(Table::Gpt(old)) = old {
            new.shape.like = Some(*old.header());
            new.shape.array =
                self.array.or(Some(Lba(old.header().entries_lba)).filter(|&it| it > USUAL_ARRAY));
        }
        // A GPT that is brought back after sector 0 was lost keeps a moved array too.
        if old.is_none()
            && let Some((place, guid)) = remains::primary_array(view)?
            && new.id == Some(DiskId::Gpt(guid))
        {
            new.shape.array = self.array.or(Some(place).filter(|&it| it > USUAL_ARRAY));
        }
        // The script's first usable sector knows nothing of an array that was moved.
        if new.shape.array.is_some() && kind == TableKind::Gpt {
            let first = new.shape.first_usable.take();
            if let Table::Gpt(table) = new.editor(view)?.table {
                new.shape.first_usable = first.max(Some(table.header().usable().start));
            }
        }
        let mut editor = new.editor(view)?;
        editor.notes.extend_from_slice(&self.notes);
        if old.is_none() && self.id.is_some() {
            note_room_for_moved_array(&mut editor);
        }
        if let Some(size) = self.sector_size.filter(|&size| size != tables.sector_size) {
            let disk = tables.sector_size;
            editor.notes.push(format!(
                "rescale the script's sectors of {size} bytes to the disk's of {disk}"
            ));
            editor.remedies.push(Remedy::SectorSize(size));
        }
        Ok(editor)
    }
}

/// In an export, a usable range that starts late and off the grid is all that shows of a moved array.
fn note_room_for_moved_array(editor: &mut Editor) {
    let Table::Gpt(table) = &editor.table else { return };
    let (array, first) = (table.array.extent(), table.header().usable().start);
    let moved = Lba(first.0.saturating_sub(array.sectors.0));
    if array.start == USUAL_ARRAY && moved >= array.end() && editor.grid.down(first) != first {
        editor.notes.push(format!(
            "the GPT's entry array is written at sector 2, but `first-lba` suggests that the \
             original may have been at sector {moved}, to leave room for a boot loader"
        ));
        editor.remedies.push(Remedy::ArrayAt(moved));
    }
}

fn disk_id(kind: TableKind, text: &str) -> Result<DiskId, EditError> {
    let (id, expected) = match kind {
        TableKind::Gpt => (text.parse().ok().map(DiskId::Gpt), "a GUID"),
        TableKind::Mbr => (
            u32::from_str_radix(spelling::hex_digits(text), 16).ok().map(DiskId::Mbr),
            "up to 8 hex digits for an MBR; a GUID needs `label: gpt`",
        ),
    };
    id.ok_or_else(|| invalid!("`label-id` is {}, expected {expected}", values::shown(text)))
}

/// A slot that has not moved keeps its CHS values, and an unused one its leftovers.
fn keep_slots(table: &mut MbrTable, old: &MbrTable) {
    for (new, old) in table.mbr.slots.iter_mut().zip(old.mbr.slots) {
        if !new.is_used() && !old.is_used() && !old.is_protective() {
            *new = old;
        } else if new.extent() == old.extent() {
            (new.first_chs, new.last_chs) = (old.first_chs, old.last_chs);
        }
    }
}

/// An entry with the same GUID keeps its unnamed attribute bits, and what follows its name and
/// its last field. An unused one keeps its leftovers.
fn keep_entries(table: &mut GptTable, old: &GptTable) -> Result<(), EditError> {
    for (number, bytes) in (1..).zip(old.entries.chunks_exact(old.array.entry_size())) {
        let kept = match (table.entry(number), old.entry(number)) {
            (Ok(mut new), Ok(old)) if new.unique_guid == old.unique_guid => {
                new.attributes = values::respelled(old.attributes, new.attributes);
                if values::name_bytes(&new.name) == values::name_bytes(&old.name) {
                    new.name = old.name;
                }
                Some(new)
            }
            (Err(_), Err(_)) => None,
            _ => continue,
        };
        if let Some(slot) = table.slot_mut(number) {
            slot.copy_from_slice(bytes);
            kept.and_then(|entry| entry.write_prefix(slot));
        }
    }
    for (copy, old) in table.copies.iter_mut().zip(&old.copies) {
        copy.rest.clone_from(&old.rest);
    }
    Ok(())
}

/// The MBR stays. A hybrid slot follows its partition, and one that had none stays unless a new
/// partition takes its sectors.
fn keep_mbr(table: &mut GptTable, mbr: &Mbr, old: Option<&GptTable>) -> Result<(), EditError> {
    table.mbr.slots = mbr.slots;
    let was_listed =
        |extent| old.is_none_or(|old| old.used().any(|(_, entry)| entry.extent() == extent));
    for listed in mbr.slots.iter().filter(|slot| slot.is_hybrid_partition()).map(MbrSlot::extent) {
        let extents = || table.used().map(|(_, entry)| entry.extent());
        if was_listed(listed) || extents().any(|new| new.overlaps(listed) && !was_listed(new)) {
            let new = extents().find(|new| new.start == listed.start);
            table.follow_in_hybrid(listed, new)?;
        }
    }
    if table.mbr.slots.iter().all(|slot| (slot.start, slot.sectors) != (1, u32::MAX)) {
        table.fit_protective_slot(crate::Sectors(table.copies[1].lba.0 + 1));
    }
    Ok(())
}
