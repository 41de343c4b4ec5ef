//! The script format of sfdisk: read and applied, or written from a disk.

pub(super) mod amend;
pub(super) mod apply;
pub(super) mod check;
#[cfg(feature = "serde")]
mod data;
pub(super) mod export;
mod line;
mod parse;
mod place_gpt;
mod place_mbr;
mod print;
mod recovery;
mod rounding;
mod script;
mod sector_size;
mod values;

pub use export::Export;
pub use script::Script;
