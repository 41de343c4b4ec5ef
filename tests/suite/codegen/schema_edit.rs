//! Editing a shipped schema is all that it takes to add a field: proved on a copy of the package.

use std::fs;
use std::path::Path;
use std::process::Command;

use diskschema::Record;
use diskschema::types::{GptHeader, Mbr};

use crate::support::images::{Array, Image, entry, slot};
use crate::support::{Ran, Scratch, assert_has, files, fixture, root, stem};

fn copy(from: &Path, to: &Path) {
    if from.ends_with("target") {
        return;
    }
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        fs::read_dir(from)
            .unwrap()
            .flatten()
            .for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    } else {
        fs::write(to, fs::read(from).unwrap()).unwrap();
    }
}

struct Package {
    scratch: Scratch,
}

impl Package {
    fn new() -> Self {
        let scratch = Scratch::new();
        for part in [
            "Cargo.toml",
            "Cargo.lock",
            "README.md",
            "build.rs",
            "benches",
            "docs",
            "examples",
            "schema",
            "src",
            "tests",
        ] {
            copy(&root().join(part), &scratch.path(part));
        }
        Self { scratch }
    }

    /// Replaces each line of a schema for which `change` has another.
    fn edit(&self, file: &str, mut change: impl FnMut(&[&str]) -> Option<String>) {
        let text = fs::read_to_string(root().join(file)).unwrap();
        let line = |line: &str| {
            change(&line.split_whitespace().collect::<Vec<_>>()).unwrap_or(line.into()) + "\n"
        };
        self.scratch.write(file, text.lines().map(line).collect::<String>());
    }

    fn target(&self) -> std::path::PathBuf {
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("schema-edit")
    }

    fn cargo(&self, arguments: &str) -> Ran {
        let mut command = Command::new(env!("CARGO"));
        let output = command
            .args(arguments.split(' '))
            .env("CARGO_TARGET_DIR", self.target())
            .current_dir(self.scratch.path(""))
            .output()
            .unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!(output.status.success() && err.contains("warning")), "{err}");
        Ran { status: output.status.code().unwrap(), out, err }
    }

    fn run(&self, arguments: &str) -> Ran {
        self.cargo(&format!("run --quiet -- {arguments}"))
    }
}

#[test]
#[ignore = "builds a copy of the package four times, which takes minutes"]
fn a_field_is_carved_out_of_padding_with_no_rust_edited() {
    let package = Package::new();
    package.edit("schema/gpt.schema", |words| {
        words.starts_with(&["4x", "reserved"]).then(|| "u64 vendor_tag".into())
    });
    // Without `codegen`, other code shows the mistake.
    for build in ["build", "check --no-default-features"] {
        let Ran { status, err, .. } = package.cargo(build);
        assert!(status != 0 && !err.contains("panicked") && !err.contains("error[E"));
        assert_has!(
            err,
            "`my_lba` moved 4 bytes later",
            "schema/gpt.schema:",
            "^^",
            "1 mistake in"
        );
    }

    package.edit("schema/gpt.schema", |words| {
        words.starts_with(&["4x", "reserved"]).then(|| "u32 vendor_tag ## Ours.".into())
    });
    package.edit("schema/fat.schema", |words| {
        words.starts_with(&["12x", "reserved"]).then(|| "u32 epoch\n8x reserved".into())
    });
    snapshots_differ_by_just_those_lines(&package);
    the_field_is_set_kept_and_compared(&package);
    package.cargo("doc --quiet --no-deps --lib").ok();
    let page =
        fs::read_to_string(package.target().join("doc/diskschema/types/struct.GptHeader.html"))
            .unwrap();
    assert!(page.contains("structfield.vendor_tag") && page.contains("Ours."));

    a_link_is_dumped_set_and_compared(&package);
    every_padding_can_go(&package);
}

/// Prints the number and the start of each partition, by `Disk` and then by `list`.
const LISTER: &str = r#"//! Lists a disk twice.
fn main() {
    let bytes = std::fs::read(std::env::args().nth(1).unwrap()).unwrap();
    let print = |it: &diskschema::Partition| print!("{}@{} ", it.number(), it.start());
    diskschema::Disk::from_device(&bytes).unwrap().partitions().iter().for_each(print);
    print!("| ");
    diskschema::list::partitions(&bytes, &mut [0; 512], print).unwrap();
}"#;

#[test]
#[ignore = "builds a copy of the package, which takes a minute"]
fn tables_are_read_where_the_schemas_links_lead() {
    let package = Package::new();
    package.scratch.write("examples/lister.rs", LISTER);
    let change = |file, old: &str, new: &str| {
        let text = fs::read_to_string(root().join(file)).unwrap();
        assert_has!(text, old);
        package.scratch.write(file, text.replace(old, new));
    };
    let list = |image: Image| {
        package.scratch.write("disk.img", image.bytes);
        package.cargo("run --quiet --no-default-features --features std --example lister disk.img")
    };
    change("schema/mbr.schema", ".start * sector_size", ".start * sector_size + 1024");
    change("schema/ebr.schema", "next  at next_offset", "next  at here + 2048 if has next_slot");
    change(
        "schema/gpt.schema",
        "GptEntry[entry_count]  entries    at entries_lba * sector_size  stride entry_size",
        "GptEntry[entry_count / 2]  entries  at (entries_lba + 1) * sector_size  stride 2 * entry_size",
    );

    // By the shipped schemas, the chain starts at sector 8 and goes on at 40.
    let mut logicals = Image::logicals(512, 64, &[10, 40], 1);
    logicals.put(14, &Image::mbr(512, 1, &[slot(0x83, 3, 1)]).get::<Mbr>(0));
    assert_eq!(list(logicals).ok(), "5@11 6@17 | 5@11 6@17 ");

    // The headers point a sector early, and of three entries the second lies between two strides.
    let entries = [0, 1, 2].map(|index| (index, entry(index as u128 + 1, 64 + index as u64, 1)));
    let mut gpt = Image::gpt_with(512, 256, Array { lba: 3, ..Array::USUAL }, &entries);
    for lba in [1, gpt.last()] {
        gpt.change(lba, |header: &mut GptHeader| {
            header.entries_lba -= 1;
            header.update_checksums(&[]).unwrap();
        });
    }
    assert_eq!(list(gpt).ok(), "1@64 2@66 | 1@64 2@66 ");
}

fn snapshots_differ_by_just_those_lines(package: &Package) {
    let mut changed = std::collections::BTreeSet::new();
    for path in files("tests/fixtures", ".img") {
        let snapshot =
            fs::read_to_string(root().join(format!("snapshots/dump-{}.snap", stem(&path))))
                .unwrap();
        let dump = package
            .run(&format!("dump tests/fixtures/{}", path.file_name().unwrap().display()))
            .ok();
        let old: Vec<_> = snapshot.lines().filter(|line| line.starts_with("0x")).collect();
        let new: Vec<_> = dump.lines().collect();
        let only = |lines: &[&str], other: &[&str]| {
            lines
                .iter()
                .filter(|it| !other.contains(it))
                .map(|it| it.to_string())
                .collect::<Vec<_>>()
        };
        let label = |line: String| {
            line.split(' ').nth(2).unwrap().rsplitn(3, '.').take(2).collect::<Vec<_>>().join(" of ")
        };
        changed.extend(only(&old, &new).into_iter().chain(only(&new, &old)).map(label));
    }
    assert_eq!(
        Vec::from_iter(changed),
        ["epoch of bpb", "reserved of bpb", "reserved of header", "vendor_tag of header"]
    );
}

fn the_field_is_set_kept_and_compared(package: &Package) {
    ["old.img", "new.img"].iter().for_each(|name| package.scratch.write(name, fixture("gpt-tiny")));
    package.run("set new.img gpt.primary.header.vendor_tag=0x04030201 --write").ok();
    assert_has!(
        package.run("diff old.img new.img").out,
        "gpt.backup.header.vendor_tag: 0 -> 67305985"
    );
    package.run("grow new.img --partition 2 --write").ok();
    assert_has!(
        package.run("dump new.img --json").ok(),
        "\"path\": \"gpt.backup.header.vendor_tag\",\n    \"value\": 67305985"
    );
    package.run("verify new.img").ok();
    // To a build without the field, those bytes are padding that it keeps.
    let header = GptHeader::from_prefix(&package.scratch.read("new.img")[512..]).unwrap();
    assert_eq!(header.to_bytes()[20..24], [1, 2, 3, 4]);
}

fn a_link_is_dumped_set_and_compared(package: &Package) {
    package.edit("schema/gpt.schema", |words| match words {
        ["4x", "reserved", ..] => {
            Some("u32 note_crc checksum crc32 over note\nlink Note note at 400".into())
        }
        ["struct", "GptEntry", ..] => {
            Some("struct Note { text[8] author }\nstruct GptEntry {".into())
        }
        _ => None,
    });
    ["old.img", "new.img"].iter().for_each(|name| package.scratch.write(name, fixture("gpt-tiny")));
    let wrong = package.run("verify old.img");
    assert_eq!(wrong.status, 1);
    assert_has!(
        wrong.out,
        "checksum-wrong",
        "gpt.primary.header, the checksum `note_crc` is wrong"
    );
    assert_has!(package.run("verify old.img --json").out, "\"gpt.primary.header.note_crc\"");
    package.run("set new.img gpt.primary.header.note.author=us --write --force").ok();
    assert_has!(
        package.run("diff old.img new.img").out,
        "gpt.primary.header.note.author: \"\" -> \"us\""
    );
    let crc = format!(
        "gpt.backup.header.note_crc = {:#010x}  [checksum holds]",
        crc32fast::hash(b"us\0\0\0\0\0\0")
    );
    assert_has!(
        package.run("dump new.img").ok(),
        "0x00000190  gpt.primary.header.note.author",
        crc
    );
    assert_has!(package.run("verify new.img").ok(), "ok");
}

fn every_padding_can_go(package: &Package) {
    let mut count = 0;
    for file in ["mbr", "ebr", "gpt", "fat"] {
        let mut in_bits = false;
        package.edit(&format!("schema/{file}.schema"), |words| {
            in_bits =
                words.first().is_some_and(|&first| first == "bits" || in_bits && first != "}");
            let size: usize = words.first()?.strip_suffix('x')?.parse().ok()?;
            count += 1;
            let ty = if in_bits { size.to_string() } else { format!("u8[{size}]") };
            Some(format!("{ty} carved_{count} {}", words[2..].join(" ")))
        });
    }
    assert!(count >= 15);
    assert_has!(
        package.run("dump tests/fixtures/mbr-logical.img.xz").ok(),
        "mbr.carved_1 = 00 00",
        "ebr[2].carved_3"
    );
    package.run("apply made.img tests/scripts/named.sfdisk --size 64M --write").ok();
    package.run("format made.img --partition 2 --fat 32 --write").ok();
    package.scratch.run("diskschema verify made.img").ok();
}
