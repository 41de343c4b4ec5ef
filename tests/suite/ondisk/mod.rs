//! The shipped records, and what reads them with no allocator.

mod block_layer;
mod listing;
mod records;
