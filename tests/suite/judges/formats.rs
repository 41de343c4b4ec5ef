//! Volumes that each format's own tool makes, with blkid and wipefs as the judges.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::support::{Scratch, assert_has};

/// The size of the file in MiB, whether the volume states a size, and what makes it in `v.img`.
const MAKERS: [(u64, bool, &str); 28] = [
    (8, true, "mkfs.ext2 -qF -L two v.img"),
    (8, true, "mkfs.ext3 -qF -L three v.img"),
    (300, true, "mkfs.ext4 -qF -b 4096 -L fjärde v.img"),
    (8, true, "mke2fs -qF -O journal_dev -L log v.img"),
    (320, true, "mkfs.xfs -qf -L x v.img"),
    (128, true, "mkfs.btrfs -qf -L b v.img"),
    (64, true, "mkfs.f2fs -qf -O extra_attr,sb_checksum -l flash v.img"),
    (0, true, "mkfs.erofs v.img tree"),
    (0, true, "mksquashfs tree v.img -noappend -quiet"),
    (0, true, "mkfs.cramfs -n small tree v.img"),
    (0, true, "mkfs.cramfs -N big -n big tree v.img"),
    (0, true, "mkfs.ubifs -r tree -m 512 -e 128KiB -c 100 v.img"),
    (0, false, "ubinize -o v.img -p 128KiB -m 512 -Q 77 ubi.ini"),
    (8, true, "mkntfs -qFf -L Fenêtre v.img"),
    (8, true, "mkfs.exfat -L карта v.img"),
    (8, true, "hformat -l old v.img"),
    (128, true, "mkapfs v.img"),
    (0, true, "genisoimage -quiet -V DISC -o v.img tree"),
    (0, true, "genisoimage -quiet -udf -V BRIDGE -o v.img tree"),
    (8, false, "mkudffs -b 512 -l données v.img"),
    (8, false, "mkudffs -b 4096 -l том v.img"),
    (8, true, "mkswap -L sw v.img"),
    (8, true, "mkswap -p 65536 v.img"),
    (8, false, "cryptsetup -q luksFormat --type luks1 --pbkdf-force-iterations 1000 v.img ubi.ini"),
    (
        20,
        false,
        "cryptsetup -q luksFormat --label safe --pbkdf pbkdf2 --pbkdf-force-iterations 1000 v.img ubi.ini",
    ),
    (8, false, "make-bcache -B v.img"),
    (128, true, "make-bcache -C v.img"),
    (8, true, "mkfs.fat -n FAT v.img"),
];

fn make(scratch: &Scratch, (size, _, line): (u64, bool, &str)) {
    std::fs::create_dir_all(scratch.path("tree")).unwrap();
    scratch.write("tree/file", "text");
    scratch.write("ubi.ini", "[v]\nmode=ubi\nimage=payload\nvol_id=0\nvol_name=v\n");
    // blkid looks for no RAID on what could be a floppy disk.
    scratch.write("payload", vec![1; 2 << 20]);
    scratch.write("v.img", "");
    scratch.blank("v.img", size << 20);
    let status = scratch
        .command(line)
        .env("LANG", "C.UTF-8")
        .env("HOME", scratch.path(""))
        .output()
        .expect(line);
    assert!(status.status.success(), "{line}: {status:?}");
}

#[test]
#[ignore = "needs the tools of each format, blkid and wipefs"]
fn each_volume_is_what_blkid_says_is_sound_and_can_be_cleared() {
    let scratch = Scratch::new();
    for maker @ (_, has_size, line) in MAKERS {
        make(&scratch, maker);
        let said = scratch.run("blkid -p -d -o udev v.img").out;
        assert!(!said.is_empty(), "{line}");
        let theirs: HashMap<_, _> =
            said.lines().filter_map(|line| line.strip_prefix("ID_FS_")?.split_once('=')).collect();
        let shown = scratch.run("diskschema show v.img --json").json();
        let (ours, length) = (&shown["volume"], scratch.path("v.img").metadata().unwrap().len());
        for (key, name) in
            [("type", "TYPE"), ("usage", "USAGE"), ("label", "LABEL"), ("uuid", "UUID")]
        {
            if !(key == "uuid" && ["udf", "hfs"].contains(&theirs["TYPE"])) {
                assert_eq!(ours[key].as_str(), theirs.get(name).copied(), "{line}");
            }
        }
        assert_eq!(
            ours["size"]
                .as_u64()
                .is_some_and(|size| length.checked_sub(size).is_some_and(|rest| rest <= 4096)),
            has_size,
            "{line}: {ours}"
        );
        assert_has!(scratch.run("diskschema verify v.img").ok(), "ok");
        assert!(scratch.run("diskschema dump v.img --all").ok().starts_with("0x"), "{line}");

        File::options()
            .write(true)
            .open(scratch.path("v.img"))
            .unwrap()
            .set_len(length.max(1 << 20))
            .unwrap();
        scratch.feed("diskschema apply v.img - --write", "label: dos").ok();
        assert_eq!(scratch.run("wipefs -n -i -O TYPE v.img").ok(), "dos\n", "{line}");
    }
}

#[test]
#[ignore = "needs the tools of each format"]
fn a_search_finds_each_volume_also_by_its_backup() {
    let scratch = Scratch::new();
    let disk = File::create(scratch.path("disk.img")).unwrap();
    let (mut start, mut expected, mut backed_up) = (1 << 20, Vec::new(), Vec::new());
    for maker @ (size, _, line) in MAKERS {
        make(&scratch, maker);
        let bytes = scratch.read("v.img");
        for (index, block) in
            bytes.chunks(4096).enumerate().filter(|(_, block)| **block != [0; 4096])
        {
            disk.write_all_at(block, start + 4096 * index as u64).unwrap();
        }
        let length = (bytes.len() as u64).next_multiple_of(1 << 20);
        expected.push((start / 512, length / 512));
        backed_up.extend(
            (size >= 300 || ["btrfs", "ntfs", "exfat"].iter().any(|name| line.contains(name)))
                .then_some((start, line)),
        );
        start += length;
    }
    disk.set_len(start + (1 << 20)).unwrap();
    let found = |flag: &str| {
        let recovery = scratch.run(&format!("diskschema scan disk.img --json {flag}")).json();
        let place = |it: &serde_json::Value| {
            (it["start"].as_u64().unwrap(), it["sectors"].as_u64().unwrap())
        };
        assert_eq!(
            recovery["partitions"].as_array().unwrap().iter().map(place).collect::<Vec<_>>(),
            expected,
            "{}",
            recovery["script"].as_str().unwrap()
        );
        recovery["script"].as_str().unwrap().to_owned()
    };
    found("");
    found("--deep");
    for (start, line) in backed_up {
        disk.write_all_at(&[0; 2048], start + if line.contains("btrfs") { 65536 } else { 0 })
            .unwrap();
    }
    let script = found("");
    assert_eq!(script.matches("found only by a backup superblock or boot sector\npart").count(), 5);
    scratch.feed("diskschema apply disk.img - --write", script).ok();
}
