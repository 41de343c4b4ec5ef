//! Holds the example to exfatprogs and qemu-img, which must be installed.

use std::fs::{self, File};
use std::io::Write;
use std::process::Command;

use diskschema::Disk;
use diskschema::edit::Script;

fn run(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output().expect(program);
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn scratch(name: &str) -> String {
    let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    fs::remove_file(&path).ok();
    path
}

/// The number that ends the line with `key`.
fn value(text: &str, key: &str) -> u64 {
    let line = text.lines().find(|line| line.contains(key)).expect(key);
    let number = line.split_whitespace().last().unwrap();
    number
        .strip_prefix("0x")
        .map_or_else(|| number.parse(), |it| u64::from_str_radix(it, 16))
        .unwrap()
}

#[test]
fn the_boot_sector_agrees_with_dump_exfat() {
    let (volume, image) = (scratch("volume.img"), scratch("disk.img"));
    File::create(&volume).unwrap().set_len(16 << 20).unwrap();
    run("mkfs.exfat", &[&volume]);
    let mut disk = Disk::create(&image, 32 << 20).unwrap();
    disk.commit(&disk.plan_script(&Script::parse(",1M\n,16M,7").unwrap()).unwrap()).unwrap();
    disk.partition_stream_mut(2).unwrap().write_all(&fs::read(&volume).unwrap()).unwrap();

    let (ours, theirs) =
        (run(env!("CARGO_BIN_EXE_exfat-example"), &[&image]), run("dump.exfat", &[&volume]));
    assert!(ours.contains("partition 1 is not") && ours.contains("partition 2 is exFAT"), "{ours}");
    let fields = [
        (" volume_length ", "Volume Length"),
        (" fat_offset ", "FAT Offset"),
        (" fat_length ", "FAT Length"),
        (" cluster_heap_offset ", "Cluster Heap Offset"),
        (" cluster_count ", "Cluster Count"),
        (" root_cluster ", "Root Cluster"),
        (" serial ", "Volume Serial"),
        (" bytes_per_sector_shift ", "Sector Size Bits"),
        (" sectors_per_cluster_shift ", "Sector per Cluster bits"),
    ];
    for (label, name) in fields {
        assert_eq!(value(&ours, label), value(&theirs, name), "{name}");
    }
}

#[test]
fn the_big_endian_header_has_the_size_that_qemu_was_given() {
    let image = scratch("disk.qcow2");
    run("qemu-img", &["create", "-f", "qcow2", &image, "5G"]);
    assert_eq!(value(&run(env!("CARGO_BIN_EXE_exfat-example"), &[&image]), "disk_size"), 5 << 30);
}
