//! Setting fields by their dump paths.

use diskschema::Disk;
use diskschema::edit::{EditError, NewVolume};
use diskschema::record::SetError;

use crate::support::images::Image;
use crate::support::{Scratch, assert_has, assert_sound, fixture, places};

fn open(name: &str) -> Disk<Vec<u8>> {
    Disk::from_device(fixture(name)).unwrap()
}

/// The paths that change, but for checksums.
fn set(disk: &mut Disk<Vec<u8>>, path: &str, value: &str) -> Vec<String> {
    let before = disk.dump().unwrap();
    disk.commit(&disk.plan_set([(path, value)]).unwrap()).unwrap();
    assert_sound(disk);
    before
        .diff(&disk.dump().unwrap())
        .map(|it| it.path)
        .filter(|path| !path.ends_with("crc32"))
        .collect()
}

#[test]
fn each_kind_of_value_is_set_in_both_copies_of_a_gpt() {
    let mut disk = open("gpt-tiny");
    let values = [
        ("entries[1].name", "a=b", "\"a=b\""),
        ("entries[1].name", r#""q\"\u{1b}""#, r#""q\"\u{1b}""#),
        (
            "entries[1].partition_type",
            "linux swap",
            "0657fd6d-a4ab-43c4-84e5-0933c84b4f4f (Linux swap)",
        ),
        ("entries[1].last_lba", "0xd0", "208"),
        ("entries[1].attributes.required", "true", "true"),
        ("entries[1].attributes.type_specific", "32769", "0x8001"),
        ("entries[99].first_lba", "5", "5"),
        (
            "header.disk_guid",
            "D15C0000-0000-4000-8000-000000000007",
            "d15c0000-0000-4000-8000-000000000007",
        ),
    ];
    for (field, value, shown) in values {
        let [primary, backup] = ["primary", "backup"].map(|copy| format!("gpt.{copy}.{field}"));
        assert_eq!(set(&mut disk, &backup, value), [primary.clone(), backup]);
        assert_eq!(disk.dump().unwrap().get(&primary).unwrap(), shown);
    }
}

#[test]
fn a_fat32_volumes_backups_follow() {
    let mut disk = open("fat32");
    assert_eq!(
        set(&mut disk, "fat.boot.oem_name", "CAFÉ"),
        ["fat.boot.oem_name", "fat.backup_boot.oem_name"]
    );
    assert_eq!(
        set(&mut disk, "fat.boot.jump", "eb 00 90"),
        ["fat.boot.jump", "fat.backup_boot.jump"]
    );
    assert_eq!(
        set(&mut disk, "fat.fsinfo.next_free", "9"),
        ["fat.fsinfo.next_free", "fat.backup_fsinfo.next_free"]
    );
    assert_eq!(set(&mut disk, "fat.label.name", "NEW"), ["fat.label.name"]);
}

#[test]
fn slots_of_mbrs_and_ebrs() {
    let mut disk = open("mbr-logical");
    assert_eq!(
        set(&mut disk, "ebr[1].slots[0].partition_type", "0x83"),
        ["ebr[1].slots[0].partition_type"]
    );
    assert_eq!(
        set(&mut disk, "mbr.slots[0].status.bootable", "true"),
        ["mbr.slots[0].status.bootable"]
    );
    assert_eq!(set(&mut disk, "mbr.slots[3].start", "9"), ["mbr.slots[3].start"]);
}

#[test]
fn the_shape_and_the_place_of_an_array() {
    let mut disk = open("gpt-tiny");
    let listed = places(&disk);
    for (field, value) in [("entry_count", "16"), ("entries_lba", "30"), ("entry_count", "8")] {
        set(&mut disk, &format!("gpt.primary.header.{field}"), value);
        assert_eq!(places(&disk), listed);
    }
    assert_has!(
        disk.plan_set([("gpt.primary.header.entry_count", "1")]).unwrap_err(),
        "no room for partition 2"
    );
}

#[test]
fn what_would_do_damage_is_refused() {
    let disk = open("gpt-tiny");
    let cause = |path, value| match disk.plan_set([(path, value)]) {
        Err(EditError::Field { cause, .. }) => cause,
        other => panic!("{other:?}"),
    };
    assert_eq!(cause("gpt.primary.entries[128].name", "x"), SetError::NoSuchField);
    assert_eq!(
        [
            cause("gpt.primary.header.header_crc32", "1"),
            cause("gpt.backup.header.entries_crc32", "1")
        ],
        [const { SetError::Computed }; 2]
    );
    assert_has!(cause("mbr.slots[0].first_chs.sector", "64"), "from 0 to 63");
    assert_has!(cause("mbr.slots[0].partition_type", "131"), "is not a known MBR type");
    assert_has!(cause("partition1.fat.boot.jump", "eb"), "all 3 bytes");
    let hazard = |path, value| disk.plan_set([(path, value)]).unwrap().hazards().join("\n");
    assert_has!(
        hazard("gpt.primary.entries[0].last_lba", "168"),
        "partitions 1 and 2 share sector 168"
    );
    assert_has!(hazard("gpt.primary.header.signature", "NOT GPT"), "gpt-unreadable");
    assert_has!(hazard("partition1.fat.boot.bpb.total_sectors_16", "129"), "fat-exceeds-partition");
    assert_has!(
        disk.plan_set([("gpt.primary.entries[1].last_lba", "230")]).unwrap_err(),
        "the GPT's own sectors 223 to 254"
    );
}

#[test]
fn losing_a_volume_or_a_chain_is_a_hazard() {
    let hazard =
        |image, path, value| open(image).plan_set([(path, value)]).unwrap().hazards().join("\n");
    assert_has!(hazard("fat32", "fat.boot.bpb.fat_size_16", "1"), "fat-boot-damaged");
    assert_has!(
        hazard("mbr-logical", "mbr.slots[1].partition_type", "0x83"),
        "partition 5, sectors 8192 to 12287 (2 MiB), FAT12, with a FAT12 volume \"LOGICAL\"",
        "partition 7"
    );
}

#[test]
fn a_lost_protective_mbr_comes_back_as_the_finding_says() {
    let mut bytes = fixture("gpt-tiny");
    bytes[..512].fill(0);
    let mut disk = Disk::from_device(bytes).unwrap();
    assert!(!disk.plan_format(NewVolume::on_whole_disk()).unwrap().hazards().is_empty());
    let fields = [("mbr.signature", "0xaa55"), ("mbr.slots[0].partition_type", "0xee")];
    disk.commit(&disk.plan_set(fields).unwrap()).unwrap();
    disk.commit(&disk.plan_repair().unwrap().plan).unwrap();
    assert_eq!(places(&disk), places(&open("gpt-tiny")));
    assert_sound(&disk);
}

#[test]
fn a_renamed_type_is_taken_by_either_name_and_shown_by_its_first() {
    let (mut disk, path) = (open("gpt-tiny"), "gpt.primary.entries[1].partition_type");
    set(&mut disk, path, "zfs pool member");
    assert_has!(disk.dump().unwrap().get(path).unwrap(), "6a898cc3-", "(Solaris /usr & Apple ZFS)");
    for (name, guid) in [("ZFS pool member", "6a898cc3-"), ("Linux LUKS", "ca7d7ccb-")] {
        crate::support::apply(&mut disk, &format!("label: gpt\ntype=\"{name}\"")).unwrap();
        assert_has!(disk.partitions()[0].partition_type().code(), guid);
    }
}

#[test]
fn records_that_share_bytes_keep_both_of_their_changes() {
    let text = "struct Whole {\n u32 magic = 0x4c4f4857\n u8 own\n u8 shared\n link Part part at 5\n}\n\
                struct Part { u8 value }\n\
                format whole \"Whole\" usage filesystem {\n link Whole head_record at 0\n signature head_record.magic\n}\n";
    let formats = diskschema::schema::Schema::parse("whole.schema", text).unwrap().leak_formats();
    let mut bytes = vec![0; 4096];
    bytes[..4].copy_from_slice(b"WHOL");
    let mut disk = diskschema::Disk::from_device(bytes).unwrap().with_formats(formats);
    let plan = disk
        .plan_set([("whole.head_record.own", "1"), ("whole.head_record.part.value", "2")])
        .unwrap();
    disk.commit(&plan).unwrap();
    assert_eq!(disk.into_device()[4..6], [1, 2]);
}

#[test]
fn a_partial_last_sector_is_set_and_undone_and_the_length_stays() {
    let text = "struct Tail {\n4s magic = \"TAIL\"\nu32 value\n}\n\
                format tail \"Tail\" usage other {\nlink Tail it at end - 8\nsignature it.magic\n}";
    for length in [8, 511, 514, 520, 4097, 5000] {
        for sector_size in [512, 4096] {
            let (scratch, mut bytes) = (crate::support::Scratch::new(), vec![0; length]);
            bytes[length - 8..][..4].copy_from_slice(b"TAIL");
            scratch.write("a.schema", text);
            scratch.write("a.bin", &bytes);
            let run = |line: &str| {
                let flags = format!("--schema a.schema --sector-size {sector_size} --write");
                scratch.run(&format!("diskschema {line} {flags}")).ok();
                scratch.read("a.bin")
            };
            let expected = [&bytes[..length - 4], &[4, 3, 2, 1]].concat();
            assert_eq!(run("set a.bin tail.it.value=0x01020304 --undo a.undo"), expected);
            assert_eq!(run("undo a.bin a.undo"), bytes);
        }
    }
}

#[test]
fn damage_that_an_edit_hides_or_leaves_is_noted() {
    let mut image = Image::gpt(512);
    image.at(2)[32] ^= 1;
    let plan = image.disk().plan_set([("gpt.primary.entries[0].first_lba", "64")]).unwrap();
    assert_has!(plan, "nothing to write", "repair the disk");

    let schema = "struct Head {\n4s magic = \"ACME\"\nu8 a\nu8 b\nu32 crc checksum crc32\n}\n\
                  format acme \"Acme\" usage other {\nlink Head head at 0\nsignature head.magic\n}";
    let formats = diskschema::schema::Schema::parse("acme", schema).unwrap().leak_formats();
    let mut bytes = vec![0; 4096];
    bytes[..4].copy_from_slice(b"ACME");
    let mut disk = Disk::from_device(bytes).unwrap().with_formats(formats);
    let plan = disk.plan_set([("acme.head.a", "1")]).unwrap();
    assert_has!(plan, "acme.head.crc was already wrong");
    disk.commit(&plan).unwrap();
    assert_eq!(disk.plan_set([("acme.head.b", "1")]).unwrap().notes().len(), 1);
}

#[test]
fn the_end_of_a_path_gets_the_whole_path_suggested() {
    let scratch = Scratch::new();
    scratch.write("d.img", fixture("gpt-tiny"));
    let refusal = |it: &str| scratch.run(&format!("diskschema set d.img {it}=1")).refusal();
    assert_has!(refusal("header.entry_count"), "did you mean `gpt.primary.header.entry_count`?");
    assert!(!refusal("count").contains("did you mean"));
}
