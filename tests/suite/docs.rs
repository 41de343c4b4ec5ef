//! The manual says what the product does. Its Rust runs as doctests.

use std::fs;

use diskschema::schema::Schema;
use diskschema::types::GptHeader;
use diskschema::{Code, Record};

use crate::support::{Scratch, assert_has, files, fixture, root};

fn page(name: &str) -> String {
    fs::read_to_string(root().join(name)).unwrap()
}

fn blocks_of(text: &str, language: &str) -> Vec<String> {
    let fenced = text.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect()
}

/// The fenced blocks in a language, from all pages.
pub fn blocks(language: &str) -> Vec<String> {
    let pages = files("docs", ".md").into_iter().chain([root().join("README.md")]);
    let blocks: Vec<_> =
        pages.flat_map(|path| blocks_of(&fs::read_to_string(path).unwrap(), language)).collect();
    assert!(!blocks.is_empty());
    blocks
}

fn matches(printed: &[&str], shown: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| matches(&printed[skipped..], rest)),
        [line, rest @ ..] => printed.first() == Some(line) && matches(&printed[1..], rest),
    }
}

/// Runs each `$` line of each `console` block. In the output shown, `...` stands for any lines.
#[test]
fn commands_print_what_the_manual_shows() {
    for block in blocks("console") {
        let scratch = Scratch::new();
        for folder in [
            "examples",
            "examples/images",
            "examples/images/boot",
            "examples/images/esp",
            "tests/fixtures",
            "tests/fixtures/files",
            "tests/fixtures/containers",
            "tests/language",
            "tests/language/c",
            "tests/mistakes",
            "tests/scripts",
        ] {
            fs::create_dir_all(scratch.path(folder)).unwrap();
            for path in files(folder, ".") {
                fs::copy(&path, scratch.path(folder).join(path.file_name().unwrap())).unwrap();
            }
        }
        for step in format!("\n{block}").split("\n$ ").skip(1) {
            let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
            let ran = scratch.run(line);
            assert!(ran.status < 2 || !shown.is_empty(), "{line}: {}", ran.err);
            let printed = ran.out + &ran.err;
            let [printed_lines, shown_lines] =
                [&printed, shown].map(|text| text.lines().collect::<Vec<_>>());
            assert!(matches(&printed_lines, &shown_lines), "$ {line}\n{printed}");
        }
    }
}

#[test]
fn the_findings_page_lists_each_code_under_its_severity() {
    let text = page("docs/findings.md");
    let mut listed = Vec::new();
    for section in text.split("\n## ") {
        let severity = section.lines().next().unwrap().trim_end_matches('s').to_lowercase();
        for row in section.lines().filter_map(|line| line.strip_prefix("| `")) {
            assert!(
                row.split('|').filter(|cell| !cell.trim().is_empty()).count() == 3,
                "a meaning and a cure: {row}"
            );
            listed.push((severity.clone(), row.split('`').next().unwrap()));
        }
    }
    let mut codes: Vec<_> =
        Code::ALL.iter().map(|code| (code.severity().to_string(), code.as_str())).collect();
    codes.sort();
    listed.sort();
    assert_eq!(listed, codes);
}

#[test]
fn the_manual_quotes_a_description_as_it_is() {
    assert!(blocks("toml").contains(&page("examples/images/card.toml")));
}

#[test]
fn the_readme_links_every_page() {
    let readme = page("README.md");
    for path in files("docs", ".md") {
        assert_has!(readme, format!("(docs/{})", path.file_name().unwrap().display()));
    }
}

#[test]
fn the_readme_quotes_the_schema_as_it_is() {
    let quoted = format!("...\n{}...", blocks_of(&page("README.md"), "text")[0]);
    let schema = page("schema/gpt.schema");
    let [lines, shown] = [&schema, &quoted].map(|text| Vec::from_iter(text.lines().map(str::trim)));
    assert!(matches(&lines, &shown), "{quoted}");
}

#[test]
fn the_field_that_the_readme_adds_changes_the_snapshot_as_shown() {
    if GptHeader::default().dump().get("reserved").is_none() {
        // A reader has followed the README, and that is to fail no test but the snapshots.
        return;
    }
    let diff = blocks_of(&page("README.md"), "diff").remove(0);
    let changes: Vec<_> = diff.split("--- ").skip(1).map(|it| Vec::from_iter(it.lines())).collect();
    let [(schema, padding, field), (_, _, dumped)] = [0, 1].map(|index| {
        let [file, old, new] = changes[index][..] else { panic!("{diff}") };
        let (text, old) = (page(file), old.strip_prefix('-').unwrap());
        assert!(text.lines().any(|line| line == old), "{file} has no line {old:?}");
        (text, old, new.strip_prefix('+').unwrap())
    });
    let edited = Schema::parse("gpt", schema.replace(padding, field)).unwrap();
    let dump = edited.layout("GptHeader").unwrap().dump(&fixture("gpt-tiny")[512..604], 512);
    assert_has!(dump.unwrap(), dumped.replace("gpt.primary.header.", "") + "\n");
    assert_has!(page("docs/schema-guide.md"), format!("-{padding}\n+{field}"));
}
