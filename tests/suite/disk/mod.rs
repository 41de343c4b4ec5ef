//! Opening disks, and recognising what their partitions hold.

mod fixtures;
pub mod formats;
mod inner;
mod labels;
mod library;
mod partitions;
