//! What a directory entry means.

use super::{Cluster, InvalidTimestamp, Timestamp};
use crate::ondisk::types::DirEntry;
use crate::runtime::record::OemText;

/// A name that starts with this byte is deleted.
const DELETED: u8 = 0xe5;
/// What a live name has in place of a first byte of [`DELETED`].
const ESCAPED: u8 = 0x05;

/// What an entry is to someone who looks for the label.
#[cfg(feature = "alloc")]
#[derive(PartialEq)]
pub(crate) enum Slot {
    End,
    Deleted,
    Label,
    Other,
}

impl DirEntry {
    /// The name, with a first byte of 0x05 read as the 0xE5 that it stands for.
    pub fn unescaped_name(&self) -> OemText<11> {
        swap_first(self.name, ESCAPED, DELETED)
    }

    /// The first cluster of the file's data.
    pub fn first_cluster(&self) -> Cluster {
        Cluster(u32::from(self.first_cluster_high) << 16 | u32::from(self.first_cluster_low))
    }

    /// When the file was created, to 10 ms.
    pub fn created(&self) -> Result<Timestamp, InvalidTimestamp> {
        Timestamp::decode(self.created_date, self.created_time, self.created_10ms)
    }

    /// When the file was last written, to 2 seconds.
    pub fn modified(&self) -> Result<Timestamp, InvalidTimestamp> {
        Timestamp::decode(self.modified_date, self.modified_time, 0)
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn for_label(label: OemText<11>) -> Self {
        let mut entry = Self { name: swap_first(label, DELETED, ESCAPED), ..Self::default() };
        entry.attributes.set_volume_id(true);
        (entry.modified_date, entry.modified_time, _) = Timestamp::MIN.encode();
        entry
    }

    /// The entry as systems leave it when they delete it.
    #[cfg(feature = "alloc")]
    pub(crate) fn deleted(mut self) -> Self {
        self.name = swap_first(self.name, self.name.as_bytes()[0], DELETED);
        self.attributes = Default::default();
        self
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn slot(&self) -> Slot {
        let flags = self.attributes;
        let is_long_name =
            flags.read_only() && flags.hidden() && flags.system() && !flags.archive();
        let is_label = flags.volume_id() && !flags.directory() && !is_long_name;
        match self.name.as_bytes()[0] {
            0 => Slot::End,
            DELETED => Slot::Deleted,
            _ if is_label && self.first_cluster() == Cluster(0) => Slot::Label,
            _ => Slot::Other,
        }
    }
}

fn swap_first(name: OemText<11>, from: u8, to: u8) -> OemText<11> {
    let mut bytes = *name.as_bytes();
    if bytes[0] == from {
        bytes[0] = to;
    }
    OemText::from_bytes(bytes)
}
