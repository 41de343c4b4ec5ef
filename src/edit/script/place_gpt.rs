//! Places the partitions of a GPT where sfdisk does.

use alloc::format;

use super::line::Line;
use super::rounding::Rounding;
use super::{Script, on_line, values};
use crate::block::{Extent, Lba, Sectors};
use crate::edit::space::Space;
use crate::edit::table::Table;
use crate::edit::{EditError, Editor, NewPartition};

pub fn fill(editor: &mut Editor, script: &Script, mut rounding: Rounding) -> Result<(), EditError> {
    let Table::Gpt(table) = &editor.table else {
        return Ok(());
    };
    // sfdisk's usable range starts at 1 MiB unless it is told otherwise. Ours starts sooner, but
    // only a start that is spelled out goes there.
    let usable = table.header().usable();
    rounding.lead = rounding.lead.max(usable.start);
    let floor = if script.first_lba.is_some() { usable.start } else { rounding.lead };
    let offered = Extent::between(floor, usable.end());
    let mut space = Space::new(offered, []);
    for (number, line) in &script.lines {
        let extent = on_line(*number, place(line, &space, &rounding, offered))?;
        on_line(*number, add(editor, line, extent))?;
        space.take(Extent::between(extent.start.max(floor), extent.end()));
        if line.is_bootable && editor.notes.len() < 32 {
            editor.notes.push(format!(
                "line {number}: a GPT has no `bootable`, as in sfdisk; attrs=LegacyBIOSBootable \
                 is its flag"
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

fn add(editor: &mut Editor, line: &Line, extent: Extent) -> Result<(), EditError> {
    let mut new = NewPartition::new(values::gpt_type(line.partition_type.as_deref())?)
        .start(extent.start)
        .sectors(extent.sectors);
    (new.number, new.id, new.attributes) = (line.number, line.uuid, line.attributes);
    let number = editor.add(new)?;
    match (&mut editor.table, line.name) {
        (Table::Gpt(table), Some(name)) => table.update(number, |entry| entry.name = name),
        _ => Ok(()),
    }
}
