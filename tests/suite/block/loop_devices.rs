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

#[test]
#[ignore = "needs root and losetup"]
fn a_partition_that_is_held_open_grows_online_and_is_never_cut() {
    let device = Loop::attach(512);
    device.apply("label: gpt\n,8M\n,8M").ok();
    let exclusive = rustix::fs::OFlags::EXCL.bits().cast_signed();
    let mut held = File::options()
        .read(true)
        .custom_flags(exclusive)
        .open(device.device.clone() + "p2")
        .unwrap();
    File::options()
        .write(true)
        .open(device.scratch.path("backing"))
        .unwrap()
        .set_len(96 << 20)
        .unwrap();
    device.scratch.run(&format!("losetup --set-capacity {}", device.device)).ok();
    let run =
        |line: &str| device.scratch.run(&format!("diskschema {line} {} --write", device.device));
    assert_has!(run("grow --partition 2").refusal(), "in use");
    run("change --partition 2 --size 16M --online").ok();
    run("grow --online").ok();
    run("add --start 80M --size 4M --online").ok();
    run("grow --partition 2 --align 16M --online").ok();
    assert_has!(
        run("change --partition 2 --size 8M --online --force").refusal(),
        "shrinks partition 2"
    );
    assert_eq!(device.partitions(), [[1, 1, 8], [2, 9, 71], [3, 80, 4]]);
    assert_eq!(std::io::Seek::seek(&mut held, std::io::SeekFrom::End(0)).unwrap(), 71 << 20);
}

#[test]
#[ignore = "needs root and losetup"]
fn no_cache_of_a_disk_or_of_its_partitions_is_trusted_or_left_stale() {
    use std::os::unix::fs::FileExt;
    let device = Loop::attach(512);
    device.apply("label: gpt\n,8M\n,8M").ok();
    let open = |suffix| {
        File::options().read(true).write(true).open(device.device.clone() + suffix).unwrap()
    };
    let byte_at = |file: &File, offset| {
        let mut byte = [0];
        file.read_exact_at(&mut byte, offset).map(|()| byte[0]).unwrap()
    };
    // The disk's cache has zeros in the first FAT, and the partition's has data that is not synced.
    let (disk, partition, in_fat) = (open(""), open("p1"), 4096);
    assert_eq!(byte_at(&disk, (1 << 20) + in_fat), 0);
    partition.write_all_at(&[0xda], in_fat).unwrap();
    device.scratch.run(&format!("diskschema format {} --partition 1 --write", device.device)).ok();
    assert_eq!((byte_at(&partition, 0), byte_at(&partition, in_fat)), (0xeb, 0));
    partition.sync_all().unwrap();
    assert_eq!(device.scratch.read("backing")[(1 << 20) + in_fat as usize], 0);
}

#[test]
#[ignore = "needs root and losetup"]
fn a_partitions_device_locks_its_disk_and_knows_its_start() {
    for sector_size in [512, 4096] {
        let device = Loop::attach(sector_size);
        device.apply(",8M").ok();
        let format = format!("diskschema format {}p1 --write", device.device);
        let locked = File::open(&device.device).unwrap();
        locked.lock().unwrap();
        assert_has!(device.scratch.run(&format).refusal(), "in use", "lock");
        locked.unlock().unwrap();
        device.scratch.run(&format).ok();
        let contents = Disk::open(&device.device).unwrap().partition_contents(1).unwrap();
        let hidden = contents.fat().unwrap().boot_sector().bpb.hidden_sectors;
        assert_eq!(u64::from(hidden) * sector_size, 1 << 20);
    }
}

#[test]
#[ignore = "needs root and losetup"]
fn the_kernel_is_told_whenever_its_list_is_not_the_tables() {
    let device = Loop::attach(512);
    device.apply("label: gpt\n,4M\n,4M").ok();
    for command in ["repair DEVICE", "format DEVICE --partition 2"] {
        device.scratch.run(&format!("delpart {} 1", device.device)).ok();
        let command = command.replace("DEVICE", &device.device);
        device.scratch.run(&format!("diskschema {command} --write")).ok();
        assert_eq!(device.partitions(), [[1, 1, 4], [2, 5, 4]]);
    }
}
