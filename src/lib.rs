//! Disk layouts as text schemas, compiled to Rust types.

#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(feature = "alloc")]
extern crate alloc;

pub mod block;
#[cfg(feature = "compiler")]
mod compiler;
#[cfg(feature = "alloc")]
mod disk;
#[cfg(feature = "alloc")]
pub mod edit;
pub mod fat;
pub mod gpt;
pub mod mbr;
pub mod record;
#[cfg(feature = "compiler")]
pub mod schema;
#[cfg(feature = "alloc")]
mod text_file;
pub mod types;

/// The records of `schema/internal/`, which are no part of the public API.
#[cfg(feature = "alloc")]
mod internal {
    // Nothing reads these through binrw, whose derives would only slow the build.
    include!(concat!(env!("OUT_DIR"), "/internal.no_alloc.rs"));
}

#[cfg(feature = "alloc")]
pub use binrw;
pub use block::{Extent, Lba, SectorSize, Sectors};
#[cfg(feature = "alloc")]
pub use disk::{
    Code, Container, Contents, Disk, DiskId, Error, Finding, Partition, PartitionId,
    PartitionReport, PartitionType, Report, Severity, TableKind, Volume,
};
#[cfg(feature = "std")]
pub use disk::{DenyWrites, PartitionStream};
pub use record::Record;
#[doc(hidden)]
pub use record::support as __generated;
pub use uuid::Uuid;

/// Includes the types that [`schema::build`] made of a folder, named by its last component.
///
/// Put it in a module of its own, one for each folder: `mod exfat { include_schemas!("schema"); }`.
#[macro_export]
macro_rules! include_schemas {
    ($folder:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $folder, $crate::__generated_extension!()));
    };
}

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
