//! The tables that an editor holds. They do no writing.

mod chain;
mod gpt;
mod gpt_entries;
mod mbr;
mod mbr_slots;

pub(crate) use chain::{EbrList, Logical};
pub(crate) use gpt::{GptCopy, GptShape, GptTable};
pub(crate) use mbr::MbrTable;

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for each editor, and both are large")]
pub(crate) enum Table {
    Mbr(MbrTable),
    Gpt(GptTable),
}
