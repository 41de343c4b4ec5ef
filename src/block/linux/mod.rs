//! What is particular to Linux block devices.

#[cfg(feature = "std")]
mod blkpg;
mod direct;
#[cfg(feature = "std")]
mod partitions;
mod sysfs;

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::{Advice, OFlags};

use super::SectorSize;
use sysfs::Node;

/// A block device, which is read and written past the page cache.
///
/// Linux caches a disk and each of its partitions apart, so any of those caches may be stale.
#[derive(Debug)]
pub struct Device {
    pub sector_size: SectorSize,
    /// Its first byte on its disk, if it is a partition.
    pub partition_offset: Option<u64>,
    node: Node,
}

impl Device {
    /// `file` is no regular file.
    pub fn new(file: &File, metadata: &Metadata) -> io::Result<Self> {
        if !metadata.file_type().is_block_device() {
            return Err(io::Error::new(
                ErrorKind::NotSeekable,
                "it is a pipe or a character device",
            ));
        }
        let sector_size =
            SectorSize::new(rustix::fs::ioctl_blksszget(file)?.into()).map_err(io::Error::other)?;
        rustix::fs::fcntl_setfl(file, rustix::fs::fcntl_getfl(file)? | OFlags::DIRECT)?;
        let node = Node::of(metadata.rdev());
        // What was written under another name may not have reached the disk yet.
        node.relatives().for_each(|relative| _ = relative.sync_data());
        Ok(Self { sector_size, partition_offset: node.place().map(|(_, bytes)| bytes.start), node })
    }

    pub fn read_at(&self, file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        direct::read(file, self.sector_size, offset, buffer)
    }

    pub fn write_at(&self, file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
        direct::write(file, self.sector_size, offset, bytes)
    }

    /// Lets those who read the same sectors under another name see what was written.
    pub fn drop_caches_of_relatives(&self) {
        for relative in self.node.relatives() {
            _ = rustix::fs::fadvise(relative, 0, None, Advice::DontNeed);
        }
    }

    /// The disk that this is a partition of, which is what udev and other tools lock.
    pub fn whole_disk(&self) -> Option<File> {
        self.node.disk()?.open()
    }

    #[cfg(feature = "std")]
    pub fn announce(&self, file: &File, wanted: &[(u32, std::ops::Range<u64>)]) -> io::Result<()> {
        partitions::announce(file, &self.node, wanted)
    }
}

/// On a block device, `O_EXCL` fails if it or one of its partitions is mounted or claimed.
pub fn claim_exclusively(options: &mut OpenOptions, path: &Path) {
    if path.metadata().is_ok_and(|metadata| metadata.file_type().is_block_device()) {
        options.custom_flags(OFlags::EXCL.bits().cast_signed());
    }
}
