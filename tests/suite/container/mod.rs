//! Virtual disks, archives and compressed streams.

mod containers;
pub mod inputs;
mod streams;
