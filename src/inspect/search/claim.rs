//! Some bytes that may be a partition, and what speaks for that.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use super::candidates::{Candidate, Standing};
use super::recovery::FoundPartition;
use crate::block::{Extent, Lba, SectorSize};
use crate::disk::{Entry, Partition, PartitionType, TableKind};
use crate::ondisk::table::equivalents;
use crate::ondisk::types::{GptType, MbrType};

#[derive(Clone)]
pub struct Claim<'f> {
    /// A volume with no size has its first byte alone, until its neighbours are known.
    pub bytes: Range<u64>,
    pub find: Option<&'f Candidate>,
    pub listed: Option<Partition>,
    /// Whether systems list it now.
    pub is_in_use: bool,
}

impl Claim<'_> {
    /// The size that its volume states.
    pub fn volume_size(&self) -> Option<u64> {
        self.find?.info.size
    }

    /// Whether nothing says where it ends.
    pub fn is_open(&self) -> bool {
        self.listed.is_none() && self.volume_size().is_none()
    }

    /// Whether the disk ends before its entry does.
    pub fn is_cut(&self) -> bool {
        self.listed.as_ref().is_some_and(|it| it.bytes().end > self.bytes.end)
    }

    /// Its entry, if that is in this kind of table.
    pub fn listed_in(&self, kind: TableKind) -> Option<&Partition> {
        self.listed.as_ref().filter(|it| it.gpt_entry().is_some() == (kind == TableKind::Gpt))
    }

    /// The first byte of the EBR that lists it.
    pub fn ebr(&self) -> Option<u64> {
        let listed = self.listed.as_ref()?;
        match listed.entry {
            Entry::Mbr { table: Lba(0), .. } | Entry::Gpt(_) => None,
            Entry::Mbr { table, .. } => Some(table.saturating_offset(listed.sector_size)),
        }
    }

    /// As a partition with these bytes, in this kind of table. It has no number yet.
    pub fn found(&self, bytes: Range<u64>, kind: TableKind, size: SectorSize) -> FoundPartition {
        let extent = Extent::covering(bytes.clone(), size);
        FoundPartition {
            extent,
            partition_type: self.partition_type(kind),
            volume: self.find.map(|find| find.info.clone()),
            evidence: self.evidence(bytes.end, size),
            listed: self.listed_in(kind).cloned(),
            number: 0,
        }
    }

    fn partition_type(&self, kind: TableKind) -> PartitionType {
        let (gpt, mbr) =
            self.find.map_or((GptType::LINUX_FILESYSTEM, MbrType::LINUX), |find| find.types);
        match (self.listed.as_ref().map(Partition::partition_type), kind) {
            (Some(own @ PartitionType::Gpt(_)), TableKind::Gpt)
            | (Some(own @ PartitionType::Mbr(_)), TableKind::Mbr) => own,
            // An MBR tells FAT from NTFS, and a GPT does not.
            (Some(PartitionType::Gpt(own)), _) if own != gpt => {
                equivalents::in_mbr(own).unwrap_or(mbr).into()
            }
            (Some(PartitionType::Mbr(own)), _) => equivalents::in_gpt(own).unwrap_or(gpt).into(),
            (_, TableKind::Gpt) => gpt.into(),
            (_, TableKind::Mbr) => mbr.into(),
        }
    }

    fn evidence(&self, end: u64, size: SectorSize) -> String {
        let entry = self.listed.as_ref().map(|partition| {
            let mut entry = match partition.entry {
                Entry::Gpt(_) => format!("entry {} of a GPT", partition.number()),
                Entry::Mbr { table: Lba(0), .. } => {
                    format!("slot {} of the MBR", partition.number())
                }
                Entry::Mbr { table, .. } => format!("the EBR in sector {table}"),
            };
            if partition.sector_size != size {
                entry += &format!(" (in sectors of {} bytes)", partition.sector_size);
            }
            if partition.bytes().end > end {
                entry += &format!(", shortened from {} sectors", partition.sectors());
            }
            entry
        });
        let volume = self.find.map(|find| {
            let how = match find.standing {
                Standing::Sound if self.is_open() => ", which does not state its size",
                Standing::Sound => "",
                Standing::Backup => ", found only by a backup superblock or boot sector",
                Standing::Damaged => ", which is damaged",
            };
            find.info.to_string() + how
        });
        entry.into_iter().chain(volume).collect::<Vec<_>>().join(", and ")
    }
}
