//! The everyday commands, beside the same edits by sgdisk, sfdisk and fatlabel.

use crate::support::random::Dice;
use crate::support::{Scratch, assert_has, fixture};

const GUID: &str = "d15c0000-0000-4000-8000-00000000abcd";

/// Two copies of a fixture.
fn twins(name: &str) -> Scratch {
    let (scratch, bytes) = (Scratch::new(), fixture(name));
    ["ours", "their"].iter().for_each(|name| scratch.write(name, &bytes));
    scratch
}

fn table(scratch: &Scratch, name: &str) -> String {
    scratch.run(&format!("sfdisk --dump {name}")).ok().replace(name, "")
}

#[test]
#[ignore = "needs sgdisk and sfdisk"]
fn a_gpt_is_edited_as_by_sgdisk() {
    let scratch = twins("gpt-esp");
    let edits = [
        (
            format!("add ours --size 4M --type 8200 --name more --uuid {GUID} --attrs 60"),
            format!("-n 0:0:+4M -t 4:8200 -c 4:more -u 4:{GUID} -A 4:set:60"),
        ),
        (
            "change ours --partition more --type ef02 --name bios --bootable true".into(),
            "-t 4:ef02 -c 4:bios -A 4:set:2".into(),
        ),
        ("delete ours --partition swap".into(), "-d 2".into()),
        (
            format!("change ours --uuid {}", GUID.replace('a', "f")),
            format!("-U {}", GUID.replace('a', "f")),
        ),
        (format!("delete ours --partition PARTUUID={GUID}"), "-d 4".into()),
        (
            format!("add ours --start 70000 --size 99s --number 9 --uuid {GUID}"),
            format!("-a 1 -n 9:70000:+99 -u 9:{GUID}"),
        ),
    ];
    for (ours, theirs) in edits {
        scratch.run(&format!("diskschema {ours} --write")).ok();
        scratch.run(&format!("sgdisk {theirs} their")).ok();
        assert_eq!(table(&scratch, "ours"), table(&scratch, "their"), "{ours}");
    }
    scratch.run("diskschema convert ours hybrid --partition boot root --write").ok();
    scratch.run("sgdisk -h 1:3:EE their").ok();
    let slots = |name| scratch.run(&format!("sfdisk -Y dos --dump {name}")).ok().replace(name, "");
    assert_eq!(slots("ours"), slots("their"));
    scratch.run("diskschema new-ids ours --write").ok();
    assert_has!(scratch.run("sgdisk -v ours").ok(), "No problems found");
    assert!(!table(&scratch, "ours").contains("D15C0000"));
}

#[test]
#[ignore = "needs sgdisk"]
fn each_code_of_sgdisk_is_the_type_that_it_makes() {
    let scratch = Scratch::new();
    let listed = scratch.run("sgdisk -L").ok();
    let is_code =
        |word: &&str| word.len() == 4 && word.chars().all(|c| matches!(c, '0'..='9' | 'a'..='f'));
    let codes: Vec<_> = listed.split_whitespace().filter(is_code).collect();
    let each =
        (1..).zip(&codes).map(|(number, code)| format!("-n {number}:0:+8 -t {number}:{code} "));
    scratch.blank("x", 8 << 20);
    scratch.run(&format!("sgdisk -S 512 -a 8 {} x", each.collect::<String>())).ok();
    let disk = diskschema::Disk::open(scratch.path("x")).unwrap();
    assert!(disk.partitions().len() == codes.len() && codes.len() > 200);
    for (partition, code) in disk.partitions().iter().zip(codes) {
        assert_eq!(
            partition.partition_type(),
            code.parse::<diskschema::types::GptType>().unwrap(),
            "{code}"
        );
    }
}

#[test]
#[ignore = "needs sfdisk"]
fn an_mbr_and_its_logical_partitions_are_edited_as_by_sfdisk() {
    let scratch = twins("mbr-logical");
    let edits = [
        ("change ours --partition 6 --type swap", "--part-type their 6 82", ""),
        ("change ours --partition 1 --bootable no", "-N 1 their", ",,,-"),
        ("delete ours --partition 7", "--delete their 7", ""),
        ("change ours --partition 6 --size 300K", "-N 6 their", ",600"),
        ("add ours --start 9M --size 1M --type 0c", "-N 7 their", ",2048,c"),
        ("change ours --uuid 0x1234abcd", "--disk-id their 0x1234abcd", ""),
    ];
    for (ours, theirs, script) in edits {
        scratch.run(&format!("diskschema {ours} --write")).ok();
        scratch.feed(&format!("sfdisk {theirs}"), script).ok();
        assert_eq!(table(&scratch, "ours"), table(&scratch, "their"), "{ours}");
    }
}

#[test]
#[ignore = "needs sfdisk"]
fn append_and_partition_do_what_sfdisk_does() {
    let (mut dice, mut done, mut differences) = (Dice::new(14), 0, Vec::new());
    for round in 0..60 {
        let scratch = Scratch::new();
        let label = ["gpt", "dos"][round % 2];
        let lines = if round % 4 == 1 { ",5M\n,30M,E\nx5: size=3M" } else { ",5M" };
        scratch.blank("their", 64 << 20);
        scratch.feed("sfdisk --no-tell-kernel their", format!("label: {label}\n{lines}")).ok();
        scratch.run(&format!("truncate -s {}M their", dice.pick(&[64, 80]))).ok();
        for _ in 0..4 {
            scratch.run("cp their ours").ok();
            // sfdisk 2.38 gives a new partition the lowest free number, whatever -N says.
            let number = dice
                .pick(diskschema::Disk::open(scratch.path("ours")).unwrap().partitions())
                .number();
            let size = dice.pick(&["", "+", "2M", "3000", "+1M", "-1M", "7MiB"]);
            let (ours, theirs, line) = match dice.below(2) {
                0 => (
                    "--append".into(),
                    "--append".into(),
                    format!(",{},S", size.trim_start_matches('-')),
                ),
                _ => (
                    format!("--partition {number}"),
                    format!("-N {number}"),
                    format!("{},{size},L", dice.pick(&["", "", "", "+2048"])),
                ),
            };
            let ran = scratch.feed(&format!("diskschema apply ours - {ours} --write"), &line);
            let before = table(&scratch, "their");
            let status =
                scratch.feed(&format!("sfdisk --no-tell-kernel {theirs} their"), &line).status;
            let [our_table, their_table] = ["ours", "their"].map(|name| {
                table(&scratch, name)
                    .lines()
                    .map(|line| line.split(", uuid").next().unwrap().to_owned() + "\n")
                    .collect::<String>()
            });
            // sfdisk may grow a primary partition into the extended one.
            if scratch.run("diskschema verify their").out.contains("overlap") {
                break;
            }
            // Where sfdisk would quietly give less than is asked for, we refuse.
            if ran.status == 0 && (status != 0 || our_table != their_table) {
                differences
                    .push(format!("{before}{theirs} `{line}`\n{our_table}against\n{their_table}"));
            }
            done += usize::from(ran.status == 0);
        }
    }
    assert!(
        differences.is_empty() && done > 120,
        "{done}, {}:\n{}",
        differences.len(),
        differences.join("\n=====\n")
    );
}

#[test]
#[ignore = "needs fatlabel and fsck.fat"]
fn a_label_and_a_serial_are_as_fatlabel_reads_and_writes_them() {
    for name in ["fat12-floppy", "fat16", "fat32"] {
        let scratch = twins(name);
        for (label, theirs) in [("NEW", "their NEW"), ("", "-r their"), ("AGAIN", "their AGAIN")] {
            scratch
                .run(&format!("diskschema change ours --label={label} --serial 00C0-FFEE --write"))
                .ok();
            scratch.run(&format!("fatlabel {theirs}")).ok();
            scratch.run("fatlabel -i their 00c0ffee").ok();
            scratch.run("fsck.fat -n ours").ok();
            assert_eq!(scratch.run("fatlabel ours").ok().trim(), label);
            // But for the times in the label's entry.
            let diff = scratch.run("diskschema diff ours their").out;
            assert!(
                diff.lines()
                    .all(|line| ["_date", "_time", "_10ms"].iter().any(|part| line.contains(part))),
                "{diff}"
            );
        }
    }
}
