//! Places the partitions of a GPT where sfdisk does.

use alloc::collections::BTreeSet;
use alloc::format;

use super::line::Line;
use super::rounding::Rounding;
use super::script::{Script, on_line};
use super::values;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::tables::Tables;
use crate::edit::editor::Origin;
use crate::edit::plan::EditError;
use crate::edit::space::Space;
use crate::edit::table::Table;
use crate::edit::{Editor, NewPartition};

pub fn fill(
    editor: &mut Editor,
    script: &Script,
    mut rounding: Rounding,
    old: &Tables,
) -> Result<(), EditError> {
    let Table::Gpt(table) = &editor.table else {
        return Ok(());
    };
    // sfdisk's usable range starts at 1 MiB unless it is told otherwise. Ours starts sooner, but
    // only a start that is spelled out goes there.
    let usable = table.header().usable();
    rounding.lead = rounding.lead.max(usable.start);
    let is_told = script.first_lba.is_some() || editor.origin != Origin::New;
    let floor = if is_told { usable.start } else { rounding.lead };
    let offered = Extent::between(floor, usable.end());
    let mut space = Space::new(offered, table.used().map(|(_, entry)| entry.extent()));
    let entries = old.partitions.iter().filter_map(|partition| partition.gpt_entry());
    let mut existing: BTreeSet<_> =
        entries.map(|entry| (entry.unique_guid, entry.extent())).collect();
    existing.retain(|(_, extent)| {
        editor.origin == Origin::New
            && !extent.is_empty()
            && extent.start.checked_add(extent.sectors).is_some()
    });
    for (number, line) in &script.lines {
        let extent = on_line(*number, place(line, &space, &rounding, offered))?;
        // One that the disk has already stays, however oddly it lies.
        let is_old = line.uuid.is_some_and(|guid| existing.remove(&(guid, extent)));
        on_line(*number, add(editor, line, extent, is_old))?;
        space.remove(extent);
        if line.is_bootable && editor.notes.len() < 32 {
            editor.notes.push(format!(
                "line {number}: `bootable` is ignored in a GPT, as it is by sfdisk; for legacy \
                 BIOS boot, write attrs=LegacyBIOSBootable"
            ));
        }
    }
    Ok(())
}

fn place(
    line: &Line,
    space: &Space,
    rounding: &Rounding,
    usable: Extent,
) -> Result<Extent, EditError> {
    let size = rounding.size(line.size)?;
    let start = match rounding.start(line.start)? {
        Some(start) => start,
        None => {
            let largest = space.largest().unwrap_or_default();
            if largest.sectors < rounding.grid.step {
                let wanted =
                    size.map_or(rounding.grid.step, |size| size.sectors.max(rounding.grid.step));
                return Err(EditError::NoRoom { wanted, largest: largest.sectors });
            }
            rounding.nearest(largest.start, largest)
        }
    };
    // Where the start is not free, the editor says why.
    let end =
        space.run_at(start.max(usable.start)).map_or(Lba(start.0.saturating_add(1)), Extent::end);
    let room = Extent::between(start, end);
    // The last partition ends on a boundary, although the usable range does not.
    let offered = if end == usable.end() { rounding.rounded(room, room) } else { room };
    let Some(size) = size else {
        return Ok(offered);
    };
    let wanted = Extent::new(start, size.sectors);
    let is_large = wanted.sectors > Sectors(rounding.grid.step.0 + 1);
    let is_rounded = rounding.may_round(size, room) && is_large && wanted != offered;
    Ok(if is_rounded { rounding.rounded(wanted, offered) } else { wanted })
}

fn add(editor: &mut Editor, line: &Line, extent: Extent, is_old: bool) -> Result<(), EditError> {
    let mut new = NewPartition::new(values::gpt_type(line.partition_type.as_deref())?)
        .start(extent.start)
        .sectors(extent.sectors);
    (new.number, new.id, new.attributes) = (line.number, line.uuid, line.attributes);
    let number = editor.add(NewPartition { is_unchecked: is_old, ..new })?;
    match (&mut editor.table, line.name) {
        (Table::Gpt(table), Some(name)) => table.update(number, |entry| entry.name = name),
        _ => Ok(()),
    }
}
