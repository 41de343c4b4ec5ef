//! What one reader refuses or skips gets a finding that names that reader.

use diskschema::edit::NewVolume;
use diskschema::fat::FatType;
use diskschema::types::{Ebr, Mbr, MbrType};

use super::cures::carry_out;
use super::fat::{bare, fat32};
use super::gpt::change_entry;
use super::mbr::chain;
use crate::support::images::{Array, Image, entry, slot};
use crate::support::{assert_has, faults};

#[track_caller]
fn only_finding(image: &Image) -> String {
    let findings = image.disk().findings().unwrap();
    let findings: Vec<_> =
        findings.iter().filter(|it| it.code.as_str() != "partition-misaligned").collect();
    assert_eq!(findings.len(), 1, "{findings:#?}");
    findings[0].to_string()
}

/// Each finding's own advice is taken too, where it is a whole `set`.
#[test]
fn the_fields_of_a_boot_sector() {
    let cases: [(bool, usize, &[u8], &str, &str); 18] = [
        (false, 0, b"\0\0\0", "fat-incompatible", "no jump at its start, which Windows"),
        (false, 2, b"\0", "fat-nonstandard", "only DOS"),
        (false, 24, b"\0\0", "fat-nonstandard", "mtools"),
        (false, 26, b"\0\0", "fat-nonstandard", "mtools"),
        (false, 21, b"\xf0", "fat-nonstandard", "another media byte"),
        (false, 32, b"\x07", "fat-nonstandard", "two sector counts"),
        (false, 36, b"\x05", "fat-nonstandard", "drive number"),
        (false, 54, b"FAT32", "fat-nonstandard", "type string"),
        (false, 510, b"\0", "fat-incompatible", "a BIOS"),
        (false, 17, b"\x11", "fat-incompatible", "Linux refuses"),
        (true, 0, b"\0", "fat-incompatible", "jump=eb5890"),
        (true, 17, b"\x10", "fat-incompatible", "Linux and EDK2 disagree"),
        (true, 40, b"\x80", "fat-incompatible", "Windows and EDK2"),
        (true, 42, b"\x01", "fat-incompatible", "Windows and EDK2"),
        (true, 48, b"\x40", "fat-incompatible", "blkid"),
        (true, 50, b"\x40", "fat-incompatible", "fsck.fat"),
        (true, 52, b"\x01", "fat-nonstandard", "reserved bytes"),
        (true, 512 + 492, b"\0\0\0\x01", "fat-nonstandard", "next free cluster"),
    ];
    for (is_fat32, offset, bytes, code, said) in cases {
        let (mut image, copies) =
            if is_fat32 { (fat32(512), &[8, 14][..]) } else { (bare(512), &[0][..]) };
        copies
            .iter()
            .for_each(|&lba| image.at(lba)[offset..][..bytes.len()].copy_from_slice(bytes));
        let finding = only_finding(&image);
        assert_has!(finding, code, said);
        if finding.contains("`set`") {
            carry_out(&image, code, &["set"]);
        }
    }
}

#[test]
fn a_volume_whose_sectors_or_media_windows_refuses() {
    let mut image = bare(512);
    [21, 512].into_iter().for_each(|at| image.bytes[at] = 0xfa);
    assert_has!(only_finding(&image), "0xfa, which Windows refuses");
    let mut image = Image::gpt_with(512, 1024, Array::USUAL, &[(0, entry(1, 64, 512))]);
    let mut volume = Image::blank(4096, 64);
    volume.fat(0, 64);
    volume.bytes[28] = 64;
    image.at(64)[..volume.bytes.len()].copy_from_slice(&volume.bytes);
    assert_has!(only_finding(&image), "larger sectors than the disk's, which Windows refuses");
}

#[test]
fn a_free_root_and_a_volume_with_no_boot_sector_left() {
    let mut image = fat32(512);
    image.at(16)[8..12].fill(0);
    assert_has!(only_finding(&image), "fat-bad-geometry", "mtools and fsck.fat refuse");
    let mut image = fat32(512);
    [8, 14].into_iter().for_each(|lba| image.fill(lba, 1, 0));
    assert_has!(only_finding(&image), "fat-boot-damaged", "its FSInfo is still there");
    let mut image = Image::mbr(512, 128, &[slot(1, 8, 64)]);
    image.fat(8, 64);
    image.fill(8, 1, 0);
    assert_has!(only_finding(&image), "fat-boot-damaged", "its FAT is still there");
}

#[test]
fn a_boot_sector_that_is_an_mbr_too() {
    let mut image = bare(512);
    image.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(1, 0, 128));
    assert_has!(only_finding(&image), "note[partition-covers-mbr]", "slot 1 has sectors 0 to 127");
}

#[test]
fn an_esp_that_could_be_fat32() {
    for (sectors, is_said) in [(66_000, false), (68_200, true)] {
        let mut image = Image::mbr(512, 8 + sectors, &[slot(0xef, 8, sectors)]);
        let mut disk = image.disk_mut();
        let plan = disk.plan_format(NewVolume::in_partition(1)).unwrap();
        assert_eq!(plan.to_string().contains("`--fat 32`"), is_said, "{plan}");
        assert_eq!(
            disk.plan_format(NewVolume::in_partition(1).fat_type(FatType::Fat32)).is_ok(),
            is_said
        );
        disk.commit(&plan).unwrap();
        assert_eq!(
            disk.partition_contents(1).unwrap().fat().unwrap().geometry().fat_type(),
            FatType::Fat16
        );
    }
}

#[test]
fn partitions_that_linux_or_firmware_does_not_list() {
    let changed = |mut image: Image, change: fn(&mut Image)| {
        change(&mut image);
        image
    };
    let mut sparse = Image::logicals(512, 256, &(8..212).step_by(2).collect::<Vec<_>>(), 1);
    (10..210).step_by(2).for_each(|lba| {
        sparse.change(lba, |ebr: &mut Ebr| {
            ebr.slots = [ebr.slots[1], Default::default(), ebr.slots[2], ebr.slots[3]]
        })
    });
    let cases = [
        (
            Image::gpt_with(
                512,
                512,
                Array { count: 512, ..Array::USUAL },
                &[(255, entry(1, 200, 8))],
            ),
            "256 and any later ones are not listed by Linux",
        ),
        (sparse, "6 is not listed by Linux, which gives up"),
        (
            changed(Image::gpt(512), |it| {
                change_entry(it, 1, |entry| entry.attributes.set_no_block_io(true))
            }),
            "2 is not listed by EDK2",
        ),
        (changed(Image::gpt(512), |it| it.bytes[446] = 0x80), "EDK2 before 2021"),
        (Image::mbr(512, 64, &[slot(0, 8, 8)]), "has the type 00"),
        (
            changed(chain(512), |it| it.change(16, |ebr: &mut Ebr| ebr.slots[0].clear())),
            "6 is not listed by EDK2: it stops",
        ),
        (
            changed(chain(512), |it| it.change(8, |ebr: &mut Ebr| ebr.slots.swap(1, 2))),
            "6 is not listed by EDK2: it looks for a link",
        ),
        (
            changed(chain(512), |it| it.change(16, |ebr: &mut Ebr| ebr.slots.swap(0, 1))),
            "6 is not listed by EDK2: it takes only",
        ),
        (
            changed(chain(512), |it| {
                it.change(16, |ebr: &mut Ebr| ebr.slots[1].partition_type = MbrType::LINUX_EXTENDED)
            }),
            "7 is not listed by EDK2: it follows no link",
        ),
    ];
    for (image, said) in cases {
        let finding = only_finding(&image);
        assert_has!(finding, "note[partition-skipped]", said);
        if finding.contains("`set`") {
            carry_out(&image, "partition-skipped", &["set"]);
        }
    }
    let mut empty = Image::gpt(512);
    empty.change_headers(|header| header.entry_count = 0);
    assert_eq!(faults(&empty.disk()), ["gpt-incompatible"]);
}
