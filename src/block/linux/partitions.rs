//! Brings the kernel's list of a device's partitions in line with its table.
//!
//! It goes one partition at a time. Asking the kernel to read the table again would fail if any
//! partition is open, and on a kernel that parses no tables.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::blkpg::{self, Operation};

/// Linux numbers no partition higher.
const LAST_NUMBER: u32 = 255;
/// The unit of `start` and `size` in sysfs, whatever the sector size.
const SYSFS_UNIT: u64 = 512;

pub fn announce(device: &File, wanted: &[(u32, Range<u64>)]) -> io::Result<()> {
    let id = device.metadata()?.rdev();
    let (major, minor) = (rustix::fs::major(id), rustix::fs::minor(id));
    let folder = PathBuf::from(format!("/sys/dev/block/{major}:{minor}"));
    // A partition, and a device-mapper device, cannot have partitions of the kernel's.
    if folder.join("partition").exists() || number(&folder, "ext_range") == Some(1) {
        return Ok(());
    }
    let size = number(&folder, "size").map_or(u64::MAX, |size| size.saturating_mul(SYSFS_UNIT));
    let fits = |(number, bytes): &&(u32, Range<u64>)| {
        *number <= LAST_NUMBER && !bytes.is_empty() && bytes.end <= size
    };
    let wanted: BTreeMap<_, _> = wanted.iter().filter(fits).cloned().collect();
    let mut known = known(&folder)?;
    let change = |operation, number, bytes: &Range<u64>| {
        blkpg::change(device, operation, number, bytes)
            .map_err(|error| io::Error::new(error.kind(), format!("partition {number}: {error}")))
    };
    // What goes or shrinks comes first, since the kernel refuses any overlap.
    for (&number, old) in &known.clone() {
        match wanted.get(&number).filter(|new| new.start == old.start) {
            Some(new) if new.end < old.end => change(Operation::Resize, number, new)?,
            Some(_) => {}
            None => change(Operation::Delete, number, &known.remove(&number).unwrap_or_default())?,
        }
    }
    wanted.iter().try_for_each(|(&number, new)| match known.get(&number) {
        Some(old) if new.end > old.end => change(Operation::Resize, number, new),
        Some(_) => Ok(()),
        None => change(Operation::Add, number, new),
    })
}

fn known(device: &Path) -> io::Result<BTreeMap<u32, Range<u64>>> {
    let partition = |folder: PathBuf| {
        let start = number(&folder, "start")?.checked_mul(SYSFS_UNIT)?;
        let end = number(&folder, "size")?.checked_mul(SYSFS_UNIT)?.checked_add(start)?;
        Some((number(&folder, "partition")?.try_into().ok()?, start..end))
    };
    Ok(fs::read_dir(device)?.flatten().filter_map(|entry| partition(entry.path())).collect())
}

fn number(folder: &Path, name: &str) -> Option<u64> {
    fs::read_to_string(folder.join(name)).ok()?.trim().parse().ok()
}
