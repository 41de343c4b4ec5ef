//! The `BLKPG` ioctl, which adds, removes or resizes one partition in the kernel's list and
//! writes nothing to the disk.
//!
//! This is the crate's only `unsafe`: rustix has no safe wrapper for this call, and the standard
//! library has no ioctl at all.

#![expect(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::ops::Range;

use rustix::ioctl::{Opcode, Setter, ioctl, opcode};

const BLKPG: Opcode = opcode::none(0x12, 105);

#[derive(Clone, Copy)]
pub enum Operation {
    Add = 1,
    Delete = 2,
    Resize = 3,
}

/// `struct blkpg_ioctl_arg` of `<linux/blkpg.h>`.
#[repr(C)]
struct Request<'a> {
    operation: c_int,
    flags: c_int,
    length: c_int,
    partition: &'a Partition,
}

/// `struct blkpg_partition`.
#[repr(C)]
struct Partition {
    start: i64,
    length: i64,
    number: c_int,
    unused_names: [u8; 128],
}

pub fn change(
    device: &File,
    operation: Operation,
    number: u32,
    bytes: &Range<u64>,
) -> io::Result<()> {
    let partition = &Partition {
        start: bytes.start.try_into().map_err(io::Error::other)?,
        length: bytes.end.saturating_sub(bytes.start).try_into().map_err(io::Error::other)?,
        number: number.try_into().map_err(io::Error::other)?,
        unused_names: [0; 128],
    };
    let length = size_of::<Partition>() as c_int;
    let request = Request { operation: operation as c_int, flags: 0, length, partition };
    // SAFETY: BLKPG takes a pointer to a `blkpg_ioctl_arg`, which `Request` mirrors. The kernel
    // only reads it and the `Partition` that it points to, and both outlive the call.
    unsafe { ioctl(device, Setter::<BLKPG, _>::new(request)) }?;
    Ok(())
}
