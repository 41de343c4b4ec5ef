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
fn a_copy_of_a_shipped_record_is_written_once_and_an_edited_one_is_named() {
    let (mbr, ebr) =
        (include_str!("../../schema/mbr.schema"), include_str!("../../schema/ebr.schema"));
    let header = Schema::parse("mbr", mbr).unwrap().to_c().unwrap();
    assert_eq!(header.matches("#define MBR_SLOT_SIZE ").count(), 1);
    let edited = mbr.replace("last_chs ", "end_chs ");
    let error = Schema::parse("mbr", &edited).unwrap().to_c().unwrap_err();
    assert_eq!(error.diagnostics().len(), 1);
    assert_has!(error, "the shipped `MbrSlot`, which differs", "schema too");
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
