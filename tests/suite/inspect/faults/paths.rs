//! The fields that each finding points at.

use std::collections::BTreeSet;
use std::fmt::Write;

use diskschema::Code;
use diskschema::types::{BootSector, Ebr, GptHeader, GptType};

use super::cures::{BY_FSCK, CASES, Case};
use super::fat::{bare, fat32};
use super::gpt::{change_entry, hybrid};
use super::mbr::chain;
use crate::support::images::{Array, Image, entry, slot};
use crate::support::{Scratch, assert_has, claims, snapshot};

const GPT: fn(usize) -> Image = Image::gpt;
const BLANK: fn(usize) -> Image = |sector| Image::blank(sector, 256);
const ONE: fn(usize) -> Image = |sector| Image::mbr(sector, 512, &[slot(0x83, 64, 256)]);

fn put(image: &mut Image, lba: u64, at: usize, bytes: &[u8]) {
    image.at(lba)[at..][..bytes.len()].copy_from_slice(bytes);
}

fn exfat(image: &mut Image, lba: u64, at: usize) {
    put(image, lba, at + 3, b"EXFAT   ");
    put(image, lba, at + 108, &[9]);
}

/// What the cases of the cures leave out.
#[rustfmt::skip]
const MORE: &[Case] = &[
    ("gpt-backup-damaged", GPT, |it| it.at(223)[128 + 40] ^= 1, &[]),
    ("gpt-backup-damaged", GPT, |it| it.at(255)[56] ^= 1, &[]),
    ("gpt-backup-damaged", GPT, |it| it.at(255)[16] ^= 1, &[]),
    ("gpt-primary-damaged", GPT, |it| it.at(2)[5 * 128 + 60] = 1, &[]),
    ("gpt-primary-damaged", GPT, |it| { let old: GptHeader = it.get(1); change_entry(it, 0, |entry| entry.last_lba = 99); it.put(1, &old) }, &[]),
    ("gpt-primary-damaged", GPT, |it| it.at(1)[32] ^= 1, &[]),
    ("gpt-copies-differ", GPT, |it| { it.put(3, &entry(3, 192, 8)); it.seal(1) }, &[]),
    ("partition-misaligned", GPT, |it| { change_entry(it, 1, |entry| entry.first_lba = 129); it.fill(1, 1, 0) }, &[]),
    ("partition-misaligned", chain, |it| it.change(8, |ebr: &mut Ebr| ebr.slots[0].clear()), &[]),
    ("limit-exceeded", GPT, |it| it.change_headers(|header| header.entry_count = 1 << 20), &[]),
    ("nothing-recognised", BLANK, |_| {}, &[]),
    ("foreign-format", BLANK, |it| it.ext2(0, 256), &[]),
    ("image-truncated", BLANK, |it| it.ext2(0, 512), &[]),
    ("partition-unknown-type", GPT, |it| change_entry(it, 1, |entry| entry.partition_type = GptType(entry.unique_guid)), &[]),
    ("partition-covers-mbr", |sector| Image::mbr(sector, 64, &[slot(0x83, 0, 64)]), |_| {}, &[]),
    ("hybrid-mbr", hybrid, |_| {}, &[]),
    ("gpt-array-moved", |sector| Image::gpt_with(sector, 256, Array { lba: 20, ..Array::USUAL }, &[]), |_| {}, &[]),
    ("gpt-array-small", |sector| Image::gpt_with(sector, 256, Array { count: 4, ..Array::USUAL }, &[]), |_| {}, &[]),
    ("gpt-primary-ignored", GPT, |it| put(it, 1, 0, b"IGNOREME"), &[]),
    ("reserved-not-zero", GPT, |it| { [2, 223].into_iter().for_each(|lba| it.at(lba)[49] = 1); it.change_headers(|_| {}) }, &[]),
    ("fat-hidden-sectors", ONE, |it| { it.fat(64, 128); it.change(64, |boot: &mut BootSector| boot.bpb.hidden_sectors = 0) }, &[]),
    ("fat-labels-differ", bare, |it| put(it, 0, 43, b"OTHER"), &[]),
    ("fat-dirty", fat32, |it| it.at(16)[7] = 0x07, &[]),
    ("volume-damaged", ONE, |it| exfat(it, 64, 0), &[]),
    ("superblock-lost", ONE, |it| exfat(it, 64, 12 << 9), &[]),
    ("signatures-conflict", ONE, |it| { it.ext2(64, 128); put(it, 64, 4086, b"SWAPSPACE2") }, &[]),
    ("raid-member", ONE, |it| { put(it, 65, 0, b"LABELONE\x01"); put(it, 65, 24, b"LVM2 001") }, &[]),
];

#[test]
fn each_code_names_its_fields() {
    let (mut seen, mut lines) = (BTreeSet::new(), String::new());
    for (code, base, damage, _) in CASES.iter().chain(BY_FSCK).chain(MORE) {
        let mut image = base(512);
        damage(&mut image);
        let disk = diskschema::Disk::from_device(&image.bytes).unwrap();
        claims::paths(&disk);
        let mut findings = disk.findings().unwrap().into_iter();
        let paths = findings.find(|it| it.code.as_str() == *code).expect(code).paths;
        let more = paths.get(4).map(|_| format!(" and {} more", paths.len() - 4));
        let first = paths[..paths.len().min(4)].join(" ");
        writeln!(lines, "{code}: {first}{}", more.unwrap_or_default()).unwrap();
        seen.insert(*code);
    }
    snapshot!("finding-paths", &lines);
    // That one takes an edited schema, and so is in `schema_edit`.
    let left = Code::ALL.iter().filter(|code| !seen.contains(code.as_str()));
    assert_eq!(Vec::from_iter(left), [&Code::ChecksumWrong]);
}

#[test]
fn json_has_the_paths_and_a_wrong_crc_is_stored_and_computed() {
    let (scratch, mut image) = (Scratch::new(), Image::gpt(512));
    let stored = crc32fast::hash(&image.at(223)[..16_384]);
    image.at(223)[32] ^= 1;
    let computed = crc32fast::hash(&image.at(223)[..16_384]);
    scratch.write("d.img", &image.bytes);
    let finding = &scratch.run("diskschema show d.img --json").json()["findings"][0];
    let paths = [
        "backup.entries[0].first_lba",
        "primary.entries[0].first_lba",
        "backup.header.entries_crc32",
    ];
    assert_eq!(finding["paths"], serde_json::json!(paths.map(|path| format!("gpt.{path}"))));
    let values = format!("stored {stored:#010x}, computed {computed:#010x}");
    assert_has!(finding["message"], values, "difference is in gpt.backup.entries[0].first_lba");
    let page = scratch.run("diskschema dump d.img --html").ok();
    assert_eq!(page.matches(&values).count(), 2, "in the finding, and at the field");
}
