//! Where things are in a FAT volume, from its boot sector alone, with no allocator.
//!
//! Files are read and written by the `files` module, which needs the feature of that name.
//!
//! ```
//! use diskschema::fat::{Cluster, FatType, Geometry};
//! use diskschema::{Record, types::BootSector};
//!
//! # let volume = std::fs::read("tests/fixtures/fat12-tiny.img")?;
//! let boot = BootSector::from_prefix(&volume).unwrap();
//! let geometry = Geometry::new(&boot)?;
//! assert_eq!(geometry.fat_type(), FatType::Fat12);
//! assert_eq!(geometry.cluster_offset(Cluster(2)), Some(geometry.data_offset()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod boot;
mod clusters;
mod directory;
mod geometry;
mod timestamp;

pub use boot::Serial;
pub use clusters::{Cluster, FatType, TableEntry};
#[cfg(feature = "alloc")]
pub(crate) use directory::Slot;
pub use geometry::{BootError, Geometry, Root};
pub use timestamp::{InvalidTimestamp, Timestamp};
