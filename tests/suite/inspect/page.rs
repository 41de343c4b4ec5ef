//! `dump --html`, as text and in Chromium.

use std::fs;

use diskschema::block::BlockIo;
use diskschema::{Disk, HtmlPage};
use serde_json::Value;

use crate::support::images::{Array, Image, entry};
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

/// Runs `script` on the page, in a wide window and in a narrow one.
#[track_caller]
fn in_chromium(page: &str, script: &str) {
    let (scratch, tools) = (Scratch::new(), fs::read_to_string(root().join("tests/page/tools.js")));
    scratch.write(
        "page.html",
        format!("{page}<script>{}run(() => {{{script}}})</script>", tools.unwrap()),
    );
    for size in ["1400,900", "500,800"] {
        // CI runs as root, where Chromium has no sandbox.
        let flags = format!("--headless --no-sandbox --user-data-dir=profile --window-size={size}");
        let url = format!("file://{}", scratch.path("page.html").display());
        let shown = scratch.run(&format!("chromium {flags} --dump-dom {url}")).ok();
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
                let shape = data["shapes"][number(&record[2])].as_array().unwrap();
                for (field, value) in shape.iter().zip(record[3].as_array().unwrap()) {
                    let value = match value {
                        Value::Number(_) => continue,
                        Value::Array(parts) => {
                            format!("{}  [{}]", text(&parts[0]), text(&parts[2]))
                        }
                        plain => text(plain),
                    };
                    let offset = start + number(&record[1]) + number(&field[1]);
                    let path = [&section["path"], &record[0], &field[0]].map(text).concat();
                    lines += &format!("{offset:#010x}  {path} = {value}\n");
                    let new = &image[start + bytes.len() / 2..offset + number(&field[2])];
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
        withText("#areas button", "7").click();
        is(picked(), "ebr[2].slots[0]");"##;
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
    let script = r#"
        searchFor("backup.entries[12799].first_lba");
        is(picked(), "gpt.backup.entries[12799].first_lba = 16895");
        is(marked(), "ff 41 00 00 00 00 00 00");
        is(all("*").length < 3000, true);"#;
    in_chromium(&page_of(&image.disk()), script);
}
