//! Whole images from their descriptions.

use std::fs;

use diskschema::Disk;
use diskschema::build::Description;

use crate::support::volumes::EXT;
use crate::support::{Ran, Scratch, assert_has, assert_sound, places, snapshot};

/// `in` has a tree of 3 MiB, a loader of 40,000 bytes, and a root file system of 256 KiB.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    fs::create_dir_all(scratch.path("in/boot")).unwrap();
    scratch.write("in/boot/kernel", vec![1; 3 << 20]);
    scratch.write("in/loader", [2; 40_000]);
    scratch.write("in/root", &EXT[1]);
    scratch
}

fn build(scratch: &Scratch, toml: impl AsRef<[u8]>) -> Ran {
    scratch.write("in/image.toml", toml);
    scratch.run("diskschema build in/image.toml --output out --force")
}

fn built(scratch: &Scratch, toml: impl AsRef<[u8]>) -> Disk<Vec<u8>> {
    build(scratch, toml).ok();
    let disk = Disk::from_device(scratch.read("out")).unwrap();
    assert_sound(&disk);
    disk
}

const USUAL: &str = r#"seed = 7
[[raw]]
file = "loader"
offset = "8K"
[[partition]]
name = "boot"
type = "U"
fat = { label = "BOOT", from = "boot" }
[[partition]]
type = "home"
image = "root"
flags = { no_auto = true }
"#;

#[test]
fn an_image_is_as_small_as_its_contents_and_a_loader_moves_the_array() {
    let disk = built(&scratch(), USUAL);
    assert_eq!(places(&disk), [(1, 2048, 8192), (2, 10240, 2048)]);
    assert_eq!((disk.sectors().0, disk.gpt_header().unwrap().entries_lba), (12288 + 33, 95));
    assert_eq!(disk.device()[8192..][..40_000], [2; 40_000]);
    assert_eq!(disk.files(Some(1)).unwrap().entry("kernel").unwrap().size(), 3 << 20);
    assert_eq!(disk.partition_bytes(2).unwrap()[..EXT[1].len()], EXT[1]);
    let mut flags = disk.partition(2).unwrap().gpt_entry().unwrap().flags();
    assert!(flags.any(|(label, flag)| label == "no_auto" && flag.value() == 1));
}

#[test]
fn a_seed_gives_the_same_bytes_whatever_the_files_times_and_the_texts_encoding() {
    let (first, other) = (built(&scratch(), USUAL), scratch());
    let kernel = fs::File::options().write(true).open(other.path("in/boot/kernel")).unwrap();
    kernel.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1 << 30)).unwrap();
    let windows = format!("\u{feff}{}", USUAL.replace('\n', "\r\n"));
    let windows = Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes));
    assert!(first.device() == built(&other, windows).device());
    assert_ne!(first.id(), built(&other, USUAL.replace("seed = 7", "")).id());

    let json = serde_json::to_string(&Description::parse("usual", USUAL).unwrap()).unwrap();
    let description: Description = serde_json::from_str(&json).unwrap();
    description.plan(other.path("in"), None).unwrap().create(other.path("by-library")).unwrap();
    assert!(other.read("by-library") == *first.device());
}

#[test]
fn an_mbr_keeps_its_table_under_raw_bytes_and_gets_logical_partitions() {
    let sizes =
        ["1M", "1M", "max", "1M", "1M"].map(|it| format!("[[partition]]\nsize = \"{it}\"\n"));
    let head = "table = \"mbr\"\nsize = \"16M\"\n[[raw]]\nfile = \"loader\"\noffset = 0\n";
    let disk = built(&scratch(), format!("{head}{}", sizes.concat()));
    let in_mib = Vec::from_iter(places(&disk).iter().map(|it| (it.0, it.1 / 2048, it.2 / 2048)));
    assert_eq!(in_mib, [(1, 1, 1), (2, 2, 1), (3, 3, 9), (5, 13, 1), (6, 15, 1)]);
    assert!([0..440, 512..40_000].into_iter().flatten().all(|at| disk.device()[at] == 2));
}

#[test]
fn each_mistake_is_shown_at_its_line_and_nothing_is_written() {
    let (scratch, mut shown) = (scratch(), String::new());
    let cases = [
        "[[partition]]\nsiez = \"1M\"",
        "[[partition]]\nfat = { colour = 1 }",
        "size = 4G",
        "table = \"apm\"\n[[raw]]\nfile = \"none\"\noffset = \"x\"\n[[partition]]\ntype = \"linxu\"\nsize = \"max\"",
        "[[partition]]\nsize = \"100K\"\nimage = \"root\"\n[[partition]]\nsize = \"2M\"\nfat.from = \"boot\"",
        "size = \"2M\"\n[[partition]]\nsize = \"1M\"",
        "[[partition]]\nsize = \"2M\"\n[[partition]]\nsize = \"1M\"\nstart = \"2M\"",
        "[[partition]]\nsize = \"1M\"\nuuid = \"x\"\nflags.priority = 1",
        "[[raw]]\nfile = \"loader\"\noffset = 0\n[[raw]]\nfile = \"loader\"\noffset = \"32K\"",
    ];
    for toml in cases {
        let ran = build(&scratch, toml);
        assert!(ran.status == 2 && !scratch.path("out").exists(), "{toml}");
        shown += &format!("{}\n", ran.err);
    }
    snapshot!("build-mistakes", shown);
}

#[test]
fn a_file_is_replaced_only_when_asked_and_never_an_input() {
    let scratch = scratch();
    build(&scratch, USUAL).ok();
    let to = |words: &str| scratch.run(&format!("diskschema build in/image.toml --output {words}"));
    assert_has!(to("out").refusal(), "`--force`");
    assert_has!(to("in/root --force").refusal(), "an input of the build");
    assert_has!(to("in --force").refusal(), "regular file");
}

#[test]
fn an_option_that_it_cannot_honour_is_refused() {
    let scratch = scratch();
    scratch.write("in/image.toml", USUAL);
    let with = |it: &str| scratch.run(&format!("diskschema build in/image.toml --output out {it}"));
    assert_has!(with("--sector-size 4096").refusal(), "only images with sectors of 512 bytes");
    assert_has!(with("--raw").refusal(), "neither `--raw` nor");
    assert_has!(with("--unpack-limit 1G").refusal(), "nor `--unpack-limit`");
    assert!(!scratch.path("out").exists());
    with("--sector-size 512").ok();
}
