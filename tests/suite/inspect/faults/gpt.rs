//! Faults of a GPT and of its MBR.

use diskschema::TableKind;
use diskschema::types::{GptEntry, GptHeader, GptType, Mbr, MbrSlot};

use super::After::{Restored, Sound, Untouched};
use super::{case, notes};
use crate::support::images::{Array, Image, entry, guid, slot};
use crate::support::{assert_has, places};

fn backup_array(image: &Image) -> u64 {
    image.get::<GptHeader>(image.last()).entries_lba
}

/// Changes an entry in both copies, with right CRCs.
pub fn change_entry(image: &mut Image, index: usize, change: impl Fn(&mut GptEntry)) {
    for lba in [2, backup_array(image)] {
        let bytes = &mut image.at(lba)[index * GptEntry::SIZE..][..GptEntry::SIZE];
        let mut entry = GptEntry::from_bytes(bytes[..].try_into().unwrap());
        change(&mut entry);
        bytes.copy_from_slice(&entry.to_bytes());
    }
    image.change_headers(|_| {});
}

const GPT: fn(usize) -> Image = Image::gpt;

fn moved(sector: usize) -> Image {
    let mut image =
        Image::gpt_with(sector, 256, Array { lba: 20, ..Array::USUAL }, &[(0, entry(1, 64, 64))]);
    image.fill(2, 18, 0xb0);
    image
}

pub fn hybrid(sector: usize) -> Image {
    let mut image = Image::gpt(sector);
    image.change(0, |mbr: &mut Mbr| {
        mbr.slots[..2].copy_from_slice(&[slot(0x83, 64, 64), slot(0xee, 1, 63)])
    });
    image
}

#[test]
fn grown() {
    for extra in [1, 2, 256] {
        for image in case(GPT, |it| it.resize(256 + extra), &["gpt-backup-misplaced"], Sound) {
            assert_eq!(image.get::<GptHeader>(1).last_usable_lba + 1, backup_array(&image));
            assert_eq!(u64::from(image.get::<Mbr>(0).slots[0].sectors), image.last());
        }
    }
}

#[test]
fn grown_onto_other_data() {
    let damage = |image: &mut Image| {
        image.resize(512);
        image.fill(511, 1, 0x55);
    };
    case(GPT, damage, &["gpt-backup-misplaced"], Untouched);
}

#[test]
fn grown_and_primary_lost_over_an_older_disk() {
    let damage = |image: &mut Image| {
        let mut older = Image::gpt_with(image.sector, 512, Array::USUAL, &[(0, entry(9, 40, 400))]);
        older.change_headers(|header| header.disk_guid = guid(99));
        image.bytes.extend_from_slice(older.at(256));
        image.fill(1, 1, 0);
    };
    for image in case(GPT, damage, &["gpt-primary-damaged", "gpt-backup-misplaced"], Sound) {
        assert_eq!(places(&image.disk()), [(1, 64, 64), (2, 128, 64)]);
    }
}

#[test]
fn trimmed() {
    case(GPT, |it| it.resize(192), &["image-truncated"], Untouched);
    for image in case(GPT, |it| it.resize(40), &["image-truncated"], Untouched) {
        assert_eq!(image.disk().partitions().len(), 2);
    }
    case(GPT, |it| it.resize(2), &["image-truncated", "gpt-unreadable"], Untouched);
}

#[test]
fn one_copy_damaged() {
    case(GPT, |it| it.fill(1, 1, b'x'), &["gpt-primary-damaged"], Restored);
    case(GPT, |it| it.fill(1, 33 * 512 / it.sector, 0), &["gpt-primary-damaged"], Restored);
    case(GPT, |it| it.fill(255, 1, 0), &["gpt-backup-damaged"], Restored);
    // One bit, in a used entry and then in an unused one.
    for byte in [33, 9000] {
        case(GPT, |it| it.at(backup_array(it))[byte] ^= 4, &["gpt-backup-damaged"], Restored);
    }
}

#[test]
fn torn_write() {
    let damage = |lba: fn(&Image) -> u64| {
        move |image: &mut Image| {
            image.at(lba(image))[256..384].copy_from_slice(&entry(3, 192, 8).to_bytes())
        }
    };
    case(GPT, damage(|_| 2), &["gpt-primary-damaged"], Restored);
    case(GPT, damage(backup_array), &["gpt-backup-damaged"], Restored);
}

#[test]
fn both_arrays_damaged() {
    let damage = |image: &mut Image| {
        [2, backup_array(image)].into_iter().for_each(|lba| image.at(lba)[lba as usize % 50] ^= 1)
    };
    for image in case(GPT, damage, &["gpt-unreadable"], Untouched) {
        assert_eq!(image.disk().table(), Some(TableKind::Mbr));
    }
}

#[test]
fn copies_differ() {
    let damage = |image: &mut Image| {
        image.put(backup_array(image), &entry(1, 64, 8));
        image.seal(255);
    };
    for image in case(GPT, damage, &["gpt-copies-differ"], Untouched) {
        assert_eq!(places(&image.disk())[0], (1, 64, 64));
    }
}

#[test]
fn loader_inside_the_array() {
    let expected = ["gpt-primary-damaged", "gpt-array-foreign-data"];
    case(GPT, |it| it.bytes[8192 + it.sector..][..4096].fill(0xb0), &expected, Untouched);
}

#[test]
fn no_loader_is_seen_where_a_backup_is_missing() {
    let overwritten = |image: &mut Image| image.fill(223, 33, 0xb0);
    case(GPT, overwritten, &["gpt-backup-damaged"], Untouched);
    // A flasher fills these in, once it knows the disk's size.
    let template = |image: &mut Image| {
        image.change_headers(|header| (header.alternate_lba, header.last_usable_lba) = (0, 0));
        image.fill(223, 33, 0);
    };
    case(GPT, template, &["gpt-bad-layout", "gpt-backup-damaged"], Untouched);
}

#[test]
fn moved_array() {
    assert_eq!(notes(&case(moved, |_| {}, &[], Untouched)[0]), ["gpt-array-moved"]);
    case(moved, |it| it.fill(1, 1, 0), &["gpt-primary-damaged"], Restored);
}

#[test]
fn backup_shares_the_array() {
    case(
        GPT,
        |it| it.change_headers(|header| header.entries_lba = 2),
        &["gpt-backup-damaged"],
        Restored,
    );
}

#[test]
fn unusual_arrays() {
    let many = |sector| {
        Image::gpt_with(
            sector,
            256,
            Array { count: 248, ..Array::USUAL },
            &[(247, entry(1, 64, 8))],
        )
    };
    assert_eq!(places(&case(many, |_| {}, &[], Untouched)[1].disk()), [(248, 64, 8)]);
    let few = |sector| {
        let mut image =
            Image::gpt_with(sector, 64, Array { count: 3, ..Array::USUAL }, &[(0, entry(1, 3, 8))]);
        image.fill(3, 8, 0xda);
        image
    };
    assert_eq!(
        notes(&case(few, |it| it.fill(1, 2, 0), &["gpt-primary-damaged"], Restored)[1]),
        ["gpt-array-small"]
    );
    let wide = |sector| {
        Image::gpt_with(
            sector,
            256,
            Array { entry_size: 256, ..Array::USUAL },
            &[(1, entry(1, 72, 8))],
        )
    };
    assert_eq!(
        places(&case(wide, |_| {}, &["gpt-incompatible"], Untouched)[1].disk()),
        [(2, 72, 8)]
    );
}

#[test]
fn unusual_headers() {
    case(
        GPT,
        |it| it.change_headers(|header| header.revision = 0x2_0000),
        &["gpt-incompatible"],
        Untouched,
    );
    case(
        GPT,
        |it| it.change_headers(|header| header.signature = *b"CHROMEOS"),
        &["gpt-incompatible"],
        Untouched,
    );
    case(GPT, |it| it.change_headers(|header| header.header_size = 512), &[], Untouched);
    case(
        GPT,
        |it| it.change_headers(|header| header.first_usable_lba = 3),
        &["gpt-bad-layout"],
        Untouched,
    );
    assert_eq!(notes(&case(GPT, |it| it.at(1)[300] = 1, &[], Untouched)[0]), ["reserved-not-zero"]);
    let ignored = case(GPT, |it| it.at(1)[..8].copy_from_slice(b"IGNOREME"), &[], Untouched);
    assert_eq!(notes(&ignored[0]), ["gpt-primary-ignored"]);
}

#[test]
fn one_bad_entry_hides_no_other() {
    type Fault = fn(&mut GptEntry);
    let faults: [(&str, Fault); 5] = [
        ("partition-overlap", |it| it.last_lba = 128),
        ("partition-inverted", |it| it.last_lba = 3),
        ("partition-past-end", |it| (it.first_lba, it.last_lba) = (300, u64::MAX)),
        ("partition-outside-usable", |it| it.first_lba = 2),
        ("gpt-duplicate-guid", |it| it.unique_guid = guid(2)),
    ];
    for (code, fault) in faults {
        for image in case(GPT, |it| change_entry(it, 0, fault), &[code], Untouched) {
            assert_eq!(places(&image.disk())[1], (2, 128, 64));
        }
    }
}

#[test]
fn gaps_unknown_types_and_names() {
    let odd = |image: &mut Image| {
        change_entry(image, 127, |it| *it = entry(128, 40, 1));
        change_entry(image, 0, |it| it.partition_type = GptType(guid(77)));
        change_entry(image, 1, |it| it.name = "💾\x1b[2J".parse().unwrap());
    };
    for image in case(GPT, odd, &[], Untouched) {
        assert_eq!(places(&image.disk()), [(1, 64, 64), (2, 128, 64), (128, 40, 1)]);
        assert_eq!(notes(&image), ["partition-unknown-type"]);
        assert_has!(image.disk().dump().unwrap(), r#"name = "💾\u{1b}[2J""#);
    }
}

#[test]
fn protective_slot() {
    let with = |change: fn(&mut MbrSlot)| {
        move |image: &mut Image| image.change(0, |mbr: &mut Mbr| change(&mut mbr.slots[0]))
    };
    case(GPT, with(|it| it.start = 63), &["protective-mbr"], Restored);
    case(GPT, with(|it| it.sectors = 100), &["protective-mbr"], Restored);
    case(GPT, with(|it| it.sectors = u32::MAX), &[], Untouched);
}

#[test]
fn hybrids() {
    assert_eq!(
        notes(&case(hybrid, |it| it.fill(255, 1, 0), &["gpt-backup-damaged"], Restored)[0]),
        ["hybrid-mbr"]
    );
    case(
        hybrid,
        |it| change_entry(it, 0, |entry| entry.last_lba = 100),
        &["hybrid-mismatch"],
        Untouched,
    );
}

#[test]
fn stale_under_an_mbr_or_under_nothing() {
    for image in case(
        GPT,
        |it| it.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(0x83, 200, 8)),
        &["gpt-stale"],
        Untouched,
    ) {
        assert_eq!(places(&image.disk()), [(1, 200, 8)]);
        assert_has!(image.disk().dump().unwrap(), "stale_gpt.backup.entries[1].name");
    }
    case(GPT, |it| it.fill(0, 1, 0), &["gpt-stale"], Untouched);
}

#[test]
fn a_cut_image_names_what_it_lost_and_has_a_way_out() {
    let mut image = Image::gpt(512);
    image.resize(120);
    assert_has!(
        image.disk().findings().unwrap()[0],
        "partition 1 has lost its last 4 KiB, partition 2 is missing"
    );
    assert_has!(image.disk().plan_delete(2).unwrap_err(), "extend it with `truncate`");
    image = Image::gpt(512);
    image.resize(180);
    let shorter = diskschema::edit::Change::partition(2).size(4096);
    for plan in [image.disk().plan_delete(2), image.disk().plan_change(shorter)] {
        let mut mended = image.clone();
        mended.disk_mut().commit(&plan.unwrap()).unwrap();
        crate::support::assert_sound(&mended.disk());
    }
}
