//! `schema --emit`. The library's own tests hold each header to the Rust, on random bytes.

use std::fs;

use diskschema::Disk;
use diskschema::schema::Schema;

use crate::support::{Scratch, assert_has, files, fixture, root, snapshot, stem};

fn with_files(paths: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for path in paths {
        scratch.write(path.rsplit('/').next().unwrap(), fs::read(root().join(path)).unwrap());
    }
    scratch
}

#[test]
fn the_command_prints_what_the_library_makes() {
    let scratch = with_files(&["tests/language/links.schema"]);
    let schema = Schema::parse("links.schema", scratch.read("links.schema")).unwrap();
    assert_eq!(scratch.run("diskschema schema links.schema --emit rust").ok(), schema.to_rust());
    assert_eq!(scratch.run("diskschema schema links.schema --emit c").ok(), schema.to_c().unwrap());
}

#[test]
fn a_header_is_readable_and_comments_stay_text() {
    let text = "## Ends */ early /* ??/ \\\nstruct Slot {\nu16 tries big in 1..=7 ## Left.\nlet is_last = tries == 1\n}";
    let header = Schema::parse("slot", text).unwrap().to_c().unwrap();
    snapshot!("c-slot", header.split_once("#endif\n").unwrap().1);
}

#[test]
fn names_that_collide_in_c_are_mistakes_only_there() {
    let scratch = with_files(&["tests/language/c/collision.schema"]);
    scratch.run("diskschema schema collision.schema --emit rust").ok();
    let ran = scratch.run("diskschema schema collision.schema --emit c");
    assert_eq!((ran.status, &*ran.out), (1, ""));
    snapshot!("c-collision", ran.err);
}

#[test]
#[ignore = "needs cc"]
fn the_manual_s_example_finds_the_esp_and_checks_the_array() {
    let scratch = with_files(&["schema/gpt.schema", "tests/language/c/esp.c"]);
    scratch.write("gpt.h", scratch.run("diskschema schema gpt.schema --emit c").ok());
    scratch.write("example.c", &crate::docs::blocks("c")[0]);
    scratch.run("cc -std=c99 -Wall -Wextra -Werror esp.c -o esp").ok();
    let (mut image, program) = (fixture("gpt-tiny"), scratch.path("esp").display().to_string());
    let start = Disk::from_device(&image).unwrap().partitions()[0].start();
    assert_eq!(scratch.feed(&program, &image).ok(), format!("{start} 0 1 7"));
    image[5000] ^= 1;
    assert_eq!(scratch.feed(&program, &image).ok(), "0 0 1 7");
}

#[test]
#[ignore = "needs cc"]
fn the_manual_s_example_walks_lists_of_either_byte_order() {
    let scratch = with_files(&["tests/language/lists.schema", "tests/language/c/slots.c"]);
    scratch.write("lists.h", scratch.run("diskschema schema lists.schema --emit c").ok());
    scratch.write("example.c", &crate::docs::blocks("c")[1]);
    scratch.run("cc -std=c99 -Wall -Wextra -Werror slots.c -o slots").ok();
    let program = scratch.path("slots").display().to_string();
    for (order, word) in [(b"DEMO", u32::to_le_bytes as fn(_) -> _), (b"OMED", u32::to_be_bytes)] {
        let mut image = [*order, word(1), word(1), word(2)].concat();
        image.resize(2048, 0);
        image[32..45].copy_from_slice(b"one\0two\0more\0");
        image[1024..1028].copy_from_slice(&word(7));
        image[1056..1064].copy_from_slice(&[word(9), word(3)].concat());
        assert_eq!(scratch.feed(&program, &image).ok(), "0 one two", "its checksum is wrong");
        let covered = [&word(1), &image[1056..1088]].concat();
        let sum = word(crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&covered) & 0xffff);
        image[1086..1088].copy_from_slice(if order == b"DEMO" { &sum[..2] } else { &sum[2..] });
        assert_eq!(scratch.feed(&program, &image).ok(), "3072 one two");
    }
}

#[test]
fn a_copy_of_a_shipped_record_is_written_once_and_an_edited_one_is_named() {
    let (mbr, ebr) =
        (include_str!("../../../schema/mbr.schema"), include_str!("../../../schema/ebr.schema"));
    let header = Schema::parse("mbr", mbr).unwrap().to_c().unwrap();
    assert_eq!(header.matches("#define MBR_SLOT_SIZE ").count(), 1);
    let recommented = mbr.replace("## ", "## In other words: ");
    let guards = |code: &str| {
        Vec::from_iter(
            code.lines().filter(|it| it.contains("ifndef DISKSCHEMA_MBR")).map(String::from),
        )
    };
    assert_eq!(
        guards(&Schema::parse("mbr", recommented).unwrap().to_c().unwrap()),
        guards(&header)
    );
    let edited = mbr.replace("last_chs ", "end_chs ");
    let error = Schema::parse("mbr", &edited).unwrap().to_c().unwrap_err();
    assert_eq!(error.diagnostics().len(), 1);
    assert_has!(error, "the built-in `MbrSlot`, which differs", "schema too");
    assert_has!(Schema::parse("both", edited + ebr).unwrap().to_c().unwrap(), "get_end_chs");
}

#[test]
#[ignore = "needs cc"]
fn headers_go_together_unless_a_record_differs() {
    let (scratch, mut program) = (Scratch::new(), String::new());
    let mut include = |name: &str, schema: &[u8]| {
        scratch.write(&format!("{name}.h"), Schema::parse(name, schema).unwrap().to_c().unwrap());
        program += &format!("#include \"{name}.h\"\n");
        scratch.write("all.c", format!("{program}int size = ONE_SIZE;\n"));
        scratch.run("cc -std=c99 -Wall -Werror -c all.c")
    };
    include("one", b"Mbr mbr\nGptEntry entry").ok();
    include("two", b"Mbr mbr").ok();
    for path in files("schema", ".schema") {
        include(stem(&path), &fs::read(&path).unwrap()).ok();
    }
    assert_has!(include("other", b"struct Chs { u8 head }").err, "redefinition");
}

#[test]
fn a_constant_leaves_a_standard_macro_alone() {
    let header = Schema::parse("seek", "enum Seek u8 {\n5 SET\n6 OWN\n}").unwrap().to_c().unwrap();
    assert_has!(
        header,
        "#define DISKSCHEMA_SEEK_SET 0x5u\n#ifndef SEEK_SET",
        "#define SEEK_OWN 0x6u"
    );
}

#[test]
#[ignore = "needs cc"]
fn every_macro_of_the_standard_headers_keeps_its_value() {
    let scratch = Scratch::new();
    let headers = "assert complex ctype errno fenv float inttypes limits locale math setjmp signal \
                   stdarg stdatomic stdio stdlib string threads time uchar wchar wctype";
    let includes: String = headers.split(' ').map(|it| format!("#include <{it}.h>\n")).collect();
    scratch.write("standard.h", includes);
    let macros = |file| scratch.run(&format!("cc -std=c2x -Werror -dM -E {file}")).ok();
    let standard = macros("standard.h");
    let mut enums = std::collections::BTreeMap::<_, Vec<_>>::new();
    for name in standard.lines().filter_map(|line| line.split([' ', '(']).nth(1)) {
        // No generated macro starts in another way, and those of <stdint.h> are refused.
        let is_possible = name.starts_with(char::is_uppercase) && name == name.to_uppercase();
        let Some((prefix, case)) = name.rsplit_once('_').filter(|_| is_possible) else { continue };
        let alone = Schema::parse("one", format!("enum {prefix} u8 {{\n0 {case}\n}}"));
        if alone.is_ok_and(|schema| schema.to_c().is_ok()) {
            enums.entry(prefix).or_default().push(case);
        }
    }
    assert!(enums["SEEK"].contains(&"SET") && enums["INT"].contains(&"MAX"));
    let mut schema = String::new();
    for (prefix, cases) in enums {
        let cases: String = (1..).zip(cases).map(|(n, case)| format!("{n} {case}\n")).collect();
        schema += &format!("enum {prefix} u8 {{\n{cases}}}\n");
    }
    scratch.write("own.h", Schema::parse("own", schema).unwrap().to_c().unwrap());
    scratch.write("both.c", "#include \"standard.h\"\n#include \"own.h\"\n");
    let both = macros("both.c");
    assert_eq!(standard.lines().find(|line| !both.lines().any(|it| it == *line)), None);
    scratch.write(
        "alone.c",
        "#include \"own.h\"\nchar same[SEEK_SET == DISKSCHEMA_SEEK_SET ? 1 : -1];",
    );
    scratch.run("cc -std=c99 -Wall -Werror -c alone.c both.c").ok();
}
