//! `dump --html`, as text and in Chromium.

use std::fs;

use diskschema::block::BlockIo;
use diskschema::{Disk, HtmlPage};
use serde_json::Value;

use super::faults::cures::CASES;
use crate::support::images::{Array, Image, entry, slot};
use crate::support::{Scratch, apply, assert_has, files, fixture, root, stem};

const HOSTILE: &str = "</script><img src=x onerror=a()><!--";

fn page_of<D: BlockIo>(disk: &Disk<D>) -> String {
    let (dump, report) = (disk.dump_all().unwrap(), disk.report().unwrap());
    HtmlPage::new("disk", &dump).report(&report).to_string()
}

fn data_of(page: &str) -> Value {
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// Runs `script` on the page, in a wide window, and in a narrow one with dark colours.
#[track_caller]
fn in_chromium(page: &str, script: &str) {
    let (scratch, tools) = (Scratch::new(), fs::read_to_string(root().join("tests/page/tools.js")));
    scratch.write(
        "page.html",
        format!("{page}<script>{}run(async () => {{{script}}})</script>", tools.unwrap()),
    );
    for look in ["1400,900", "500,600 --blink-settings=preferredColorScheme=0"] {
        // CI runs as root, where Chromium has no sandbox.
        let flags = "--headless --no-sandbox --user-data-dir=profile --virtual-time-budget=60000";
        let url = format!("file://{}", scratch.path("page.html").display());
        let shown =
            scratch.run(&format!("chromium {flags} --window-size={look} --dump-dom {url}")).ok();
        assert_has!(shown.chars().take(2000).collect::<String>(), "outcome: passed");
    }
}

#[test]
fn a_page_has_the_lines_of_the_dump_and_only_their_bytes() {
    for path in files("tests/fixtures", ".img") {
        let image = fixture(stem(&path));
        let disk = Disk::from_device(&image).unwrap();
        let (data, mut lines) = (data_of(&page_of(&disk)), String::new());
        let (text, number) = (
            |it: &Value| it.as_str().unwrap().to_owned(),
            |it: &Value| it.as_u64().unwrap() as usize,
        );
        for section in data["sections"].as_array().unwrap() {
            let (start, mut bytes) = (number(&section["offset"]), String::new());
            for record in section["records"].as_array().unwrap() {
                let shape = data["shapes"][number(&record["shape"])].as_array().unwrap();
                for (field, value) in shape.iter().zip(record["values"].as_array().unwrap()) {
                    let value = match (value.get("text"), value.get("verdict")) {
                        _ if value.get("target").is_some() => continue,
                        (Some(value), Some(said)) => format!("{}  [{}]", text(value), text(said)),
                        _ => text(value),
                    };
                    let offset = start + number(&record["offset"]) + number(&field["offset"]);
                    let path = [&section["path"], &record["index"], &field["path"]];
                    lines += &format!("{offset:#010x}  {} = {value}\n", path.map(text).concat());
                    let new = &image[start + bytes.len() / 2..offset + number(&field["size"])];
                    bytes.extend(new.iter().map(|byte| format!("{byte:02x}")));
                }
            }
            assert_eq!(text(&section["hex"]), bytes);
        }
        assert_eq!(lines, disk.dump_all().unwrap().to_string());
    }
}

fn hostile_pages() -> [String; 2] {
    let (scratch, mut image) = (Scratch::new(), Image::blank(512, 256));
    apply(&mut image.disk_mut(), &format!("label: gpt\nname=\"{HOSTILE}\", size=8")).unwrap();
    scratch.write("<b>&.img", &image.bytes);
    scratch.write(
        "own.schema",
        format!("## {HOSTILE}\nstruct Own {{\nu8 first ## {HOSTILE} $data$\n}}"),
    );
    ["dump <b>&.img", "decode <b>&.img --schema own.schema"]
        .map(|line| scratch.run(&format!("diskschema {line} --html")).ok())
}

#[test]
fn text_from_a_disk_or_a_schema_is_no_markup() {
    for page in hostile_pages() {
        assert!(!page.contains("<img") && !page.contains("<b>") && !page.contains("<!--"));
        assert_has!(data_of(&page), HOSTILE, "<b>&.img");
    }
}

#[test]
#[ignore = "needs chromium"]
fn hostile_text_is_shown_as_it_is() {
    let script = r#"
        searchFor("onerror");
        has(detail(), "<\/script><img src=x onerror=a()><\!--");
        is(document.title, "<b>&.img");
        is(all("img").length, 0);"#;
    hostile_pages().iter().for_each(|page| in_chromium(page, script));
}

#[test]
#[ignore = "needs chromium"]
fn fields_bytes_links_findings_and_the_map_lead_to_one_another() {
    let mut image = fixture("gpt-esp");
    image[1024 + 60] ^= 1;
    let script = fs::read_to_string(root().join("tests/page/explore.js")).unwrap();
    in_chromium(&page_of(&Disk::from_device(image).unwrap()), &script);
}

#[test]
#[ignore = "needs chromium"]
fn a_chain_is_followed_and_a_dump_may_be_empty() {
    let script = r##"
        searchFor("ebr[0].next");
        press("Escape", "Enter");
        is(picked(), "ebr[1]");
        click(withText("#lanes .partition", "7"));
        is(picked(), "ebr[2].slots[0]");
        click(one("#lanes .extended"));
        has(picked(), "mbr.slots[");
        has(detail(), "Extended");"##;
    in_chromium(&page_of(&Disk::from_device(fixture("mbr-logical")).unwrap()), script);
    let script = r##"press("ArrowDown"); searchFor("a"); has(one("#findings").textContent, "nothing recognised");"##;
    in_chromium(&page_of(&Disk::from_device(vec![0; 8192]).unwrap()), script);
}

#[test]
#[ignore = "needs chromium"]
fn of_12_800_partitions_only_those_in_view_are_drawn() {
    let entries: Vec<_> =
        (0..12_800).map(|at| (at, entry(1 + at as u128, 4096 + at as u64, 1))).collect();
    let image = Image::gpt_with(512, 24_000, Array { count: 12_800, ..Array::USUAL }, &entries);
    let script = r##"
        for (let level = 0; level < 3; level++) click(all("#lanes .partition").at(-1));
        is(picked(), "gpt.primary.entries[12799]");
        click(one("#whole"));
        searchFor("backup.entries[12799].first_lba");
        is(picked(), "gpt.backup.entries[12799].first_lba = 16895");
        is(marked(), "ff 41 00 00 00 00 00 00");
        is(all("*").length < 3000, true);"##;
    in_chromium(&page_of(&image.disk()), script);
}

#[test]
#[ignore = "needs chromium"]
fn offsets_types_and_comments_are_found_and_text_is_copied() {
    let script = fs::read_to_string(root().join("tests/page/search_and_copy.js")).unwrap();
    in_chromium(&page_of(&Disk::from_device(fixture("gpt-esp")).unwrap()), &script);
}

#[test]
#[ignore = "needs chromium"]
fn a_finding_leads_to_the_field_at_fault() {
    let culprits = [
        ("partition-overlap", "gpt.primary.entries[0].last_lba = 130"),
        ("ebr-loop", "ebr[2].slots[1].start = 8"),
        ("protective-mbr", "mbr.slots[0].start = 63"),
        ("gpt-copies-differ", "gpt.backup.entries[0].last_lba = 127"),
    ];
    for (code, culprit) in culprits {
        let (_, base, damage, _) = CASES.iter().find(|case| case.0 == code).unwrap();
        let mut image = base(512);
        damage(&mut image);
        let script = format!(
            r##"click(withText("#findings > *", "{code}"));
            is(picked(), "{culprit}");
            is(isInView(one("#picked.flagged")), true);"##
        );
        in_chromium(&page_of(&image.disk()), &script);
    }
}

#[test]
#[ignore = "needs chromium"]
fn the_map_has_every_partition_and_tells_what_is_left_out() {
    let slots = [slot(0x83, 64, 1), slot(0x83, 65, 1), slot(0x83, 128, 60_000), slot(0x83, 128, 8)];
    let mut image = Image::mbr(512, 65_536, &slots);
    image.ext2(128, 8);
    let (dump, report) = (image.disk().dump().unwrap(), image.disk().report().unwrap());
    let script = r##"
        for (const index of [0, 1, 2, 3]) {
            click(withText("#lanes .partition", `${index + 1}`));
            is(picked(), `mbr.slots[${index}]`);
        }
        has(one("#findings").textContent, "ext2 are left out. `dump --html --all` adds them");
        click(one("#lanes .volume"));
        has(detail(), "--all` adds them");"##;
    in_chromium(&HtmlPage::new("disk", &dump).report(&report).to_string(), script);
    let script = r##"
        is(one("#findings").textContent.includes("left out"), false);
        click(one("#lanes .volume"));
        is(picked(), "partition3.ext2.superblock");
        searchFor("undescribed");
        has(one("#picked").textContent, "undescribed bytes");
        has(detail(), "Not described by the schema");"##;
    in_chromium(&page_of(&image.disk()), script);
}
