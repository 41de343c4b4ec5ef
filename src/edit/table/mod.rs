//! The tables that an editor holds. They do no writing.

mod chain;
mod gpt;
mod gpt_entries;
mod mbr;
mod mbr_slots;

pub(crate) use chain::{Chain, Logical};
pub(crate) use gpt::{GptCopy, GptShape, GptTable};
pub(crate) use mbr::MbrTable;

use crate::block::Extent;
use crate::plan::EditError;

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for each editor, and both are large")]
pub(crate) enum Table {
    Mbr(MbrTable),
    Gpt(GptTable),
}

/// Why `wanted` is not free in `room`, which holds these numbered partitions and unnumbered
/// parts of the table.
pub(crate) fn why_not_free(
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
