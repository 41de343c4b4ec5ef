//! One thing that is wrong with a disk, or unusual.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::code::{Code, Severity};

/// Something that is wrong with a disk, or unusual.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Finding {
    /// What it is about.
    pub code: Code,
    /// How much it matters.
    pub severity: Severity,
    /// The byte of the disk where it is.
    pub offset: u64,
    /// What was found, what was expected, and what to do. Text from the disk is escaped in it.
    pub message: String,
    /// The paths in [`Disk::dump_all`](crate::Disk::dump_all) of the fields or the records that it
    /// is about, the likeliest culprit first. Where two copies differ, they are the first fields that
    /// do, in both. If the damaged bytes are in no record, it has the field that leads to them, and
    /// for a blank disk it is empty.
    pub paths: Vec<String>,
}

impl Finding {
    /// Whether it is a warning or an error, and not only a note.
    pub fn needs_attention(&self) -> bool {
        self.severity > Severity::Note
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}] at byte {}: {}", self.severity, self.code, self.offset, self.message)
    }
}
