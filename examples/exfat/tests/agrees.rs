//! Holds the example to exfatprogs and qemu-img, which must be installed.

use std::fs::{self, File};
use std::io::{Seek, SeekFrom, Write};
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

    assert!(ours.contains("and sound") && ours.matches("[checksum holds]").count() == 2, "{ours}");
    for (offset, verdict) in [(112, "and sound"), (113, "and damaged")] {
        let mut stream = disk.partition_stream_mut(2).unwrap();
        stream.seek(SeekFrom::Start(offset)).unwrap();
        stream.write_all(&[7]).unwrap();
        assert!(run(env!("CARGO_BIN_EXE_exfat-example"), &[&image]).contains(verdict));
    }
}

#[test]
fn the_big_endian_header_has_the_size_that_qemu_was_given() {
    let image = scratch("disk.qcow2");
    run("qemu-img", &["create", "-f", "qcow2", &image, "5G"]);
    assert_eq!(value(&run(env!("CARGO_BIN_EXE_exfat-example"), &[&image]), "disk_size"), 5 << 30);
}

#[test]
fn the_extensions_are_those_that_qemu_writes() {
    for (compat, has_names) in [("compat=0.10", false), ("compat=1.1", true)] {
        let image = scratch("overlay.qcow2");
        run(
            "qemu-img",
            &[
                "create", "-f", "qcow2", "-o", compat, "-u", "-b", "base.vdi", "-F", "vdi", &image,
                "1M",
            ],
        );
        let dump = run(env!("CARGO_BIN_EXE_exfat-example"), &[&image]);
        assert!(
            dump.contains("backing_file = \"base.vdi\"")
                && dump.contains("extensions[0].format = \"vdi\""),
            "{dump}"
        );
        assert_eq!(
            dump.contains("extensions[1].features[0].name = \"dirty bit\""),
            has_names,
            "{dump}"
        );
        assert!(dump.trim_end().ends_with("length = 0") && dump.contains("(END)"), "{dump}");
    }
}
