//! Block devices. Each test attaches a loop device to a scratch file of its own, and uses no other.

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;

use diskschema::Disk;

use crate::support::{Scratch, assert_has};

struct Loop {
    scratch: Scratch,
    device: String,
}

impl Loop {
    fn attach(sector_size: u64) -> Self {
        let scratch = Scratch::new();
        scratch.blank("backing", 64 << 20);
        let device = scratch
            .run(&format!("losetup --find --show --partscan --sector-size {sector_size} backing"))
            .ok();
        Self { scratch, device: device.trim().into() }
    }

    fn apply(&self, script: &str) -> crate::support::Ran {
        self.scratch.feed(&format!("diskschema apply {} - --write", self.device), script)
    }

    /// The kernel's partitions: the number, and the start and the size in MiB.
    fn partitions(&self) -> Vec<[u64; 3]> {
        let folders = fs::read_dir(self.device.replace("/dev", "/sys/block")).unwrap().flatten();
        let read = |folder: fs::DirEntry| {
            let number = |name| {
                fs::read_to_string(folder.path().join(name)).ok()?.trim().parse::<u64>().ok()
            };
            Some([number("partition")?, number("start")? / 2048, number("size")? / 2048])
        };
        let mut partitions: Vec<_> = folders.filter_map(read).collect();
        partitions.sort_unstable();
        partitions
    }
}

impl Drop for Loop {
    fn drop(&mut self) {
        self.scratch.run(&format!("losetup --detach {}", self.device));
    }
}

#[test]
#[ignore = "needs root and losetup"]
fn a_device_gives_its_sizes_and_the_kernel_learns_its_partitions() {
    for sector_size in [512, 4096] {
        let device = Loop::attach(sector_size);
        device.apply(",8M\n,,E\n,8M\n,8M").ok();
        assert_eq!(device.partitions(), [[1, 1, 8], [2, 9, 0], [5, 10, 8], [6, 19, 8]]);
        let disk = Disk::open(&device.device).unwrap();
        assert_eq!(
            (disk.size(), disk.sector_size().bytes(), disk.partitions().len()),
            (64 << 20, sector_size, 3)
        );
        device.apply("label: gpt\n,4M\n,20M").ok();
        assert_eq!(device.partitions(), [[1, 1, 4], [2, 5, 20]]);
        for command in [
            "grow DEVICE --partition 2 --write",
            "format DEVICE --partition 2 --write",
            "verify DEVICE",
        ] {
            device
                .scratch
                .run(&format!("diskschema {}", command.replace("DEVICE", &device.device)))
                .ok();
        }
        assert_eq!(device.partitions(), [[1, 1, 4], [2, 5, 58]]);
        assert_has!(
            device
                .scratch
                .run(&format!("diskschema grow {} --sector-size 1024", device.device))
                .refusal(),
            "not of 1024"
        );
    }
}

#[test]
#[ignore = "needs root and losetup"]
fn a_device_in_use_is_refused_and_one_being_edited_is_locked() {
    let device = Loop::attach(512);
    let claim = || {
        File::options()
            .read(true)
            .custom_flags(rustix::fs::OFlags::EXCL.bits().cast_signed())
            .open(&device.device)
    };
    let claimed = claim().unwrap();
    assert_has!(device.apply(",8M").refusal(), "in use");
    drop(claimed);
    let locked = File::open(&device.device).unwrap();
    locked.lock().unwrap();
    assert_has!(device.apply(",8M").refusal(), "in use", "lock");
    locked.unlock().unwrap();
    assert!(device.scratch.read("backing").iter().all(|&byte| byte == 0));
    let _disk = Disk::open_writable(&device.device).unwrap();
    assert!(claim().is_err() && locked.try_lock_shared().is_err());
}
