//! Places the partitions of an MBR where sfdisk does.

use alloc::vec::Vec;

use super::line::Line;
use super::rounding::{Rounding, Size};
use super::script::{Script, on_line};
use super::values;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::TableKind;
use crate::disk::tables::FIRST_LOGICAL;
use crate::edit::NewPartition;
use crate::edit::plan::{EditError, empty_partition, refused};
use crate::edit::space::{Space, why_not_free};
use crate::edit::table::{EbrList, Logical, MbrTable};

use crate::ondisk::types::MbrSlot;

/// `old` is the table that the disk has now.
pub fn fill(
    table: &mut MbrTable,
    script: &Script,
    rounding: Rounding,
    old: Option<&MbrTable>,
) -> Result<(), EditError> {
    let mut placer =
        Placer { table, old, rounding, logicals: Vec::new(), inside: Space::default() };
    script.lines.iter().try_for_each(|(number, line)| on_line(*number, placer.add(line)))?;
    let Placer { table, logicals, rounding, .. } = placer;
    let Some((_, container)) = table.extended() else {
        return Ok(());
    };
    let old = old.and_then(MbrTable::chain);
    let key = |it: &Logical| (it.extent, it.slot.partition_type, it.slot.status);
    let is_same = |old: &&EbrList| {
        old.start() == container.start
            && old.logicals().map(|(_, it)| key(&it)).eq(logicals.iter().map(key))
    };
    let free = Space::new(container, logicals.iter().map(|logical| logical.extent));
    let is_clear = |old: &&EbrList| old.0.iter().all(|node| free.has(Extent::sector(node.lba)));
    let chain = match old.filter(is_same).filter(is_clear) {
        Some(old) => old.clone(),
        None => EbrList::build(container, &logicals, Sectors(rounding.lead.0), old)?,
    };
    table.set_chain(chain);
    Ok(())
}

/// Adds to the partitions that `table` has.
pub fn append(
    table: &mut MbrTable,
    script: &Script,
    mut rounding: Rounding,
) -> Result<(), EditError> {
    let old = table.chain().cloned();
    let logicals: Vec<_> =
        old.iter().flat_map(EbrList::logicals).map(|(_, logical)| logical).collect();
    // A table that does without the usual gap somewhere goes on without it.
    let starts =
        table.mbr.slots.iter().filter(|slot| slot.is_used()).map(|slot| slot.extent().start.0);
    let gaps = old
        .iter()
        .flat_map(|chain| &chain.0)
        .filter_map(|node| Some(node.logical()?.extent.start.0 - node.lba.0));
    if starts.chain(gaps).any(|gap| gap < rounding.lead.0) {
        rounding.lead = Lba(1);
    }
    // Nothing is added to a chain that is damaged.
    let container = table.extended().filter(|_| old.is_some()).unwrap_or_default().1;
    let (count, inside) =
        (logicals.len(), Space::new(container, logicals.iter().map(|it| it.extent)));
    let mut placer = Placer { table, old: None, rounding, logicals, inside };
    script.lines.iter().try_for_each(|(number, line)| on_line(*number, placer.add(line)))?;
    let Placer { table, logicals, rounding, .. } = placer;
    if let Some((_, container)) = table.extended().filter(|_| logicals.len() > count) {
        table.set_chain(EbrList::build(
            container,
            &logicals,
            Sectors(rounding.lead.0),
            old.as_ref(),
        )?);
    }
    Ok(())
}

struct Placer<'t> {
    table: &'t mut MbrTable,
    old: Option<&'t MbrTable>,
    rounding: Rounding,
    logicals: Vec<Logical>,
    /// The extended partition's sectors that no logical partition has. EBRs are placed later.
    inside: Space,
}

impl Placer<'_> {
    fn add(&mut self, line: &Line) -> Result<(), EditError> {
        if line.uuid.is_some()
            || line.name.is_some_and(|name| !name.is_empty())
            || line.attributes.is_some()
        {
            return Err(EditError::NotInTable(
                TableKind::Mbr,
                "name, uuid or attrs; remove them, or write `label: gpt`",
            ));
        }
        let partition_type =
            MbrTable::checked_type(values::mbr_type(line.partition_type.as_deref())?.into())?;
        let (start, size) = (self.rounding.start(line.start)?, self.rounding.size(line.size)?);
        if size.is_some_and(|size| size.sectors == Sectors(0)) {
            // Old dumps list the unused slots too.
            let is_unused = partition_type == crate::ondisk::types::MbrType::EMPTY;
            return if is_unused { Ok(()) } else { Err(empty_partition()) };
        }
        let container = self.table.extended().map(|(_, extent)| extent);
        let is_logical = match (line.number, start) {
            _ if partition_type.is_extended() => false,
            (Some(number), _) => number >= FIRST_LOGICAL,
            (None, Some(start)) => container.is_some_and(|container| container.contains(start)),
            (None, None) => container.is_some() && !self.has_primary_room(),
        };
        if !is_logical {
            return self.add_primary(line, NewPartition::new(partition_type), start, size);
        }
        let container = container.ok_or_else(|| {
            refused!(NoExtendedPartition, "a logical partition needs an extended one before it")
        })?;
        self.add_logical(container, MbrTable::slot(partition_type, line.is_bootable), start, size)
    }

    /// Whether there is a free slot, and a grain of free space outside the extended partition.
    fn has_primary_room(&self) -> bool {
        let (lead, step) = (self.rounding.lead, self.rounding.grid.step);
        let end = self.table.room.end();
        let is_roomy = |run: Extent| {
            let spare = if run.end() == end { 2 } else { 0 };
            Extent::between(run.start.max(lead), run.end()).sectors.0
                >= step.0.saturating_add(spare)
        };
        self.table.mbr.slots.iter().any(|slot| !slot.is_used())
            && self.table.primary_space().runs().any(is_roomy)
    }

    fn add_primary(
        &mut self,
        line: &Line,
        mut new: NewPartition,
        start: Option<Lba>,
        size: Option<Size>,
    ) -> Result<(), EditError> {
        if start.is_some_and(|start| start < self.rounding.lead) {
            self.rounding.lead = Lba(1);
        }
        let (space, lead) = (self.table.primary_space(), self.rounding.lead);
        let room = match start {
            Some(start) => Extent::between(start, space.run_at(start).map_or(start, Extent::end)),
            None => {
                self.first_fit(&space, |run| Extent::between(run.start.max(lead), run.end()), size)?
            }
        };
        let extent = self.sized(room, size);
        (new.number, new.is_bootable) = (line.number, line.is_bootable);
        let new = new.start(extent.start).sectors(extent.sectors);
        // One that the disk has already stays, however oddly it lies, as on a hybrid ISO image.
        let is_old =
            |slot: &MbrSlot| slot.is_used() && !slot.is_extended() && slot.extent() == extent;
        let is_unchecked = self.old.is_some_and(|old| old.mbr.slots.iter().any(is_old));
        self.table.add(&NewPartition { is_unchecked, ..new }, self.rounding.grid)?;
        if self.table.extended().is_some_and(|(_, container)| container == extent) {
            self.inside = Space::new(extent, []);
        }
        Ok(())
    }

    fn add_logical(
        &mut self,
        container: Extent,
        slot: MbrSlot,
        start: Option<Lba>,
        size: Option<Size>,
    ) -> Result<(), EditError> {
        EbrList::check_length(self.logicals.len() + 1)?;
        // A start that leaves less than the usual gap before it makes every later gap one sector.
        let run = start.and_then(|start| self.inside.run_at(start));
        if start.zip(run).is_some_and(|(start, run)| start.0 - run.start.0 < self.rounding.lead.0) {
            self.rounding.lead = Lba(1);
        }
        let gap = self.rounding.lead.0;
        let end_of = |run: Extent| {
            Lba(run.end().0.saturating_sub(if run.end() == container.end() { 0 } else { gap }))
        };
        let room = match start {
            Some(start) => Extent::between(start, run.map_or(start, end_of)),
            None => {
                // The container's first sector is the first partition's EBR, and no other's.
                let least = Lba(container.start.0 + if self.logicals.is_empty() { 1 } else { 2 });
                let usable = |run: Extent| {
                    Extent::between(Lba(run.start.0.saturating_add(gap)).max(least), end_of(run))
                };
                self.first_fit(&self.inside, usable, size)?
            }
        };
        let extent = self.sized(room, size);
        if extent.start == container.start {
            return Err(refused!(
                NoRoomForEbr(extent.start),
                "sector {} holds the first EBR; start a logical partition after it",
                extent.start
            ));
        }
        // What is too short for another partition and its gaps need not be looked at again.
        let run = self.inside.run_at(extent.start);
        if !self.inside.take(extent) {
            let used =
                (FIRST_LOGICAL..).zip(&self.logicals).map(|(number, it)| (Some(number), it.extent));
            return Err(why_not_free(extent, container, used));
        }
        if let Some(run) = run.filter(|_| start.is_none()) {
            self.inside.take(Extent::between(run.start, extent.start));
        }
        self.logicals.push(Logical { slot, extent });
        Ok(())
    }

    /// The first free run whose `usable` part holds `size`, from its first boundary on. Within the
    /// last grain or so of all free space, sfdisk does not align.
    fn first_fit(
        &self,
        space: &Space,
        usable: impl Fn(Extent) -> Extent,
        size: Option<Size>,
    ) -> Result<Extent, EditError> {
        let wanted = size.map_or(Sectors(1), |size| size.sectors);
        let limit = space.run_before(Lba(u64::MAX)).unwrap_or_default().end();
        let mut largest = Sectors(0);
        for run in space.runs().map(usable).filter(|run| !run.is_empty()) {
            let start = self.rounding.nearest(run.start, Extent::between(run.start, limit));
            let aligned = Extent::between(start, run.end());
            if aligned.sectors >= wanted {
                return Ok(aligned);
            }
            largest = largest.max(aligned.sectors);
        }
        Err(EditError::NoRoom { wanted, largest })
    }

    fn sized(&self, room: Extent, size: Option<Size>) -> Extent {
        let Some(size) = size else {
            return Extent { sectors: room.sectors.max(Sectors(1)), ..room };
        };
        let wanted = Extent::new(room.start, size.sectors);
        if size.is_exact || !self.rounding.is_aligning() || wanted.sectors >= room.sectors {
            wanted
        } else if wanted.sectors < self.rounding.grid.step {
            // sfdisk gives a size below one grain a sector more.
            Extent { sectors: Sectors(wanted.sectors.0 + 1), ..wanted }
        } else {
            self.rounding.rounded(Extent { sectors: Sectors(wanted.sectors.0 + 1), ..wanted }, room)
        }
    }
}
