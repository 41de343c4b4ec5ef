//! Scripts that add to a table, or change one partition of it.

use super::line::{Line, Sign};
use super::rounding::Rounding;
use super::script::{Script, on_line};
use super::{apply, place_gpt, place_mbr, values};
use crate::block::{Extent, Lba, Sectors};
use crate::disk::view::View;
use crate::disk::{Partition, PartitionType, TableKind};
use crate::edit::plan::{EditError, Plan, invalid, refused};
use crate::edit::table::Table;
use crate::edit::{Editor, grow, write};
use crate::inspect::leftovers;

pub fn append(view: View<'_>, script: &Script) -> Result<Plan, EditError> {
    if view.tables.table().is_none() && leftovers::is_unused(view)? {
        return apply::plan(view, script);
    }
    let mut editor = editor_for(view, script)?;
    add_lines(view, &mut editor, script).map_err(|error| script.located(error))?;
    write::plan(view, &editor)
}

pub fn change_one(view: View<'_>, number: u32, script: &Script) -> Result<Plan, EditError> {
    let [(place, line)] = &script.lines[..] else {
        return Err(invalid!(
            "a script that changes one partition must have one partition line, and this one has {}",
            script.lines.len()
        ));
    };
    let mut editor = editor_for(view, script)?;
    let container = editor.extended().filter(|(own, _)| *own == number).map(|(_, extent)| extent);
    let changed = match container.or(view.tables.partition(number).ok().map(Partition::extent)) {
        Some(old) => {
            let rounding = Rounding::new(script, view.tables.sectors(), view.tables.sector_size);
            let step = grow::step(view, number)?;
            on_line(*place, amend(&mut editor, number, old, line, &rounding, step))
        }
        None => {
            let lines = [(*place, Line { number: Some(number), ..line.clone() })].into();
            add_lines(view, &mut editor, &Script { lines, ..script.clone() })
        }
    };
    changed.map_err(|error| script.located(error))?;
    write::plan(view, &editor)
}

/// Of a script's headers, only those that say how to count and to place still apply.
fn editor_for(view: View<'_>, script: &Script) -> Result<Editor, EditError> {
    let mut editor = Editor::read(view)?;
    if let Some(label) = script.label.filter(|&label| label != editor.table()) {
        return Err(refused!(
            ScriptIsFor(label),
            "the script is for {label}, and the disk has {}",
            editor.table()
        ));
    }
    if matches!(&editor.table, Table::Gpt(gpt) if gpt.copies[1].lba.0 < editor.disk.0 - 1) {
        editor.fit_to_disk(None)?;
    }
    script.seed.into_iter().for_each(|seed| editor.set_seed(seed));
    editor.notes.extend_from_slice(&script.notes);
    Ok(editor)
}

fn add_lines(view: View<'_>, editor: &mut Editor, script: &Script) -> Result<(), EditError> {
    script.check_absolute()?;
    let rounding = Rounding::new(script, view.tables.sectors(), view.tables.sector_size);
    match &mut editor.table {
        Table::Mbr(table) => place_mbr::append(table, script, rounding),
        Table::Gpt(_) => place_gpt::fill(editor, script, rounding, view.tables),
    }
}

fn amend(
    editor: &mut Editor,
    number: u32,
    old: Extent,
    line: &Line,
    rounding: &Rounding,
    step: Sectors,
) -> Result<(), EditError> {
    let counted = |old: u64, amount, sign| {
        let Some(Sectors(given)) = rounding.size(amount)?.map(|size| size.sectors) else {
            return Ok(old);
        };
        let new = match sign {
            None => Some(given),
            Some(Sign::Plus) => old.checked_add(given),
            Some(Sign::Minus) => old.checked_sub(given),
        };
        new.ok_or_else(|| {
            invalid!(
                "the start or the size is out of range when {given} sectors are added to or taken \
                 from {old}"
            )
        })
    };
    let start = Lba(counted(old.start.0, line.start, line.signs[0])?);
    let is_largest = line.size.is_none() && line.signs[1] == Some(Sign::Plus);
    let sectors =
        Sectors(if is_largest { 1 } else { counted(old.sectors.0, line.size, line.signs[1])? });
    if start != old.start {
        editor.relocate(number, Extent::new(start, sectors))?;
    } else if !is_largest {
        editor.resize(number, sectors)?;
    }
    if is_largest {
        editor.fill(number, step)?;
    }
    if let Some(text) = line.partition_type.as_deref() {
        let new: PartitionType = match editor.table() {
            TableKind::Mbr => values::mbr_type(Some(text))?.into(),
            TableKind::Gpt => values::gpt_type(Some(text))?.into(),
        };
        editor.set_type(number, new)?;
    }
    line.uuid.map_or(Ok(()), |guid| editor.set_partition_id(number, guid))?;
    match &mut editor.table {
        Table::Gpt(gpt) => gpt.update(number, |entry| {
            entry.name = line.name.unwrap_or(entry.name);
            entry.attributes = line
                .attributes
                .map_or(entry.attributes, |new| values::respelled(entry.attributes, new));
        }),
        Table::Mbr(_) if line.name.is_some() || line.attributes.is_some() => {
            Err(EditError::NotInTable(TableKind::Mbr, "name or attrs"))
        }
        Table::Mbr(_) if line.is_bootable || line.clears_bootable => {
            editor.set_bootable(number, line.is_bootable)
        }
        Table::Mbr(_) => Ok(()),
    }
}
