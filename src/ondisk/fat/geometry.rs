//! The regions of a volume, as the schema computes them from its BPB.

use core::fmt;

use super::{Cluster, FatType, TableEntry};
use crate::ondisk::types::BootSector;
use crate::runtime::record::Violation;

/// Why a sector is not the boot sector of a FAT volume.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BootError {
    /// A field of the BPB breaks a rule of its schema.
    Field(Violation<'static>),
    /// The reserved sectors, the FATs and the root directory leave no room for a cluster.
    NoClusters,
    /// There are this many clusters, more than a table of this type can number.
    TooManyClusters(u32, FatType),
}

impl fmt::Display for BootError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Field(violation) => violation.fmt(f),
            Self::NoClusters => f.write_str("its sector count leaves no room for a cluster"),
            Self::TooManyClusters(count, fat_type) => {
                write!(
                    f,
                    "it has {count} clusters, and {fat_type} allows {}",
                    fat_type.clusters().end()
                )
            }
        }
    }
}

impl core::error::Error for BootError {}

/// Where a volume's root directory is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    /// On FAT12 and FAT16: a region of fixed size.
    Region {
        /// Its first byte, counted from the volume's start.
        offset: u64,
        /// How many directory entries it holds.
        entries: u16,
    },
    /// On FAT32: a chain that starts at this cluster.
    Chain(Cluster),
}

/// The sizes and places that follow from a boot sector. Offsets are bytes from the volume's start.
///
/// The fields of a BPB are so narrow that none of this can overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    fat_type: FatType,
    sector_size: u32,
    cluster_size: u32,
    clusters: u32,
    fats: u8,
    /// Set when mirroring is off.
    only_fat: Option<u8>,
    fat_offset: u64,
    fat_size: u64,
    root: Root,
    data_offset: u64,
    size: u64,
    fsinfo_offset: Option<u32>,
    backup_boot_offset: Option<u32>,
}

impl BootSector {
    /// Whether it starts a FAT volume: its fields are in range, and it has from one cluster to as
    /// many as its table can number. [`Geometry::new`] says why not.
    #[inline(always)]
    pub(crate) fn is_fat(&self) -> bool {
        let (is_in_range, widest) = match self.fat32() {
            Some(fat32) => (fat32.is_in_range(), FatType::Fat32),
            None => (true, FatType::Fat16),
        };
        // In bytes, since a division would cost firmware more than all the rest.
        let cluster = u64::from(self.bpb.cluster_size());
        let allowed = cluster..cluster * u64::from(widest.clusters().end() + 1);
        let data = self.data_offset().and_then(|start| self.bpb.volume_size().checked_sub(start));
        is_in_range && self.bpb.is_in_range() && data.is_some_and(|size| allowed.contains(&size))
    }
}

impl Geometry {
    /// Validates the BPB much as Linux does. The jump, 55 AA and the type string decide nothing.
    pub fn new(boot: &BootSector) -> Result<Self, BootError> {
        if let Err(violation) = boot.check()
            && !violation.is_advisory()
        {
            return Err(BootError::Field(violation));
        }
        let (bpb, fat32) = (&boot.bpb, boot.fat32());
        let clusters =
            boot.clusters().filter(|&count| count > 0).and_then(|count| count.try_into().ok());
        let (Some(clusters), Some(fat_size), Some(root_offset), Some(data_offset)) =
            (clusters, boot.fat_size(), boot.root_offset(), boot.data_offset())
        else {
            return Err(BootError::NoClusters);
        };
        let fat_type = match fat32 {
            Some(_) => FatType::Fat32,
            None if FatType::Fat12.clusters().contains(&clusters) => FatType::Fat12,
            None => FatType::Fat16,
        };
        if !boot.is_fat() {
            return Err(BootError::TooManyClusters(clusters, fat_type));
        }
        let flags = fat32.map(|fat32| fat32.flags).filter(|flags| flags.mirroring_disabled());
        let region = Root::Region { offset: root_offset, entries: bpb.root_entries };
        Ok(Self {
            fat_type,
            sector_size: bpb.bytes_per_sector.into(),
            cluster_size: bpb.cluster_size(),
            clusters,
            fats: bpb.fat_count,
            only_fat: flags.map(|flags| flags.active_fat()),
            fat_offset: bpb.fat_offset().into(),
            fat_size,
            root: fat32.map_or(region, |fat32| Root::Chain(Cluster(fat32.root_cluster))),
            data_offset,
            size: bpb.volume_size(),
            fsinfo_offset: boot.fsinfo_offset(),
            backup_boot_offset: boot.backup_boot_offset(),
        })
    }

    /// FAT12, FAT16 or FAT32.
    pub fn fat_type(&self) -> FatType {
        self.fat_type
    }

    /// The volume's size in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The bytes in one of the volume's sectors, which may be larger than the disk's.
    pub fn sector_size(&self) -> u32 {
        self.sector_size
    }

    /// The bytes in a cluster.
    pub fn cluster_size(&self) -> u32 {
        self.cluster_size
    }

    /// How many clusters can hold data.
    pub fn clusters(&self) -> u32 {
        self.clusters
    }

    /// Whether `cluster` is one that can hold data.
    pub fn contains(&self, cluster: Cluster) -> bool {
        (2..self.clusters + 2).contains(&cluster.0)
    }

    /// Where cluster 2 starts.
    pub fn data_offset(&self) -> u64 {
        self.data_offset
    }

    /// Where a cluster's data starts, if the volume has that cluster.
    pub fn cluster_offset(&self, cluster: Cluster) -> Option<u64> {
        self.contains(cluster)
            .then(|| self.data_offset + u64::from(cluster.0 - 2) * u64::from(self.cluster_size))
    }

    /// How many copies of the FAT there are.
    pub fn fats(&self) -> u8 {
        self.fats
    }

    /// The bytes in one FAT.
    pub fn fat_size(&self) -> u64 {
        self.fat_size
    }

    /// Where a FAT starts, if there is one with that index. The first has index 0.
    pub fn fat_offset(&self, fat: u8) -> Option<u64> {
        (fat < self.fats).then(|| self.fat_offset + u64::from(fat) * self.fat_size)
    }

    /// Whether all FATs are kept alike. Only FAT32 can turn that off.
    pub fn is_mirrored(&self) -> bool {
        self.only_fat.is_none()
    }

    /// The index of the FAT to read: the first, unless mirroring is off.
    pub fn active_fat(&self) -> u8 {
        self.only_fat.unwrap_or(0)
    }

    /// Where a cluster's entry is in a FAT, if both exist. Entries 0 and 1 hold flags.
    pub fn entry(&self, fat: u8, cluster: Cluster) -> Option<TableEntry> {
        let start = self.fat_offset(fat).filter(|_| cluster.0 < self.clusters + 2)?;
        Some(TableEntry::new(start, self.fat_type, cluster))
            .filter(|entry| entry.offset() + entry.size() as u64 <= start + self.fat_size)
    }

    /// Where a cluster's entry is in the active FAT.
    pub fn active_entry(&self, cluster: Cluster) -> Option<TableEntry> {
        self.entry(self.active_fat(), cluster)
    }

    /// Where the root directory is.
    pub fn root(&self) -> Root {
        self.root
    }

    /// Where FSInfo is, if the volume has it among its reserved sectors.
    pub fn fsinfo_offset(&self) -> Option<u64> {
        self.fsinfo_offset.map(u64::from)
    }

    /// Where the backup of the boot sector is, if the volume has it among its reserved sectors.
    pub fn backup_boot_offset(&self) -> Option<u64> {
        self.backup_boot_offset.map(u64::from)
    }
}
