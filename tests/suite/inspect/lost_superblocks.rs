//! A partition that seems to hold nothing, and has the backup of a superblock.

use diskschema::Code;

use crate::support::images::{Image, slot};
use crate::support::{assert_has, faults};

const MIB: usize = 1 << 20;
const SIZE: usize = 72 * MIB;

/// Some bytes, each run at its offset in a record.
type Fields<'a> = &'a [(usize, &'a [u8])];

/// A partition of this type and of [`SIZE`] bytes, with each record at its offset in that.
fn image(partition_type: u8, records: &[(usize, Fields<'_>)]) -> Image {
    let sectors = SIZE as u64 / 512;
    let mut image = Image::mbr(512, 2048 + sectors, &[slot(partition_type, 2048, sectors)]);
    for (place, fields) in records {
        for (offset, bytes) in *fields {
            image.at(2048)[place + offset..][..bytes.len()].copy_from_slice(bytes);
        }
    }
    image
}

#[track_caller]
fn assert_lost(name: &str, records: &[(usize, Fields<'_>)]) {
    // Of a FAT type, for which `format` would be advised.
    let findings = image(0x0c, records).disk().findings().unwrap();
    assert_eq!(Vec::from_iter(findings.iter().map(|it| it.code)), [Code::SuperblockLost], "{name}");
    let place = format!("at byte {};", MIB + records[0].0);
    assert_has!(findings[0].message, "partition 1", name, place);
}

fn ext(kib: u32, group: u8, size: usize) -> [u8; 92] {
    let mut superblock = [0; 92];
    let fields = [(4, size as u32 / 1024 / kib), (20, (kib == 1).into()), (24, kib.ilog2())];
    for (at, value) in fields.into_iter().chain([(32, 8192 * kib), (56, 0xef53)]) {
        superblock[at..at + 4].copy_from_slice(&value.to_le_bytes());
    }
    superblock[90] = group;
    superblock
}

#[test]
fn each_format_is_known_by_its_backup() {
    for (place, kib, group) in [(8 * MIB + 1024, 1, 1), (24 * MIB + 1024, 1, 3), (32 * MIB, 2, 1)] {
        assert_lost("ext4", &[(place, &[(0, &ext(kib, group, SIZE))])]);
    }
    assert_lost("Btrfs", &[(64 * MIB, &[(48, &(64_u64 << 20).to_le_bytes()), (64, b"_BHRfS_M")])]);
    assert_lost("exFAT", &[(12 * 512, &[(3, b"EXFAT   "), (108, &[9])])]);
    for unit in [512_usize, 4096] {
        let (bytes, sectors) = ((unit as u16).to_le_bytes(), (SIZE / unit - 1).to_le_bytes());
        assert_lost("NTFS", &[(SIZE - unit, &[(3, b"NTFS    "), (11, &bytes), (40, &sectors)])]);
    }
    // A quarter of the partition, and a size that only the first group tells.
    for (group, is_told) in [(SIZE / 4, false), (17 * MIB, true)] {
        let blocks = (group as u32 / 4096).to_be_bytes();
        let backup: Fields<'_> = &[
            (0, b"XFSB\0\0\x10\0"),
            (84, &blocks),
            (102, &[2, 0]),
            (120, &[12, 9]),
            (512, b"XAGF\0\0\0\x01\0\0\0\x01"),
        ];
        let first: Fields<'_> = &[(0, b"XAGF"), (12, &blocks)];
        assert_lost("XFS", &[(group, backup), (512, if is_told { first } else { &[] })]);
    }
}

#[test]
fn a_backup_of_another_volume_is_no_finding() {
    let too_large = ext(1, 1, 2 * SIZE);
    let starts_sooner = ext(1, 3, SIZE);
    for superblock in [too_large, starts_sooner] {
        assert!(faults(&image(0x83, &[(8 * MIB + 1024, &[(0, &superblock)])]).disk()).is_empty());
    }
    let mut sound = image(0x83, &[(8 * MIB + 1024, &[(0, &ext(1, 1, SIZE))])]);
    sound.ext2(2048, SIZE as u32 / 512);
    assert!(faults(&sound.disk()).is_empty());
}
