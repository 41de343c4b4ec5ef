//! What the kernel says of a block device, of its partitions and of its disk.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// The unit of `start` and `size`, whatever the sector size.
const UNIT: u64 = 512;

/// A device's folder in sysfs. Where there is no sysfs, nothing is known of it.
#[derive(Debug)]
pub struct Node(PathBuf);

impl Node {
    pub fn of(device: u64) -> Self {
        Self(format!("/sys/dev/block/{}", numbers(device)).into())
    }

    pub fn size(&self) -> Option<u64> {
        self.number("size")?.checked_mul(UNIT)
    }

    /// If it is a partition, its number and its bytes on its disk.
    pub fn place(&self) -> Option<(u32, Range<u64>)> {
        let start = self.number("start")?.checked_mul(UNIT)?;
        Some((self.number("partition")?.try_into().ok()?, start..start.checked_add(self.size()?)?))
    }

    /// A partition, and a device-mapper device, cannot have partitions of the kernel's.
    pub fn takes_partitions(&self) -> bool {
        self.number("ext_range").is_some_and(|range| range > 1)
    }

    pub fn partitions(&self) -> impl Iterator<Item = Self> + use<> {
        let folders = fs::read_dir(&self.0).into_iter().flatten().flatten();
        folders.map(|entry| Self(entry.path())).filter(|node| node.place().is_some())
    }

    pub fn disk(&self) -> Option<Self> {
        self.place().map(|_| Self(self.0.join("..")))
    }

    /// The other devices that have some of its sectors, open for reading.
    pub fn relatives(&self) -> impl Iterator<Item = File> + use<> {
        self.partitions().chain(self.disk()).filter_map(|node| node.open())
    }

    /// Opens its file in `/dev`, if that is there and is this device.
    pub fn open(&self) -> Option<File> {
        let uevent = self.text("uevent")?;
        let path =
            Path::new("/dev").join(uevent.lines().find_map(|it| it.strip_prefix("DEVNAME="))?);
        let metadata = path.metadata().ok().filter(|it| it.file_type().is_block_device())?;
        (numbers(metadata.rdev()) == self.text("dev")?.trim()).then(|| File::open(path).ok())?
    }

    fn number(&self, name: &str) -> Option<u64> {
        self.text(name)?.trim().parse().ok()
    }

    fn text(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.0.join(name)).ok()
    }
}

fn numbers(device: u64) -> String {
    format!("{}:{}", rustix::fs::major(device), rustix::fs::minor(device))
}
