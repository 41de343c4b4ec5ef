//! Loads a user's schemas, and prints their layouts.

use std::io::{self, Write};
use std::path::PathBuf;

use anstyle::Style;
use diskschema::record::{Escaped, Field, Layout, Link};
use diskschema::schema::{Schema, SchemaError, SchemaFile};

use crate::Outcome;
use crate::arguments::Language;
use crate::columns::{self, Align::Left, Align::Right};
use crate::failure::{About, Failure};
use crate::input;
use crate::output::Output;

/// Nothing, once the diagnostics are printed, if there are mistakes.
pub fn load(paths: &[PathBuf]) -> Result<Option<Schema>, Failure> {
    let read = |path: &PathBuf| {
        let name = if input::is_standard(path) { "stdin".into() } else { path.to_string_lossy() };
        SchemaFile::read(&name, input::reader(path)?).about(path)
    };
    let schema = Schema::from_files(paths.iter().map(read).collect::<Result<Vec<_>, _>>()?);
    Ok(reported(schema))
}

fn reported<T>(checked: Result<T, SchemaError>) -> Option<T> {
    checked.inspect_err(|mistakes| _ = writeln!(io::stderr(), "{mistakes}")).ok()
}

pub fn emit(paths: &[PathBuf], language: Language, out: &mut Output) -> Result<Outcome, Failure> {
    let code = load(paths)?.and_then(|schema| match language {
        Language::C => reported(schema.to_c()),
        Language::Rust => Some(schema.to_rust()),
    });
    code.iter().try_for_each(|code| out.write_all(code.as_bytes()))?;
    Ok(Outcome::found_if(code.is_none()))
}

pub fn check(paths: &[PathBuf], json: bool, out: &mut Output) -> Result<Outcome, Failure> {
    let Some(schema) = load(paths)? else {
        return Ok(Outcome::Found);
    };
    match schema.layouts() {
        layouts if json => out.json(&layouts)?,
        layouts if layouts.is_empty() => writeln!(out, "no mistakes, and no records")?,
        layouts => layouts
            .iter()
            .enumerate()
            .try_for_each(|(index, layout)| print(layout, index == 0, out))?,
    }
    for format in schema.formats().iter().filter(|_| !json) {
        writeln!(
            out,
            "\nformat {}: {}, usage {}",
            format.type_name(),
            Escaped(format.name()),
            format.usage()
        )?;
    }
    Ok(Outcome::Done)
}

fn print(layout: &Layout<'_>, is_first: bool, out: &mut Output) -> io::Result<()> {
    let name = out.paint(Style::new().bold(), layout.name());
    let (gap, plural) =
        (if is_first { "" } else { "\n" }, if layout.size() == 1 { "" } else { "s" });
    writeln!(out, "{gap}{name}: {} byte{plural}, format {}", layout.size(), layout.format())?;
    let row = |field: &Field<'_>| {
        let (first, size) =
            field.bits().map_or((field.offset(), field.size()), |it| (it.start.into(), it.len()));
        let style = if field.is_padding() { Style::new().dimmed() } else { Style::new() };
        (
            style,
            [first.to_string(), size.to_string(), field.type_name().into(), field.label().into()],
        )
    };
    let unit =
        if layout.fields().iter().any(|field| field.bits().is_some()) { "Bit" } else { "Byte" };
    let link = |link: &Link<'_>| {
        (Style::new(), ["link".into(), String::new(), link.type_name().into(), link.label().into()])
    };
    let rows: Vec<_> =
        layout.fields().iter().map(row).chain(layout.links().iter().map(link)).collect();
    columns::print([(unit, Right), ("Size", Right), ("Type", Left), ("Label", Left)], &rows, out)
}
