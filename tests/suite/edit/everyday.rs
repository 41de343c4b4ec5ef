//! One partition at a time: add, delete, change, and what goes with them.

use diskschema::Disk;
use diskschema::edit::{Change, NewPartition, NewVolume};
use diskschema::fat::Serial;
use diskschema::types::{GptType, MbrType};

use crate::support::images::Image;
use crate::support::{
    SOUND_TABLES, Scratch, assert_has, assert_sound, changed_sectors, fixture, places, sample,
};

fn open(name: &str) -> Disk<Vec<u8>> {
    Disk::from_device(fixture(name)).unwrap()
}

fn change(disk: &mut Disk<Vec<u8>>, change: Change) {
    disk.commit(&disk.plan_change(change).unwrap()).unwrap();
}

#[test]
fn a_partition_is_added_changed_and_deleted_in_one_call_each() {
    let mut disk = open("gpt-esp");
    let before = disk.device().clone();
    disk.commit(&disk.plan_add(NewPartition::new(GptType::LINUX_HOME).size(1 << 20)).unwrap())
        .unwrap();
    change(&mut disk, Change::partition(4).largest().name("home").bootable(true));
    assert_eq!(places(&disk)[3], (4, 198_656, 63_455));
    assert!(disk.partition(disk.choose_partition("home").unwrap()).unwrap().is_bootable());
    assert_has!(disk.plan_change(Change::partition(1).size(1 << 20)).unwrap().hazards()[0], "cuts");
    assert_has!(
        disk.plan_change(Change::whole_disk().name("x")).unwrap_err(),
        "say which partition"
    );
    disk.commit(&disk.plan_delete(4).unwrap()).unwrap();
    assert!(*disk.device() == before);
}

#[test]
fn a_label_is_changed_made_and_removed_in_every_copy() {
    for name in ["fat12-tiny", "fat16", "fat32"] {
        let mut disk = open(name);
        for label in ["NEW", "", "AGAIN"] {
            change(&mut disk, Change::whole_disk().label(label).serial(Serial(7)));
            let contents = disk.contents().unwrap();
            let volume = contents.fat().unwrap();
            let labels = [volume.label(), volume.boot_sector().label()];
            assert_eq!(labels.map(|label| label.unwrap_or_default().to_string()), [label; 2]);
            assert_eq!(volume.serial(), Some(Serial(7)));
            assert_sound(&disk);
        }
        for label in ["A*B", " A", "TWELVE CHARS", "€"] {
            assert_has!(disk.plan_change(Change::whole_disk().label(label)).unwrap_err(), "label");
        }
    }
}

#[test]
fn a_new_label_revives_nothing_after_the_end_of_the_root_directory() {
    let mut disk = Disk::from_device(vec![0; 1 << 20]).unwrap();
    disk.commit(&disk.plan_format(NewVolume::on_whole_disk()).unwrap()).unwrap();
    let geometry = *disk.contents().unwrap().fat().unwrap().geometry();
    let diskschema::fat::Root::Region { offset, .. } = geometry.root() else { panic!() };
    let (root, mut bytes) = (offset as usize, disk.into_device());
    bytes[root + 32..][..11].copy_from_slice(b"STALE   TXT");
    let mut disk = Disk::from_device(bytes.clone()).unwrap();
    change(&mut disk, Change::whole_disk().label("NEW"));
    assert_eq!((&disk.device()[root..][..4], disk.device()[root + 32]), (&b"NEW "[..], 0));
    bytes[root..geometry.data_offset() as usize].fill(b' ');
    let full = Disk::from_device(bytes).unwrap();
    assert_has!(full.plan_change(Change::whole_disk().label("NEW")).unwrap_err(), "no free entry");
}

#[test]
fn new_ids_change_every_id_and_nothing_else() {
    for name in SOUND_TABLES {
        let (old, mut disk) = (open(name), open(name));
        disk.commit(&disk.plan_new_ids(Some(5)).unwrap()).unwrap();
        assert!(disk.id() != old.id() && places(&disk) == places(&old));
        assert!(disk.partitions().iter().all(|it| old.partitions_with_id(it.id()).count() == 0));
        assert!(
            disk.plan_new_ids(Some(5)).unwrap().is_empty()
                && !disk.plan_new_ids(None).unwrap().is_empty()
        );
        assert_sound(&disk);
    }
}

#[test]
fn a_hybrid_takes_the_types_that_fit_and_changes_only_sector_0() {
    let mut disk = open("gpt-esp");
    disk.commit(&disk.plan_hybrid(&[(1, Some(MbrType::FAT16_LBA)), (3, None)]).unwrap()).unwrap();
    assert_eq!(disk.mbr().unwrap().slots.map(|slot| slot.partition_type.0), [0x0e, 0x83, 0xee, 0]);
    assert_eq!(changed_sectors(&fixture("gpt-esp"), disk.device()), [0]);
    let plan = |change| disk.plan_change(change).unwrap().to_string();
    assert_has!(
        plan(Change::partition(3).partition_type(GptType::LINUX_SWAP)),
        "slot 2",
        "keeps its own type"
    );
    assert!(!plan(Change::partition(3).name("other")).contains("keeps"));
    assert_has!(open("mbr-primary").plan_hybrid(&[(1, None)]).unwrap_err(), "GPT first");
}

#[test]
fn a_hybrid_becomes_a_plain_gpt_again() {
    let scratch = Scratch::new();
    scratch.write("x", fixture("gpt-tiny"));
    scratch.run("diskschema convert x hybrid --partition 2 --write").ok();
    assert_has!(
        scratch.run("diskschema convert x protective --write").ok(),
        "slot 1",
        "is removed"
    );
    let slots = |bytes| {
        Disk::from_device(bytes)
            .unwrap()
            .mbr()
            .unwrap()
            .slots
            .map(|it| (it.partition_type, it.start, it.sectors))
    };
    assert_eq!(slots(scratch.read("x")), slots(fixture("gpt-tiny")));
}

#[test]
fn a_plan_names_a_new_flag_of_the_extended_partition() {
    let disk = open("mbr-logical");
    let (number, _) = disk.edit().unwrap().extended().unwrap();
    let plan = disk.plan_change(Change::partition(number).bootable(true)).unwrap();
    assert_has!(plan.notes()[0], format!("extended partition {number}: "), ", bootable; it was");
}

#[test]
fn a_partition_grows_to_a_boundary_and_never_shrinks_for_one() {
    let mut disk = open("gpt-esp");
    disk.commit(&disk.plan_grow_aligned(3, 1 << 20).unwrap()).unwrap();
    assert_eq!(disk.partition(3).unwrap().extent().end().0, 127 * 2048);
    assert_has!(
        disk.plan_grow_aligned(3, 16 << 20).unwrap(),
        "no free boundary",
        "nothing to write"
    );
    assert_has!(disk.plan_grow_aligned(3, 1000).unwrap_err(), "whole sectors");
}

#[test]
fn an_insert_fills_the_start_of_a_partition_and_is_undone() {
    for size in sample([(3 << 20) + 700, 1, 512, (1 << 20) + 1, 16 << 20]) {
        let mut disk = open("gpt-esp");
        disk.partition_bytes_mut(2).unwrap().fill(0xaa);
        let before = disk.device().clone();
        let input: Vec<_> = (0..size).map(|at: usize| (at % 251 * (at >> 18 & 1)) as u8).collect();
        let plan = disk.plan_insert(2, Disk::from_device(input.clone()).unwrap()).unwrap();
        let mut undo = Vec::new();
        disk.write_undo(&plan, &mut undo).unwrap();
        disk.commit(&plan).unwrap();
        let mut expected = before.clone();
        expected[disk.partition(2).unwrap().offset() as usize..][..size].copy_from_slice(&input);
        assert!(*disk.device() == expected, "{size}");
        if size < 4 << 20 {
            disk.commit(&disk.plan_undo(&undo[..]).unwrap()).unwrap();
            assert!(*disk.device() == before, "{size}");
        }
    }
    let large = Disk::from_device(vec![0; (16 << 20) + 1]).unwrap();
    assert_has!(open("gpt-esp").plan_insert(2, large).unwrap_err(), "only 16777216");
}

#[test]
fn an_insert_names_what_it_replaces_and_writes_the_new_start_last() {
    let plan = open("gpt-esp").plan_insert(1, open("fat12-floppy")).unwrap();
    assert_has!(plan, "erase partition 1", "FAT16 volume \"ESP\"");
    let flushed: Vec<_> = plan
        .to_string()
        .lines()
        .filter(|line| line.ends_with("then flush"))
        .map(String::from)
        .collect();
    assert!(plan.hazards().is_empty() && flushed.len() == 3, "{plan}");
    ["cleared", ": the input,", "the input's start"]
        .iter()
        .zip(flushed)
        .for_each(|(part, line)| assert_has!(line, *part));
}

#[test]
fn an_insert_notes_an_input_that_is_shorter_than_its_volume() {
    let insert = |bytes| open("gpt-esp").plan_insert(1, Disk::from_device(bytes).unwrap()).unwrap();
    let whole = fixture("fat12-floppy");
    assert_has!(
        insert(whole[..1 << 20].to_vec()),
        "1048576 bytes, but the volume in it says that it has 1474560"
    );
    assert!(!insert(whole).to_string().contains("cut short"));
}

#[test]
fn a_loader_goes_only_where_nothing_else_is() {
    let mut disk = open("mbr-logical");
    for (offset, fill) in [(0, 1), (0, 2), (8192, 3), (8192, 4)] {
        disk.commit(&disk.plan_loader(offset, &[fill; 440]).unwrap()).unwrap();
        assert_eq!(disk.device()[offset as usize..][..440], [fill; 440]);
    }
    assert_has!(disk.plan_loader(8192, &[5]).unwrap(), "holds other data");
    assert_has!(disk.plan_loader(0, &[1; 441]).unwrap_err(), "440 bytes at most");
    assert_has!(disk.plan_loader(450, &[1]).unwrap_err(), "the table itself");
    assert_has!(disk.plan_loader(8192, &[1; 1 << 20]).unwrap_err(), "partition 1");
    assert!(!open("fat16").plan_loader(8192, &[1; 512]).unwrap().hazards().is_empty());
}

#[test]
fn only_what_leaves_partitions_alone_may_be_written_online() {
    let disk = open("gpt-esp");
    let harm =
        |change| disk.plan_change(change).unwrap().check_online().err().map(|it| it.to_string());
    assert_eq!(harm(Change::partition(3).largest().name("more")), None);
    assert_has!(harm(Change::partition(3).size(1 << 20)).unwrap(), "shrinks partition 3");
    assert_has!(harm(Change::partition(1).label("X")).unwrap(), "writes in partition 1");
    assert_has!(disk.plan_delete(2).unwrap().check_online().unwrap_err(), "removes partition 2");
    assert!(
        open("fat16").plan_change(Change::whole_disk().label("X")).unwrap().check_online().is_err()
    );
}

#[test]
fn a_disk_with_no_table_is_a_stream_for_a_driver() {
    let mut disk = open("fat12-floppy");
    let volume = fatfs::FileSystem::new(disk.stream_mut(), fatfs::FsOptions::new()).unwrap();
    volume.root_dir().create_file("NEW.TXT").unwrap();
    volume.unmount().unwrap();
    let volume =
        fatfs::FileSystem::new(disk.stream().deny_writes(), fatfs::FsOptions::new()).unwrap();
    assert!(volume.root_dir().open_file("NEW.TXT").is_ok());
}

#[test]
fn the_commands_choose_by_name_print_json_and_name_grow() {
    let (scratch, mut bytes) = (Scratch::new(), fixture("gpt-esp"));
    bytes.resize(256 << 20, 0);
    scratch.write("x", bytes);
    let run = |line: &str| scratch.run(&format!("diskschema {line}"));
    assert_has!(run("add x --size 100M").refusal(), "no room", "grown past its GPT", "`grow`");
    assert_has!(run("add x --type linux-swop").refusal(), "did you mean `Linux swap`?");
    assert_has!(run("delete x --partition nothing").refusal(), "no partition is called");
    assert_has!(
        run("change x --partition root --size 1M --online --force --write").refusal(),
        "shrinks partition 3"
    );
    let greedy = ["add x", "change x --partition root --size max"];
    for line in greedy {
        assert_has!(run(line).ok(), "sectors 262144 to 524287 stay unused", "hint: `grow`");
    }
    run("grow x --write").ok();
    assert!(greedy.iter().all(|line| !run(line).ok().contains("unused")));
    let plan = run("add x --size 100M --name data --json --write").json();
    assert_eq!(
        plan["changes"],
        serde_json::json!([{"action": "add", "old": null, "new": Disk::open(scratch.path("x")).unwrap().partition(4).unwrap()}])
    );
    assert_eq!(
        (&plan["steps"][0]["action"], plan["hazards"].as_array().map(Vec::len)),
        (&"write".into(), Some(0))
    );
    scratch.write("packed", crate::support::containers::container("tiny.vdi"));
    run("insert x --partition data --input packed --undo saved --write").ok();
    run("extract x --partition data --output out").ok();
    assert!(scratch.read("out").starts_with(&fixture("gpt-tiny")));
    run("undo x saved --write").ok();
    scratch.write("table.json", run("export x --json").ok());
    assert_has!(run("apply x table.json").ok(), "nothing to write");
    scratch.feed("diskschema apply x - --partition data --write", ", +").ok();
    assert_eq!(run("show x --json").json()["partitions"][3]["sectors"], 256 * 2048 - 33 - 198_656);
}

#[test]
fn a_mistake_is_answered_with_what_was_probably_meant() {
    let scratch = Scratch::new();
    scratch.write("gpt", fixture("gpt-tiny"));
    scratch
        .feed("diskschema apply mbr - --size 16M --write", ",1M\n,1M\n,1M\n,6M,E\n,1M\n,1M")
        .ok();
    for (line, answer) in [
        ("add gpt --type root", "mean `Linux root (x86-64)` or `Linux root (ARM-64)`"),
        ("add gpt --size +16M", "with no `+` or `-`"),
        ("add gpt --uuid 1234", "32 hex digits"),
        ("add gpt --number 1", "has a partition 1 already"),
        ("change gpt --serial 0x12", "as in 1234-ABCD"),
        ("change gpt --uuid 1234abcd", "a GPT's id is a GUID"),
        ("add mbr --size 8M", "that is 1 MiB"),
        ("add mbr --start 12M", "has to start in extended partition 4"),
        ("change mbr --partition 4 --size 2M", "4 has to hold every logical one"),
        ("change mbr --partition 6 --size 5M", "4 has to hold every logical one"),
        ("add gpt --type EXT4", "that is a file system"),
        ("add gpt --type ntfs", "that is a file system"),
    ] {
        assert_has!(scratch.run(&format!("diskschema {line}")).err, answer);
    }
}

#[test]
fn a_size_that_rounds_up_takes_the_next_unit() {
    let sizes = [1023, (1 << 20) - 1, (1 << 30) - 512, (1 << 30) - 60_000, 1 << 30, u64::MAX];
    assert_eq!(
        sizes.map(|bytes| diskschema::block::HumanSize(bytes).to_string()),
        ["1023 B", "1.0 MiB", "1.0 GiB", "1023.9 MiB", "1 GiB", "16.0 EiB"]
    );
}

#[test]
fn an_encrypted_partition_grows_by_whole_sectors_of_4096_bytes() {
    let mut image = Image::gpt(512);
    image.at(128)[..8].copy_from_slice(b"LUKS\xba\xbe\0\x01");
    let disk = image.disk();
    let plans = [
        disk.plan_grow(Some(2)),
        disk.plan_change(Change::partition(2).largest()),
        disk.plan_script_for(2, &diskschema::edit::Script::parse(", +").unwrap()),
    ];
    for plan in plans {
        assert_has!(plan.unwrap(), "sectors 128 to 215");
    }
    let odd = disk.plan_change(Change::partition(2).size(65 * 512)).unwrap();
    assert_has!(odd, "no longer a multiple of 4096 bytes");
}

#[test]
fn the_way_past_the_limit_of_a_hybrid_mbr_is_named() {
    let scratch = Scratch::new();
    scratch.feed("diskschema apply d.img - --size 3T --write", "label: gpt\n,1G").ok();
    scratch.run("diskschema convert d.img hybrid --partition 1 --write").ok();
    let refusal = scratch.run("diskschema grow d.img --partition 1").refusal();
    assert!(refusal.contains("`convert protective`") && !refusal.contains("use a GPT"));
    scratch.run("diskschema convert d.img protective --write").ok();
    scratch.run("diskschema grow d.img --partition 1").ok();
}

#[test]
fn the_zero_guid_is_not_given_in_silence() {
    let (scratch, zero) = (Scratch::new(), diskschema::Uuid::nil());
    scratch.write("d.img", Image::gpt(512).bytes);
    let added = scratch.run(&format!("diskschema add d.img --start 200 --uuid {zero}"));
    assert!(added.status == 2 && added.err.contains("zero GUID"), "{}", added.err);
    let changed = scratch.run(&format!("diskschema change d.img --partition 1 --uuid {zero}"));
    let applied = scratch.feed("diskschema apply d.img -", format!("start=64, uuid={zero}"));
    for ran in [changed, applied] {
        assert_has!(ran.ok(), "partition 1 gets the all-zero GUID");
    }
}

#[test]
fn a_plan_in_json_says_whether_it_was_written() {
    let scratch = Scratch::new();
    scratch.write("d.img", Image::gpt(512).bytes);
    let written = |line: &str| {
        let ran = scratch.run(&format!("diskschema {line} d.img --json"));
        serde_json::from_str::<serde_json::Value>(&ran.out).unwrap()["written"].as_bool().unwrap()
    };
    let rename = "change --partition 1 --name x";
    assert!(!written(rename) && !written("format --write"));
    assert!(!written(&format!("{rename} --write --undo missing/u")));
    assert!(written(&format!("{rename} --write")) && !written(&format!("{rename} --write")));
}

#[test]
fn a_command_that_fails_leaves_no_blank_image() {
    let scratch = Scratch::new();
    scratch.write("empty.img", "");
    for name in ["new.img", "empty.img"] {
        scratch
            .run(&format!("diskschema format {name} --size 8M --undo missing/u --write"))
            .refusal();
    }
    assert!(!scratch.path("new.img").exists() && scratch.read("empty.img").is_empty());
}

#[test]
fn convert_takes_its_arguments_in_any_order() {
    let scratch = Scratch::new();
    scratch.write("d.img", Image::gpt(512).bytes);
    let plans = [
        "d.img hybrid --partition 1 2",
        "--partition 1 --partition 2 d.img hybrid",
        "--partition 1 d.img --partition 2 hybrid",
    ]
    .map(|line| scratch.run(&format!("diskschema convert {line}")).ok());
    assert_has!(plans[0], "list partition 2");
    assert!(plans.iter().all(|plan| *plan == plans[0]));
}
