//! Brings the kernel's list of a device's partitions in line with its table.
//!
//! It goes one partition at a time. Asking the kernel to read the table again would fail if any
//! partition is open, and on a kernel that parses no tables.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::ops::Range;

use super::blkpg::{self, Operation};
use super::sysfs::Node;
use crate::block::LAST_LINUX_PARTITION;

pub fn announce(device: &File, node: &Node, wanted: &[(u32, Range<u64>)]) -> io::Result<()> {
    if !node.takes_partitions() {
        return Ok(());
    }
    let size = node.size().unwrap_or(u64::MAX);
    let fits = |(number, bytes): &&(u32, Range<u64>)| {
        *number <= LAST_LINUX_PARTITION && !bytes.is_empty() && bytes.end <= size
    };
    let wanted: BTreeMap<_, _> = wanted.iter().filter(fits).cloned().collect();
    let mut known: BTreeMap<_, _> = node.partitions().filter_map(|it| it.place()).collect();
    let listed = known.clone();
    let change = |operation, number, bytes: &Range<u64>| {
        blkpg::change(device, operation, number, bytes)
            .map_err(|error| io::Error::new(error.kind(), format!("partition {number}: {error}")))
    };
    // The kernel also lists what a BSD label inside a partition does.
    let is_nested = |inner: &Range<u64>| {
        let mut staying =
            wanted.iter().filter(|&(number, bytes)| listed.get(number) == Some(bytes));
        staying.any(|(_, outer)| outer.start <= inner.start && inner.end <= outer.end)
    };
    // What goes or shrinks comes first, since the kernel refuses any overlap.
    for (&number, old) in &listed {
        match wanted.get(&number).filter(|new| new.start == old.start) {
            Some(new) if new.end < old.end => change(Operation::Resize, number, new)?,
            Some(_) => {}
            None if !wanted.contains_key(&number) && is_nested(old) => {}
            None => change(Operation::Delete, number, &known.remove(&number).unwrap_or_default())?,
        }
    }
    for (&number, new) in &wanted {
        // Of partitions that overlap in the table, as a hybrid ISO's do, it can take only one.
        let overlaps = |other: &Range<u64>| other.start < new.end && new.start < other.end;
        match known.get(&number) {
            Some(old) if new.end > old.end => change(Operation::Resize, number, new)?,
            Some(_) => {}
            None if wanted.range(..number).any(|(_, earlier)| overlaps(earlier)) => {}
            None => change(Operation::Add, number, new)?,
        }
    }
    Ok(())
}
