//! The files that the slots of a directory describe.

use std::collections::HashSet;
use std::ops::Range;

use super::names;
use crate::ondisk::fat::Slot;
use crate::ondisk::types::{AnyDirEntry, DirEntry, DirEntryKind, LongNameEntry};

/// The most that a directory may have.
pub const MAX_SLOTS: usize = 65_536;

#[derive(Clone)]
pub struct Listed {
    pub name: String,
    /// The parts of its long name, and last, its entry.
    pub slots: Range<usize>,
    pub entry: DirEntry,
}

pub fn slots(bytes: &[u8]) -> impl Iterator<Item = DirEntry> {
    bytes.as_chunks().0.iter().map(DirEntry::from_bytes)
}

/// Its files and directories, without `.` and `..`. Where a long name is broken, or is an earlier
/// file's too, the short one stands.
pub fn list(bytes: &[u8]) -> Vec<Listed> {
    let (mut listed, mut parts) = (Vec::new(), Vec::<LongNameEntry>::new());
    let mut taken = HashSet::new();
    for (index, (entry, bytes)) in slots(bytes).zip(bytes.as_chunks().0).enumerate() {
        match (entry.slot(), AnyDirEntry::from_bytes(bytes).entry) {
            (Slot::End, _) => break,
            (Slot::Deleted, _) => parts.clear(),
            (_, DirEntryKind::Long(part)) => {
                if part.order.last() {
                    parts.clear();
                }
                parts.push(part);
            }
            _ if entry.attributes.volume_id() || names::is_dots(&entry) => parts.clear(),
            _ => {
                let long = names::long(&parts, &entry);
                let first = if long.is_some() { index - parts.len() } else { index };
                let long = long.filter(|name| !taken.contains(name));
                let name = long.unwrap_or_else(|| names::short(&entry));
                taken.insert(name.clone());
                listed.push(Listed { name, slots: first..index + 1, entry });
                parts.clear();
            }
        }
    }
    listed
}
