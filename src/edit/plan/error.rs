//! Why an edit is refused.

use alloc::boxed::Box;
use alloc::string::String;
use core::fmt;

use uuid::Uuid;

use super::refusal::Refusal;
#[cfg(feature = "std")]
use super::undo::error::UndoError;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::{Error, PartitionType, TableKind};
use crate::ondisk::types::{GptType, MbrType};
use crate::runtime::record::{Escaped, SetError, TextError};

/// Why an edit is refused, or failed. Only [`Disk`](Self::Disk) can come after a first write.
#[derive(Debug)]
#[non_exhaustive]
pub enum EditError {
    /// The disk could not be read or written, or has no such partition.
    Disk(Error),
    /// The disk has no partition table that can be used.
    NoTable,
    /// This kind of table does not have what was asked for.
    NotInTable(TableKind, &'static str),
    /// The sectors are not within those that could hold them.
    DoesNotFit {
        /// The sectors that were asked for.
        wanted: Extent,
        /// Where they would have to be.
        room: Extent,
    },
    /// The sectors are in use.
    Overlap {
        /// The sectors that were asked for.
        wanted: Extent,
        /// The partition that has some of them, or nothing if the table itself does.
        partition: Option<u32>,
        /// Its sectors.
        taken: Extent,
    },
    /// No run of free sectors is long enough.
    NoRoom {
        /// How many are needed.
        wanted: Sectors,
        /// The longest run, once it is aligned.
        largest: Sectors,
    },
    /// An MBR cannot address these sectors.
    TooLargeForMbr(Extent),
    /// All of the table's slots, this many, are in use.
    TableFull(u32),
    /// A new partition cannot have this number: it is in use, or the table has no such slot.
    NumberUnavailable(u32),
    /// Another partition has this GUID.
    DuplicateId(Uuid),
    /// A name or a label does not fit its field.
    Text(TextError),
    /// A partition's type does not exist in the other kind of table.
    NoEquivalent {
        /// The partition's number.
        partition: u32,
        /// Its type.
        partition_type: PartitionType,
    },
    /// A field cannot be set.
    Field {
        /// Its dump path.
        path: String,
        /// Why not.
        cause: SetError,
    },
    /// A line of a script cannot be read or applied.
    Script {
        /// The line, counted from 1.
        line: usize,
        /// Why not.
        cause: Box<EditError>,
    },
    /// The plan puts data at risk, as this says. [`Plan::force`](super::Plan::force) accepts that.
    Hazard(String),
    /// The plan or the table was made for a disk of another size or sector size.
    OtherDisk,
    /// The disk changed after the plan or the editor was made, from this sector on.
    Changed(Lba),
    /// An undo file cannot be saved or used.
    #[cfg(feature = "std")]
    Undo(UndoError),
    /// Any other reason, in words.
    Invalid(String),
    /// A kind of refusal, and its message. Only a disk
    /// [with typed errors](crate::Disk::with_typed_errors) gives this, in place of `Invalid`.
    Refused(Refusal, String),
}

impl EditError {
    /// The kind of a [`Refused`](Self::Refused), also if that is the cause in a script's line.
    pub fn refusal(&self) -> Option<Refusal> {
        match self {
            Self::Refused(kind, _) => Some(*kind),
            Self::Script { cause, .. } => cause.refusal(),
            _ => None,
        }
    }

    /// As a caller gets it. Programs match on `Invalid`, which has no room for a kind.
    pub(crate) fn for_caller(self, wants_kind: bool) -> Self {
        match self {
            Self::Refused(_, message) if !wants_kind => Self::Invalid(message),
            Self::Script { line, cause } => {
                Self::Script { line, cause: cause.for_caller(wants_kind).into() }
            }
            other => other,
        }
    }
}

/// Makes an [`EditError::Refused`]: a variant of [`Refusal`], then a message as for `format!`.
macro_rules! refused {
    ($kind:ident $(($($value:expr),*))?, $($message:tt)*) => {
        $crate::edit::plan::EditError::Refused(
            $crate::edit::plan::Refusal::$kind $(($($value),*))?,
            alloc::format!($($message)*),
        )
    };
}

/// Makes an [`EditError::Invalid`], with a message as for `format!`.
macro_rules! invalid {
    ($($message:tt)*) => { $crate::edit::plan::EditError::Invalid(alloc::format!($($message)*)) };
}
pub(crate) use {invalid, refused};

pub fn empty_partition() -> EditError {
    refused!(EmptyPartition, "a partition needs one sector at least")
}

/// A user's text within a message: escaped, and not too long.
pub fn shown(text: &str) -> String {
    const LONGEST: usize = 60;
    let start: String = text.chars().take(LONGEST).collect();
    alloc::format!("`{}{}`", Escaped(&start), if start.len() < text.len() { "..." } else { "" })
}

impl fmt::Display for EditError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(error) => error.fmt(f),
            Self::NoTable => f.write_str("the disk has no usable partition table"),
            Self::NotInTable(kind, what) => write!(f, "the table is {kind}, which has no {what}"),
            Self::DoesNotFit { wanted, room } if room.is_empty() => {
                write!(f, "the disk is too small for {wanted}: it has no room for any partition")
            }
            Self::DoesNotFit { wanted, room } => write!(f, "{wanted} would not be within {room}"),
            Self::Overlap { wanted, partition: Some(number), taken } => {
                write!(f, "{wanted} would overlap partition {number}, in {taken}")
            }
            Self::Overlap { wanted, partition: None, taken } => {
                write!(f, "{wanted} would overlap the table itself, in {taken}")
            }
            Self::NoRoom { wanted, largest } => {
                write!(f, "no room for {wanted} sectors: the largest free area has {largest}")
            }
            Self::TooLargeForMbr(extent) => {
                write!(
                    f,
                    "an MBR cannot address {extent}: a partition's start and its length can each \
                     be {} sectors at most",
                    u32::MAX
                )
            }
            Self::TableFull(slots) => {
                write!(f, "all {slots} partition entries of the table are in use")
            }
            Self::NumberUnavailable(number) => {
                write!(
                    f,
                    "the number {number} is in use, or is not one that this partition can have"
                )
            }
            Self::DuplicateId(guid) => write!(f, "another partition has the GUID {guid}"),
            Self::Text(error) => error.fmt(f),
            Self::NoEquivalent { partition, partition_type } => write!(
                f,
                "partition {partition} has the type {partition_type}, which the other table has \
                 no equivalent of; {}",
                way_out(*partition_type)
            ),
            Self::Field { path, cause } => write!(f, "cannot set `{}`: {cause}", Escaped(path)),
            Self::Script { line, cause } => write!(f, "line {line}: {cause}"),
            Self::Hazard(message) | Self::Invalid(message) | Self::Refused(_, message) => {
                f.write_str(message)
            }
            Self::OtherDisk => {
                f.write_str("this edit was planned for a disk of another size or sector size")
            }
            Self::Changed(lba) => {
                write!(f, "the disk has changed at or after sector {lba} since it was read")
            }
            #[cfg(feature = "std")]
            Self::Undo(error) => error.fmt(f),
        }
    }
}

fn way_out(partition_type: PartitionType) -> &'static str {
    use PartitionType::{Gpt, Mbr};
    match partition_type {
        Gpt(GptType::BIOS_BOOT) => {
            "GRUB needs this partition only on a GPT, so remove it, and install GRUB again \
             afterwards"
        }
        Gpt(GptType::MICROSOFT_RESERVED) => "it holds no files, so remove it",
        Gpt(GptType::CHROMEOS_KERNEL) => "ChromeOS boots only from a GPT",
        Gpt(GptType::MICROSOFT_LDM_DATA | GptType::MICROSOFT_LDM_METADATA)
        | Mbr(MbrType::WINDOWS_DYNAMIC) => "only Windows can convert a dynamic disk",
        _ => "change its type first, or remove it",
    }
}

impl core::error::Error for EditError {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Disk(error) => error.source(),
            #[cfg(feature = "std")]
            Self::Undo(error) => error.source(),
            _ => None,
        }
    }
}

impl From<Error> for EditError {
    fn from(error: Error) -> Self {
        Self::Disk(error)
    }
}

impl From<TextError> for EditError {
    fn from(error: TextError) -> Self {
        Self::Text(error)
    }
}

#[cfg(feature = "std")]
impl From<UndoError> for EditError {
    fn from(error: UndoError) -> Self {
        Self::Undo(error)
    }
}
