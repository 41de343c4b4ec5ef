//! The kinds of refusal that a program may want to handle.

use crate::block::{Extent, Lba, Sectors};
use crate::disk::{PartitionType, TableKind};

/// Why an edit is refused, where [`EditError`](super::EditError) has no variant for it. See
/// [`Disk::with_typed_errors`](crate::Disk::with_typed_errors).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// No partition has the name or the id that was given.
    NoMatch,
    /// These two partitions have it, and perhaps others.
    Ambiguous(u32, u32),
    /// A partition would have no sectors.
    EmptyPartition,
    /// This type marks an unused entry or a GPT, and no partition can have it.
    ReservedType(PartitionType),
    /// The table needs a disk of this many sectors at least.
    DiskTooSmall(Sectors),
    /// The GPT has these sectors past the disk's end. [`plan_grow`](crate::Disk::plan_grow) may fit it.
    GptPastEnd(Extent),
    /// The table needs these sectors, and a partition or an EBR has some of them.
    NoRoomForTable(Extent),
    /// ChromeOS has switched the primary GPT off.
    PrimaryIgnored,
    /// A logical partition needs an extended one, and there is none.
    NoExtendedPartition,
    /// The extended partition with this number still has logical ones.
    ExtendedInUse(u32),
    /// A logical partition that starts here has no free sector before it, for its EBR.
    NoRoomForEbr(Lba),
    /// A chain of EBRs would pass its limit.
    TooManyLogicals,
    /// The chain of EBRs is damaged, or tools disagree on it.
    DamagedChain,
    /// The script is for this kind of table, and the disk has the other.
    ScriptIsFor(TableKind),
    /// No FAT volume of the type that was asked for can have this many bytes.
    FatSize(u64),
    /// A FAT label is too long, or has a character that it cannot have.
    BadLabel,
    /// The partition or the disk holds no sound FAT volume.
    NoFatVolume,
    /// The root directory has no free entry for a label.
    RootFull,
    /// The input has this many bytes more than its partition.
    InputTooLarge(u64),
    /// There is no source of random ids. Give the ids, or a seed.
    NoRandomIds,
}
