//! A dump as one web page. This writes its data as JSON, and the files in `page/` do the rest.

mod json;
mod overview;
mod records;

use core::fmt::{self, Write};

use super::Report;
use crate::runtime::record::{Dump, Escaped};
use json::{Text, list};

const MARKUP: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");

macro_rules! modules {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("page/", $name, ".js")))),*] };
}
/// The page starts at `main`.
const MODULES: &[(&str, &str)] = modules! {
    "data" "detail" "dom" "findings" "hex" "main" "map" "model" "numbers" "rows" "search" "tree"
};

/// What `dump --html` prints: a page that needs no other file, and has no bytes but the dump's.
///
/// ```
/// use diskschema::{Disk, HtmlPage};
///
/// let disk = Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
/// let (dump, report) = (disk.dump()?, disk.report()?);
/// let page = HtmlPage::new("gpt-tiny.img", &dump).report(&report).to_string();
/// assert!(page.starts_with("<!doctype html>"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct HtmlPage<'p> {
    title: &'p str,
    dump: &'p Dump<'p>,
    report: Option<&'p Report>,
}

impl<'p> HtmlPage<'p> {
    /// The records of any dump, with their bytes.
    pub fn new(title: &'p str, dump: &'p Dump<'_>) -> Self {
        Self { title, dump, report: None }
    }

    /// Adds the findings of the same disk, and puts its partitions and volumes on the map.
    #[must_use]
    pub fn report(self, report: &'p Report) -> Self {
        Self { report: Some(report), ..self }
    }

    fn data(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remarks = list(self.dump.remarks().iter().map(Text));
        write!(f, r#"{{"title":{},"remarks":{remarks},"#, Text(Escaped(self.title)))?;
        records::write(self.dump, f)?;
        if let Some(report) = self.report {
            write!(f, r#","overview":{}"#, overview::of(report, self.dump))?;
        }
        f.write_str("}")
    }
}

impl fmt::Display for HtmlPage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        MARKUP.split('$').try_for_each(|piece| match piece {
            "style" => f.write_str(STYLE),
            "data" => self.data(f),
            "modules" => import_map(f),
            markup => f.write_str(markup),
        })
    }
}

/// Gives each module a `data:` URL, so that they import one another with no file and no server.
fn import_map(f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str(r#"{"imports":{"#)?;
    for (index, (name, source)) in MODULES.iter().enumerate() {
        let gap = if index == 0 { "\n" } else { ",\n" };
        write!(f, r#"{gap}"page/{name}.js":"data:text/javascript;charset=utf-8,"#)?;
        source.chars().try_for_each(|c| match c {
            '\0'..' ' | '"' | '#' | '%' | '<' | '\\' => write!(f, "%{:02x}", u32::from(c)),
            _ => f.write_char(c),
        })?;
        f.write_char('"')?;
    }
    f.write_str("}}")
}
