//! One partition, of either kind of table.

#[cfg(feature = "disk")]
use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};

use super::ids::{PartitionId, PartitionType};
use crate::block::{Extent, Lba, SectorSize, Sectors};
#[cfg(feature = "disk")]
use crate::ondisk::gpt::EntryArray;
use crate::ondisk::types::{GptEntry, MbrSlot};

/// A partition, as its table lists it. On a damaged disk it may lie anywhere, also past the end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    pub(crate) number: u32,
    pub(crate) sector_size: SectorSize,
    pub(crate) entry: Entry,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Entry {
    Gpt(GptEntry),
    Mbr {
        slot: MbrSlot,
        disk_id: u32,
        /// The sector that holds the slot: 0, or an EBR's.
        table: Lba,
        index: usize,
    },
}

impl Partition {
    /// The partitions of the GPT array that `entries` start with.
    #[cfg(feature = "disk")]
    pub(crate) fn all_of(array: EntryArray, entries: &[u8], sector_size: SectorSize) -> Vec<Self> {
        let mut all = Vec::with_capacity(entries.len() / array.entry_size());
        for (number, bytes) in array.used_slots(entries) {
            // Unlike `push`, this decodes the entry straight into its place.
            all.extend(core::iter::once_with(|| Self {
                number,
                sector_size,
                entry: Entry::Gpt(GptEntry::from_bytes(bytes)),
            }));
        }
        all.shrink_to_fit();
        all
    }

    /// The number, as Linux gives it: from 1, with gaps, and from 5 for logical partitions.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Its sectors on the disk.
    #[inline]
    pub fn extent(&self) -> Extent {
        match &self.entry {
            Entry::Gpt(entry) => entry.extent(),
            Entry::Mbr { slot, table, .. } => slot.extent_from(*table),
        }
    }

    /// Its first sector.
    #[inline]
    pub fn start(&self) -> Lba {
        self.extent().start
    }

    /// Its length in sectors.
    #[inline]
    pub fn sectors(&self) -> Sectors {
        self.extent().sectors
    }

    /// Its first byte on the disk, or `u64::MAX` if that is further.
    pub fn offset(&self) -> u64 {
        self.start().saturating_offset(self.sector_size)
    }

    /// Its size in bytes, or `u64::MAX` if it is larger.
    pub fn size(&self) -> u64 {
        self.sectors().bytes(self.sector_size).unwrap_or(u64::MAX)
    }

    /// Its type.
    pub fn partition_type(&self) -> PartitionType {
        match &self.entry {
            Entry::Gpt(entry) => entry.partition_type.into(),
            Entry::Mbr { slot, .. } => slot.partition_type.into(),
        }
    }

    /// Its id.
    pub fn id(&self) -> PartitionId {
        match &self.entry {
            Entry::Gpt(entry) => PartitionId::Gpt(entry.unique_guid),
            Entry::Mbr { disk_id, .. } => PartitionId::Mbr(*disk_id, self.number),
        }
    }

    /// Its name, if it is in a GPT and has one. The text comes from the disk, so wrap it in
    /// [`Escaped`](crate::record::Escaped) for a terminal.
    #[cfg(feature = "disk")]
    pub fn name(&self) -> Option<String> {
        self.gpt_entry().filter(|entry| !entry.name.is_empty()).map(|entry| entry.name.to_string())
    }

    /// Its name, or else one such as `Partition 5`.
    #[cfg(feature = "disk")]
    pub fn label(&self) -> String {
        self.name().unwrap_or_else(|| format!("Partition {}", self.number))
    }

    /// Whether a BIOS is to boot it: an MBR's active flag, or a GPT's legacy attribute.
    pub fn is_bootable(&self) -> bool {
        match &self.entry {
            Entry::Gpt(entry) => entry.attributes.legacy_bios_bootable(),
            Entry::Mbr { slot, .. } => slot.status.bootable(),
        }
    }

    /// Whether it is listed in an EBR.
    pub fn is_logical(&self) -> bool {
        matches!(self.entry, Entry::Mbr { table, .. } if table != Lba(0))
    }

    /// Its entry, if it is in a GPT.
    pub fn gpt_entry(&self) -> Option<&GptEntry> {
        match &self.entry {
            Entry::Gpt(entry) => Some(entry),
            Entry::Mbr { .. } => None,
        }
    }

    /// Its slot, if it is in an MBR or an EBR.
    pub fn mbr_slot(&self) -> Option<&MbrSlot> {
        match &self.entry {
            Entry::Gpt(_) => None,
            Entry::Mbr { slot, .. } => Some(slot),
        }
    }

    #[cfg(feature = "disk")]
    pub(crate) fn bytes(&self) -> core::ops::Range<u64> {
        self.extent().bytes(self.sector_size)
    }
}
