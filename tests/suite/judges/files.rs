//! Files, as mtools, fsck.fat and debugfs see them.

use std::fs;
use std::path::Path;

use crate::files::power_cuts;
use crate::support::random::Dice;
use crate::support::{Scratch, assert_has, sample};

fn name(dice: &mut Dice, number: usize) -> String {
    match dice.below(7) {
        0 => format!("F{number}.BIN"),
        1 => format!("f{number}.txt"),
        2 => format!("Größe {number} — 日本語.text"),
        3 => format!("{number:x<255}"),
        4 => format!("Ü{number}.É"),
        5 => format!(".{number} + a.b.c"),
        _ => format!("Mixed{number}"),
    }
}

/// Fills a directory. `count` is how many names were made so far.
fn grow(dice: &mut Dice, folder: &Path, depth: u32, count: &mut usize) {
    fs::create_dir_all(folder).unwrap();
    for _ in 0..1 + dice.below(12) {
        *count += 1;
        let path = folder.join(name(dice, *count));
        let size = dice.pick(&[0, 1, 512, 4096, 4097, 70_000]);
        match dice.below(5) {
            0 if depth > 0 => grow(dice, &path, depth - 1, count),
            _ => fs::write(path, Vec::from_iter((0..size).map(|at| (at * *count % 251) as u8)))
                .unwrap(),
        }
    }
}

#[test]
#[ignore = "needs mkfs.fat, fsck.fat and mtools"]
fn mtools_reads_what_we_write_and_the_reverse() {
    // mtools finds no room for the longest names where a cluster has 512 bytes.
    let makers = [
        "-F 12 -C disk 16000",
        "-F 16 -s 2 -C disk 30000",
        "-F 32 -s 2 -C disk 70000",
        "-F 16 -S 4096 -s 1 -C disk 40000",
        "-F 32 -S 4096 -s 1 -C disk 280000",
    ];
    for seed in sample(0..60) {
        let (mut dice, scratch, mut count) = (Dice::new(seed), Scratch::new(), 0);
        scratch.run(&format!("mkfs.fat {}", makers[seed as usize % makers.len()])).ok();
        fs::create_dir(scratch.path("model")).unwrap();
        for _ in 0..6 {
            let (top, is_ours) = (dice.pick(&["one", "Second-top"]), dice.below(3) > 0);
            if dice.below(4) == 0 && scratch.path("model").join(top).exists() {
                scratch.run(&format!("rm -r model/{top}")).ok();
                let line = if is_ours {
                    "diskschema rm disk --recursive --write "
                } else {
                    "mdeltree -i disk ::"
                };
                scratch.run(&format!("{line}{top}")).ok();
            } else {
                _ = fs::remove_dir_all(scratch.path(top));
                grow(&mut dice, &scratch.path(top), 2, &mut count);
                scratch.write(&format!("{top}/replaced"), "x".repeat(count * 9));
                scratch.run(&format!("cp -r {top} model")).ok();
                let line = if is_ours {
                    "diskschema put disk # / --write"
                } else {
                    "mcopy -s -o -i disk # ::"
                };
                scratch.run(&line.replace('#', top)).ok();
            }
            assert_eq!(scratch.run("fsck.fat -n disk").ok().lines().count(), 2, "seed {seed}");
            for line in ["diskschema get disk / out", "mcopy -s -i disk :: out"] {
                _ = fs::remove_dir_all(scratch.path("out"));
                fs::create_dir(scratch.path("out")).unwrap();
                scratch.run(line).ok();
                scratch.run("diff -r model out").ok();
            }
        }
    }
}

#[test]
#[ignore = "needs mkfs.fat, fsck.fat and mtools"]
fn a_root_that_we_fill_is_full_for_mtools_too() {
    let scratch = Scratch::new();
    scratch.run("mkfs.fat -r 224 -C disk 1440").ok();
    fs::create_dir(scratch.path("tree")).unwrap();
    (0..74).for_each(|number| scratch.write(&format!("tree/a name of three slots {number}"), ""));
    ["tree/A", "tree/B", "C"].iter().for_each(|name| scratch.write(name, ""));
    scratch.run("diskschema put disk tree/. / --write").ok();
    scratch.run("fsck.fat -n disk").ok();
    assert_eq!(scratch.run("mdir -b -i disk ::").ok().lines().count(), 76);
    assert_ne!(scratch.run("mcopy -D s -i disk C ::").status, 0);
    assert_has!(scratch.run("diskschema put disk C /").refusal(), "only 224 entries");
}

#[test]
#[ignore = "needs fsck.fat"]
fn a_power_cut_leaves_only_lost_clusters() {
    let harmless = [
        "fsck.fat ",
        "Reclaimed ",
        "FATs differ but appear to be intact",
        "Using first FAT",
        "Free cluster summary uninitialized",
        "Leaving filesystem unchanged",
        "disk: ",
    ];
    let (scratch, mut last) = (Scratch::new(), Vec::new());
    power_cuts::everyday(&mut |image| {
        use std::os::unix::fs::FileExt;
        // Only the start of an image is ever written.
        let start = &image[..image.len().min(640 << 10)];
        if last != start {
            last = start.into();
            scratch.blank("disk", image.len() as u64);
            fs::File::options()
                .write(true)
                .open(scratch.path("disk"))
                .unwrap()
                .write_all_at(start, 0)
                .unwrap();
            let said = scratch.run("fsck.fat -n disk").out;
            let mut lines = said.lines().map(str::trim).filter(|line| !line.is_empty());
            assert!(lines.all(|line| harmless.iter().any(|it| line.starts_with(it))), "{said}");
        }
    });
}

#[test]
#[ignore = "needs mke2fs, e2fsck and debugfs"]
fn ext_trees_are_those_that_debugfs_gives() {
    let makers = [
        "-t ext2 -b 1024 -I 128",
        "-t ext3 -b 2048",
        "-t ext4 -b 4096",
        "-t ext4 -b 65536",
        "-t ext4 -b 1024 -O inline_data",
        "-t ext4 -b 1024 -O bigalloc -C 4096",
        "-t ext4 -b 1024 -g 512 -N 1024 -O meta_bg,^resize_inode,^flex_bg,^has_journal",
        "-t ext4 -b 1024 -g 512 -N 1024 -O meta_bg,^resize_inode,^sparse_super,^has_journal",
        "-t ext4 -O ^64bit,^metadata_csum,uninit_bg",
    ];
    for (seed, maker) in (0..).zip(makers) {
        let scratch = Scratch::new();
        grow(&mut Dice::new(seed), &scratch.path("model/t"), 3, &mut 0);
        (0..400)
            .for_each(|number| scratch.write(&format!("model/t/one of many {number}"), [1; 70]));
        scratch.write("model/t/large", Vec::from_iter((0..3_000_000).map(|at| (at % 253) as u8)));
        scratch.run(&format!("mke2fs -qF {maker} -d model disk 64M")).ok();
        // This gives large directories their index.
        assert!(scratch.run("e2fsck -fyD disk").status <= 1);
        scratch.run("diskschema get disk /t ours").ok();
        scratch.run("diff -r model/t ours").ok();
        scratch.feed("debugfs -f - disk", "rdump /t .").ok();
        // It pads a file that lies in its inode.
        if !maker.contains("inline_data") {
            scratch.run("diff -r t ours").ok();
        }
    }
}
