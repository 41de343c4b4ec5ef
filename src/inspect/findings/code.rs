//! The codes of findings. `docs/findings.md` gives each one's cure.

use core::fmt;

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
pub enum Severity {
    /// Normal in the wild. It is never repaired.
    Note,
    /// It works today, and needs attention.
    Warning,
    /// Data is at risk, or a mainstream reader fails.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

macro_rules! codes {
    ($($(#[$doc:meta])* $name:ident = $severity:ident $text:literal,)*) => {
        /// What a [`Finding`](super::Finding) is about. It displays as its stable name, such as
        /// `partition-overlap`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[non_exhaustive]
        pub enum Code {
            $($(#[$doc])* #[cfg_attr(feature = "serde", serde(rename = $text))] $name,)*
        }

        impl Code {
            /// Every code.
            pub const ALL: &'static [Self] = &[$(Self::$name),*];

            /// The stable name.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$name => $text,)*
                }
            }

            /// The severity that findings of this code have.
            pub const fn severity(self) -> Severity {
                match self {
                    $(Self::$name => Severity::$severity,)*
                }
            }
        }
    };
}

codes! {
    /// A GPT or a bare volume states a size larger than the image.
    ImageTruncated = Error "image-truncated",
    /// Two partitions share sectors.
    PartitionOverlap = Error "partition-overlap",
    /// A partition reaches past the end of the disk.
    PartitionPastEnd = Error "partition-past-end",
    /// A GPT entry ends before it starts.
    PartitionInverted = Error "partition-inverted",
    /// A GPT partition is not within the usable sectors.
    PartitionOutsideUsable = Error "partition-outside-usable",
    /// Sector 0 looks like an MBR, but a status byte makes Linux ignore it.
    MbrBadStatus = Error "mbr-bad-status",
    /// A hybrid MBR lists sectors that are no partition of the GPT.
    HybridMismatch = Error "hybrid-mismatch",
    /// A link leads to a sector that is no EBR.
    EbrBroken = Error "ebr-broken",
    /// The chain of EBRs runs in a circle.
    EbrLoop = Error "ebr-loop",
    /// An EBR lies inside a partition.
    EbrOverlap = Error "ebr-overlap",
    /// The primary GPT cannot be used, and the backup can.
    GptPrimaryDamaged = Error "gpt-primary-damaged",
    /// Both copies of the GPT are valid, and they disagree.
    GptCopiesDiffer = Error "gpt-copies-differ",
    /// Neither copy of the GPT can be used.
    GptUnreadable = Error "gpt-unreadable",
    /// The GPT's usable sectors include its own, or its parts overlap.
    GptBadLayout = Error "gpt-bad-layout",
    /// A FAT volume's boot sector cannot be used.
    FatBootDamaged = Error "fat-boot-damaged",
    /// A FAT volume is larger than its partition.
    FatExceedsPartition = Error "fat-exceeds-partition",
    /// A FAT volume's table is too small, or its root or its active FAT does not exist.
    FatBadGeometry = Error "fat-bad-geometry",
    /// Something is larger than this crate reads.
    LimitExceeded = Error "limit-exceeded",
    /// The protective MBR has the wrong start or size.
    ProtectiveMbr = Warning "protective-mbr",
    /// The backup GPT cannot be used, and the primary can.
    GptBackupDamaged = Warning "gpt-backup-damaged",
    /// The backup GPT is not in the last sector.
    GptBackupMisplaced = Warning "gpt-backup-misplaced",
    /// There is a GPT that sector 0 does not announce.
    GptStale = Warning "gpt-stale",
    /// Two GPT entries have one unique GUID.
    GptDuplicateGuid = Warning "gpt-duplicate-guid",
    /// Something else was written into a damaged entry array.
    GptArrayForeignData = Warning "gpt-array-foreign-data",
    /// The GPT has a signature, a revision or an entry size that some readers refuse.
    GptIncompatible = Warning "gpt-incompatible",
    /// Readers disagree on the logical partitions, or these leave their container.
    EbrIncompatible = Warning "ebr-incompatible",
    /// The disk lines up only at another sector size.
    SectorSizeMismatch = Warning "sector-size-mismatch",
    /// A FAT32 boot sector differs from its backup.
    FatBackupDiffers = Warning "fat-backup-differs",
    /// FSInfo has a wrong signature, or an impossible count.
    FatFsinfoDamaged = Warning "fat-fsinfo-damaged",
    /// A FAT volume was not cleanly unmounted.
    FatDirty = Warning "fat-dirty",
    /// A FAT32 volume has so few clusters that firmware may take it for FAT16.
    Fat32TooFewClusters = Warning "fat32-too-few-clusters",
    /// A FAT does not start with its media byte.
    FatTableDamaged = Warning "fat-table-damaged",
    /// A FAT volume has a setting that some systems refuse or misread.
    FatIncompatible = Warning "fat-incompatible",
    /// The disk has no table and no volume that is known.
    NothingRecognised = Warning "nothing-recognised",
    /// The disk has no table, and holds a format other than FAT.
    ForeignFormat = Note "foreign-format",
    /// A partition does not start on a 4 KiB boundary.
    PartitionMisaligned = Note "partition-misaligned",
    /// A partition's type has no name.
    PartitionUnknownType = Note "partition-unknown-type",
    /// A partition of a FAT type holds no volume.
    PartitionUnformatted = Note "partition-unformatted",
    /// An MBR partition starts at sector 0, as on a hybrid ISO image.
    PartitionCoversMbr = Note "partition-covers-mbr",
    /// The MBR lists some of the GPT's partitions too.
    HybridMbr = Note "hybrid-mbr",
    /// The primary entry array is not at sector 2.
    GptArrayMoved = Note "gpt-array-moved",
    /// The entry array has less than the 16 KiB that UEFI reserves.
    GptArraySmall = Note "gpt-array-small",
    /// ChromeOS has switched the primary GPT off.
    GptPrimaryIgnored = Note "gpt-primary-ignored",
    /// Bytes that should be zero are not.
    ReservedNotZero = Note "reserved-not-zero",
    /// A FAT volume's hidden sectors are not its partition's start.
    FatHiddenSectors = Note "fat-hidden-sectors",
    /// A FAT volume's two labels differ.
    FatLabelsDiffer = Note "fat-labels-differ",
    /// An edit of the GPT was cut short, and the primary header still uses the backup's array.
    GptUpdateInterrupted = Warning "gpt-update-interrupted",
    /// Linux or UEFI firmware does not list a partition.
    PartitionSkipped = Note "partition-skipped",
    /// A FAT volume breaks a rule of the specification that Linux, Windows and firmware let pass.
    FatNonstandard = Note "fat-nonstandard",
    /// An EFI system partition is large enough for FAT32, and has another FAT.
    EspNotFat32 = Note "esp-not-fat32",
    /// A volume other than FAT is larger than its partition.
    VolumeExceedsPartition = Error "volume-exceeds-partition",
    /// A rule, a checksum or a link of a volume's format fails.
    VolumeDamaged = Warning "volume-damaged",
    /// One place has the signatures of several formats.
    SignaturesConflict = Note "signatures-conflict",
    /// A disk or a partition is a member of an array or a pool.
    RaidMember = Note "raid-member",
    /// A volume other than FAT is known only by a backup of its superblock.
    SuperblockLost = Warning "superblock-lost",
    /// A checksum over a link, which an edit of a shipped schema has added, does not hold.
    ChecksumWrong = Warning "checksum-wrong",
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
