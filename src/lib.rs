//! Read, check and safely edit MBR, GPT and FAT, with every layout written as a text schema.
//!
//! ```
//! let disk = diskschema::Disk::open("tests/fixtures/gpt-tiny.img")?;
//! for partition in disk.partitions() {
//!     println!("{}: {}", partition.number(), partition.partition_type());
//! }
//! for finding in disk.findings()? {
//!     println!("{finding}");
//! }
//! assert_eq!(disk.dump()?.get("gpt.primary.entries[0].name").unwrap(), "\"boot\"");
//! # Ok::<(), diskschema::Error>(())
//! ```
//!
//! # Where to start
//!
//! | To | Start at | Feature |
//! |---|---|---|
//! | list, check or dump a disk | [`Disk`] | `alloc`; `std` for files and streams |
//! | partition, format or repair one | [`edit`] | `alloc` |
//! | find lost partitions | [`Search`] | `alloc` |
//! | decode or encode one record | [`types`], [`Record`] | none |
//! | follow the links of a record | [`link`] | none |
//! | work with no allocator | [`list`], [`block`], [`mbr`], [`gpt`], [`fat`] | none |
//! | describe a format of your own | [`schema`] | `compiler` |
//!
//! `decompress` lets `Disk::open` read compressed images and virtual disks. `serde` makes reports,
//! dumps, plans, partitions and records serialisable, and `jiff` converts a FAT timestamp. The
//! default feature, `cli`, builds the command, so a library's user turns it off.
//!
//! Positions in sectors are [`Lba`], counts of sectors are [`Sectors`], and outside the generated
//! records a plain `u64` is always bytes.
//!
// An item that a feature leaves out is linked to the table instead.
#![cfg_attr(not(feature = "alloc"), doc = "[`Disk`]: #where-to-start\n[`edit`]: #where-to-start")]
#![cfg_attr(not(feature = "alloc"), doc = "[`Search`]: #where-to-start")]
#![cfg_attr(not(feature = "compiler"), doc = "[`schema`]: #where-to-start")]
#![cfg_attr(not(feature = "std"), no_std)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "alloc")]
extern crate alloc;

pub mod block;
mod codegen;
#[cfg(feature = "alloc")]
mod container;
#[cfg(feature = "alloc")]
mod disk;
#[cfg(feature = "alloc")]
pub mod edit;
#[cfg(feature = "alloc")]
mod inspect;
mod ondisk;
mod runtime;

#[cfg(feature = "alloc")]
pub use self::{
    container::Container,
    disk::probe::VolumeInfo,
    disk::volume::{Contents, Volume},
    disk::{Disk, Error},
    inspect::search::{FoundPartition, Recovery, Search},
    inspect::{Code, Finding, HtmlPage, PartitionReport, Report, Severity},
};
#[cfg(feature = "alloc")]
pub use binrw;
pub use block::{Extent, Lba, SectorSize, Sectors};
#[cfg(feature = "decompress")]
pub use container::{Image, ImageError, ImageOptions};
#[cfg(feature = "std")]
pub use disk::{DenyWrites, PartitionStream};
pub use ondisk::table::{DiskId, Partition, PartitionId, PartitionType, TableKind};
pub use ondisk::{fat, gpt, list, mbr, types};
pub use record::Record;
#[cfg(feature = "compiler")]
pub use runtime::schema;
pub use runtime::{link, record};
#[doc(no_inline)]
pub use uuid::Uuid;

/// What generated code calls. None of this is for other code, and any of it may change.
#[doc(hidden)]
pub mod __generated {
    pub use crate::runtime::link::support::*;
    pub use crate::runtime::record::support::*;
}

/// Includes the types that `schema::build` made of a folder, named by its last component.
///
/// Put it in a module of its own, one for each folder, as in
/// `mod types { diskschema::include_schemas!("schema"); }`.
#[macro_export]
macro_rules! include_schemas {
    ($folder:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $folder, $crate::__generated_extension!()));
    };
}

// Which form of the generated code fits depends on this crate's features, which only a macro
// that is defined here can know.
#[cfg(feature = "alloc")]
#[doc(hidden)]
#[macro_export]
macro_rules! __generated_extension {
    () => {
        ".rs"
    };
}

#[cfg(not(feature = "alloc"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __generated_extension {
    () => {
        ".no_alloc.rs"
    };
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/library.md")]
#[doc = include_str!("../docs/schema-guide.md")]
mod manual {}
