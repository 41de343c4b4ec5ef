//! Declared formats: the shipped ones and a user's, in reports, findings, dumps and plans.

use diskschema::edit::NewTable;
use diskschema::{Code, Disk};

use crate::support::devices::Sparse;
use crate::support::images::{Image, slot};
use crate::support::random::Dice;
use crate::support::{Scratch, apply, assert_has, faults, root};

/// A member of a Linux RAID, whose superblock is at this sector of the area at `start`.
pub fn raid(image: &mut Image, start: u64, sector: u64) {
    let superblock = image.at(start + sector);
    superblock[..8].copy_from_slice(b"\xfc\x4e\x2b\xa9\x01\0\0\0");
    superblock[144..152].copy_from_slice(&sector.to_le_bytes());
}

fn type_of(image: &Image) -> Option<&'static str> {
    image.disk().volume().unwrap().map(|volume| volume.type_name)
}

#[test]
fn a_magic_number_among_random_bytes_names_nothing() {
    let weak: [(usize, &[u8]); 13] = [
        (1080, b"\x53\xef"),
        (1024, b"BD"),
        (1024, b"H+"),
        (508, b"\xda\xbe"),
        (0, b"XFSB"),
        (0, b"hsqs"),
        (0, b"UBI#"),
        (32, b"NXSB"),
        (1024, b"\x10\x20\xf5\xf2"),
        (0, b"\x31\x18\x10\x06"),
        (4096, b"\xfc\x4e\x2b\xa9"),
        (0, b"\x0b\xe5\xa9\x41"),
        (512, b"\x57\x45\x56\x82"),
    ];
    let (mut dice, mut image) = (Dice::new(3), Image::blank(512, 16));
    for (offset, magic) in weak.into_iter().cycle().take(13 * 8) {
        image.bytes.fill_with(|| dice.below(256) as u8);
        image.bytes[offset..][..magic.len()].copy_from_slice(magic);
        assert_eq!(type_of(&image), None, "{magic:x?}");
    }
}

#[test]
fn what_holds_a_volume_is_named_first_and_both_are_listed() {
    let mut image = Image::blank(512, 256);
    image.ext2(0, 200);
    raid(&mut image, 0, 240);
    assert_eq!(type_of(&image), Some("linux_raid_member"));
    let findings = image.disk().findings().unwrap();
    assert!(findings.iter().any(|finding| finding.code == Code::RaidMember));
    let conflict =
        findings.iter().find(|finding| finding.code == Code::SignaturesConflict).unwrap();
    assert_has!(conflict, "Linux RAID of 128 KiB and of ext2 of 100 KiB");
}

#[test]
fn a_disk_with_a_table_is_probed_but_not_for_its_last_partitions_marks() {
    let mut image = Image::mbr(512, 512, &[slot(0xfd, 128, 384)]);
    image.at(384)[..12].copy_from_slice(b"\xfc\x4e\x2b\xa9\0\0\0\0\x5a\0\0\0");
    assert_eq!(
        (type_of(&image), image.disk().partition_volume(1).unwrap().unwrap().name),
        (None, "Linux RAID 0.90")
    );
    image.change(0, |mbr: &mut diskschema::types::Mbr| mbr.slots[0].sectors = 128);
    assert_eq!(type_of(&image), Some("linux_raid_member"));
}

#[test]
fn the_guard_keeps_a_volumes_size_and_the_end_that_marks_it() {
    let mut image = Image::mbr(512, 1024, &[slot(0x83, 64, 256), slot(0xfd, 512, 256)]);
    image.ext2(64, 200);
    raid(&mut image, 512, 240);
    let hazards =
        |path, value| image.disk().plan_set([(path, value)]).unwrap().hazards().join("\n");
    assert_eq!(hazards("mbr.slots[0].sectors", "200"), "");
    assert_has!(hazards("mbr.slots[0].sectors", "199"), "this cuts off the end of ext2 of 100 KiB");
    assert_has!(hazards("mbr.slots[1].sectors", "512"), "no longer recognised");
    assert_has!(
        hazards("partition1.ext2.superblock.label", "root"),
        "other copies or checksums, which are not known"
    );
}

#[test]
fn a_new_table_clears_every_signature_or_says_which_stays() {
    let mut image = Image::blank(512, 4096);
    for label in [0, 512, 3072, 3584] {
        image.at(label + 32)[0] = 1;
        image.at(label + 32)[24..31].copy_from_slice(b"version");
        image.at(label + 300)[..4].copy_from_slice(b"\x0c\xb1\xba\0");
    }
    assert_eq!(type_of(&image), Some("zfs_member"));
    let mut disk = image.disk_mut();
    disk.commit(&disk.plan(&disk.new_table(NewTable::gpt()).unwrap()).unwrap()).unwrap();
    assert!(
        type_of(&image).is_none() && !image.bytes.windows(3).any(|bytes| bytes == b"\x0c\xb1\xba")
    );

    let mut image = Image::mbr(512, 256, &[slot(0x83, 4, 60), slot(0x83, 64, 64)]);
    raid(&mut image, 0, 8);
    let script = diskschema::edit::Script::parse("label: dos\n4,60\n").unwrap();
    assert_has!(
        image.disk().plan_script(&script).unwrap(),
        "at byte 4096 stays, since it is in partition 1"
    );
}

#[test]
fn opening_probes_nothing_and_an_area_takes_a_few_reads() {
    let mut disk = Disk::from_device(Sparse::new(1 << 30)).unwrap();
    apply(&mut disk, "label: gpt\n,,L").unwrap();
    let device = disk.into_device();
    device.reads.take();
    let disk = Disk::from_device(&device).unwrap();
    assert_eq!(device.reads.take().0, 2);
    disk.partition_volume(1).unwrap();
    assert!(device.reads.take().0 <= 18);
}

#[test]
fn a_users_format_reaches_every_command() {
    let (scratch, mut image) = (Scratch::new(), Image::mbr(512, 256, &[slot(0xda, 64, 64)]));
    image.at(65)[..12].copy_from_slice(b"DEMO\x20\0\0\0a\x1bb\0");
    scratch.write("disk.img", &image.bytes);
    scratch.write("old.img", &image.bytes);
    scratch
        .write("demo.schema", std::fs::read(root().join("tests/language/formats.schema")).unwrap());
    let run = |line: &str| scratch.run(&format!("diskschema {line} --schema demo.schema"));
    assert_has!(
        run("show disk.img").ok(),
        "Demo firmware  a\\u{1b}b",
        "volume-damaged",
        "`crc` is"
    );
    assert_eq!(run("show disk.img --json").json()["partitions"][0]["volume"]["size"], 16384);

    run("set disk.img partition1.demo.header.table[1].kind=7 --write").ok();
    assert_has!(run("verify disk.img").ok(), "ok");
    assert_has!(
        run("diff old.img disk.img").out,
        "partition1.demo.header.table[1].kind: 0 -> 7",
        "partition1.demo.header.crc"
    );
    assert!(!scratch.run("diskschema dump disk.img --all").ok().contains("demo"));
    assert_has!(
        run("set disk.img mbr.slots[0].sectors=31 --write").refusal(),
        "this cuts off the end of Demo firmware"
    );
    assert_has!(
        run("set disk.img partition1.demo.header.blocks=65 --write").refusal(),
        "volume-exceeds-partition"
    );
    assert_eq!(faults(&Disk::from_device(scratch.read("disk.img")).unwrap()), [""; 0]);

    let mut wiped = scratch.read("disk.img");
    wiped[..512].fill(0);
    scratch.write("disk.img", wiped);
    assert_has!(run("scan disk.img --deep").ok(), "# Demo firmware", "start=          64");
}
