//! Generated types in other programs: each feature of the language, and misuse.

use std::fs;
use std::path::Path;

use diskschema::schema::Schema;

use crate::support::{files, root, snapshot, stem};

/// A program that has the types of a schema, and denies every warning.
fn program(name: &str, schema: &str, main: &str) -> std::path::PathBuf {
    let types = Schema::parse(name, schema).unwrap_or_else(|error| panic!("{error}")).to_rust();
    let prelude = fs::read_to_string(root().join("tests/language/prelude.rs")).unwrap();
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name).with_extension("rs");
    let lints = "//! A test.\n#![deny(warnings, missing_docs, missing_debug_implementations, \
                 unreachable_pub)]";
    let text = format!(
        "{lints}\n{types}\nconst SCHEMA: (&str, &str) = {:?};\n{prelude}\n{main}",
        (name, schema)
    );
    if fs::read_to_string(&path).ok().as_ref() != Some(&text) {
        fs::write(&path, text).unwrap();
    }
    path
}

#[test]
fn programs_compile_and_run_or_do_not_compile() {
    let cases = trybuild::TestCases::new();
    for path in files("tests/language", ".schema") {
        let [schema, main] =
            [path.clone(), path.with_extension("rs")].map(|path| fs::read_to_string(path).unwrap());
        cases.pass(program(stem(&path), &schema, &main));
    }
    for (index, example) in crate::docs::blocks("schema").iter().enumerate() {
        cases.pass(program(&format!("docs_{index}"), example, "fn main() {}"));
    }
    cases.pass("tests/ui/pass/*.rs");
    cases.compile_fail("tests/ui/fail/*.rs");
}

#[test]
fn generated_code_is_readable_and_comments_stay_text() {
    let rust = |name: &str| {
        Schema::parse(name, fs::read(root().join("tests/language").join(name)).unwrap())
            .unwrap()
            .to_rust()
    };
    snapshot!("rust-enums", rust("enums.schema"));
    let comments = rust("names.schema");
    let comments = comments
        .lines()
        .map(str::trim_start)
        .filter(|line| line.contains("panic") || line.contains('\\'));
    snapshot!("rust-comments", comments.collect::<Vec<_>>().join("\n"));
}
