//! The tables that an editor holds. They do no writing.

mod chain;
mod gpt;
mod gpt_entries;
mod mbr;
mod mbr_slots;

pub(super) use chain::{Chain, Logical};
pub(super) use gpt::{GptCopy, GptShape, GptTable};
pub(super) use mbr::MbrTable;

use super::error::EditError;
use crate::block::Extent;

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for each editor, and both are large")]
pub(super) enum Table {
    Mbr(MbrTable),
    Gpt(GptTable),
}

/// Why `wanted` is not free in `room`, which holds these numbered partitions and unnumbered
/// parts of the table.
pub(super) fn why_not_free(
    wanted: Extent,
    room: Extent,
    used: impl IntoIterator<Item = (Option<u32>, Extent)>,
) -> EditError {
    match used.into_iter().find(|(_, taken)| taken.overlaps(wanted)) {
        Some((partition, taken)) if partition.is_some() || room.encloses(wanted) => {
            EditError::Overlap { wanted, partition, taken }
        }
        _ => EditError::DoesNotFit { wanted, room },
    }
}
