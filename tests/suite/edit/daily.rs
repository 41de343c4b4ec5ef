//! What an image builder does every day, by the command.

use serde_json::json;

use crate::support::{Scratch, assert_has};

/// `disk` has two kernels and a FAT.
fn scratch() -> Scratch {
    let (scratch, kernel) = (Scratch::new(), "size=1M, type=\"ChromeOS kernel\"");
    let script =
        format!("label: gpt\n{kernel}, name=A, attrs=48\n{kernel}, name=B\nsize=4M, type=U");
    scratch.write("script", script);
    scratch.run("diskschema apply disk script --size 16M --write").ok();
    scratch.run("diskschema format disk --partition 3 --label ESP --serial 1234-ABCD --write").ok();
    scratch
}

#[test]
fn a_hole_in_the_input_is_skipped_only_over_a_hole() {
    let scratch = scratch();
    scratch.blank("holes", 4 << 20);
    scratch.write("full", vec![7; 4 << 20]);
    let written = |input: &str| {
        let line = format!("diskschema insert disk --partition 3 --input {input} --write --json");
        let plan = scratch.run(&line).json();
        plan["steps"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|it| it["sectors"].as_u64())
            .sum::<u64>()
    };
    assert!(written("holes") < 2048);
    assert!(written("full") >= 8192 && written("holes") >= 8192);
    assert!(scratch.read("disk")[3 << 20..7 << 20].iter().all(|&byte| byte == 0));
}

#[test]
fn a_switch_between_two_slots_is_one_plan() {
    let scratch = scratch();
    let change =
        |words: &str| scratch.run(&format!("diskschema change disk {words} --online --write"));
    change("--partition A --flag priority=1 --flag successful=true --partition B --flag priority=2 --flag tries=3 --name new").ok();
    let shown = scratch.run("diskschema show disk --json").json();
    let flags = |priority, tries, successful| {
        json!({"required": false, "no_block_io": false, "legacy_bios_bootable": false,
               "priority": priority, "tries": tries, "successful": successful})
    };
    let [a, b] = [0, 1].map(|index| &shown["partitions"][index]);
    assert_eq!([&a["flags"], &b["flags"]], [&flags(1, 0, true), &flags(2, 3, false)]);
    assert_eq!([&a["name"], &b["name"]], ["A", "new"]);
    assert_has!(
        scratch.run("diskschema show disk").ok(),
        "priority=1 successful",
        "priority=2 tries=3"
    );
    for (words, cause) in [
        ("--partition 1 --flag priority=16", "15 at most"),
        (
            "--partition 3 --flag priority=1",
            "no flag `priority`; the flags for its type are required",
        ),
        ("--name x --partition 1 --partition 2 --name y", "before any `--partition`"),
        ("--partition 1 --partition 2 --name y", "no option after it"),
        ("--name x --partition 1 --name y", "twice"),
    ] {
        assert_has!(change(words).refusal(), cause);
    }
}

#[test]
fn set_and_new_ids_work_online_unless_they_harm_a_partition() {
    let scratch = scratch();
    scratch.run("diskschema new-ids disk --online --write").ok();
    let set = |field: &str| {
        scratch.run(&format!("diskschema set disk gpt.primary.entries[0].{field} --online --write"))
    };
    set("name=x").ok();
    assert_has!(set("last_lba=3000").refusal(), "shrinks partition 1");
}

#[test]
fn a_partition_is_chosen_by_its_volume() {
    let scratch = scratch();
    for text in ["LABEL=ESP", "UUID=1234-abcd"] {
        assert_has!(
            scratch.run(&format!("diskschema delete disk --partition {text}")).ok(),
            "remove partition 3"
        );
        scratch.run(&format!("diskschema ls disk --partition {text}")).ok();
    }
    assert_has!(
        scratch.run("diskschema ls disk --partition LABEL=A").refusal(),
        "no partition has a volume with `LABEL=A`"
    );
}

#[test]
fn a_seed_gives_each_new_partition_the_same_id_of_its_own() {
    let images = [(); 2].map(|()| {
        let scratch = Scratch::new();
        scratch.feed("diskschema apply disk - --size 8M --seed 1 --write", "label: gpt\n,1M").ok();
        (0..2).for_each(|_| _ = scratch.run("diskschema add disk --size 1M --seed 1 --write").ok());
        scratch.run("diskschema verify disk").ok();
        scratch.read("disk")
    });
    assert!(images[0] == images[1]);
}

#[test]
fn an_editor_takes_a_type_of_the_other_table() {
    use diskschema::edit::{NewPartition, NewTable};
    use diskschema::types::{GptType, MbrType};
    let disk = diskschema::Disk::from_device(vec![0; 4 << 20]).unwrap();
    let mut table = disk.new_table(NewTable::mbr()).unwrap();
    assert!(table.add(NewPartition::new(GptType::BIOS_BOOT)).is_err());
    table.add(NewPartition::new(GptType::EFI_SYSTEM)).unwrap();
    assert_eq!(table.partitions()[0].partition_type(), MbrType::EFI_SYSTEM);
}

#[test]
fn a_check_ignores_only_the_ids_that_a_script_leaves_open() {
    let scratch = scratch();
    let check = |script: &str| scratch.feed("diskschema apply disk - --check", script);
    let (script, export) = (
        String::from_utf8(scratch.read("script")).unwrap(),
        scratch.run("diskschema export disk").ok(),
    );
    [&script, &export].iter().for_each(|script| _ = check(script).ok());
    scratch.run("diskschema new-ids disk --write").ok();
    for (script, difference) in [
        (export, "the table's id is"),
        (script.replace("4M", "5M"), "partition 3 is sectors 6144 to 14335"),
        (script.replace("attrs=48", "attrs=49"), "partition 1 is"),
        (format!("{script}\n,1M"), "partition 4 is missing"),
        ("label: gpt".into(), "partition 2 is not in the script"),
        ("label: dos".into(), "the table is GPT, and should be MBR"),
    ] {
        let ran = check(&script);
        assert_eq!(ran.status, 1, "{}", ran.err);
        assert_has!(ran.out, difference);
    }
}

#[test]
fn a_boot_loader_goes_in_and_out_and_its_place_is_not_called_free() {
    let scratch = Scratch::new();
    scratch.feed("diskschema apply disk - --size 8M --write", "label: dos\n4M").ok();
    assert_has!(scratch.run("diskschema show disk").ok(), "free");
    scratch.write("loader", [7; 3000]);
    let insert = |at: &str| {
        scratch.run(&format!("diskschema insert disk --offset {at} --input loader --write"))
    };
    insert("8K").ok();
    assert_has!(insert("4M").refusal(), "partition 1");
    assert_has!(insert("0").refusal(), "would overwrite the MBR's disk id");
    let shown = scratch.run("diskschema show disk").ok();
    assert!(shown.contains("data, such as a boot loader") && !shown.contains("free"), "{shown}");
    let data = &scratch.run("diskschema show disk --json").json()["unlisted_data"];
    assert_eq!(*data, json!({"start": 16, "sectors": 6}));
    scratch.run("diskschema extract disk --offset 0x2000 --size 3000 --output copy").ok();
    assert_eq!(scratch.read("copy"), [7; 3000]);
    assert_has!(
        scratch.run("diskschema extract disk --offset 7M --size 2M --output x").refusal(),
        "needs 9437184"
    );
}

#[test]
fn messages_name_the_command_or_the_unit_that_was_meant() {
    let scratch = scratch();
    let ran = scratch.run("diskschema add disk --size 2048");
    assert_has!(ran.err, "2048 bytes", "2048s", "2048M");
    assert_has!(ran.ok(), "(2 KiB)");
    assert_eq!(scratch.run("diskschema add disk --size 2048s").err, "");
    assert_has!(scratch.run("diskschema add disk --start 8388608").refusal(), "8388608B");
    scratch.write("it's.xz", std::fs::read(crate::support::fixture_path("gpt-esp")).unwrap());
    assert_has!(
        scratch.run("diskschema grow it's.xz").refusal(),
        r"`diskschema extract 'it'\''s.xz' --output disk.img`"
    );
}

#[test]
fn an_image_grows_with_its_partition_and_is_trimmed_again() {
    for (script, last, backup) in
        [("label: gpt\n,1M\n,2M", 2, 33 * 512), ("label: dos\n,1M\n,,E\n,2M", 5, 0)]
    {
        let scratch = Scratch::new();
        scratch.feed("diskschema apply disk - --size 8M --write", script).ok();
        let resize = |words: &str| scratch.run(&format!("diskschema resize disk {words} --write"));
        let end = || {
            scratch.run("diskschema verify disk").ok();
            let last = &scratch.run("diskschema show disk --json").json()["partitions"][1];
            (last["start"].as_u64().unwrap() + last["sectors"].as_u64().unwrap()) as usize * 512
        };
        let (before, old) = (scratch.read("disk"), end());
        assert_has!(scratch.run("diskschema resize disk --size 1G").ok(), "from 8 MiB to 1 GiB");
        assert_has!(resize("--size 3M").refusal(), "would cut off part of a partition");
        assert!(scratch.read("disk") == before);
        resize("--size min").ok();
        assert_eq!((scratch.read("disk").len(), end()), (old + backup, old));
        resize(&format!("--size +4M --partition {last}")).ok();
        assert_eq!(
            (scratch.read("disk").len(), end()),
            (old + (4 << 20) + backup, old + (4 << 20))
        );

        resize("--size 16M").ok();
        let mut bytes = scratch.read("disk");
        bytes[15 << 20] = 1;
        scratch.write("disk", &bytes);
        assert_has!(
            resize("--size min").refusal(),
            "outside every partition is cut off, in sector 30720"
        );
        assert!(scratch.read("disk") == bytes);
        resize("--size min --force").ok();
        assert_eq!(scratch.read("disk").len(), end() + backup);
    }
}

#[test]
fn a_refusal_says_what_would_work() {
    let scratch = Scratch::new();
    scratch.write("d.img", crate::support::images::Image::gpt(512).bytes);
    let refusal = |line: &str| scratch.run(&format!("diskschema {line} --write")).refusal();
    assert_has!(refusal("resize d.img --size +1M --partition 1"), "partition 2 lies between");
    assert_has!(refusal("resize d.img --size +1M --undo u"), "has no `--undo`");
    assert_has!(refusal("change d.img --partition 1 --flag tries=1"), "\"ChromeOS kernel\" has it");
    let line = "diskschema change d.img --partition 1 --flag required=true";
    assert_has!(scratch.run(line).ok(), "0x1, required=true");
}
