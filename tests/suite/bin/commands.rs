//! The command, as a user runs it.

use std::io::Read;

use crate::support::images::{Image, entry};
use crate::support::{Scratch, assert_has, fixture, snapshot};

fn with(name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("disk.img", fixture(name));
    scratch
}

#[test]
fn each_edit_prints_its_plan_writes_only_when_told_and_can_be_undone() {
    let scratch = with("gpt-primary-lost");
    scratch.write("script", "label: dos\n40,128,U\n168,40");
    let mut plans = String::new();
    let commands = [
        "repair disk.img",
        "set disk.img gpt.primary.entries[1].name=home",
        "grow disk.img --partition 2",
        "format disk.img --partition 2 --label HOME --serial 1234-ABCD",
        "convert disk.img mbr --seed 1",
        "apply disk.img script",
    ];
    let mut states = Vec::new();
    for (index, command) in commands.iter().enumerate() {
        states.push(scratch.read("disk.img"));
        let plan = scratch.run(&format!("diskschema {command} --undo {index}.undo")).ok();
        assert!(
            scratch.read("disk.img") == states[index]
                && !scratch.path(&format!("{index}.undo")).exists()
        );
        scratch.run(&format!("diskschema {command} --undo {index}.undo --write")).ok();
        assert!(scratch.read("disk.img") != states[index]);
        plans += &format!("$ diskschema {command}\n{plan}\n");
    }
    snapshot!("plans", plans);
    assert_has!(scratch.run("diskschema undo disk.img 0.undo --write").refusal(), "changed since");
    assert_has!(
        scratch.run("diskschema convert disk.img gpt --undo 0.undo --write").refusal(),
        "0.undo",
        "exists"
    );
    for (index, state) in states.iter().enumerate().rev() {
        scratch.run(&format!("diskschema undo disk.img {index}.undo --write")).ok();
        assert!(scratch.read("disk.img") == *state);
    }
}

#[test]
fn size_creates_an_image_only_for_a_good_plan_and_never_resizes_one() {
    let scratch = Scratch::new();
    let apply = |options: &str, script: &str| {
        scratch.feed(&format!("diskschema apply new.img - {options}"), script)
    };
    apply("--size 8M", ",1M").ok();
    assert_has!(apply("--size 8M --write", ",1G").refusal(), "line 1");
    assert!(!scratch.path("new.img").exists());
    apply("--size 8M --write --sector-size 4096", "label: gpt\n,1M").ok();
    assert_eq!(scratch.run("diskschema show new.img --json").json()["partitions"][0]["start"], 256);
    assert_has!(
        apply("--size 4M --write", ",1M").refusal(),
        "the file exists, and is not an image"
    );
    scratch.write("new.img", "");
    scratch.run("diskschema format new.img --size 1440K --write").ok();
    assert_eq!(scratch.run("diskschema show new.img --json").json()["fat"]["clusters"], 2847);
}

#[test]
fn a_hazard_needs_force() {
    let scratch = with("gpt-tiny");
    assert_has!(
        scratch.run("diskschema format disk.img --write").refusal(),
        "refused",
        "--partition",
        "--force"
    );
    assert!(scratch.read("disk.img") == fixture("gpt-tiny"));
    assert_has!(
        scratch.run("diskschema format disk.img --write --force").ok(),
        "hazard: ",
        "written"
    );
}

#[test]
fn verify_goes_on_after_a_failure_and_exits_with_the_worst() {
    let scratch = with("gpt-hybrid");
    scratch.write("bad.img", fixture("gpt-cut-short"));
    assert_has!(scratch.run("diskschema verify disk.img").ok(), "note[hybrid-mbr]", "disk.img: ok");
    assert_eq!(scratch.run("diskschema verify bad.img disk.img").status, 1);
    let all = scratch.run("diskschema verify missing.img bad.img disk.img --json");
    let json: serde_json::Value = serde_json::from_str(&all.out).unwrap();
    assert_eq!(
        (all.status, &json[1]["findings"][0]["code"], &json[2]["error"]),
        (2, &"image-truncated".into(), &().into())
    );
    assert_has!(json[0]["error"], "cannot open");
    let repair = scratch.run("diskschema repair bad.img --write");
    assert!(repair.status == 1 && repair.out.contains("left: error[image-truncated]"));
}

#[test]
fn diff_lists_the_fields_that_differ() {
    let scratch = with("mbr-primary");
    scratch.write("copy.img", scratch.read("disk.img"));
    assert_eq!(scratch.run("diskschema diff disk.img copy.img").ok(), "");
    scratch.run("diskschema set copy.img mbr.slots[2].start=7 mbr.disk_id=1 --write").ok();
    let diff = scratch.run("diskschema diff disk.img copy.img");
    assert_eq!(
        (diff.status, &*diff.out),
        (1, "mbr.disk_id: 0x000a57df -> 0x00000001\nmbr.slots[2].start: 0 -> 7\n")
    );
}

#[test]
fn extract_copies_a_partition_sparsely_and_overwrites_nothing_unasked() {
    let scratch = with("mbr-primary");
    let (extract, expected) = (
        "diskschema extract disk.img --partition 1 --output",
        &fixture("mbr-primary")[1 << 20..10 << 20],
    );
    scratch.run(&format!("{extract} part")).ok();
    assert!(
        scratch.read("part") == expected
            && scratch.command(&format!("{extract} -")).output().unwrap().stdout == expected
    );
    #[cfg(unix)]
    assert!(
        std::os::unix::fs::MetadataExt::blocks(&scratch.path("part").metadata().unwrap()) < 256
    );
    scratch.write("part", [1; 99_999]);
    assert_has!(scratch.run(&format!("{extract} part")).refusal(), "exists", "--force");
    assert_has!(
        scratch.run(&format!("{extract} ./disk.img --force")).refusal(),
        "the image itself"
    );
    scratch.run(&format!("{extract} part --force")).ok();
    assert!(scratch.read("part") == expected);
    scratch.write("large.img", Image::logicals(4096, 64, &[8], 7).bytes);
    assert_has!(
        scratch.run("diskschema extract large.img --partition 5 --output x").refusal(),
        "--sector-size 4096"
    );
    scratch.write("disk.img", &fixture("mbr-primary")[..2 << 20]);
    assert_has!(
        scratch.run(&format!("{extract} part --force")).refusal(),
        "1048576 of its 9437184 bytes"
    );
    assert_has!(
        scratch.run("diskschema extract disk.img --partition 3 --output x").refusal(),
        "no partition 3"
    );
}

/// A limit on the size of files kills the command in mid-copy.
#[test]
#[cfg(target_os = "linux")]
fn a_killed_extract_leaves_no_new_file_and_the_old_one_whole() {
    let (scratch, mut image) = (Scratch::new(), Image::gpt(4096));
    image.fill(64, 64, 0xda);
    scratch.write("disk.img", image.bytes);
    scratch.write("old", "whole");
    for output in ["new", "old --force"] {
        let line = format!(
            "ulimit -c 0; ulimit -f 64; exec \"$0\" extract disk.img --partition 1 --output {output}"
        );
        let mut shell = scratch.command("sh -c");
        let status = shell.args([&line, env!("CARGO_BIN_EXE_diskschema")]).status().unwrap();
        assert_eq!(status.code(), None);
    }
    assert!(!scratch.path("new").exists());
    assert_eq!(scratch.read("old"), b"whole");
}

#[test]
fn names_from_a_disk_cannot_drive_a_terminal() {
    let (scratch, name) = (Scratch::new(), "\x1b[2J\u{9b}1m\u{202e}\x07\n");
    let mut named = entry(1, 64, 64);
    named.name = name.parse().unwrap();
    let mut image = Image::gpt_with(512, 256, crate::support::images::Array::USUAL, &[(0, named)]);
    image.fat(64, 64);
    image.at(64)[43..47].copy_from_slice(b"\x1b[2J");
    scratch.write("disk.img", image.bytes);
    scratch.write("script", "label: gpt");
    for command in
        ["show", "show --json", "dump", "dump --hex", "dump --json", "verify", "export", "apply"]
    {
        let script = if command == "apply" { "script" } else { "" };
        let out = scratch.run(&format!("diskschema {command} disk.img {script}")).ok();
        assert!(!out.contains(['\x1b', '\u{9b}', '\u{202e}', '\x07']), "{command}: {out}");
    }
    assert_eq!(
        scratch.run("diskschema show disk.img --json").json()["partitions"][0]["name"],
        name
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = with("gpt-tiny");
    let entries: Vec<_> =
        (0..128).map(|index| (index, entry(index as u128 + 1, 40 + index as u64, 1))).collect();
    scratch.write(
        "long.img",
        Image::gpt_with(512, 256, crate::support::images::Array::USUAL, &entries).bytes,
    );
    scratch.write("large.img", fixture("mbr-primary"));
    for command in
        ["dump long.img", "dump long.img --json", "extract large.img --partition 1 --output -"]
    {
        let mut child = scratch.command(&format!("diskschema {command}")).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &[][..]), "{command}");
    }
}

#[test]
fn each_command_has_an_example_a_completion_and_a_section_of_the_man_page() {
    let scratch = Scratch::new();
    let [help, completions, man] = ["--help", "completions bash", "man"]
        .map(|it| scratch.run(&format!("diskschema {it}")).ok());
    let groups =
        help.split_once("Options:").unwrap().0.lines().filter(|line| line.starts_with("  "));
    let commands: Vec<_> = groups.filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(commands.len(), man.matches("COMMAND: ").count());
    let mut usage = format!("{help}\n");
    for command in commands {
        let help = scratch.run(&format!("diskschema {command} --help")).ok();
        assert_has!(help.split_once("Example:").unwrap().1, format!("diskschema {command}"));
        assert!(completions.contains(command) && man.contains(&format!("COMMAND: {command}")));
        usage += &format!("{help}\n");
    }
    // Scripts rely on these commands and flags, so none may go.
    snapshot!("help", usage);
}
