//! What is particular to Linux block devices.

mod blkpg;
pub mod partitions;

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;

use super::SectorSize;

/// The logical sector size of what is not a regular file.
pub fn sector_size(file: &File, metadata: &Metadata) -> io::Result<SectorSize> {
    if !metadata.file_type().is_block_device() {
        return Err(io::Error::new(ErrorKind::NotSeekable, "it is a pipe or a character device"));
    }
    SectorSize::new(rustix::fs::ioctl_blksszget(file)?.into()).map_err(io::Error::other)
}

/// On a block device, `O_EXCL` fails if it or one of its partitions is mounted or claimed.
pub fn claim_exclusively(options: &mut OpenOptions, path: &Path) {
    if path.metadata().is_ok_and(|metadata| metadata.file_type().is_block_device()) {
        options.custom_flags(rustix::fs::OFlags::EXCL.bits().cast_signed());
    }
}
