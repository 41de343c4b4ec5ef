//! What both kinds of partition table have: partitions, their types and their ids.

#[cfg(feature = "alloc")]
pub(crate) mod equivalents;
mod ids;
mod partition;

pub use ids::{DiskId, PartitionId, PartitionType, TableKind};
pub(crate) use partition::Entry;
pub use partition::Partition;
