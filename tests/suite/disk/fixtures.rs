//! Images from sfdisk, sgdisk, mkfs.fat and mtools, as snapshots.

use diskschema::Disk;

use crate::support::{
    Scratch, assert_has, faults, files, fixture, fixture_path, sample, snapshot, stem,
};

#[test]
fn pages() {
    let scratch = Scratch::new();
    for name in ["gpt-gaps", "gpt-hybrid", "gpt-primary-lost", "mbr-logical", "fat32"] {
        std::fs::copy(fixture_path(name), scratch.path("disk.img")).unwrap();
        snapshot!(format!("show-{name}"), scratch.run("diskschema show disk.img").ok());
    }
    scratch.write("disk.img", fixture("gpt-tiny"));
    snapshot!("show-gpt-tiny-json", scratch.run("diskschema show disk.img --json").ok());
    assert_eq!(
        scratch.run("diskschema dump disk.img --hex").ok(),
        Disk::from_device(fixture("gpt-tiny")).unwrap().dump().unwrap().hex().to_string()
    );
}

#[test]
fn only_the_damaged_fixtures_have_faults() {
    for path in files("tests/fixtures", ".img") {
        let expected: &[&str] = match stem(&path) {
            "gpt-cut-short" => &["image-truncated"],
            "gpt-primary-lost" => &["gpt-primary-damaged"],
            _ => &[],
        };
        assert_eq!(faults(&Disk::open(&path).unwrap()), expected, "{path:?}");
    }
}

#[test]
fn any_changed_byte_of_a_record_changes_the_dump_and_the_diff() {
    let mut bytes = fixture("gpt-tiny");
    let original = Disk::from_device(&bytes[..]).unwrap().dump().unwrap();
    let text = original.to_string();
    // The MBR, the header, three entries, the last entry's end, and the volume's boot sector.
    for at in sample(0..1024 + 384).chain([17_407]).chain(sample(20_480..20_992)) {
        bytes[at] ^= 0x10;
        let dump = Disk::from_device(&bytes[..]).unwrap().dump().unwrap();
        assert_ne!(dump.to_string(), text, "byte {at}");
        assert!(original.diff(&dump).next().is_some(), "byte {at}");
        bytes[at] ^= 0x10;
    }
}

#[test]
fn a_dump_says_which_checksum_is_wrong() {
    let mut bytes = fixture("gpt-tiny");
    bytes[1100] ^= 1;
    let dump = Disk::from_device(bytes).unwrap().dump().unwrap().to_string();
    let line = |path: &str| dump.lines().find(|line| line.contains(path)).unwrap();
    assert_has!(line("primary.header.entries_crc32"), "[wrong: expected 0x");
    assert_has!(line("primary.header.header_crc32"), "[checksum holds]");
    assert_has!(line("backup.header.entries_crc32"), "[checksum holds]");
}
