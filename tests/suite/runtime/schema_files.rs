//! Schemas at run time: as people save them, and through `schema` and `decode`.

use diskschema::Disk;
use diskschema::schema::Schema;

use crate::support::{Scratch, assert_has, files, fixture, root, snapshot};

/// The ways in which editors save the same text. Those named "inside" also change its spaces.
pub fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        ("mark and CRLF", marked.clone().into()),
        ("CR", text.replace('\n', "\r").into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("trailing spaces", text.replace('\n', " \t\u{a0}\n").into()),
        ("no last newline", text.trim_end().into()),
        ("code page in a comment", [b"# caf\xe9 \x93x\x94\n", text.as_bytes()].concat()),
        ("tabs inside", text.replace("  ", "\t\t").into()),
        ("no-break spaces inside", text.replace("  ", "\u{a0}\u{a0}").into()),
    ]
}

#[test]
fn a_schema_means_the_same_however_it_is_saved() {
    for path in ["schema/fat.schema", "tests/language/bare.schema"] {
        let text = std::fs::read_to_string(root().join(path)).unwrap();
        let expected = Schema::parse(path, &text).unwrap().to_rust();
        for (name, bytes) in saved_forms(&text) {
            assert!(Schema::parse(path, bytes).unwrap().to_rust() == expected, "{path}: {name}");
        }
    }
}

#[test]
fn every_shipped_schema_compiles_alone() {
    let (mut waiting, mut tried) = (vec![root().join("schema")], 0);
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|end| end == "schema") {
            let name = path.display().to_string();
            if let Err(mistakes) = Schema::parse(&name, std::fs::read(&path).unwrap()) {
                panic!("{mistakes}");
            }
            tried += 1;
        }
    }
    assert!(tried > 40, "only {tried} schemas were found");
}

#[test]
fn any_file_name_makes_a_struct_name() {
    for (file, name) in [
        ("a/my-ebpb.schema", "MyEbpb"),
        ("3com.txt", "Record3com"),
        ("result", "ResultRecord"),
        ("b", "BRecord"),
        ("磁盘", "Record"),
    ] {
        assert_eq!(Schema::parse(file, "B byte").unwrap().layouts()[0].name(), name);
    }
}

#[test]
fn ten_thousand_fields_compile() {
    let text: String =
        (0..10_000).map(|index| format!("u32 field_{index} @{}\n", 4 * index)).collect();
    assert_has!(
        Schema::parse("wide", text).unwrap().to_rust(),
        "field_9999: rt::get(&bytes[39996..40000], rt::LE)"
    );
}

#[test]
fn decode_by_the_shipped_schemas_equals_dump() {
    let scratch = Scratch::new();
    let schemas: Vec<_> = files("schema", ".schema")
        .iter()
        .flat_map(|path| ["--schema".into(), path.clone()])
        .collect();
    let records = [
        ("gpt-tiny", "Mbr", "mbr."),
        ("gpt-tiny", "GptHeader", "gpt.backup.header."),
        ("gpt-tiny", "gpt_entry", "gpt.primary.entries[1]."),
        ("gpt-tiny", "BootSector", "partition1.fat.boot."),
        ("mbr-logical", "Ebr", "ebr[1]."),
        ("fat32", "BootSector", "fat.boot."),
        ("fat32", "FsInfo", "fat.fsinfo."),
        ("fat32", "DirEntry", "fat.label."),
    ];
    for (image, record, prefix) in records {
        let bytes = fixture(image);
        let dump = Disk::from_device(&bytes[..]).unwrap().dump().unwrap().to_string();
        // The rest of a header's sector is not its schema's to show, and its links come after it.
        let lines = dump
            .lines()
            .filter(|line| line.contains(&format!("  {prefix}")) && !line.contains(".trailing"));
        let expected: String = lines.map(|line| line.replacen(prefix, "", 1) + "\n").collect();
        scratch.write("disk.img", bytes);
        let line =
            format!("diskschema decode disk.img --record {record} --offset {}", &expected[..10]);
        let decoded = scratch.command(&line).args(&schemas).output().unwrap().stdout;
        assert_eq!(String::from_utf8(decoded).unwrap().get(..expected.len()), Some(&*expected));
    }
}

#[test]
fn the_schema_and_decode_commands() {
    let scratch = Scratch::new();
    scratch.write("ebpb.schema", std::fs::read(root().join("tests/language/bare.schema")).unwrap());
    scratch.write("two.schema", "struct One { Ebpb inner }\nbits Two {\n3 low\n5x\n}");
    scratch.write("disk.img", fixture("gpt-tiny"));
    snapshot!("schema-command", scratch.run("diskschema schema ebpb.schema two.schema").ok());
    let layout = &scratch.run("diskschema schema ebpb.schema --json").json()[0];
    assert_eq!(
        (&layout["name"], &layout["size"], &layout["format"]),
        (&"Ebpb".into(), &26.into(), &"<B1xB4s11s8s".into())
    );
    assert_eq!(
        (&layout["labels"][1], &layout["fields"][3]["offset"]),
        (&"extended_boot_sig".into(), &3.into())
    );
    snapshot!(
        "decode-json",
        scratch
            .run("diskschema decode disk.img --schema ebpb.schema --partition 1 --offset 36 --json")
            .ok()
    );

    let mistake = scratch.feed("diskschema schema -", "u9 a");
    assert!(mistake.status == 1 && mistake.err.contains("stdin:1:1"));
    assert_eq!(scratch.feed("diskschema decode disk.img --schema -", "u9 a").status, 2);
    let decode = |more: &str| {
        scratch.run(&format!("diskschema decode disk.img --schema ebpb.schema {more}")).refusal()
    };
    assert_has!(decode("--schema two.schema"), "--record", "Ebpb, One, Two");
    assert_has!(decode("--record Other"), "no record `Other`");
    assert_has!(decode("--offset 131047"), "needs 26 bytes at byte 131047");
    assert_has!(decode("--offset 0xffffffffffffffff"), "needs 26 bytes");
}

#[test]
fn decode_shows_the_blocks_that_match() {
    let scratch = Scratch::new();
    let block = |name: &str, repeat: &str, at: &str| {
        format!(
            "format {name} \"F\" usage other {repeat} {{\nlink H h at {at}\nsignature h.m\n}}\n"
        )
    };
    let repeated = block("f", "for p in 8, 4, 0", "p");
    let apart = [block("a", "", "8"), block("f", "", "4"), block("f", "", "0")];
    for blocks in [repeated, apart.concat()] {
        scratch.write("a.schema", format!("struct H {{ 4s m = \"DEMO\" }}\n{blocks}"));
        let decode = |bytes: &str| {
            scratch.write("a.bin", bytes);
            scratch.run("diskschema decode a.bin --schema a.schema")
        };
        assert_eq!(decode("....DEMO....").ok(), "0x00000004  h.m = \"DEMO\"\n");
        assert_eq!(
            decode("....DEMODEMO").ok(),
            "0x00000008  h.m = \"DEMO\"\n0x00000004  f[1].h.m = \"DEMO\"\n"
        );
        assert_eq!(decode("DEMO........").ok(), "0x00000000  m = \"DEMO\"\n");
        assert_has!(decode("............").refusal(), "matches no `format`", "--record");
    }
}

#[test]
fn a_record_in_a_variants_case_is_not_the_outermost() {
    let scratch = Scratch::new();
    scratch.write("a.bin", [1, 7, 8]);
    let holder = "struct A {\nu8 k\nB b by k {\nC[2] c when 1\nD d otherwise\n}\n}";
    scratch.write("a.schema", format!("struct C {{ u8 x }}\nstruct D {{ u16 y }}\n{holder}"));
    assert_has!(scratch.run("diskschema decode a.bin --schema a.schema").ok(), "b.c[1].x = 8");
}

#[test]
fn a_schema_owns_its_layouts_and_is_shared_between_threads() {
    let text = "struct Head { u8 mark = 7 }\nformat demo \"Demo\" usage other {\nlink Head head at 0\nsignature head.mark\n}";
    let parse = |text: &str| Schema::parse("demo", text).unwrap();
    let schema = parse(text);
    let elsewhere = std::thread::scope(|scope| scope.spawn(|| schema.layout("Head")).join());
    assert!(std::ptr::eq(elsewhere.unwrap().unwrap(), schema.layout("Head").unwrap()));
    let leaked = [text, text, &text.replace('7', "8")].map(|text| parse(text).leak_formats());
    assert!(std::ptr::eq(leaked[0], leaked[1]) && !std::ptr::eq(leaked[0], leaked[2]));
}
