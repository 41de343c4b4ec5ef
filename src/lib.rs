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
//! | list a disk's partitions, and read them | [`Disk`] | `read`, or `disk` for `no_std` |
//! | check or dump a disk | [`Disk`] | `std`, or `alloc` for `no_std` |
//! | partition, format or repair one | [`edit`] | the same |
//! | read or write the files in a volume | [`files`] | `files` |
//! | make a whole image from one description | [`build`] | `build` |
//! | find lost partitions | [`Search`] | the same |
//! | decode or encode one record | [`types`], [`Record`] | none |
//! | follow the links of a record | [`link`] | none |
//! | work with no allocator | [`list`], [`block`], [`mbr`], [`gpt`], [`fat`] | none |
//! | generate types from a schema of your own | [`schema`] | `codegen`, for `build.rs` |
//! | read a schema at run time | [`schema`] | `compiler` |
//!
//! `decompress` lets `Disk::open` read compressed images and virtual disks. `serde` makes reports,
//! dumps, plans, partitions and records serialisable, and `jiff` converts a FAT timestamp. The
//! default feature, `cli`, builds the command, so a library's user turns it off.
//!
//! Positions in sectors are [`Lba`], counts of sectors are [`Sectors`], and outside the generated
//! records a plain `u64` is always bytes.
//!
// An item that a feature leaves out is linked to the table instead.
#![cfg_attr(not(feature = "disk"), doc = "[`Disk`]: #where-to-start")]
#![cfg_attr(not(feature = "alloc"), doc = "[`edit`]: #where-to-start\n[`Search`]: #where-to-start")]
#![cfg_attr(not(feature = "build"), doc = "[`build`]: #where-to-start")]
#![cfg_attr(not(feature = "files"), doc = "[`files`]: #where-to-start")]
#![cfg_attr(not(feature = "codegen"), doc = "[`schema`]: #where-to-start")]
#![cfg_attr(not(any(feature = "read", feature = "codegen")), no_std)]
#![cfg_attr(
    all(feature = "disk", not(feature = "alloc")),
    allow(dead_code, reason = "the disk layer keeps what findings and edits ask of it")
)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(any(feature = "disk", feature = "codegen"))]
extern crate alloc;

pub mod block;
#[cfg(feature = "build")]
pub mod build;
mod codegen;
#[cfg(feature = "disk")]
mod container;
#[cfg(feature = "disk")]
mod disk;
#[cfg(feature = "alloc")]
pub mod edit;
#[cfg(feature = "files")]
pub mod files;
#[cfg(feature = "alloc")]
mod inspect;
mod ondisk;
mod runtime;

#[cfg(feature = "disk")]
pub use self::{
    container::Container,
    disk::{Disk, Error},
};
#[cfg(feature = "alloc")]
pub use self::{
    disk::probe::{InnerPartition, VolumeInfo},
    disk::volume::{Contents, Volume},
    inspect::search::{FoundPartition, Recovery, Search},
    inspect::{Code, Finding, HtmlPage, PartitionReport, Report, Severity},
};
#[cfg(feature = "disk")]
pub use binrw;
pub use block::{Extent, Lba, SectorSize, Sectors};
#[cfg(feature = "decompress")]
pub use container::{Image, ImageError, ImageOptions};
#[cfg(feature = "read")]
pub use disk::{DenyWrites, PartitionStream};
pub use ondisk::table::{DiskId, Partition, PartitionId, PartitionType, TableKind};
pub use ondisk::{fat, gpt, list, mbr, types};
pub use record::Record;
pub use runtime::{link, record};
#[doc(no_inline)]
pub use uuid::Uuid;

/// Your own schemas: compiled into your crate by [`build`](schema::build), or read at run time by
/// `Schema`, which needs the `compiler` feature.
///
/// `docs/schema-guide.md` walks through both, and `docs/schema-language.md` is the reference.
#[cfg(feature = "codegen")]
pub mod schema {
    pub use crate::codegen::shipped::build;
    #[cfg(feature = "compiler")]
    pub use crate::runtime::schema::*;
}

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
#[cfg(feature = "disk")]
#[doc(hidden)]
#[macro_export]
macro_rules! __generated_extension {
    () => {
        ".rs"
    };
}

#[cfg(not(feature = "disk"))]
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
