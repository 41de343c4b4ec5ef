//! Why an undo file cannot be saved or used.

use std::{fmt, io};

use crate::block::Lba;

/// The most records in one file: 2 GiB of sectors of 512 bytes, four times the FATs of 2 TiB.
pub const MAX_RECORDS: u64 = 4 << 20;

/// Why an undo file cannot be saved or used.
#[derive(Debug)]
#[non_exhaustive]
pub enum UndoError {
    /// The file could not be written or read.
    Io(io::Error),
    /// It is not an undo file.
    NotUndoFile,
    /// A later release wrote it, in this version of the format.
    Version(u32),
    /// It is cut short, or a checksum does not hold.
    Damaged,
    /// It has this many records, which is past the limit.
    TooLarge(u64),
    /// It was saved from a disk of this size and sector size, in bytes.
    OtherDisk(u64, u32),
    /// This sector is neither as the plan found it nor as the plan left it.
    Changed(Lba),
}

impl fmt::Display for UndoError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(_) => f.write_str("cannot use the undo file"),
            Self::NotUndoFile => f.write_str("this is not an undo file"),
            Self::Version(version) => {
                write!(f, "the undo file has version {version}, which needs a newer diskschema")
            }
            Self::Damaged => f.write_str(
                "the undo file is damaged: it is cut short, or its checksum does not match",
            ),
            Self::TooLarge(count) => {
                write!(f, "the undo file has {count} records, past the limit of {MAX_RECORDS}")
            }
            Self::OtherDisk(size, sector) => {
                write!(
                    f,
                    "this is another disk, or it was resized after the edit: the undo file works \
                     only on a disk of {size} bytes with a sector size of {sector}"
                )
            }
            Self::Changed(lba) => {
                write!(
                    f,
                    "this is another disk, or it has changed since: sector {lba} matches neither \
                     what it held before the edit nor what the edit left there"
                )
            }
        }
    }
}

impl std::error::Error for UndoError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Io(error) => Some(error),
            _ => None,
        }
    }
}
