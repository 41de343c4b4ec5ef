//! sfdisk, sgdisk and parted.

use diskschema::edit::{NewTable, Script};
use diskschema::types::{GptType, MbrType};
use diskschema::{Disk, TableKind};

use crate::support::random::Dice;
use crate::support::{
    SOUND_TABLES, Scratch, assert_has, assert_sound, files, fixture, places, root,
};

/// sfdisk writes a table without its waits for the kernel, which a file has no need of.
const SFDISK: &str = "sfdisk --quiet --no-reread --no-tell-kernel";

#[track_caller]
fn assert_exports_agree(scratch: &Scratch, name: &str) {
    for (theirs, ours) in [("--dump", ""), ("--json", "--json")] {
        assert_eq!(
            scratch.run(&format!("diskschema export {name} {ours}")).ok(),
            scratch.run(&format!("sfdisk {theirs} {name}")).ok()
        );
    }
}

#[test]
#[ignore = "needs sfdisk and sgdisk"]
fn after_random_edits_sfdisk_lists_what_we_list_and_sgdisk_finds_no_problem() {
    for seed in 0..40 {
        let (scratch, mut dice) = (Scratch::new(), Dice::new(seed));
        let mut disk = Disk::create(scratch.path("disk"), 128 << 20).unwrap();
        let mut table =
            disk.new_table(dice.pick(&[NewTable::gpt(), NewTable::mbr()]).seed(seed)).unwrap();
        for _ in 0..4 {
            (0..6).for_each(|_| dice.edit(&mut table, 20_000));
            disk.commit(&disk.plan(&table).unwrap()).unwrap();
            assert_exports_agree(&scratch, "disk");
            if dice.below(4) == 0 {
                let other =
                    if table.table() == TableKind::Gpt { NewTable::mbr() } else { NewTable::gpt() };
                disk.plan_convert(other)
                    .into_iter()
                    .for_each(|plan| disk.commit(&plan.force()).unwrap());
                assert_exports_agree(&scratch, "disk");
            }
            if disk.table() == Some(TableKind::Gpt) {
                assert_has!(scratch.run("sgdisk -v disk").ok(), "No problems found");
            }
            table = disk.edit().unwrap();
        }
    }
}

fn random_script(dice: &mut Dice, sectors: u64) -> String {
    let is_gpt = dice.pick(&[false, true]);
    let mut script = format!("label: {}\n", if is_gpt { "gpt" } else { "dos" });
    let count = 1 + dice.below(if is_gpt { 6 } else { 4 });
    let has_logicals = !is_gpt && count == 4;
    let size = |dice: &mut Dice| {
        let sectors = 2 + dice.below(sectors / 14);
        dice.pick(&[
            format!("{sectors}"),
            format!("{}K", sectors / 2),
            format!("{}KB", sectors / 2),
            format!("{}M", (sectors / 2048).max(1)),
        ])
    };
    for index in 0..count {
        let start = if index == 0 {
            dice.pick(if has_logicals { &["", "1M"][..] } else { &["", "", "2345", "3M"] })
        } else {
            ""
        };
        let size = if index + 1 == count && (has_logicals || dice.below(2) == 0) {
            String::new()
        } else {
            size(dice)
        };
        script +=
            &format!("{start},{size},{}\n", if has_logicals && index == 3 { "E" } else { "L" });
    }
    (0..if has_logicals { 3 } else { 0 }).for_each(|_| script += &format!(",{},S\n", size(dice)));
    script
}

#[test]
#[ignore = "needs sfdisk"]
fn the_same_script_gives_the_same_places() {
    let scratch = Scratch::new();
    let written = files("tests/scripts", ".sfdisk")
        .into_iter()
        .map(|path| (16 << 20, std::fs::read_to_string(path).unwrap()));
    let random = (0..200).map(Dice::new).map(|mut dice| {
        let size = dice.pick(&[64 << 20, 100_000 << 10, 1 << 30]);
        (size, random_script(&mut dice, size / 512))
    });
    for (size, script) in written.chain(random) {
        ["theirs", "ours"].iter().for_each(|name| scratch.blank(name, size));
        scratch.feed(&format!("{SFDISK} theirs"), &script).ok();
        let mut ours = Disk::open_writable(scratch.path("ours")).unwrap();
        ours.commit(&ours.plan_script(&Script::parse(&script).unwrap()).unwrap()).unwrap();
        let theirs = Disk::open(scratch.path("theirs")).unwrap();
        assert_eq!(places(&ours), places(&theirs), "{size} bytes:\n{script}");
        assert_sound(&theirs);
    }
}

#[test]
#[ignore = "needs sfdisk"]
fn export_prints_what_sfdisk_prints_of_the_fixtures() {
    let scratch = Scratch::new();
    for name in SOUND_TABLES.iter().filter(|&&name| name != "gpt-4k") {
        scratch.write("disk0", fixture(name));
        assert_exports_agree(&scratch, "disk0");
    }
}

#[test]
#[ignore = "needs sfdisk"]
fn every_type_that_sfdisk_knows_has_its_name() {
    for (label, least) in [("gpt", 200), ("dos", 101)] {
        let list = Scratch::new().run(&format!("sfdisk --label {label} --list-types")).ok();
        let known: Vec<_> =
            list.lines().skip(2).filter_map(|line| line.trim().split_once(' ')).collect();
        assert!(known.len() >= least);
        for (code, name) in known {
            let ours = code.parse().map_or_else(
                |_| MbrType(u8::from_str_radix(code, 16).unwrap()).name(),
                |guid| GptType(guid).name(),
            );
            assert_eq!(ours, Some(name.trim()));
        }
    }
}

#[test]
#[ignore = "needs sgdisk, parted, mkfs.fat and mtools"]
fn disks_made_with_default_options_have_no_fault() {
    let commands = [
        "sgdisk -n 1:0:+8M -n 2:0:0 disk",
        "parted -s disk mklabel gpt mkpart a fat32 1MiB 50% mkpart b ext4 50% 100%",
        "parted -s disk mklabel msdos mkpart primary fat32 0% 30% mkpart extended 30% 100% mkpart \
         logical 40% 60% mkpart logical 60% 100%",
        "mkfs.fat disk",
        "mkfs.fat --mbr=y disk",
        "mformat -i disk ::",
    ];
    for size in [1440 << 10, 9 << 20, 100 << 20, 600 << 20] {
        for command in commands.iter().filter(|command| size > 9 << 20 || command.starts_with('m'))
        {
            let scratch = Scratch::new();
            scratch.blank("disk", size);
            scratch.run(command).ok();
            assert_sound(&Disk::open(scratch.path("disk")).unwrap());
        }
    }
}

#[test]
#[ignore = "needs sfdisk, fdisk, sgdisk, mkfs.fat, mtools and xz, as Debian 12 has them"]
fn the_fixtures_are_what_their_script_makes() {
    let scratch = Scratch::new();
    assert!(
        scratch
            .command("bash")
            .arg(root().join("tests/fixtures/make.sh"))
            .arg(".")
            .status()
            .unwrap()
            .success()
    );
    for path in files("tests/fixtures", ".img") {
        assert!(
            scratch.read(path.file_name().unwrap().to_str().unwrap())
                == std::fs::read(&path).unwrap(),
            "{path:?}"
        );
    }
}
