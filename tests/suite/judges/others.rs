//! Python, qemu-img and the shell.

use diskschema::schema::Schema;

use crate::support::images::{Array, Image, entry};
use crate::support::{Scratch, assert_has, files, fixture};

#[test]
#[ignore = "needs python3"]
fn pythons_calcsize_of_each_format_is_the_records_size() {
    let read =
        |path: std::path::PathBuf| Schema::parse("example", std::fs::read(path).unwrap()).unwrap();
    let schemas: Vec<_> = files("tests/language", ".schema")
        .into_iter()
        .map(read)
        .chain([Schema::shipped()])
        .collect();
    let layouts: Vec<_> = schemas.iter().flat_map(Schema::layouts).collect();
    let program: String =
        layouts.iter().map(|layout| format!("print(calcsize({:?}))\n", layout.format())).collect();
    let sizes =
        Scratch::new().feed("python3 -", format!("from struct import calcsize\n{program}")).ok();
    assert_eq!(
        sizes,
        layouts.iter().map(|layout| format!("{}\n", layout.size())).collect::<String>()
    );
}

#[test]
#[ignore = "needs qemu-img"]
fn an_edit_of_a_real_virtual_disk_is_refused_with_a_command_that_works() {
    let scratch = Scratch::new();
    scratch.write("raw", fixture("gpt-hybrid"));
    let expected = scratch.run("diskschema dump raw").ok();
    scratch.run("qemu-img convert -O vpc -o subformat=fixed,force_size raw fixed").ok();
    assert_eq!(scratch.run("diskschema dump fixed").ok(), expected);
    for format in ["qcow2", "vmdk", "vhdx", "vdi", "vpc -o force_size"] {
        scratch.run(&format!("qemu-img convert -O {format} raw FILE")).ok();
        assert_eq!(scratch.run("diskschema dump FILE").ok(), expected);
        let refusal = scratch.run("diskschema repair FILE --write").refusal();
        for command in refusal.split('`').skip(1).step_by(2) {
            scratch.run(command).ok();
            assert_eq!(scratch.run("diskschema dump disk.img").ok(), expected);
            std::fs::remove_file(scratch.path("disk.img")).unwrap();
        }
    }
}

#[test]
#[ignore = "needs prlimit, and writes large dumps"]
fn the_largest_tables_are_handled_in_512_mib_of_address_space() {
    let scratch = Scratch::new();
    let entries: Vec<_> = (0..32_768).map(|index| (index, entry(1, 9000, 64))).collect();
    let mut gpt = Image::gpt_with(512, 18_000, Array { count: 32_768, ..Array::USUAL }, &entries);
    gpt.fat32(9000, 64);
    scratch.write("gpt", gpt.bytes);
    scratch.write(
        "mbr",
        Image::logicals(512, 40_000, &(8..).step_by(2).take(17_000).collect::<Vec<_>>(), 9).bytes,
    );
    for command in [
        "show gpt --json",
        "show mbr",
        "dump gpt",
        "dump mbr --json",
        "repair gpt",
        "repair mbr",
        "diff gpt mbr",
    ] {
        let status = scratch
            .command(&format!("prlimit --as=536870912 diskschema {command}"))
            .stdout(std::process::Stdio::null())
            .status();
        assert!(matches!(status.unwrap().code(), Some(0 | 1)), "{command}");
    }
}

#[test]
#[ignore = "needs script and setpriv from util-linux, and root"]
fn a_terminal_gets_colour_and_a_user_without_permission_one_line() {
    let scratch = Scratch::new();
    scratch.write("disk", fixture("gpt-tiny"));
    std::fs::copy(env!("CARGO_BIN_EXE_diskschema"), scratch.path("program")).unwrap();
    let mut in_terminal = scratch.command("script /dev/null --quiet --command");
    in_terminal.arg("./program show disk").env("TERM", "xterm").env_remove("NO_COLOR");
    assert!(in_terminal.output().unwrap().stdout.contains(&0x1b));
    ["chmod 755 .", "chmod 600 disk"].iter().for_each(|command| drop(scratch.run(command).ok()));
    assert_has!(
        scratch.run("setpriv --reuid 65534 ./program show disk").refusal(),
        "disk: cannot open: Permission denied"
    );
}
