//! `decode` follows links, and no bytes lead it astray.

use diskschema::link::Site;
use diskschema::schema::Schema;

use crate::support::choices::Choices;
use crate::support::random::Dice;
use crate::support::{Scratch, assert_has, claims, fixture, root, schemas, snapshot};

fn dump(schema: &str, area: &[u8]) -> String {
    let schema = Schema::parse("test", schema).unwrap_or_else(|mistakes| panic!("{mistakes}"));
    Site::new(area).dump(area, schema.layouts()[0]).unwrap().to_string()
}

#[test]
fn decode_follows_links_from_a_partitions_start() {
    let (scratch, mut image) = (Scratch::new(), fixture("gpt-tiny"));
    let start =
        diskschema::Disk::from_device(&image[..]).unwrap().partitions()[1].offset() as usize;
    let mut put =
        |offset: usize, bytes: &[u8]| image[start + offset..][..bytes.len()].copy_from_slice(bytes);
    put(0, &[0; 1024]);
    put(0, b"DEMO\x01\0\x03\0\x01\0\0\0\0\0\0\0demo");
    put(36, &[80]);
    put(64, b"boot");
    put(80, &[7, 0, 0, 0, 8, 0, 0, 0, 9, 0, 0, 0, 0, 0, 0, 1]);
    put(512, &[1, 1, 4, 0, 64]);
    scratch.write("disk.img", image);
    scratch
        .write("links.schema", std::fs::read(root().join("tests/language/links.schema")).unwrap());
    snapshot!(
        "decode-links",
        scratch.run("diskschema decode disk.img --schema links.schema --partition 2").ok()
    );
}

#[test]
fn decode_takes_shipped_records_and_leaves_the_links_of_those_in_a_users() {
    let scratch = Scratch::new();
    scratch.write("gpt.img", fixture("gpt-tiny"));
    scratch.write("mbr.img", fixture("mbr-logical"));
    scratch.write("own.schema", "GptHeader header");
    assert_has!(
        scratch.run("diskschema decode gpt.img --record GptHeader --offset 512").ok(),
        "entries[0].name = \"boot\"",
        "alternate.alternate_lba = 1"
    );
    assert_has!(
        scratch.run("diskschema decode mbr.img --schema own.schema --record Mbr").ok(),
        "ebr[2].slots[0].start"
    );
    let own = scratch.run("diskschema decode gpt.img --schema own.schema --offset 512").ok();
    assert!(
        own.lines().last().unwrap().contains("header.entries_crc32")
            && own.matches("holds").count() == 1,
        "{own}"
    );
}

#[test]
fn a_loop_is_reported_where_it_closes() {
    let chain = dump("struct A { u8 to\nlink A next at to }", &[2, 2, 1]);
    assert_has!(chain, "next[1].to = 2\n# next: it loops back to the record at byte 2");
    let pair =
        dump("struct A { u8 to\nlink B b at to }\nstruct B { u8 to\nlink A a at to }", &[1, 0]);
    assert_has!(pair, "b.to = 0\n# b.a: it loops back to the record at byte 0");
}

#[test]
fn links_that_fan_out_stop_at_a_limit() {
    let area = vec![255; 1 << 20];
    let schema = Schema::parse("tree", "u8 n\n4000x\nlink Tree[n / 64] kids at here + 1").unwrap();
    let tree = Site::new(&area).dump(&area, schema.layouts()[0]).unwrap();
    assert_has!(tree.remarks()[0], "past the limit of 32 links deep");
    assert_has!(
        dump("struct A { u8 n\nlink A next at here + 1 }", &area),
        "past the limit of 65536 records"
    );
    assert_has!(dump("u64 n\nlink u32[n] all at 0", &area), "off the end of the area");
    assert_has!(dump("u64 n\nlink u32[n] all at 0 stride 0", &area), "its stride is 0 bytes");
}

#[test]
fn a_checksum_over_a_link_that_includes_it_counts_itself_as_zeros() {
    let sum =
        dump("u8 length\nu8 sum checksum sum over all\nlink u8[length] all at here", &[3, 8, 5, 1]);
    assert_has!(sum, "sum = 0x08  [checksum holds]");
}

#[test]
fn made_schemas_decode_any_bytes() {
    let (mut dice, mut valid) = (Dice::new(5), 0);
    for _ in 0..300 {
        let mut data = [(); 96].map(|()| dice.below(256) as u8);
        data[0] = 0x80;
        claims::schema(&data);
        let text = schemas::schema(&mut Choices(data[1..].iter()));
        valid += usize::from(Schema::parse("made", text).is_ok());
    }
    assert!(valid > 250, "only {valid} had no mistake");
}

#[test]
fn types_that_only_links_use_are_decoded() {
    let mut area = b"\x02\x07\0\x01\x01\0\x83\x01".to_vec();
    area.resize(24, 0);
    assert_has!(
        dump(include_str!("../../language/linked_types.schema"), &area),
        "mode = 0x07 (QUIET)",
        "wides[1] = 0x0100 (HIGH)",
        "(NONE)",
        "shipped = 0x83 (Linux)",
        "lamps.red = true",
        "places[1].head = 1"
    );
}
