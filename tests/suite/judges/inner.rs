//! Tables other than MBR and GPT, as parted and fdisk write them and as parted and partx list them.

use serde_json::Value;

use crate::support::Scratch;

/// The number, the first sector and the length of each partition of a volume in `show --json`.
fn places(volume: &Value) -> Vec<[u64; 3]> {
    let place = |it: &Value| {
        let [number, offset, size] =
            ["number", "offset", "size"].map(|key| it[key].as_u64().unwrap());
        [number, offset / 512, size / 512]
    };
    volume["partitions"].as_array().unwrap().iter().map(place).collect()
}

/// The same from lines of text, which have those three in these columns.
fn listed(text: &str, columns: [usize; 3]) -> Vec<[u64; 3]> {
    let place = |line: &str| {
        let cells: Vec<_> = line.split([':', ' ']).filter(|cell| !cell.is_empty()).collect();
        let numbers = columns.map(|at| cells.get(at)?.trim_end_matches('s').parse().ok());
        Some([numbers[0]?, numbers[1]?, numbers[2]?])
    };
    text.lines().filter_map(place).collect()
}

#[test]
#[ignore = "needs parted"]
fn the_tables_that_parted_writes_list_what_it_lists() {
    let logicals =
        "mkpart extended 33MiB 60MiB mkpart logical 34MiB 40MiB mkpart logical 41MiB 50MiB";
    let tables = [
        ("mac", "one", ""),
        ("amiga", "one", ""),
        ("bsd", "", "mkpart ext2 40MiB 48MiB"),
        ("sun", "", "mkpart ext2 40MiB 48MiB"),
        ("dvh", "primary", ""),
        ("atari", "primary", logicals),
    ];
    for (label, word, more) in tables {
        let scratch = Scratch::new();
        scratch.blank("d.img", 64 << 20);
        let two = format!("mkpart {word} ext2 8MiB 16MiB mkpart {word} ext2 24MiB 32MiB");
        scratch.run(&format!("parted -s d.img mklabel {label} {two} {more}")).ok();
        let mut theirs = listed(&scratch.run("parted -sm d.img unit s print").ok(), [0, 1, 3]);
        // It also lists what only holds others: Atari's chain, and SGI's volume header.
        theirs.retain(|&[number, start, _]| number > 0 && start > 0);
        theirs.sort();
        assert!(theirs.len() >= 2);
        assert_eq!(places(&scratch.run("diskschema show d.img --json").json()["volume"]), theirs);
        scratch.run("diskschema verify d.img").ok();
    }
}

#[test]
#[ignore = "needs fdisk, sfdisk and partx"]
fn the_tables_that_fdisk_writes_list_what_partx_lists() {
    let scratch = Scratch::new();
    let partx = || listed(&scratch.run("partx -g -o NR,START,SECTORS d.img").ok(), [0, 1, 2]);
    let show = || scratch.run("diskschema show d.img --json").json();

    scratch.blank("d.img", 64 << 20);
    scratch.feed("sfdisk -q d.img", "label: sun\n,16065,83\n,32130,82\n").ok();
    assert_eq!((places(&show()["volume"]), partx().len()), (partx(), 2));
    scratch.run("diskschema verify d.img").ok();

    scratch.blank("d.img", 64 << 20);
    scratch.feed("sfdisk -q d.img", "label: dos\n2048,2048,83\n8192,65536,a5\n").ok();
    scratch.feed("fdisk d.img", "b\ny\nn\na\n10240\n20479\nt\na\n7\nw\n").ok();
    let [_, start, sectors] = partx()[2];
    assert_eq!(places(&show()["partitions"][1]["volume"]), [[1, start, sectors]]);
    scratch.run("diskschema verify d.img").ok();
}
