//! Fits a table to a disk of another size, and a partition to the space after it.

use alloc::format;

use super::editor::{Editor, Origin};
use super::new_partition::Grid;
use super::table::Table;
use super::write;
use crate::block::{Extent, HumanSize, Lba, Sectors};
use crate::disk::Partition;
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::view::View;
use crate::disk::volume::contents;
use crate::edit::plan::{CRYPTO_SECTOR, EditError, Plan, Remedy, invalid};
use crate::runtime::record::Usage;

pub fn plan(view: View<'_>, partition: Option<u32>) -> Result<Plan, EditError> {
    grow(view, partition, partition.map_or(Ok(Sectors(1)), |it| step(view, it))?, false)
}

pub fn plan_aligned(view: View<'_>, partition: u32, alignment: u64) -> Result<Plan, EditError> {
    let sector_size = view.tables.sector_size;
    if alignment == 0 || !alignment.is_multiple_of(sector_size.bytes()) {
        return Err(invalid!(
            "the alignment must be one or more whole sectors of {sector_size} bytes, and \
             {alignment} bytes is not"
        ));
    }
    grow(view, Some(partition), Sectors::within(alignment, sector_size), false)
}

/// What a partition's end must be a multiple of, when it takes all the room after it.
pub fn step(view: View<'_>, number: u32) -> Result<Sectors, EditError> {
    let is_aligned = |it: &&Partition| (it.offset() | it.size()).is_multiple_of(CRYPTO_SECTOR);
    let volume = match view.tables.partition(number).ok().filter(is_aligned) {
        Some(_) => contents::by_number(view, Some(number))?.volume(),
        None => None,
    };
    Ok(match volume.map(|it| it.usage) {
        Some(Usage::Crypto) => Sectors::holding(CRYPTO_SECTOR, view.tables.sector_size),
        _ => Sectors(1),
    })
}

/// If it `may_trim`, an extended partition gives up what is past the disk's end.
pub fn grow(
    view: View<'_>,
    partition: Option<u32>,
    step: Sectors,
    may_trim: bool,
) -> Result<Plan, EditError> {
    let mut editor = Editor::read(view)?;
    if let Some((number, extent)) = editor.extended().filter(|_| may_trim)
        && extent.end().0 > editor.disk.0
    {
        editor.resize(number, Extent::between(extent.start, Lba(editor.disk.0)).sectors)?;
    }
    editor.fit_to_disk(partition)?;
    if let Some(number) = partition
        && !editor.fill(number, step)?
        && editor.extended().is_none_or(|(container, _)| container != number)
    {
        let bytes = HumanSize(step.0 * view.tables.sector_size.bytes());
        let room =
            if step == Sectors(1) { "sectors".into() } else { format!("boundary of {bytes}") };
        editor.notes.push(format!("partition {number} has no free {room} after it"));
    }
    if view.tables.sectors().0 > 1 << 32 && matches!(editor.table, Table::Mbr(_)) {
        editor.notes.push(format!(
            "an MBR can address only the first {} sectors; to use the rest, convert the disk to \
             GPT",
            1_u64 << 32
        ));
    }
    write::plan(view, &editor)
}

impl Editor {
    pub(crate) fn fit_to_disk(&mut self, partition: Option<u32>) -> Result<(), EditError> {
        let last = self.disk.0.saturating_sub(1);
        match &mut self.table {
            Table::Gpt(gpt)
                if gpt.copies[1].lba.0 == last && gpt.header().last_usable_lba < last => {}
            Table::Gpt(gpt) => {
                self.notes.push(format!(
                    "move the backup GPT from sector {} to {last}",
                    gpt.copies[1].lba
                ));
                self.origin = Origin::Grown;
                gpt.fit(self.disk)?;
            }
            Table::Mbr(mbr) => {
                let is_meant = |container: &u32| {
                    partition.is_none_or(|it| it >= FIRST_LOGICAL || it == *container)
                };
                if let Some(container) = mbr.extended().map(|(number, _)| number).filter(is_meant) {
                    self.fill(container, Sectors(1))?;
                }
            }
        }
        Ok(())
    }

    /// For an edit that asks for all the room that there is.
    pub(super) fn note_room_past_table(&mut self) {
        let Table::Gpt(gpt) = &self.table else { return };
        let past = Extent::between(Extent::sector(gpt.copies[1].lba).end(), Lba(self.disk.0));
        if past.sectors >= self.grid.step {
            self.notes.push(format!("the disk has grown past its GPT, and {past} stay unused"));
            self.remedies.push(Remedy::Grow);
        }
    }

    /// Moves a partition's end to the last multiple of `step` that is free, and says if it grew.
    pub(crate) fn fill(&mut self, number: u32, step: Sectors) -> Result<bool, EditError> {
        let (extent, free) = match &mut self.table {
            Table::Mbr(mbr) => mbr.room_after(number)?,
            Table::Gpt(gpt) => gpt.room_after(number)?,
        };
        let end = Grid { step, ..self.grid }.down(Lba(extent.end().0.saturating_add(free.0)));
        if end > extent.end() {
            self.resize(number, Extent::between(extent.start, end).sectors)?;
        }
        Ok(end > extent.end())
    }
}
