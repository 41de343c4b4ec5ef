//! The types that are generated from `schema/`, and their behaviour. None of it needs an
//! allocator. It may use `runtime` and the folders above that.
//!
//! Start at [`types`], and then at [`gpt`]. `table` has what both kinds of table share, and `list`
//! puts them together to list any disk in one sector of memory.

pub mod fat;
pub mod gpt;
pub mod list;
pub mod mbr;
pub(crate) mod table;
pub mod types;

/// The records of `schema/internal/`, which are no part of the public API.
pub(crate) mod internal {
    // Nothing reads these through binrw, whose derives would only slow the build.
    include!(concat!(env!("OUT_DIR"), "/internal.no_alloc.rs"));
}
