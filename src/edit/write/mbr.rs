//! Writes EBRs from the tail of their chain, and the MBR last, so that no link ever leads to a
//! sector that is not yet an EBR.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use crate::block::Lba;
use crate::disk::{Error, TableKind};
use crate::edit::plan::{EditError, Planner};
use crate::edit::table::{EbrList, Logical, MbrTable};

pub fn write(planner: &mut Planner<'_>, table: &MbrTable) -> Result<(), EditError> {
    if let Some(chain) = table.chain() {
        if planner.view.tables.table() == Some(TableKind::Mbr) {
            make_way(planner, chain)?;
        }
        write_chain(planner, chain)?;
    }
    planner.write_record("MBR", 0, &table.mbr)?;
    planner.flush();
    Ok(())
}

fn write_chain(planner: &mut Planner<'_>, chain: &EbrList) -> Result<(), Error> {
    chain.0.iter().rev().try_for_each(|node| {
        planner.write_record("EBR", planner.view.tables.offset(node.lba), &node.ebr)?;
        planner.flush();
        Ok(())
    })
}

/// A sector of the old chain that gets another place in the new one would cut off the partitions
/// after it, for as long as the old chain leads through it. So those that do not stay are
/// unlinked first.
fn make_way(planner: &mut Planner<'_>, new: &EbrList) -> Result<(), EditError> {
    let old = MbrTable::read(planner.view)?;
    let Some((old, staying)) =
        old.chain().map(|old| (old, staying(old, new))).filter(|(_, it)| !it.is_empty())
    else {
        return Ok(());
    };
    let old_nodes: BTreeMap<_, _> = old.0.iter().map(|node| (node.lba, node)).collect();
    let shared = new.0.iter().filter_map(|node| Some((*old_nodes.get(&node.lba)?, node)));
    // Links count from the container's start, so with another start no order helps.
    if old.start() != new.start() {
        return Ok(());
    }
    let stays = |logical: &Logical| staying.contains(&logical.extent.start);
    let start = |logical: Option<Logical>| logical.filter(stays).map(|it| it.extent.start);
    if shared
        .skip(1)
        .filter(|(old, new)| old.targets() != new.targets())
        .any(|(old, new)| start(old.logical()).is_none_or(|it| Some(it) != start(new.logical())))
    {
        write_chain(planner, &old.filtered(stays)?)?;
    }
    Ok(())
}

/// The starts of the partitions that both chains have, in the same order. If some change places,
/// the most that are unchanged and in order stay: a longest increasing subsequence.
fn staying(old: &EbrList, new: &EbrList) -> BTreeSet<Lba> {
    let places: BTreeMap<_, _> =
        new.logicals().map(|(place, it)| (it.extent.start, (place, it.extent))).collect();
    let mut both: Vec<_> = old
        .logicals()
        .filter_map(|(_, it)| Some((*places.get(&it.extent.start)?, it.extent)))
        .collect();
    if !both.is_sorted_by_key(|((place, _), _)| place) {
        both.retain(|((_, new), old)| new == old);
    }
    // For each length, the partition that ends the best run of that length; for each partition,
    // the one before it in its run.
    let (mut ends, mut before) = (Vec::<usize>::new(), Vec::new());
    for (index, ((place, _), _)) in both.iter().enumerate() {
        let length = ends.partition_point(|&end| both[end].0.0 < *place);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = index,
            None => ends.push(index),
        }
    }
    core::iter::successors(ends.last().copied(), |&index| before[index])
        .map(|index| both[index].1.start)
        .collect()
}
