//! Writes EBRs from the tail of their chain, and the MBR last, so that no link ever leads to a
//! sector that is not yet an EBR.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;

use crate::disk::{Error, TableKind};
use crate::edit::EditError;
use crate::edit::planner::Planner;
use crate::edit::table::{Chain, MbrTable};

pub fn write(planner: &mut Planner<'_>, table: &MbrTable) -> Result<(), EditError> {
    if let Some(chain) = table.chain() {
        if planner.view.scan.table() == Some(TableKind::Mbr) {
            make_way(planner, chain)?;
        }
        write_chain(planner, chain)?;
    }
    planner.write_record("MBR", 0, &table.mbr)?;
    planner.flush();
    Ok(())
}

fn write_chain(planner: &mut Planner<'_>, chain: &Chain) -> Result<(), Error> {
    chain.0.iter().rev().try_for_each(|node| {
        planner.write_record("EBR", planner.view.scan.offset(node.lba), &node.ebr)?;
        planner.flush();
        Ok(())
    })
}

/// A sector of the old chain that gets another place in the new one would cut off the partitions
/// after it, for as long as the old chain leads through it. So the partitions that go are
/// unlinked first.
fn make_way(planner: &mut Planner<'_>, new: &Chain) -> Result<(), EditError> {
    let old = MbrTable::read(planner.view)?;
    let starts: BTreeSet<_> = new.logicals().map(|(_, logical)| logical.extent.start).collect();
    let Some(old) =
        old.chain().filter(|old| old.logicals().any(|(_, it)| starts.contains(&it.extent.start)))
    else {
        return Ok(());
    };
    let old_nodes: BTreeMap<_, _> = old.0.iter().map(|node| (node.lba, node)).collect();
    let mut shared = new.0.iter().filter_map(|node| Some((*old_nodes.get(&node.lba)?, node)));
    if old.start() != new.start() {
        if let Some((node, _)) = shared.find(|(old, new)| old.ebr != new.ebr) {
            planner.hazard(format!(
                "the extended partition's start moves, and both chains need sector {}, so a power cut could hide logical partitions; keep the start at {}",
                node.lba,
                old.start()
            ));
        }
        return Ok(());
    }
    let start_of = |logical: Option<crate::edit::table::Logical>| logical.map(|it| it.extent.start);
    if shared.skip(1).any(|(old, new)| start_of(old.logical()) != start_of(new.logical())) {
        write_chain(planner, &old.filtered(|logical| starts.contains(&logical.extent.start))?)?;
    }
    Ok(())
}
