//! Bad input: the fuzzer's claims on seeded inputs, and the limits.

use diskschema::edit::Script;
use diskschema::types::{GptHeader, Mbr, MbrSlot};
use diskschema::{Disk, Sectors};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::images::{Array, Image, entry, slot};
use crate::support::{assert_has, claims, faults, files, random};

/// The text of one of `files`, with some bytes replaced by others of the same file.
fn mutated(files: Vec<std::path::PathBuf>) -> impl Strategy<Value = Vec<u8>> {
    let texts: Vec<_> = files
        .iter()
        .map(|path| std::fs::read(path).unwrap())
        .filter(|text| text.len() < 6000)
        .collect();
    let changes = vec(
        (any::<prop::sample::Index>(), any::<prop::sample::Index>(), 0..6_usize, 0..6_usize),
        0..4,
    );
    (prop::sample::select(texts), changes).prop_map(|(mut text, changes)| {
        for (to, from, removed, added) in changes {
            let (to, from) = (to.index(text.len()), from.index(text.len()));
            let piece: Vec<_> = text[from..].iter().take(added).copied().collect();
            text.splice(to..text.len().min(to + removed), piece);
        }
        text
    })
}

proptest! {
    #![proptest_config(random::config(400))]

    #[test]
    fn any_disk_opens_dumps_and_verifies(data in vec(any::<u8>(), 0..24)) {
        claims::disk(&data);
    }

    #[test]
    fn any_repair_is_final_and_keeps_all_data(data in vec(any::<u8>(), 0..24)) {
        claims::repair(&data);
    }

    #[test]
    fn any_schema_compiles_or_has_diagnostics(text in mutated([files("schema", ".schema"), files("tests/language", ".schema")].concat())) {
        claims::schema(&text);
    }

    #[test]
    fn any_script_applies_or_is_refused(text in mutated(files("tests/scripts", ".sfdisk"))) {
        claims::script(&text);
    }

    #[test]
    fn any_volume_gives_its_files_or_an_error(data in vec(any::<u8>(), 0..40)) {
        crate::support::volumes::any(&data);
    }

    #[test]
    fn any_undo_file_applies_or_is_refused(data in vec(any::<u8>(), 0..12)) {
        claims::undo(&data);
    }
}

/// The damaged primary header claims an array that covers a FAT volume with a bad FSInfo.
#[test]
fn an_array_that_only_a_damaged_header_claims_does_not_put_off_a_repair() {
    claims::repair(&[
        0x28, 0x01, 0x00, 0x00, 0x00, 0x88, 0x96, 0x48, 0x50, 0x00, 0x01, 0x00, 0x00, 0x00, 0x96,
        0x48, 0x50, 0x00, 0x01, 0x00, 0x00, 0x00, 0x88, 0x96, 0x48, 0x50, 0x00, 0x01, 0x00, 0x46,
        0x88, 0x96, 0x48, 0x50, 0x00, 0x53, 0x20, 0x88, 0x96, 0x48, 0x50, 0x00, 0x53, 0x20, 0x46,
        0x82, 0x53,
    ]);
}

#[test]
fn a_backup_boot_sector_that_would_read_as_a_table_is_not_restored() {
    let mut image = Image::blank(512, 64);
    image.fat32(0, 64);
    image.change(6, |backup: &mut Mbr| backup.slots[1] = slot(0x83, 1000, 1000));
    image.fill(0, 1, 0);
    let repair = image.disk().plan_repair().unwrap();
    assert!(repair.plan.is_empty());
    assert_has!(repair.plan, "would be mistaken for a partition table");
}

#[test]
fn an_ebr_with_no_partition_is_not_unlinked_by_an_edit_elsewhere() {
    let mut image = Image::logicals(512, 64, &[8, 24, 40], 7);
    image.change(24, |ebr: &mut Mbr| ebr.slots[0] = MbrSlot::default());
    let disk = image.disk();
    let mut table = disk.edit().unwrap();
    assert!(disk.plan(&table).unwrap().is_empty());
    table.resize(6, Sectors(3)).unwrap();
    assert_eq!(
        disk.plan(&table).unwrap().steps().count(),
        4,
        "its EBR and the link to it, flushed"
    );
}

#[test]
fn an_mbr_that_is_part_of_an_entry_array_is_not_mended() {
    let mut image = Image::gpt(512);
    image.change(0, |mbr: &mut Mbr| mbr.slots[0].sectors = 100);
    image
        .change_headers(|header: &mut GptHeader| (header.entries_lba, header.entry_count) = (0, 4));
    let disk = image.disk();
    assert!(["protective-mbr", "gpt-bad-layout"].iter().all(|code| faults(&disk).contains(code)));
    assert!(disk.plan_repair().unwrap().plan.is_empty());
}

#[test]
fn remains_in_an_empty_slot_do_not_keep_the_protective_one_from_growing() {
    let mut image = Image::gpt(512);
    image.change(0, |mbr: &mut Mbr| mbr.slots[1].sectors = u32::MAX);
    image.resize(300);
    let mut disk = Disk::from_device(image.bytes).unwrap();
    disk.commit(&disk.plan_repair().unwrap().plan).unwrap();
    assert_eq!(disk.mbr().unwrap().slots[0].sectors, 299);
}

#[test]
fn no_repair_puts_the_table_among_its_usable_sectors() {
    // The backup would be rebuilt one sector early, where its array meets the last usable one.
    let mut early = Image::gpt(512);
    early.change_headers(|header: &mut GptHeader| header.alternate_lba = 254);
    early.fill(223, 33, 0);
    early.fill(255, 1, 0x11);
    // The primary array can only be where the backup's was, and the disk has grown.
    let mut late = Image::gpt(512);
    late.change_headers(|header: &mut GptHeader| {
        (header.entries_lba, header.first_usable_lba) = (223, 2)
    });
    late.resize(400);
    assert_has!(late.disk().plan_grow(None).unwrap_err(), "so that range cannot grow");
    for (image, cause) in
        [(early, "inside the range for partitions, sectors"), (late, "so that range cannot grow")]
    {
        let repair = image.disk().plan_repair().unwrap();
        assert!(repair.plan.is_empty(), "{}", repair.plan);
        assert_has!(repair.plan, cause);
    }
}

fn limit_finding(image: &Image) -> String {
    let findings = image.disk().findings().unwrap();
    findings
        .iter()
        .find(|finding| finding.code.as_str() == "limit-exceeded")
        .unwrap()
        .message
        .clone()
}

#[test]
fn a_huge_array_with_right_crcs_names_the_limit() {
    for (count, size) in [(u32::MAX, u32::MAX - 7), (32_769, 128), (1, 8 << 20)] {
        let mut image = Image::gpt(512);
        image.change_headers(|header: &mut GptHeader| {
            (header.entry_count, header.entry_size) = (count, size)
        });
        assert_has!(limit_finding(&image), "past the limit of 4194304");
    }
}

#[test]
fn a_long_chain_names_the_limit() {
    let image = Image::logicals(512, 40_000, &(8..).step_by(2).take(16_385).collect::<Vec<_>>(), 1);
    assert_eq!(image.disk().partitions().len(), 16_384);
    assert_has!(limit_finding(&image), "limit of 16384 EBRs");
}

#[test]
fn a_root_directory_in_a_circle_names_the_limit() {
    let mut image = Image::blank(512, 64);
    let root = image.fat32(0, 64);
    image.fill(root, 1, 0xe5);
    image.at(8)[8..12].copy_from_slice(&[2, 0, 0, 0]);
    assert_has!(limit_finding(&image), "limit of 2 MiB");
}

#[test]
fn many_partitions_on_one_volume_give_one_finding_each_at_most() {
    let entries: Vec<_> =
        (0..5000).map(|index| (index, entry(index as u128 + 1, 2048, 64))).collect();
    let mut image = Image::gpt_with(512, 4096, Array { count: 5000, ..Array::USUAL }, &entries);
    image.fat(2048, 64);
    assert_has!(limit_finding(&image), "limit of 4096 volumes");
    assert_eq!(faults(&image.disk()).len(), 4999 + 1);
}

#[test]
fn an_extended_partition_at_sector_zero_is_not_its_own_chain() {
    let mut image = Image::mbr(512, 64, &[slot(5, 0, 8), slot(0x83, 8, 8)]);
    assert_eq!((image.disk().partitions().len(), faults(&image.disk())), (1, vec!["ebr-broken"]));
    image.change(0, |mbr: &mut Mbr| mbr.slots = [slot(5, u32::MAX.into(), u32::MAX.into()); 4]);
    assert!(image.disk().partitions().is_empty());
}

#[test]
fn an_image_of_any_short_length_opens() {
    let image = Image::gpt(512);
    for length in (1..1100).chain([17_407, 17_408]) {
        let disk = Disk::from_device(&image.bytes[..length]).unwrap();
        assert!(!faults(&disk).is_empty() && !disk.dump().unwrap().to_string().is_empty());
    }
}

#[test]
fn a_huge_script_names_the_limit() {
    assert_has!(Script::parse(vec![b'\n'; Script::MAX_SIZE + 1]).unwrap_err(), "limit of 16 MiB");
    assert_has!(
        Script::parse(",1\n".repeat(40_000)).unwrap_err(),
        "line 32769",
        "limit of 32768 partitions"
    );
    assert_has!(Script::parse(",".repeat(9000)).unwrap_err(), "limit of 8192 bytes");
}

#[test]
fn a_volumes_own_slot_does_not_put_off_its_repair() {
    claims::repair(&[
        0x02, 0x00, 0xff, 0xfc, 0x02, 0x00, 0xff, 0xfc, 0xfc, 0x63, 0x08, 0xfc, 0x08, 0xfc, 0x63,
        0x08,
    ]);
}

#[test]
fn a_repair_leaves_what_the_guard_would_refuse() {
    claims::repair(&[
        0x98, 0xd8, 0x39, 0xe4, 0x34, 0x8e, 0xd8, 0x09, 0x2a, 0x0a, 0xff, 0xff, 0xff, 0xff, 0xff,
        0xff, 0xbf, 0xe3, 0x38, 0x8e, 0x02, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
        0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
        0xff, 0xff, 0xff, 0xff, 0xff, 0x00, 0x00, 0x00, 0x20, 0x34, 0x6e, 0xc6, 0x07, 0x2e, 0x2e,
        0xff, 0xe3,
    ]);
}
