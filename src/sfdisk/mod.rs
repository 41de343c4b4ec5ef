//! The script format of sfdisk: read and applied, or written from a disk.

mod apply;
mod export;
mod line;
mod parse;
mod place_gpt;
mod place_mbr;
mod recovery;
mod rounding;
mod script;
mod values;

pub use export::Export;
pub use script::Script;
