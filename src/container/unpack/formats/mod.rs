//! One reader for each container. `schema/containers/` has their records.

pub mod android;
mod android_sums;
pub mod qcow2;
pub mod vdi;
pub mod vhd;
pub mod vhdx;
pub mod vmdk;
pub mod xz;
mod xz_index;
pub mod zip;
