//! The shipped records, and what reads them with no allocator.

mod block_layer;
mod listing;
pub mod records;
