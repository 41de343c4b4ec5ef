//! Setting the fields of a user's format.

use diskschema::Disk;
use diskschema::edit::EditError;
use diskschema::record::SetError;
use diskschema::schema::Schema;

use crate::support::{assert_has, fixture};

type Image = Disk<Vec<u8>>;

fn open(schema: &str, bytes: Vec<u8>) -> Image {
    let schema = Schema::parse("own", schema).unwrap_or_else(|mistakes| panic!("{mistakes}"));
    Disk::from_device(bytes).unwrap().with_formats(schema.leak_formats())
}

/// A schema whose format has these links, and is wherever byte `mark` is 0x4d.
fn schema(records: &str, name: &str, links: &str, mark: usize) -> String {
    format!(
        "{records}\nstruct Mark {{ u8 magic = 0x4d }}\nformat {name} \"Mine\" usage other {{\n\
         {links}\nlink Mark mark at {mark}\nsignature mark.magic\n}}"
    )
}

/// A file that starts with these bytes, and has the format `mine`.
fn small(records: &str, links: &str, start: &[u8]) -> Image {
    let mut bytes = vec![0; 4096];
    bytes[..start.len()].copy_from_slice(start);
    bytes[2000] = 0x4d;
    open(&schema(records, "mine", links, 2000), bytes)
}

fn set(mut disk: Image, fields: &[(&str, &str)]) -> Vec<u8> {
    disk.commit(&disk.plan_set(fields.iter().copied()).unwrap()).unwrap();
    disk.into_device()
}

/// The offsets at which two images differ.
fn changed(old: &[u8], new: &[u8]) -> Vec<usize> {
    (0..old.len()).filter(|&at| old[at] != new[at]).collect()
}

/// A free byte of `gpt-tiny`.
const FREE: usize = 20_000;

#[test]
fn no_name_gives_a_format_mirrors_or_a_tables_spellings() {
    let records = "struct Rec {\nu8 partition_type\ntext[9] serial\n}\n\
                   struct Pair {\nRec boot\nRec backup_boot\nRec primary\nRec backup\n}";
    let labels = ["boot", "backup_boot", "fsinfo", "backup_fsinfo", "primary", "backup"];
    let links: String =
        (0..).zip(labels).map(|(n, it)| format!("link Rec {it} at {}\n", FREE + 10 * n)).collect();
    let links = format!("{links}link Pair gpt at {0}\nlink Pair fat at {0} + 40", FREE + 100);
    let mut image = fixture("gpt-tiny");
    image[FREE - 1] = 0x4d;
    for name in ["myfat", "fat", "gpt", "mygpt", "stale_gpt", "mbr", "ebr", "partition1"] {
        let disk = || open(&schema(records, name, &links, FREE - 1), image.clone());
        let places =
            [("boot", 0), ("fsinfo", 20), ("primary", 40), ("gpt.primary", 120), ("fat.boot", 140)];
        for (label, at) in places {
            let after = set(disk(), &[(&format!("{name}.{label}.partition_type"), "83")]);
            assert_eq!((changed(&image, &after), after[FREE + at]), (vec![FREE + at], 83));
        }
        let after = set(disk(), &[(&format!("{name}.boot.serial"), "1234-ABCD")]);
        assert_eq!(&after[FREE + 1..][..9], b"1234-ABCD");
    }
}

#[test]
fn a_path_that_a_table_has_too_is_marked_and_both_can_be_set() {
    let records = "struct Inner { u32 revision }\nstruct Outer { Inner header }\n\
                   struct Boot { oem[8] oem_name }\nstruct Volume { Boot boot }";
    let mut image = fixture("gpt-tiny");
    image[FREE - 1] = 0x4d;
    for (name, link, path) in [
        ("gpt", "Outer primary", "gpt.primary.header.revision"),
        ("mbr", "u32 disk_id", "mbr.disk_id"),
        ("partition1", "Volume fat", "partition1.fat.boot.oem_name"),
    ] {
        let text = schema(records, name, &format!("link {link} at {FREE}"), FREE - 1);
        let (disk, own) = (|| open(&text, image.clone()), format!("my:{path}"));
        assert_has!(disk().dump().unwrap(), &format!("{FREE:#010x}  {own} = "));
        let after = changed(&image, &set(disk(), &[(&own, "65537")]));
        assert!(after[0] == FREE && after.iter().all(|&at| at < FREE + 8), "{after:?}");
        let plain = Disk::from_device(image.clone()).unwrap();
        assert!(set(disk(), &[(path, "65537")]) == set(plain, &[(path, "65537")]));
    }
}

#[test]
fn a_path_of_two_fields_is_refused() {
    let records = "struct Slot {\nu8 to\nlink u8 value at to as value\n}";
    let disk = small(records, "link Slot[2] slots at 0", &[4, 5]);
    assert!(matches!(
        disk.plan_set([("mine.value", "1")]),
        Err(EditError::Field { cause: SetError::Ambiguous, .. })
    ));
}

/// A record that sums the byte that it points at.
const SUM: &str = "struct Sum {\nu8 to\nu8 sum checksum sum over byte\nlink u8 byte at to\n}";

#[test]
fn checksums_over_checksums_follow_in_any_order() {
    for order in ["abc", "acb", "bac", "bca", "cab", "cba"] {
        let link =
            |label: u8| format!("link Sum {} at {}\n", char::from(label), 2 * (label - b'a'));
        let disk = small(SUM, &order.bytes().map(link).collect::<String>(), &[6, 1, 1, 1, 3, 1, 1]);
        assert_eq!(set(disk, &[("mine.a.byte", "9")])[..7], [6, 9, 1, 9, 3, 9, 9], "{order}");
    }
}

#[test]
fn a_wrong_checksum_is_renewed_only_through_its_own_record() {
    let disk = || small(SUM, "link Sum[3] sums at 0", &[6, 1, 6, 1, 6, 77, 1, 5]);
    assert_eq!(set(disk(), &[("mine.sums[0].byte", "9")])[..7], [6, 9, 6, 9, 6, 77, 9]);
    assert_eq!(set(disk(), &[("mine.sums[2].byte", "9")])[..7], [6, 9, 6, 9, 6, 9, 9]);
    assert_eq!(set(disk(), &[("mine.sums[1].to", "7")])[..7], [6, 1, 7, 5, 6, 77, 1]);
}

#[test]
fn a_records_own_checksum_follows_a_change_through_another() {
    let records = "struct Whole {\nu8 value\nu8 sum checksum sum\n}\n\
                   struct Long {\nu8 length\nu8 sum checksum sum over length\n}";
    let links = "link Long long at 0\nlink u8 raw at 2\nlink Whole whole at 2";
    let disk = small(records, links, &[4, 6, 1, 1]);
    assert_eq!(set(disk, &[("mine.raw", "3")])[..4], [4, 10, 3, 3]);
}

#[test]
fn a_checksum_follows_when_another_record_moves_its_link_or_turns_it_on() {
    let records = "struct Far {\nu8 sum checksum sum over byte if to != 0\n\
                   link u8 to at 1\nlink u8 byte at to\n}";
    for start in [[5, 2, 5, 8], [0, 0, 5, 8]] {
        let disk = small(records, "link u8 to at 1\nlink Far far at 0", &start);
        assert_eq!(set(disk, &[("mine.to", "3")])[..4], [8, 3, 5, 8]);
    }
}

#[test]
fn a_users_checksum_over_the_gpt_follows_it() {
    let records = "struct Seal {\nu32 crc checksum crc32 over table\nlink u8[1024] table at 512\n}";
    let mut image = fixture("gpt-tiny");
    let crc = |image: &[u8]| crc32fast::hash(&image[512..1536]).to_le_bytes();
    let sum = crc(&image);
    image[FREE - 1] = 0x4d;
    image[FREE..][..4].copy_from_slice(&sum);
    let disk =
        open(&schema(records, "mine", &format!("link Seal seal at {FREE}"), FREE - 1), image);
    let after = set(disk, &[("gpt.primary.entries[0].name", "new")]);
    assert!(after[FREE..][..4] == crc(&after) && crc(&after) != sum);
}

#[test]
fn checksums_that_cover_one_another_are_refused() {
    let records = "struct Half {\nu8 value\nu8 sum checksum sum over other\n\
                   link u8[2] other at 2 - here\n}";
    let disk = small(records, "link Half a at 0\nlink Half b at 2", &[]);
    assert_has!(disk.plan_set([("mine.a.value", "1")]).unwrap_err(), "cover one another");
}

#[test]
fn bits_of_one_byte_are_set_through_two_paths() {
    let records = "bits Flags size 1 {\n4 low\n4 high\n}";
    let disk = small(records, "link Flags a at 0\nlink Flags b at 0", &[]);
    let fields = [("mine.a.low", "1"), ("mine.b.high", "2"), ("mine.b.low", "4")];
    assert_eq!(set(disk, &fields)[0], 0x24);
}

#[test]
fn a_checksum_follows_the_value_that_its_record_is_given() {
    let records = "struct Root {\nu8 salt\nu8 sum checksum sum\n\
                   link Leaf[2] leaves at 8 with seed = sum\n}\n\
                   struct Leaf {\ngiven seed\nu8 value\n\
                   u8 sum checksum sum init seed over index as u8, self\n}";
    let disk = small(records, "link Root root at 0", &[1, 1, 0, 0, 0, 0, 0, 0, 10, 11, 20, 22]);
    assert_eq!(
        set(disk, &[("mine.root.salt", "5")])[..12],
        [5, 5, 0, 0, 0, 0, 0, 0, 10, 15, 20, 26]
    );
}

#[test]
fn a_record_is_set_in_the_byte_order_that_it_has() {
    let records = "struct Root {\nu8 order\nu16 value\nu16 sum checksum sum of u8\n\
                   big if order == 2\nlink Leaf leaf at 8\n}\nstruct Leaf { u16 value }";
    let fields = [("mine.root.value", "0x0304"), ("mine.root.leaf.value", "0x0506")];
    let after = |start: &[u8]| set(small(records, "link Root root at 0", start), &fields);
    assert_eq!(after(&[1, 0, 0, 1, 0])[..10], [1, 4, 3, 8, 0, 0, 0, 0, 6, 5]);
    assert_eq!(after(&[2, 0, 0, 0, 2])[..10], [2, 3, 4, 0, 9, 0, 0, 0, 5, 6]);
}

#[test]
fn text_that_ends_at_a_nul_is_never_written_past_it() {
    let disk = || small("", "link text[64] line at 0 until 0", b"four\0next");
    assert_eq!(&set(disk(), &[("mine.line", "ab")])[..9], b"ab\0\0\0next");
    assert_eq!(&set(disk(), &[("mine.line", "full")])[..9], b"full\0next");
    let refusal = disk().plan_set([("mine.line", "fives")]).unwrap_err();
    assert!(matches!(refusal, EditError::Field { cause: SetError::BadValue(_), .. }), "{refusal}");
}
