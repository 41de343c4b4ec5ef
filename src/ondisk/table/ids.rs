//! The kinds, ids and types that MBR and GPT each have their own form of.

use core::fmt;

use uuid::Uuid;

use crate::block::pad::pad;
#[cfg(feature = "alloc")]
use crate::ondisk::fat::FatType;
use crate::ondisk::types::{GptType, MbrType};

/// A kind of partition table. It displays as `MBR` or `GPT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum TableKind {
    /// A master boot record, perhaps with logical partitions.
    Mbr,
    /// A GUID partition table.
    Gpt,
}

/// The id of a partition table. It displays as blkid's `PTUUID`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DiskId {
    /// An MBR's disk id.
    Mbr(u32),
    /// A GPT's disk GUID.
    Gpt(Uuid),
}

/// The id of a partition. It displays as Linux's `PARTUUID`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PartitionId {
    /// An MBR's disk id, and the partition's number.
    Mbr(u32, u32),
    /// A GPT entry's unique GUID.
    Gpt(Uuid),
}

/// The type of a partition. It displays as its name, or as its code if it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PartitionType {
    /// A type byte.
    Mbr(MbrType),
    /// A type GUID.
    Gpt(GptType),
}

impl PartitionType {
    /// The display name, if the type is a known one.
    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Mbr(byte) => byte.name(),
            Self::Gpt(guid) => guid.name(),
        }
    }

    /// Displays the type itself: `0c`, or a GUID.
    pub fn code(self) -> impl fmt::Display {
        TypeCode(self)
    }

    /// Whether the type promises a FAT volume.
    #[cfg(feature = "alloc")]
    pub(crate) fn promises_fat(self) -> bool {
        self.fat_type().is_some() || self.is_esp()
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn is_esp(self) -> bool {
        self == MbrType::EFI_SYSTEM || self == GptType::EFI_SYSTEM
    }

    /// The kind of FAT that the type names, hidden or not.
    #[cfg(feature = "alloc")]
    pub(crate) fn fat_type(self) -> Option<FatType> {
        use MbrType as M;
        let Self::Mbr(byte) = self else { return None };
        match byte {
            M::FAT12 | M::HIDDEN_FAT12 => Some(FatType::Fat12),
            M::FAT16_UNDER_32M | M::HIDDEN_FAT16_UNDER_32M => Some(FatType::Fat16),
            M::FAT16 | M::FAT16_LBA | M::HIDDEN_FAT16 | M::HIDDEN_FAT16_LBA => Some(FatType::Fat16),
            M::FAT32 | M::FAT32_LBA | M::HIDDEN_FAT32 | M::HIDDEN_FAT32_LBA => Some(FatType::Fat32),
            _ => None,
        }
    }
}

impl From<MbrType> for PartitionType {
    fn from(byte: MbrType) -> Self {
        Self::Mbr(byte)
    }
}

impl From<GptType> for PartitionType {
    fn from(guid: GptType) -> Self {
        Self::Gpt(guid)
    }
}

impl PartialEq<MbrType> for PartitionType {
    fn eq(&self, byte: &MbrType) -> bool {
        *self == Self::Mbr(*byte)
    }
}

impl PartialEq<GptType> for PartitionType {
    fn eq(&self, guid: &GptType) -> bool {
        *self == Self::Gpt(*guid)
    }
}

struct TypeCode(PartitionType);

impl fmt::Display for TypeCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            PartitionType::Mbr(byte) => pad(f, format_args!("{:02x}", byte.0)),
            PartitionType::Gpt(guid) => pad(f, guid.0),
        }
    }
}

impl fmt::Display for PartitionType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mbr(byte) => byte.fmt(f),
            Self::Gpt(guid) => guid.fmt(f),
        }
    }
}

impl fmt::Display for TableKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Mbr => "MBR",
            Self::Gpt => "GPT",
        })
    }
}

impl fmt::Display for DiskId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mbr(id) => pad(f, format_args!("{id:08x}")),
            Self::Gpt(guid) => pad(f, guid),
        }
    }
}

impl fmt::Display for PartitionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mbr(disk, number) => pad(f, format_args!("{disk:08x}-{number:02x}")),
            Self::Gpt(guid) => pad(f, guid),
        }
    }
}
