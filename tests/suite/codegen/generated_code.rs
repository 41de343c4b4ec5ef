//! Generated types in other programs: each feature of the language, and misuse.

use std::fs;

use diskschema::schema::Schema;

use crate::support::choices::Choices;
use crate::support::programs::Program;
use crate::support::random::Dice;
use crate::support::{files, root, schemas, snapshot, stem};

/// The types of a schema, and a `main` that uses them.
fn with_types(name: &str, schema: &str, main: &str) -> String {
    let types = Schema::parse(name, schema).unwrap_or_else(|error| panic!("{error}")).to_rust();
    let prelude = fs::read_to_string(root().join("tests/language/prelude.rs")).unwrap();
    format!("{types}\nconst SCHEMA: (&str, &str) = {:?};\n{prelude}\n{main}", (name, schema))
}

/// Each value is the address of a link, which is how a dump shows it.
fn random_expressions() -> String {
    let (mut schema, mut probes, mut dice) =
        (schemas::CALC.to_owned(), String::new(), Dice::new(11));
    for index in 0..150 {
        let bytes = [(); 64].map(|()| dice.below(256) as u8);
        let (choices, depth) = (&mut Choices(bytes.iter()), 1 + index % 3);
        let (value, addresses) = match index % 4 {
            0 => (schemas::flag(choices, depth), ["if v then 1 else 0", "if has v then 1 else 0"]),
            _ => (schemas::number(choices, depth), ["v", "-1 - v"]),
        };
        let mut lines = format!("let v{index} = {value}\n");
        for (side, at) in addresses.iter().enumerate() {
            lines +=
                &format!("link u8 p{index}_{side} at {}\n", at.replace('v', &format!("v{index}")));
        }
        // A few have mistakes, such as an index that is always past the end.
        if Schema::parse("calc", format!("{}{lines}}}", schemas::CALC)).is_ok() {
            schema += &lines;
            probes += &format!(
                "(\"p{index}_0\", Calc::p{index}_0), (\"p{index}_1\", Calc::p{index}_1),\n"
            );
        }
    }
    assert!(probes.lines().count() > 130);
    let main = fs::read_to_string(root().join("tests/language/random.rs")).unwrap();
    with_types(
        "random",
        &(schema + "}"),
        &format!("const PROBES: &[(&str, Probe)] = &[\n{probes}];\n{main}"),
    )
}

/// Each case is a module of one program, which is compiled and linked once.
#[test]
fn generated_types_compile_with_no_warning_and_work() {
    let (program, mut modules, mut calls) =
        (Program::new("language"), String::new(), String::new());
    let mut add = |name: &str, text: String| {
        let run = "pub(crate) fn run() -> impl std::process::Termination { main() }";
        program.module(name, &format!("{text}\n{run}"));
        modules += &format!("/// A case.\npub mod {name};\n");
        calls += &format!("assert!({name}::run().report() == ExitCode::SUCCESS);\n");
    };
    for path in files("tests/language", ".schema") {
        let [schema, main] =
            [path.clone(), path.with_extension("rs")].map(|path| fs::read_to_string(path).unwrap());
        add(stem(&path), with_types(stem(&path), &schema, &main));
    }
    for (index, example) in crate::docs::blocks("schema").iter().enumerate() {
        let name = format!("docs_{index}");
        add(&name, with_types(&name, example, "fn main() {}"));
    }
    add("random", random_expressions());
    add("nests_in_binrw", include_str!("../../ui/pass/nests_in_binrw.rs").into());
    let main = format!(
        "//! A test.
        #![deny(missing_docs, missing_debug_implementations, unreachable_pub)]
        use std::process::{{ExitCode, Termination}};
        {modules}
        fn main() {{ {calls} }}"
    );
    program.run(&main, &["diskschema", "crc", "crc32fast"]);
}

/// With no case that must pass, trybuild only checks the library, and does not build it.
#[test]
fn misuse_does_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/ui/fail/*.rs");
}

#[test]
fn generated_code_is_readable_and_comments_stay_text() {
    let rust = |name: &str| {
        Schema::parse(name, fs::read(root().join("tests/language").join(name)).unwrap())
            .unwrap()
            .to_rust()
    };
    snapshot!("rust-enums", rust("enums.schema"));
    let links = rust("links.schema");
    let methods = links.split("\n\n").filter(|part| {
        part.contains("pub fn")
            && !part.contains("Decodes")
            && !part.contains("Encodes")
            && !part.contains("Holds")
    });
    snapshot!("rust-links", methods.collect::<Vec<_>>().join("\n\n"));
    let comments = rust("names.schema");
    let comments = comments
        .lines()
        .map(str::trim_start)
        .filter(|line| line.contains("panic") || line.contains('\\'));
    snapshot!("rust-comments", comments.collect::<Vec<_>>().join("\n"));
}
