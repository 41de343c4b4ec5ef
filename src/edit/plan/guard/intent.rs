//! What an operation was asked to replace.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::ranges::Ranges;
use crate::block::Lba;

/// What may go with a note. All else that a plan overwrites, cuts or unlists is a hazard.
#[derive(Clone, Debug)]
pub(crate) struct Intent {
    pub scope: Scope,
    /// Places that a table has no choice but to take. Data that belongs to nothing may go there.
    pub places: Vec<Range<u64>>,
    /// Bytes that are changed in place, as the operation's own notes describe.
    pub edits: Vec<Range<u64>>,
    /// The paths of the records among those whose formats are described only in part.
    pub half_known: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scope {
    /// Damaged parts of a table or a volume.
    Damage,
    /// What these bytes hold: a partition, or a disk that has no table.
    Contents(Range<u64>),
    /// Boot code, and bytes that belong to nothing, in the intent's places.
    Loader,
    /// Single fields, and with them the partitions that they are fields of.
    Fields,
    /// Any partition, but no part of the volume in one that stays.
    Partitions,
    /// The table, but none of its partitions.
    Form,
    /// The table and all that it lists, or else whatever takes the whole disk.
    Table,
    /// All that an earlier plan wrote, unless the disk has `changed` since. The undo file has a
    /// record of the `known` bytes.
    #[cfg_attr(not(feature = "std"), allow(dead_code, reason = "undo files need `std`"))]
    Undo { changed: Option<Lba>, known: Ranges },
}

impl Scope {
    /// Whether the disk is to have another table, whatever that costs the volumes.
    pub fn replaces_table(&self) -> bool {
        matches!(self, Self::Table | Self::Undo { .. })
    }

    pub fn area(&self) -> Option<&Range<u64>> {
        match self {
            Self::Contents(area) => Some(area),
            _ => None,
        }
    }
}
