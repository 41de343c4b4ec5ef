//! Every diagnostic, beside the schema that raises it in `tests/mistakes/`.

use diskschema::schema::{Schema, SchemaFile};

use crate::support::{assert_has, files, snapshot, stem};

#[test]
fn mistakes() {
    for path in files("tests/mistakes", ".schema") {
        let error =
            Schema::parse(&format!("{}.schema", stem(&path)), std::fs::read(&path).unwrap())
                .unwrap_err();
        assert!(error.diagnostics().iter().all(|diagnostic| diagnostic.help().is_some()));
        snapshot!(format!("mistake-{}", stem(&path)), error);
    }
}

#[test]
fn a_mistake_can_point_into_two_files() {
    let files = ["a.schema", "b.schema"]
        .map(|name| SchemaFile::new(name, "\t\u{a0}struct Twice {\n u8 a\n}"));
    let error = Schema::from_files(files).unwrap_err();
    let [diagnostic] = error.diagnostics() else { panic!("{error}") };
    assert_eq!((diagnostic.file(), diagnostic.line(), diagnostic.column()), ("b.schema", 1, 10));
    snapshot!("mistake-two-files", error);
}

#[test]
fn limits_are_named() {
    let chain = |length: usize| {
        (0..length).map(|it| format!("struct R{it} {{ R{} next }}\n", it + 1)).collect::<String>()
            + &format!("struct R{length} {{ u8 end }}")
    };
    assert!(Schema::parse("deep", chain(31)).is_ok());
    let cases = [
        ("#".repeat((4 << 20) + 1), "limit of 4 MiB"),
        (chain(50_000), "limit of 32 levels"),
        (format!("u8{} deep", "[1]".repeat(33)), "limit of 32 levels"),
        (format!("u8 {}", "a".repeat(201)), "limit of 200 characters"),
        (
            (0..9).map(|it| format!("u32 c{it} checksum crc32 over c{it}..=c{it}\n")).collect(),
            "limit of 8 checksums",
        ),
        ("{".repeat(1 << 20), "limit of 200000 lines"),
        (format!("u8 a in 1{}", ", 1".repeat(256)), "limit of 256 values"),
        (format!("u8 a\nV v by a {{\n{}}}", "u8 b when 1\n".repeat(257)), "limit of 256 cases"),
        (format!("u8 a\nlet b = {}a", "(".repeat(100_000)), "limit of 64 levels"),
        (format!("u8 a\nlet b = a{}", " + a".repeat(100_000)), "limit of 64 levels"),
        (
            (0..90).map(|it| format!("let v{it} = v{}\n", it + 1)).collect::<String>() + "u8 v90",
            "limit of 64 levels",
        ),
        (
            (0..20).map(|it| format!("let v{it} = v{0} ^ v{0}\n", it + 1)).collect::<String>()
                + "u8 v20",
            "limit of 4096 parts",
        ),
        (
            "u8 a\nlink Large[a] all at 0\nlet b = first all where has first all where a > 1"
                .into(),
            "limit of 268435456 steps",
        ),
        ("u33 many\n".repeat(100_000), "limit of 200 mistakes"),
    ];
    let mut messages = String::new();
    for (text, limit) in cases {
        let error = Schema::parse("large.schema", text).unwrap_err();
        let last = error.diagnostics().last().unwrap();
        assert_has!(last, limit);
        messages += &format!("{}\n  help: {}\n", last.message(), last.help().unwrap());
    }
    snapshot!("mistake-limits", messages);
}

#[test]
fn a_prefix_on_the_first_field_states_a_byte_order() {
    for (prefix, value) in [('>', "258"), ('<', "513")] {
        let text =
            format!("struct Outer big {{\nInner inner\n}}\nstruct Inner {{\n{prefix}H x\n}}");
        let schema = Schema::parse("orders", text).unwrap();
        let dump = schema.layout("Outer").unwrap().dump(&[1, 2], 0).unwrap();
        assert_eq!(dump.to_string(), format!("0x00000000  inner.x = {value}\n"));
    }
}
