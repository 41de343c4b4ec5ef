//! Changes between MBR and GPT, and leaves every partition where it is.

use alloc::format;
use alloc::vec::Vec;

use super::editor::{Editor, Origin};
use super::new_partition::NewPartition;
use super::new_table::NewTable;
use super::table::{EbrList, Logical, MbrTable, Table};
use super::write;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::view::View;
use crate::disk::volume::contents::{self, Area};
use crate::disk::{DiskId, Partition, PartitionType, TableKind};
use crate::edit::plan::{EditError, Plan, Planner, Scope, refused};
use crate::inspect::search::logical_runs;
use crate::ondisk::table::equivalents;
use crate::ondisk::types::{GptAttributes, GptType as G, MbrSlot, MbrType as M};

/// A type-specific attribute of Microsoft basic data. In an MBR, hiding is a bit of the type.
const HIDDEN_ATTRIBUTE: u16 = 1 << 14;
const HIDDEN_TYPE: u8 = M::HIDDEN_FAT12.0 ^ M::FAT12.0;

pub fn plan(view: View<'_>, mut to: NewTable) -> Result<Plan, EditError> {
    Editor::read(view)?;
    if view.tables.table() == Some(to.kind) {
        let mut planner = Planner::new(view, Scope::Form)?;
        planner.note(format!("the table is {} already", to.kind));
        return Ok(planner.finish()?);
    }
    if let Some(fault) = view.tables.chains.iter().find_map(|chain| chain.fault) {
        return Err(refused!(
            DamagedChain,
            "{fault}, so partitions may be missing; repair the chain of EBRs first"
        ));
    }
    // A disk that had an MBR before gets its id back.
    let old_id = view
        .tables
        .mbr
        .as_ref()
        .map(|mbr| mbr.disk_id)
        .filter(|&id| id != 0 && to.kind == TableKind::Mbr);
    to.id = to.id.or(old_id.map(DiskId::Mbr));
    let mut editor = to.editor(view)?;
    editor.origin = Origin::Converted;
    editor.notes.push(format!("convert to {}; boot code for the old table may not work", to.kind));
    match to.kind {
        TableKind::Gpt => fill_gpt(view, &mut editor)?,
        TableKind::Mbr => fill_mbr(view, &mut editor)?,
    }
    write::plan(view, &editor)
}

fn fill_gpt(view: View<'_>, editor: &mut Editor) -> Result<(), EditError> {
    let Table::Gpt(table) = &editor.table else {
        return Ok(());
    };
    let numbered =
        view.tables.partitions.iter().map(|it| (format!("partition {}", it.number()), it.extent()));
    for (name, extent) in
        numbered.chain(view.tables.ebrs().map(|lba| ("an EBR".into(), Extent::sector(lba))))
    {
        if let Some(own) = table.own_sectors().iter().find(|own| own.overlaps(extent)) {
            return Err(refused!(
                NoRoomForTable(*own),
                "no room for a GPT: it needs {own}, but {name} uses {extent}; shrink or move the \
                 partition, or enlarge the disk"
            ));
        }
    }
    for partition in &view.tables.partitions {
        let (guid, attributes) = gpt_type(partition).ok_or_else(|| no_equivalent(partition))?;
        let new = placed(guid, partition).number(partition.number()).attributes(attributes);
        editor.add(if partition.is_bootable() { new.bootable() } else { new })?;
    }
    Ok(())
}

fn fill_mbr(view: View<'_>, editor: &mut Editor) -> Result<(), EditError> {
    let mut sorted = Vec::new();
    for partition in &view.tables.partitions {
        sorted
            .push((partition, MbrTable::slot(mbr_type(view, partition)?, partition.is_bootable())));
    }
    if sorted.iter().any(|(it, _)| {
        it.gpt_entry().is_some_and(|entry| {
            !entry.name.is_empty() || entry.attributes != GptAttributes::default()
        })
    }) {
        editor.notes.push(
            "partition names and attributes are lost: an MBR records only whether a partition is \
             bootable or hidden"
                .into(),
        );
    }
    sorted.sort_by_cached_key(|(partition, _)| partition.start().0);
    if let Some(pair) =
        sorted.windows(2).find(|pair| pair[0].0.extent().overlaps(pair[1].0.extent()))
    {
        return Err(EditError::Overlap {
            wanted: pair[1].0.extent(),
            partition: Some(pair[0].0.number()),
            taken: pair[0].0.extent(),
        });
    }
    let logicals: Vec<_> = sorted.drain(logical_run(view, &sorted)?).collect();
    // Those that can keep their numbers choose first.
    sorted.sort_by_cached_key(|(partition, _)| u64::from(partition.number()));
    for (partition, slot) in &sorted {
        let mut new = placed(slot.partition_type, partition);
        (new.number, new.is_bootable) =
            (Some(partition.number()).filter(|&it| it < FIRST_LOGICAL), partition.is_bootable());
        editor.add(new)?;
    }
    if let (Some((first, _)), Some((last, _))) = (logicals.first(), logicals.last()) {
        let container = Extent::between(Lba(first.start().0 - 1), last.extent().end());
        editor.add(
            NewPartition::new(M::EXTENDED_LBA).start(container.start).sectors(container.sectors),
        )?;
        let logicals: Vec<_> =
            logicals.iter().map(|&(it, slot)| Logical { slot, extent: it.extent() }).collect();
        if let Table::Mbr(table) = &mut editor.table {
            table.set_chain(EbrList::build(container, &logicals, Sectors(1), None)?);
        }
    }
    Ok(())
}

/// Which of the partitions, in disk order, become logical: a run that leaves three others at
/// most, in which each has a free sector before it. Of those, the one that keeps most numbers.
fn logical_run(
    view: View<'_>,
    sorted: &[(&Partition, MbrSlot)],
) -> Result<core::ops::Range<usize>, EditError> {
    let free = view.tables.free_space();
    let has_gap = |it: &Partition| free.binary_search_by_key(&it.start(), |run| run.end()).is_ok();
    let count = sorted.len();

    let kept = |run: &core::ops::Range<usize>| {
        let keeps = |(index, (it, _)): &(usize, &(&Partition, MbrSlot))| match run.contains(index) {
            true => it.number() as usize == FIRST_LOGICAL as usize + index - run.start,
            false => it.number() < FIRST_LOGICAL,
        };
        (sorted.iter().enumerate().filter(keeps).count(), core::cmp::Reverse(run.len()), run.start)
    };
    logical_runs(count, |index| has_gap(sorted[index].0)).max_by_key(kept).ok_or_else(|| {
        let tight = sorted.iter().rfind(|(it, _)| !has_gap(it));
        let (number, start) = tight.map(|(it, _)| (it.number(), it.start())).unwrap_or_default();
        refused!(
            NoRoomForEbr(start),
            "no room for an MBR: with {count} partitions, some must be logical, and each \
                 of those needs a free sector before it; partition {number} has none"
        )
    })
}

pub fn mbr_type(view: View<'_>, partition: &Partition) -> Result<M, EditError> {
    let Some(entry) = partition.gpt_entry() else {
        return Err(no_equivalent(partition));
    };
    let mut hybrid = view.tables.mbr.as_ref().into_iter().flat_map(|mbr| &mbr.slots);
    if let Some(slot) = hybrid.find(|it| {
        it.is_hybrid_partition() && !it.is_extended() && it.extent() == partition.extent()
    }) {
        return Ok(slot.partition_type);
    }
    if entry.partition_type == G::MICROSOFT_BASIC_DATA {
        let held = contents::of(view, &Area::of(partition))?;
        let visible =
            held.fat().map_or(M::NTFS_EXFAT, |it| equivalents::of_fat(it.geometry().fat_type()));
        let is_hidden = entry.attributes.type_specific() & HIDDEN_ATTRIBUTE != 0;
        return Ok(M(visible.0 | if is_hidden { HIDDEN_TYPE } else { 0 }));
    }
    equivalents::in_mbr(entry.partition_type).ok_or_else(|| no_equivalent(partition))
}

fn gpt_type(partition: &Partition) -> Option<(G, GptAttributes)> {
    let (byte, mut attributes) = (partition.mbr_slot()?.partition_type, GptAttributes::default());
    let guid = equivalents::in_gpt(byte)?;
    if guid == G::MICROSOFT_BASIC_DATA && byte.0 & HIDDEN_TYPE != 0 {
        attributes.set_type_specific(HIDDEN_ATTRIBUTE);
    }
    Some((guid, attributes))
}

fn placed(partition_type: impl Into<PartitionType>, like: &Partition) -> NewPartition {
    NewPartition::new(partition_type).start(like.start()).sectors(like.sectors())
}

fn no_equivalent(partition: &Partition) -> EditError {
    EditError::NoEquivalent {
        partition: partition.number(),
        partition_type: partition.partition_type(),
    }
}
