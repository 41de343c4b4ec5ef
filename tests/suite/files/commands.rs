//! `ls`, `cat`, `get`, `put`, `rm` and `format --from`.

use std::fs;

use serde_json::json;

use super::find;
use crate::support::volumes::EXT;
use crate::support::{Scratch, assert_has, snapshot};

/// `disk` has a FAT with a tree in it, and `root` is ext4.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("boot/overlays")).unwrap();
    scratch.write("boot/config.txt", "old");
    scratch.write("boot/overlays/A long name.dtbo", [7; 3000]);
    scratch.write("root", &EXT[1]);
    scratch.feed("diskschema apply disk - --size 8M --write", "label: gpt\n,2M,U\n,1M,L").ok();
    let mut format = scratch.command("diskschema format disk --partition 1 --from boot --write");
    assert!(format.env("SOURCE_DATE_EPOCH", "1000000000").output().unwrap().status.success());
    scratch
}

#[test]
fn a_listing_is_text_in_a_terminal_and_in_json() {
    let scratch = scratch();
    snapshot!("ls", scratch.run("diskschema ls root --recursive").ok());
    let entry = |path, kind, size| json!({"path": path, "kind": kind, "size": size, "modified": "2001-09-09T01:46:40Z", "target": null});
    let expected = json!([entry("/config.txt", "file", 3), entry("/overlays", "directory", 0)]);
    assert_eq!(scratch.run("diskschema ls disk --json").json(), expected);
    assert_eq!(
        scratch.run("diskschema ls root /home --json").json()[0]["path"],
        "/home/\u{1b}[2J\u{fffd}"
    );
    assert_eq!(
        scratch.run("diskschema ls root /etc --json").json()[0]["target"],
        "../usr/lib/os-release"
    );
}

#[test]
fn a_volume_is_chosen_or_named() {
    let scratch = scratch();
    assert_eq!(scratch.run("diskschema cat disk config.txt").ok(), "old");
    assert_has!(
        scratch.run("diskschema ls disk --partition 2").refusal(),
        "partition 2 holds no known volume"
    );
    scratch.run("diskschema insert disk --partition 2 --input root --write").ok();
    let choices = ["partition 1 holds FAT12", "partition 2 holds ext4", "`--partition`"];
    let refusal = scratch.run("diskschema cat disk config.txt").refusal();
    assert_has!(refusal, choices[0], choices[1], choices[2]);
    assert_eq!(
        scratch.run("diskschema cat disk /etc/os-release --partition 2").ok(),
        "NAME=Demo\n"
    );
    assert_has!(
        scratch.run("diskschema rm disk /run --partition 2").refusal(),
        "holds ext4",
        "only files in FAT"
    );
    scratch.write(
        "swap",
        [&[0; 1024][..], &[1, 0, 0, 0, 9], &[0; 3057], b"SWAPSPACE2", &[0; 40960]].concat(),
    );
    assert_has!(scratch.run("diskschema ls swap").refusal(), "swap", "only files in FAT and ext");
}

#[test]
fn an_edit_is_a_plan_of_files_that_can_be_undone() {
    let scratch = scratch();
    let before = scratch.read("disk");
    scratch.write("config.txt", "newer");
    let plan = "add /boot/\nadd /boot/config.txt, 3 B\nadd /boot/overlays/\n\
                add /boot/overlays/A long name.dtbo, 2.9 KiB\nreplace /config.txt, 5 B\n";
    let shown = scratch.run("diskschema put disk config.txt boot /").ok();
    assert_eq!(shown, format!("{plan}nothing was written; add --write to do this\n"));
    assert!(scratch.read("disk") == before);
    scratch.run("diskschema put disk config.txt boot / --write --undo undo").ok();
    assert_eq!(scratch.run("diskschema cat disk config.txt").ok(), "newer");
    let undone = scratch.run("diskschema undo disk undo --write").ok();
    assert_has!(undone, "restore earlier contents of partition 1");
    assert!(!undone.contains("partition 2") && scratch.read("disk") == before);

    assert_has!(scratch.run("diskschema rm disk overlays").refusal(), "`--recursive`");
    let removed = scratch.run("diskschema rm disk overlays config.txt --recursive --write").ok();
    assert_eq!(
        removed,
        "remove /config.txt\nremove /overlays/\nremove /overlays/A long name.dtbo\nwritten\n"
    );
    scratch.run("diskschema verify disk").ok();
}

#[test]
fn put_and_get_name_their_copies_as_cp_does() {
    let scratch = scratch();
    let cases = [
        ("boot/config.txt /a/b", "/a/b"),
        ("boot/config.txt /a/b/", "/a/b/config.txt"),
        ("boot/config.txt overlays", "/overlays/config.txt"),
        ("boot new", "/new/config.txt"),
        ("boot overlays", "/overlays/boot/config.txt"),
        ("boot/. overlays", "/overlays/config.txt"),
    ];
    for (words, path) in cases {
        assert_has!(
            scratch.run(&format!("diskschema put disk {words}")).ok(),
            format!("add {path}, 3 B")
        );
    }
    let name = "A long name.dtbo";
    let cases = [
        ("overlays out", "out"),
        ("overlays out", "out/overlays"),
        ("/ boot/overlays", "boot/overlays/overlays"),
    ];
    for (words, folder) in cases {
        scratch.run(&format!("diskschema get disk {words}")).ok();
        assert_eq!(scratch.read(&format!("{folder}/{name}")), [7; 3000]);
    }
    scratch.run("diskschema get root /etc/os-release .").ok();
    assert_eq!(scratch.read("os-release"), b"NAME=Demo\n");
    assert_has!(scratch.run("diskschema get root /run root").refusal(), "may not be replaced");
}

#[cfg(unix)]
#[test]
fn get_keeps_links_and_writes_through_none() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = scratch();
    ["out", "outside"].iter().for_each(|name| fs::create_dir(scratch.path(name)).unwrap());
    scratch.write("outside/file", "mine");
    symlink("../outside", scratch.path("out/etc")).unwrap();
    symlink("../outside/file", scratch.path("out/run")).unwrap();
    let ran = scratch.run("diskschema get root / out");
    assert_eq!(ran.status, 2);
    assert_has!(
        ran.err,
        "out/etc: this exists, and is not a directory",
        "/pipe: this special file is left out"
    );
    assert_eq!(scratch.path("out/lib").read_link().unwrap().to_str(), Some("/usr/lib"));
    assert_eq!(scratch.read("out/run"), b":\n");
    assert_eq!(scratch.path("out/run").metadata().unwrap().permissions().mode() & 0o7700, 0o700);

    // A link out, and then a directory of the same name; and a name that is a path.
    let mut image = EXT[0].clone();
    let (target, link) = (find(&image, b"/usr/lib\0"), find(&image, b"\x03\x07lib") + 2);
    image[target..][..8].copy_from_slice(b"../././.");
    image[link..][..3].copy_from_slice(b"usr");
    let name = find(&image, b"hundred");
    image[name..][..7].copy_from_slice(b"../evil");
    scratch.write("evil.img", image);
    assert_has!(
        scratch.run("diskschema get evil.img / outside/copy").err,
        "has an entry with the invalid name \"../evil\""
    );
    assert_eq!(fs::read_dir(scratch.path("outside")).unwrap().count(), 2);
    assert_eq!(scratch.read("outside/file"), b"mine");
}

#[cfg(unix)]
#[test]
fn put_follows_only_the_links_that_stay_in_their_tree() {
    let scratch = scratch();
    let put = |target: &str| {
        _ = fs::remove_file(scratch.path("boot/link"));
        std::os::unix::fs::symlink(target, scratch.path("boot/link")).unwrap();
        scratch.run("diskschema put disk boot /")
    };
    assert_has!(put("config.txt").ok(), "add /boot/link, 3 B");
    for (target, why) in [
        ("../root", "points outside the directory"),
        (".", "a directory that contains it"),
        ("none", "points to nothing"),
    ] {
        assert_has!(put(target).refusal(), "boot/link: FAT has no symbolic links", why);
    }
}

#[test]
fn an_undo_does_not_give_a_file_the_clusters_that_another_has_taken() {
    let later = [
        &["put disk new overlays"][..],
        &["put disk boot/config.txt overlays"],
        &["put disk new overlays", "rm disk overlays/new"],
    ];
    for edits in later {
        let scratch = scratch();
        scratch.write("new", "other bytes");
        scratch.run("diskschema rm disk config.txt --write --undo undo").ok();
        edits.iter().for_each(|it| _ = scratch.run(&format!("diskschema {it} --write")).ok());
        assert_has!(
            scratch.run("diskschema undo disk undo --write").refusal(),
            "has changed since"
        );
    }
}

#[test]
fn a_path_or_a_source_that_would_surprise_is_refused() {
    let scratch = scratch();
    assert_has!(scratch.run("diskschema rm disk overlays/. --recursive").refusal(), "ends in `.`");
    if cfg!(target_os = "linux") {
        assert_has!(
            scratch.run("diskschema put disk /proc/version /").refusal(),
            "reports a size of 0"
        );
    }
}
