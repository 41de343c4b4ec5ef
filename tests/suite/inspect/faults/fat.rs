//! Faults of a FAT volume.

use diskschema::types::{BootSector, BootTail, DirEntry, FsInfo};

use super::After::{Restored, Untouched};
use super::{case, notes};
use crate::support::faults;
use crate::support::images::{Image, SECTOR_SIZES, slot};

pub fn bare(sector: usize) -> Image {
    let mut image = Image::blank(sector, 128);
    image.fat(0, 128);
    image
}

/// Large enough to be proper FAT32. It is never more than zeros that are not touched.
pub fn fat32(sector: usize) -> Image {
    let mut image = Image::mbr(sector, 8 + 66_600, &[slot(0x0c, 8, 66_600)]);
    image.fat32(8, 66_600);
    image
}

fn boot(lba: u64, change: fn(&mut BootSector)) -> impl Fn(&mut Image) {
    move |image| image.change(lba, change)
}

#[test]
fn loose_and_old_boot_sectors() {
    let loose = boot(0, |it| (it.bpb.total_sectors_32, it.signature) = (128, 0));
    assert!(
        case(bare, loose, &["fat-incompatible"], Untouched)[0]
            .disk()
            .contents()
            .unwrap()
            .fat()
            .is_some()
    );
    for (code_start, has_serial) in [(43, true), (36, false)] {
        let old = |image: &mut Image| {
            image.bytes[38] = 0x28;
            image.bytes[code_start..62].fill(0xcd);
        };
        let contents = case(bare, old, &[], Untouched)[1].disk().contents().unwrap();
        let volume = contents.fat().unwrap();
        assert_eq!(
            (volume.serial().is_some(), volume.boot_sector().label(), volume.is_dirty()),
            (has_serial, None, false)
        );
    }
}

#[test]
fn geometry() {
    case(bare, |it| it.resize(127), &["image-truncated"], Untouched);
    case(bare, boot(0, |it| it.bpb.root_entries = 0), &["fat-bad-geometry"], Untouched);
    case(bare, boot(0, |it| it.bpb.sectors_per_cluster = 3), &["fat-boot-damaged"], Untouched);
    case(bare, |it| it.fill(1, 1, 0), &["fat-table-damaged"], Untouched);
    case(bare, |it| _ = it.fat32(0, 128), &["fat32-too-few-clusters"], Untouched);
    let tight = |sector| Image::mbr(sector, 128, &[slot(1, 8, 56), slot(0x83, 64, 8)]);
    case(tight, |it| it.fat(8, 64), &["fat-exceeds-partition"], Untouched);
}

#[test]
fn dirty_flags_are_reported_and_never_cleared() {
    case(fat32, |it| it.at(8)[65] = 1, &["fat-dirty"], Untouched);
    case(fat32, |it| it.at(16)[7] = 0x07, &["fat-dirty"], Untouched);
    let mut image = fat32(512);
    (image.at(8)[65], image.at(8)[13]) = (1, 3);
    let mut disk = image.disk_mut();
    disk.commit(&disk.plan_repair().unwrap().plan).unwrap();
    assert_eq!(faults(&disk), ["fat-dirty"]);
}

#[test]
fn fsinfo_is_mended_around_what_else_it_holds() {
    let with_code = |sector| {
        let mut image = fat32(sector);
        image.at(9)[4..484].fill(0xb0);
        image
    };
    case(
        with_code,
        |it| it.at(9)[508..512].copy_from_slice(b"\x55\xaa\0\0"),
        &["fat-fsinfo-damaged"],
        Restored,
    );
    case(
        fat32,
        |it| it.change(9, |fsinfo: &mut FsInfo| fsinfo.free_clusters = 1 << 20),
        &["fat-fsinfo-damaged"],
        Restored,
    );
    case(fat32, |it| it.fill(9, 1, 0), &["fat-fsinfo-damaged"], Restored);
}

#[test]
fn a_boot_sector_comes_back_only_if_the_fat_agrees_with_the_backup() {
    case(fat32, |it| it.fill(8, 1, 0), &["fat-boot-damaged"], Restored);
    let stale = |change: fn(&mut BootSector)| {
        move |image: &mut Image| {
            image.fill(8, 1, 0);
            image.change(14, change);
        }
    };
    case(fat32, stale(|it| it.bpb.reserved_sectors = 32), &["fat-boot-damaged"], Untouched);
    let other_fat_size = |boot: &mut BootSector| {
        if let BootTail::Fat32(tail) = &mut boot.tail {
            tail.bpb.fat_size_32 += 1;
        }
    };
    case(fat32, stale(other_fat_size), &["fat-boot-damaged"], Untouched);
    // ext4 leaves its first kilobyte blank, and may not reach the old backup.
    let now_ext4 = |image: &mut Image| {
        image.fill(8, 1, 0);
        image.at(8)[1080..1082].copy_from_slice(&[0x53, 0xef]);
    };
    case(fat32, now_ext4, &[], Untouched);
}

#[test]
fn a_backup_that_differs_is_replaced_only_if_it_is_blank() {
    case(fat32, |it| it.at(14)[100] = 1, &["fat-backup-differs"], Untouched);
    case(fat32, |it| it.fill(14, 1, 0), &["fat-backup-differs"], Restored);
}

#[test]
fn the_label_is_the_root_directorys_in_any_of_its_clusters() {
    for sector in SECTOR_SIZES {
        let mut image = Image::blank(sector, 64);
        let root = image.fat32(0, 64);
        image.at(0)[71..82].copy_from_slice(b"BOOT COPY  ");
        image.fill(root, 1, 0xe5);
        image.at(8)[8..12].copy_from_slice(&[9, 0, 0, 0]);
        // A part of a long name, which has the flag of a label too, and then the label.
        for (index, (name, attributes)) in
            [(b"Along name ", 0x0f), (b"\x05 ROOT     ", 0x08)].into_iter().enumerate()
        {
            let entry = &mut image.at(root + 7)[index * DirEntry::SIZE..];
            entry[..11].copy_from_slice(name);
            entry[11] = attributes;
        }
        assert_eq!(
            image.disk().contents().unwrap().fat().unwrap().label().unwrap().to_string(),
            "Õ ROOT"
        );
        assert_eq!(notes(&image), ["fat-labels-differ"]);
    }
}
