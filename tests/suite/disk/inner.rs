//! The partitions that formats list: in reports, findings, commands and plans.

use diskschema::block::BlockIo;
use diskschema::edit::{NewTable, NewVolume};
use diskschema::schema::Schema;
use diskschema::{Disk, VolumeInfo};
use serde_json::json;

use crate::support::images::{Image, slot};
use crate::support::random::Dice;
use crate::support::{Scratch, assert_has, assert_sound, faults};

const VENDOR: &str = include_str!("../../language/table.schema");

fn put(image: &mut Image, at: usize, bytes: &[u8]) {
    image.bytes[at..][..bytes.len()].copy_from_slice(bytes);
}

fn put_big(image: &mut Image, at: usize, words: &[u32]) {
    put(image, at, &words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>());
}

/// Makes the words of the `length` bytes at `at` add up to zero, by the one at `field`.
fn seal(image: &mut Image, at: usize, length: usize, field: usize) {
    let words = image.bytes[at..][..length].as_chunks().0.iter().copied().map(u32::from_be_bytes);
    let sum = words.fold(0, u32::wrapping_add);
    put_big(image, at + field, &[sum.wrapping_neg()]);
}

/// A label in the area at this sector. Each slot has a start, a length and a type.
fn bsd(image: &mut Image, sector: usize, slots: &[(u32, u32, u8)]) {
    let at = (sector + 1) * 512;
    [0, 132].into_iter().for_each(|offset| put(image, at + offset, b"WEV\x82"));
    put(image, at + 40, &512_u32.to_le_bytes());
    put(image, at + 138, &[slots.len() as u8]);
    for (index, &(start, sectors, kind)) in slots.iter().enumerate() {
        let words = [sectors, start, 0, kind.into()].map(u32::to_le_bytes);
        put(image, at + 148 + 16 * index, words.as_flattened());
    }
}

/// An MBR disk whose partition 2, in sectors 256 to 767, has a label.
fn sliced(slots: &[(u32, u32, u8)]) -> Image {
    let mut image = Image::mbr(512, 1024, &[slot(0x83, 64, 64), slot(0xa5, 256, 512)]);
    bsd(&mut image, 256, slots);
    image
}

fn free_bsd() -> Image {
    let mut image = sliced(&[(16, 240, 7), (0, 0, 0), (0, 512, 0), (256, 256, 1)]);
    image.ext2(272, 200);
    image
}

fn vendor(image: &mut Image, sector: usize, slots: &[(u32, u32)]) {
    put(image, sector * 512, &[*b"VTAB", (slots.len() as u32).to_le_bytes()].concat());
    for (index, &(start, sectors)) in slots.iter().enumerate() {
        let words = [start, sectors, 9].map(u32::to_le_bytes);
        put(image, sector * 512 + 8 + 24 * index, words.as_flattened());
    }
}

fn with_vendor(image: &Image) -> Disk<&[u8]> {
    image.disk().with_formats(Schema::parse("table", VENDOR).unwrap().leak_formats())
}

/// Each one's path, first sector, length and type.
fn lines(volume: Option<VolumeInfo>, holder: Option<u32>) -> Vec<String> {
    let volume = volume.unwrap();
    let all = volume.all_partitions(holder).into_iter();
    all.map(|(path, it)| {
        format!("{path} {}+{} {}", it.offset / 512, it.size / 512, it.type_name.as_ref().unwrap())
    })
    .collect()
}

#[track_caller]
fn assert_lists<D: BlockIo>(disk: &Disk<D>, expected: &[&str]) {
    assert_eq!(lines(disk.volume().unwrap(), None), expected);
    assert_sound(disk);
}

#[test]
fn an_apple_map_lists_all_but_its_free_space_in_blocks_of_its_own_size() {
    for scale in [1, 4] {
        let (mut image, block) = (Image::blank(512, 256), 512 * scale);
        put(&mut image, 0, &[*b"ER", (block as u16).to_be_bytes()].concat());
        let entries = [(1, 7, "Apple_partition_map"), (8, 8, "Apple_Free"), (16, 32, "Apple_HFS")];
        for (index, (start, blocks, kind)) in entries.into_iter().enumerate() {
            let at = (index + 1) * block;
            put_big(&mut image, at, &[0x504d_0000, 3, start, blocks]);
            put(&mut image, at + 48, kind.as_bytes());
        }
        let map = format!("1 {scale}+{} Apple_partition_map", 7 * scale);
        assert_lists(&image.disk(), &[&map, &format!("3 {}+{} Apple_HFS", 16 * scale, 32 * scale)]);
    }
}

#[test]
fn a_sun_label_lists_its_slices_though_a_volume_starts_with_it() {
    let mut image = Image::blank(512, 256);
    put_big(&mut image, 142, &[0x83 << 16, 0x82 << 16, 5 << 16]);
    put_big(&mut image, 436, &[2 << 16 | 16, 0, 0, 128, 4, 64, 0, 256]);
    put(&mut image, 508, b"\xda\xbe");
    let words = image.bytes[..512].as_chunks().0.iter().copied().map(u16::from_be_bytes);
    let sum = words.fold(0, |sum, word| sum ^ word);
    put(&mut image, 510, &sum.to_be_bytes());
    let expected = ["1 0+128 Linux", "2 128+64 Linux swap"];
    assert_lists(&image.disk(), &expected);
    image.ext2(0, 128);
    assert_lists(&image.disk(), &expected);
    let first = image.disk().choose_inner_partition("1").unwrap().unwrap();
    assert_eq!(first.volume.unwrap().type_name, "ext2");
}

#[test]
fn an_sgi_label_leaves_out_the_slots_that_span_others() {
    let mut image = Image::blank(512, 256);
    put_big(&mut image, 0, &[0x0be5_a941, u32::MAX]);
    put_big(&mut image, 312, &[64, 16, 10]);
    put_big(&mut image, 312 + 8 * 12, &[32, 0, 0, 0, 0, 0, 256, 0, 6]);
    seal(&mut image, 0, 512, 504);
    assert_lists(&image.disk(), &["1 16+64 XFS"]);
    assert_has!(image.disk().dump().unwrap(), "nothing recognised");
}

#[test]
fn an_atari_table_numbers_its_chain_in_place_and_claims_no_other_sector() {
    let (mut image, id) = (Image::blank(512, 256), |id: &[u8; 4]| u32::from_be_bytes(*id));
    let [gem, xgm] = [b"\x01GEM", b"\x01XGM"].map(id);
    put_big(&mut image, 450, &[256, gem, 2, 30, xgm, 64, 128, id(b"\x81BGM"), 200, 56]);
    put_big(&mut image, 64 * 512 + 454, &[gem, 1, 31, xgm, 32, 96]);
    put_big(&mut image, 96 * 512 + 454, &[id(b"\x01LNX"), 2, 94]);
    assert_lists(&image.disk(), &["1 2+30 GEM", "2 65+31 GEM", "3 98+94 LNX", "4 200+56 BGM"]);
    assert_has!(image.disk().dump().unwrap(), "nothing recognised");

    let changes: [(usize, &[u8]); 4] =
        [(510, b"\x55\xaa"), (455, b"g?"), (451, b"\x01"), (461, b"\0")];
    for (at, bytes) in changes {
        let mut other = image.clone();
        put(&mut other, at, bytes);
        assert_eq!(other.disk().volume().unwrap(), None, "at {at}");
    }
    put_big(&mut image, 96 * 512 + 466, &[xgm, 0, 96]);
    assert_eq!(faults(&image.disk()), ["volume-damaged"], "the chain loops");
}

#[test]
fn an_amiga_disk_lists_its_chain_by_name() {
    let mut image = Image::blank(512, 256);
    put_big(&mut image, 1024, &[u32::from_be_bytes(*b"RDSK"), 64, 0, 7, 512, 0, u32::MAX, 3]);
    seal(&mut image, 1024, 256, 8);
    for (at, next, name, cylinders) in
        [(1536, 4, b"\x03DH0", [1, 2]), (2048, !0, b"\x03DH1", [3, 7])]
    {
        put_big(&mut image, at, &[u32::from_be_bytes(*b"PART"), 64, 0, 7, next]);
        put(&mut image, at + 36, name);
        put_big(&mut image, at + 140, &[2, 1, 16]);
        put_big(&mut image, at + 164, &cylinders);
        put(&mut image, at + 192, b"SFS\0");
        seal(&mut image, at, 256, 8);
    }
    assert_lists(&image.disk(), &["1 32+64 SFS", "2 96+160 SFS"]);
    assert_eq!(image.disk().choose_inner_partition("DH1").unwrap().unwrap().number, 2);
}

#[test]
fn each_bsd_counts_its_slots_from_its_own_origin() {
    let net = sliced(&[(272, 240, 7), (512, 256, 1), (256, 512, 0), (0, 1024, 0), (64, 64, 8)]);
    let open = sliced(&[(272, 240, 7), (512, 256, 1), (0, 1024, 0), (800, 64, 8)]);
    for image in [free_bsd(), net, open] {
        let listed = lines(image.disk().partition_volume(2).unwrap(), Some(2));
        assert_eq!(listed, ["2.1 272+240 4.2BSD", "2.2 512+256 Swap"]);
        assert_sound(&image.disk());
    }
    let mut whole = Image::blank(512, 256);
    bsd(&mut whole, 0, &[(0, 128, 7), (128, 128, 99), (0, 256, 0)]);
    assert_lists(&whole.disk(), &["1 0+128 4.2BSD", "2 128+128 99"]);
}

#[test]
fn a_partition_that_leaves_its_area_or_overlaps_another_is_a_finding() {
    let first = |image: Image| image.disk().findings().unwrap().remove(0);
    assert_has!(first(sliced(&[(16, 497, 7)])), "partition-past-end", "2.1", "partition 2 ends");
    let overlap = first(sliced(&[(16, 100, 7), (115, 9, 7)]));
    assert_has!(overlap, "partition-overlap", "2.1 and 2.2 share 512 bytes");
    assert_eq!(overlap.paths, [0, 1].map(|slot| format!("partition2.bsd.table.slots[{slot}]")));
    let mut image = free_bsd();
    image.ext2(272, 242);
    assert_has!(first(image), "volume-exceeds-partition", "partition 2.1");
}

#[test]
fn commands_read_them_and_refuse_to_write_them() {
    let (scratch, image) = (Scratch::new(), free_bsd());
    scratch.write("d.img", &image.bytes);
    scratch
        .write("word.schema", "struct Word {\nu16 magic\nlink u8 mark at 0 if origin == 139264\n}");
    let run = |line: &str| scratch.run(&format!("diskschema {line}"));
    assert_has!(run("show d.img").ok(), "2.1    272", "4.2BSD", "2.1  ext2");
    let listed = run("show d.img --json").json()["partitions"][1]["volume"]["partitions"].take();
    assert_eq!(listed[0]["volume"]["type"], "ext2");
    let swap = json!({
        "number": 2, "offset": 262144, "size": 131072, "type": "Swap", "name": null, "volume": null
    });
    assert_eq!(listed[1], swap);
    run("extract d.img --partition 2.1 --output a.img").ok();
    assert_eq!(scratch.read("a.img"), image.bytes[272 * 512..512 * 512]);
    let decoded = run("decode d.img --schema word.schema --partition 2.1 --offset 1080").ok();
    assert_has!(decoded, "magic = 61267", "mark");
    assert_has!(run("extract d.img --partition 2.3 --output b.img").refusal(), "no partition 2.3");
    for edit in ["format", "delete", "grow", "change --type L", "insert --input a.img"] {
        let refusal = run(&format!("{edit} d.img --partition 2.1 --write --force")).refusal();
        assert_has!(refusal, "partition `2.1` can only be read");
    }
    assert_eq!(scratch.read("d.img"), image.bytes);
}

#[test]
fn the_guard_names_each_that_a_plan_cuts_unlists_or_overwrites() {
    let image = free_bsd();
    let disk = image.disk();
    let hazards =
        |value| disk.plan_set([("mbr.slots[1].sectors", value)]).unwrap().hazards().join("\n");
    assert_eq!(hazards("600"), "");
    assert_has!(hazards("511"), "partition 2.2, sectors 512 to 767", "loses its last 512 bytes");
    for asked in [disk.plan_delete(2), disk.plan_format(NewVolume::in_partition(2))] {
        let plan = asked.unwrap();
        assert!(plan.hazards().is_empty(), "{plan}");
        assert_has!(plan, "partition 2.1", "with ext2", "partition 2.2");
    }

    let mut whole = Image::blank(512, 256);
    vendor(&mut whole, 0, &[(8, 120), (128, 128)]);
    let disk = with_vendor(&whole);
    let hazards = disk.plan_format(NewVolume::on_whole_disk()).unwrap().hazards().join("\n");
    assert_has!(hazards, "partition 1,", "partition 2,");
    let hazards = disk.plan_set([("vendor.head.count", "1")]).unwrap().hazards().join("\n");
    assert_has!(hazards, "partition 2,", "is no longer listed");
    let replaced = disk.plan(&disk.new_table(NewTable::gpt()).unwrap()).unwrap();
    assert!(replaced.hazards().is_empty(), "{replaced}");
    assert_has!(replaced, "partition 2, sectors 128 to 255");
}

#[test]
fn a_users_table_needs_only_its_schema() {
    let (scratch, mut image) = (Scratch::new(), Image::blank(512, 256));
    vendor(&mut image, 0, &[(8, 8), (64, 128)]);
    vendor(&mut image, 64, &[(32, 64)]);
    image.fat(96, 64);
    scratch.write("d.img", &image.bytes);
    scratch.write("table.schema", VENDOR);
    let run = |line: &str| scratch.run(&format!("diskschema {line} --schema table.schema")).ok();
    assert_has!(run("show d.img"), "2.1     96", "2.1  FAT12");
    run("extract d.img --partition 2.1 --output a.img");
    assert_eq!(scratch.read("a.img"), image.bytes[96 * 512..160 * 512]);
}

#[test]
fn hostile_tables_are_listed_only_so_deep_and_so_far() {
    let count = |disk: &Disk<&[u8]>| disk.volume().unwrap().unwrap().all_partitions(None).len();
    let mut image = Image::blank(512, 256);
    (0..16).for_each(|sector| vendor(&mut image, sector, &[(1, 200 - sector as u32)]));
    assert_eq!(
        (count(&with_vendor(&image)), faults(&with_vendor(&image))),
        (4, vec!["limit-exceeded"])
    );
    vendor(&mut image, 0, &[(0, 256); 2000]);
    assert_eq!(count(&with_vendor(&image)), 1024);
    assert!(faults(&with_vendor(&image)).contains(&"limit-exceeded"));

    let mut dice = Dice::new(5);
    for _ in 0..100 {
        let mut image = free_bsd();
        for _ in 0..8 {
            image.at(257)[40 + dice.below(180) as usize] = dice.below(256) as u8;
        }
        let report = image.disk().report().unwrap();
        let inner = report.partitions[1].volume.iter().flat_map(|it| it.all_partitions(None));
        assert!(inner.into_iter().all(|(_, it)| it.offset >= 256 * 512));
    }
}

#[test]
fn a_search_says_that_it_would_replace_another_table_and_its_ids() {
    let mut image = Image::blank(512, 8192);
    bsd(&mut image, 0, &[(2048, 2048, 7), (4096, 2048, 7)]);
    image.ext2(2048, 2048);
    let script = diskschema::Search::new().run(&image.bytes, |_| {}).unwrap();
    assert_has!(script, "another kind, BSD disk label", "its 2 partitions", "PARTUUID will be new");
}
