//! The schemas in `examples/`, on files that each format's own tools make and read.

use std::collections::HashMap;
use std::fs;

use serde_json::Value;

use crate::support::{Scratch, assert_has, root};

/// A folder with one example's schema, and a file for it that is called `file`.
struct Example(Scratch);

/// The entries of a dump, by path.
struct Decoded(HashMap<String, Value>);

impl Example {
    fn new(name: &str) -> Self {
        let scratch = Scratch::new();
        fs::copy(root().join(format!("examples/{name}.schema")), scratch.path("it.schema"))
            .unwrap();
        Self(scratch)
    }

    fn tool(&self, line: &str) -> String {
        self.0.run(line).ok()
    }

    fn decode(&self) -> Decoded {
        let entries = self.0.run("diskschema decode file --schema it.schema --json").json();
        let entries = entries.as_array().unwrap().iter();
        Decoded(entries.map(|it| (it["path"].as_str().unwrap().into(), it.clone())).collect())
    }

    fn set(&self, assignments: &str) {
        self.tool(&format!("diskschema set file --schema it.schema --write {assignments}"));
    }

    /// The fields that break their rules while one bit of this field is flipped.
    fn broken_by_a_flip_in(&self, path: &str) -> Vec<String> {
        let offset = self.decode().0[path]["offset"].as_u64().unwrap() as usize;
        let sound = self.0.read("file");
        let mut flipped = sound.clone();
        flipped[offset] ^= 0x10;
        self.0.write("file", flipped);
        let broken = self.decode().broken();
        self.0.write("file", sound);
        broken
    }
}

impl Decoded {
    fn has(&self, path: &str) -> bool {
        self.0.contains_key(path)
    }

    /// A dump gives an enum's value, and an integer that it shows in hex, as numbers too.
    fn number(&self, path: &str) -> u64 {
        self.0[path]["value"].as_u64().expect(path)
    }

    fn string(&self, path: &str, key: &str) -> &str {
        self.0[path][key].as_str().expect(path)
    }

    fn broken(&self) -> Vec<String> {
        let broken = self.0.iter().filter(|(_, entry)| entry["valid"] == false);
        let mut paths = Vec::from_iter(broken.map(|(path, _)| path.clone()));
        paths.sort();
        paths
    }
}

fn hex(word: &str) -> u64 {
    u64::from_str_radix(word.trim_start_matches("0x"), 16).expect(word)
}

/// The words of each line under a heading of a report, up to the next line that is not indented.
fn rows<'a>(report: &'a str, heading: &str) -> Vec<Vec<&'a str>> {
    let lines = report.lines().skip_while(|line| !line.starts_with(heading)).skip(1);
    let words = |line: &'a str| line.rsplit(']').next().unwrap().split_whitespace().collect();
    lines.take_while(|line| line.starts_with(' ')).map(words).collect()
}

fn assert_agrees_with_readelf(example: &Example, header: &str) {
    let (ours, report) = (example.decode(), example.tool("readelf --wide -hSl file"));
    assert_eq!(ours.broken(), [""; 0]);
    let entry = ours.number(&format!("{header}.entry"));
    assert_has!(report, format!("Entry point address:               {entry:#x}\n"));

    // The first row names the columns, and the second is the null section.
    let sections = rows(&report, "Section Headers:");
    assert!(sections.len() > 4, "{report}");
    assert_eq!(ours.number(&format!("{header}.section_count")), sections.len() as u64 - 1);
    for (index, row) in sections[1..].iter().enumerate().skip(1) {
        let path = |label| format!("{header}.sections[{index}].{label}");
        assert_eq!(ours.string(&path("name"), "value"), row[0]);
        for (label, word) in ["address", "offset", "size", "entry_size"].iter().zip(&row[2..]) {
            assert_eq!(ours.number(&path(label)), hex(word), "{}", path(label));
        }
    }
    let segments = rows(&report, "Program Headers:");
    assert_eq!(
        ours.number(&format!("{header}.segment_count")),
        segments.iter().skip(1).count() as u64
    );
    for (index, row) in segments.iter().skip(1).enumerate() {
        let labels = ["offset", "address", "physical_address", "file_size", "memory_size"];
        for (label, word) in labels.iter().zip(&row[1..]) {
            assert_eq!(ours.number(&format!("{header}.segments[{index}].{label}")), hex(word));
        }
    }
}

#[test]
#[ignore = "needs binutils and binutils-arm-none-eabi"]
fn elf_files_of_each_class_and_byte_order_read_as_readelf_reads_them() {
    const SOURCE: &str = r#"
        .globl _start
        .text
        _start: .long 1
        .section .a_name_that_is_longer_than_thirty_two_bytes, "a"
        .long 2
        .data
        .long 3
    "#;
    let makers = [
        ("ELF32", "LITTLE", "arm-none-eabi-as -EL a.s -o a.o; arm-none-eabi-ld -EL a.o -o file"),
        ("ELF32", "BIG", "arm-none-eabi-as -EB a.s -o a.o; arm-none-eabi-ld -EB a.o -o file"),
        ("ELF64", "LITTLE", "as a.s -o a.o; ld a.o -o file"),
        ("ELF64", "BIG", "objcopy -I binary -O elf64-big a.s file"),
    ];
    for (class, order, lines) in makers {
        let example = Example::new("elf");
        example.0.write("a.s", SOURCE);
        lines.split(';').for_each(|line| _ = example.tool(line));
        let ours = example.decode();
        assert_eq!(
            ["ident.class", "ident.order"].map(|it| ours.string(it, "name")),
            [class, order]
        );
        let header = class.replace("ELF", "ident.header");
        assert_agrees_with_readelf(&example, &header);
        assert_eq!(example.broken_by_a_flip_in("ident.order"), ["ident.order"]);

        example.set(&format!("elf.{header}.entry=0x1234 elf.{header}.sections[1].name=.new"));
        assert_agrees_with_readelf(&example, &header);
        let report = example.tool("readelf -hS file");
        assert_has!(report, " 0x1234\n");
        assert_has!(report, "[ 1] .new ");
    }
}

/// The source of a blob, as the schema reads it.
fn device_tree_source(ours: &Decoded) -> String {
    let mut source = String::from("/dts-v1/;\n");
    let paths = |list: &'static str, label: &'static str| {
        let paths = (0..).map(move |index| format!("header.{list}[{index}]"));
        paths.take_while(move |path| ours.has(&format!("{path}.{label}")))
    };
    for range in paths("reserved", "size") {
        let [address, size] = ["address", "size"].map(|it| ours.number(&format!("{range}.{it}")));
        source += &format!("/memreserve/ {address} {size};\n");
    }
    for token in paths("tokens", "kind") {
        let get = |label: &str, key: &str| ours.string(&format!("{token}.{label}"), key);
        source += &match get("kind", "name") {
            "BEGIN_NODE" if get("name", "value").is_empty() => "/ {\n".into(),
            "BEGIN_NODE" => format!("{} {{\n", get("name", "value")),
            "PROPERTY" => {
                format!("{} = [{}];\n", get("property.name", "value"), get("property.value", "hex"))
            }
            "END_NODE" => "};\n".into(),
            other => panic!("dtc writes no {other}"),
        };
    }
    source
}

#[test]
#[ignore = "needs dtc"]
fn what_is_read_from_a_device_tree_compiles_to_the_same_blob() {
    // The names have each length modulo 4, and `cells` is stored as the tail of `#size-cells`.
    const SOURCE: &str = r#"
        /dts-v1/;
        /memreserve/ 0 0x2000;
        /memreserve/ 0x100000000 0x10;
        / {
            model = "A board";
            #size-cells = <0>;
            cpus { cpu@0 { reg = <0>; enabled; }; cpu@10 { cells = [01 02 03]; }; };
            soc { a-name-that-is-longer-than-thirty-two-bytes = "one", "two"; };
        };
    "#;
    let example = Example::new("device_tree");
    example.0.write("board.dts", SOURCE);
    example.tool("dtc -q -O dtb -o file board.dts");
    let ours = example.decode();
    assert_eq!(ours.broken(), [""; 0]);
    example.0.write("ours.dts", device_tree_source(&ours));
    example.tool("dtc -q -O dtb -o again ours.dts");
    assert_eq!(example.0.read("again"), example.0.read("file"));
    assert_eq!(example.broken_by_a_flip_in("header.tokens[3].kind")[0], "header.tokens[3].kind");

    example.set("dtb.header.tokens[3].name=hart dtb.header.tokens[1].property.name=board");
    assert_eq!(example.tool("fdtget file / board"), "A board\n");
    assert_eq!(example.tool("fdtget --list file /"), "hart\nsoc\n");
}

/// Where a checksum is wrong, dumpe2fs says which it expected.
fn assert_agrees_with_dumpe2fs(example: &Example) {
    let (ours, report) = (example.decode(), example.tool("dumpe2fs file"));
    assert_eq!(ours.broken(), [""; 0]);
    assert!(!report.contains("EXPECTED"), "{report}");
    let groups = Vec::from_iter(report.split_once("\nGroup 0:").unwrap().1.split("\nGroup "));
    assert!(groups.len() > 2 && !ours.has(&format!("super.groups[{}].flags", groups.len())));
    for (index, group) in groups.iter().enumerate() {
        let path = |label: &str| format!("super.groups[{index}].{label}");
        let get = |label: &str| ours.number(&path(label));
        assert_eq!(ours.0[&path("checksum")]["valid"], true);
        assert_has!(group, format!(") csum {:#06x}", get("checksum")));
        assert_has!(group, format!("Block bitmap at {} ", get("block_bitmap")));
        assert_has!(group, format!("Inode table at {}-", get("inode_table")));
        let [blocks, inodes] = ["free_blocks", "free_inodes"].map(get);
        assert_has!(group, format!(" {blocks} free blocks, {inodes} free inodes"));
    }
}

#[test]
#[ignore = "needs e2fsprogs"]
fn ext4_group_descriptors_have_the_checksums_that_dumpe2fs_expects() {
    let shapes = ["-b 1024 -O ^64bit", "-b 4096 -O 64bit", "-b 1024 -O 64bit -E desc_size=128"];
    for (shape, is_seeded) in shapes.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let example = Example::new("ext4_groups");
        example.0.blank("file", 16 << 20);
        let seed = if is_seeded { "metadata_csum_seed" } else { "^metadata_csum_seed" };
        example.tool(&format!("mke2fs -qF -t ext4 -g 1024 {shape} -O metadata_csum,{seed} file"));
        if is_seeded {
            // Until the UUID changes, the seed gives the same checksums as it does.
            example.tool("tune2fs -U 11111111-2222-3333-4444-555555555555 file");
        }
        assert_agrees_with_dumpe2fs(&example);

        let is_wide = !shape.contains("^64bit");
        assert_eq!(example.decode().has("super.groups[1].high.free_inodes"), is_wide);
        let field = format!("super.groups[1].{}free_inodes", if is_wide { "high." } else { "" });
        assert_eq!(example.broken_by_a_flip_in(&field), ["super.groups[1].checksum"]);

        example.set("ext4_groups.super.groups[2].free_inodes=7");
        assert_eq!(example.decode().number("super.groups[2].free_inodes"), 7);
        assert_agrees_with_dumpe2fs(&example);
        if is_wide {
            example.set("ext4_groups.super.groups[2].high.directories=1");
            assert_agrees_with_dumpe2fs(&example);
        }
    }
}
