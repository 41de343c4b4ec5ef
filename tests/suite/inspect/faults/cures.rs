//! Carries out the cure that each finding prints, on a disk that has it, and sees the finding go.

use std::collections::BTreeSet;

use diskschema::Code;
use diskschema::types::{Ebr, FsInfo, GptHeader, GptType, Mbr};

use super::fat::{bare, fat32};
use super::gpt::{change_entry, hybrid};
use super::mbr::{chain, link};
use crate::support::images::{Array, Image, entry, guid, slot};
use crate::support::{Scratch, assert_has};

fn message(scratch: &Scratch, code: &str, options: &str) -> Option<String> {
    let shown = scratch.run(&format!("diskschema show disk.img --json {options}")).json();
    let finding = shown["findings"].as_array().unwrap().iter().find(|it| it["code"] == code)?;
    Some(finding["message"].as_str().unwrap().into())
}

/// Each step is a command that the message names, with what a user would add to it. A `set` alone
/// takes the message's assignments, and an `apply` alone the export and the message's flag.
#[track_caller]
pub fn carry_out(image: &Image, code: &str, steps: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("disk.img", &image.bytes);
    let said = message(&scratch, code, "").unwrap_or_else(|| panic!("the disk has no {code}"));
    let flag = said.split('`').find(|part| part.starts_with("--")).unwrap_or_default();
    let mut options = "";
    for step in steps {
        let (command, added) = step.split_once(' ').unwrap_or((step, ""));
        assert_has!(said, format!("`{command}"));
        let mut input = String::new();
        let arguments = match (command, added) {
            ("fsck.fat", _) => {
                scratch.run(&format!("fsck.fat -a {added} disk.img"));
                continue;
            }
            ("truncate", _) => {
                let size = said.split('`').find_map(|it| it.strip_prefix("truncate --size "));
                let file = std::fs::File::options().write(true).open(scratch.path("disk.img"));
                file.unwrap().set_len(size.unwrap().parse().unwrap()).unwrap();
                continue;
            }
            ("--sector-size", _) => {
                options = flag;
                continue;
            }
            ("set", "") => {
                said.split([' ', ',']).filter(|it| it.contains('=')).collect::<Vec<_>>().join(" ")
            }
            ("apply", script) => {
                input = if script.is_empty() {
                    scratch.run("diskschema export disk.img").ok()
                } else {
                    script.into()
                };
                format!("- {flag}")
            }
            _ => format!("{added} {flag}"),
        };
        let ran =
            scratch.feed(&format!("diskschema {command} disk.img {arguments} --write"), input);
        assert!(ran.status < 2, "{code}: {said}\n{}{}", ran.out, ran.err);
    }
    assert_eq!(message(&scratch, code, options), None, "after {steps:?}");
}

pub type Case = (&'static str, fn(usize) -> Image, fn(&mut Image), &'static [&'static str]);

const GPT: fn(usize) -> Image = Image::gpt;

fn headers(image: &mut Image, change: fn(&mut GptHeader)) {
    image.change_headers(change);
}

fn sector_zero(image: &mut Image, change: fn(&mut Mbr)) {
    image.change(0, change);
}

fn big_esp(sector: usize) -> Image {
    let mut image = Image::mbr(sector, 70_000, &[slot(0xef, 8, 69_000)]);
    image.fat(8, 64);
    image
}

#[rustfmt::skip]
pub const CASES: &[Case] = &[
    ("image-truncated", GPT, |it| it.resize(230), &["grow"]),
    ("image-truncated", GPT, |it| it.resize(100), &["truncate", "repair"]),
    ("partition-overlap", GPT, |it| change_entry(it, 0, |entry| entry.last_lba = 130), &["change --partition 1 --size 64s"]),
    ("partition-overlap", chain, |it| sector_zero(it, |mbr| mbr.slots[1] = slot(0x83, 48, 8)), &["change --partition 1 --size 40s"]),
    ("partition-past-end", chain, |it| sector_zero(it, |mbr| mbr.slots = [slot(0x83, 8, 99), slot(0, 0, 0), slot(0, 0, 0), slot(0, 0, 0)]), &["change --partition 1 --size 56s"]),
    ("partition-inverted", GPT, |it| change_entry(it, 0, |entry| entry.last_lba = 3), &["set gpt.primary.entries[0].last_lba=127"]),
    ("partition-outside-usable", GPT, |it| headers(it, |header| header.first_usable_lba = 70), &["set gpt.primary.header.first_usable_lba=34"]),
    ("mbr-bad-status", chain, |it| it.bytes[446] = 0x81, &["set"]),
    ("hybrid-mismatch", hybrid, |it| change_entry(it, 0, |entry| entry.last_lba = 100), &["set mbr.slots[0].sectors=37"]),
    ("hybrid-mismatch", hybrid, |it| change_entry(it, 0, |entry| entry.last_lba = 100), &["set gpt.primary.entries[0].last_lba=127"]),
    ("ebr-broken", chain, |it| it.fill(24, 1, 0), &["apply 8,56,f\n9,7\n17,7\n25,7"]),
    ("ebr-loop", chain, |it| link(it, 24, 16), &["apply"]),
    ("ebr-overlap", chain, |it| it.change(8, |ebr: &mut Ebr| ebr.slots[0].sectors = 8), &["change --partition 5 --size 7s"]),
    ("gpt-primary-damaged", GPT, |it| it.fill(1, 1, b'x'), &["repair"]),
    ("gpt-copies-differ", GPT, |it| { it.put(2, &entry(1, 64, 8)); it.seal(1) }, &["apply"]),
    ("gpt-unreadable", GPT, |it| [2, 223].into_iter().for_each(|lba| it.at(lba)[60] ^= 1), &["apply 64,64\n128,64"]),
    ("gpt-bad-layout", GPT, |it| headers(it, |header| header.first_usable_lba = 3), &["set gpt.primary.header.first_usable_lba=34"]),
    ("gpt-bad-layout", GPT, |it| headers(it, |header| header.last_usable_lba = 0), &["set gpt.primary.header.last_usable_lba=222"]),
    ("fat-boot-damaged", fat32, |it| it.fill(8, 1, 0), &["repair"]),
    ("fat-boot-damaged", bare, |it| it.bytes[13] = 3, &["set fat.boot.bpb.sectors_per_cluster=1"]),
    ("fat-boot-damaged", fat32, |it| [8, 14].into_iter().for_each(|lba| it.fill(lba, 1, 0)), &["format --partition 1"]),
    ("fat-exceeds-partition", GPT, |it| it.fat(128, 80), &["change --partition 2 --size 80s"]),
    ("fat-bad-geometry", bare, |it| it.bytes[17] = 0, &["format"]),
    ("fat-bad-geometry", fat32, |it| it.at(16)[8..12].fill(0), &["format --partition 1"]),
    ("protective-mbr", GPT, |it| sector_zero(it, |mbr| mbr.slots[0].start = 63), &["repair"]),
    ("protective-mbr", GPT, |it| sector_zero(it, |mbr| mbr.slots[0].sectors = 63), &["repair"]),
    ("protective-mbr", hybrid, |it| sector_zero(it, |mbr| mbr.slots[1].start = 2), &["set"]),
    ("gpt-backup-damaged", GPT, |it| it.fill(255, 1, 0), &["repair"]),
    ("gpt-backup-damaged", GPT, |it| it.fill(223, 33, 0xb0), &["apply"]),
    ("gpt-backup-damaged", GPT, |it| headers(it, |header| header.entries_lba = 2), &["repair"]),
    ("gpt-backup-damaged", GPT, |it| headers(it, |header| header.alternate_lba = 255), &["repair"]),
    ("gpt-backup-misplaced", GPT, |it| it.bytes.resize(400 * 512, 0x5a), &["grow"]),
    ("gpt-update-interrupted", GPT, |it| headers(it, |header| header.entries_lba = 223), &["repair"]),
    ("gpt-stale", GPT, |it| sector_zero(it, |mbr| mbr.slots[0] = slot(0x83, 64, 192)), &["apply"]),
    ("gpt-stale", GPT, |it| it.fill(0, 34, 0), &["set", "repair"]),
    ("gpt-stale", GPT, |it| { it.fill(0, 34, 0); it.fat(0, 256) }, &["set"]),
    ("gpt-duplicate-guid", GPT, |it| change_entry(it, 0, |entry| entry.unique_guid = guid(2)), &["change --partition 1 --uuid 7e570000-0000-4000-8000-000000000001"]),
    ("gpt-array-foreign-data", GPT, |it| it.fill(16, 8, 0xb0), &["apply"]),
    ("gpt-incompatible", GPT, |it| headers(it, |header| header.revision = 2), &["set gpt.primary.header.revision=0x10000"]),
    ("gpt-incompatible", GPT, |it| headers(it, |header| header.signature = *b"CHROMEOS"), &["set gpt.primary.header.signature=4546492050415254"]),
    ("gpt-incompatible", |sector| Image::gpt_with(sector, 256, Array { entry_size: 256, ..Array::USUAL }, &[(1, entry(1, 72, 8))]), |_| {}, &["set gpt.primary.header.entry_size=128"]),
    ("ebr-incompatible", chain, |it| sector_zero(it, |mbr| mbr.slots[0].sectors = 20), &["set mbr.slots[0].sectors=56"]),
    ("ebr-incompatible", chain, |it| it.change(24, |ebr: &mut Ebr| ebr.slots[1] = slot(0x83, 16, 8)), &["apply"]),
    ("ebr-incompatible", chain, |it| { it.put(4, &Ebr::default()); sector_zero(it, |mbr| mbr.slots[1] = slot(5, 4, 4)) }, &["apply 8,56,f\n9,7"]),
    ("sector-size-mismatch", |_| chain(4096), |_| {}, &["--sector-size"]),
    ("fat-backup-differs", fat32, |it| it.at(14)[3] = b'X', &["set partition1.fat.boot.oem_name=MSWIN4.1"]),
    ("fat-fsinfo-damaged", fat32, |it| it.change(9, |fsinfo: &mut FsInfo| fsinfo.lead_signature = 0), &["repair"]),
    ("fat32-too-few-clusters", bare, |it| _ = it.fat32(0, 128), &["format"]),
    ("fat-incompatible", bare, |it| it.bytes[17] = 17, &["format"]),
    ("partition-unformatted", GPT, |it| change_entry(it, 0, |entry| entry.partition_type = GptType::EFI_SYSTEM), &["format --partition 1"]),
    ("partition-skipped", chain, |it| it.at(8)[466] = 0x85, &["set"]),
    ("fat-nonstandard", bare, |it| it.bytes[26] = 0, &["set"]),
    ("esp-not-fat32", big_esp, |_| {}, &["format --partition 1"]),
    ("volume-exceeds-partition", |size| Image::mbr(size, 256, &[slot(0x83, 64, 64)]), |it| it.ext2(64, 128), &["change --partition 1 --size 128s"]),
];

#[rustfmt::skip]
pub const BY_FSCK: &[Case] = &[
    ("fat-dirty", bare, |it| it.bytes[37] = 1, &["fsck.fat"]),
    ("fat-table-damaged", bare, |it| it.fill(1, 1, 0), &["fsck.fat"]),
    ("fat-table-damaged", bare, |it| it.fill(1, 4, 0), &["fsck.fat -F 1"]),
];

fn try_all(cases: &[Case]) {
    for (code, base, damage, steps) in cases {
        let mut image = base(512);
        damage(&mut image);
        carry_out(&image, code, steps);
    }
}

#[test]
fn each_cure_works() {
    try_all(CASES);
}

#[test]
#[ignore = "needs fsck.fat"]
fn each_cure_by_fsck_works() {
    try_all(BY_FSCK);
}

#[test]
fn every_code_has_a_case_or_prints_no_cure() {
    let tried: BTreeSet<_> = CASES.iter().chain(BY_FSCK).map(|case| case.0).collect();
    let left: Vec<_> =
        Code::ALL.iter().map(|code| code.as_str()).filter(|code| !tried.contains(code)).collect();
    let without_cure = [
        "limit-exceeded",
        "nothing-recognised",
        "foreign-format",
        "partition-misaligned",
        "partition-unknown-type",
        "partition-covers-mbr",
        "hybrid-mbr",
        "gpt-array-moved",
        "gpt-array-small",
        "gpt-primary-ignored",
        "reserved-not-zero",
        "fat-hidden-sectors",
        "fat-labels-differ",
        "volume-damaged",
        "signatures-conflict",
        "raid-member",
        "superblock-lost",
        "checksum-wrong",
    ];
    assert_eq!(left, without_cure);
}
