//! The commands that take a user's schemas.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anstyle::Style;
use diskschema::Error;
use diskschema::block::{BlockIo, ImageFile};
use diskschema::record::{Escaped, Field, Layout};
use diskschema::schema::{Schema, SchemaFile};

use crate::arguments::Decode;
use crate::failure::{About, Failure};
use crate::input::{self, Images};
use crate::output::Output;
use crate::table::{self, Align::Left, Align::Right};
use crate::{Outcome, read};

/// The most bytes after a record that a checksum in it may reach.
const FOLLOWING: u64 = 1 << 20;

/// Nothing, once the diagnostics are printed, if there are mistakes.
fn load(paths: &[PathBuf]) -> Result<Option<Schema>, Failure> {
    let read = |path: &PathBuf| {
        let name = if input::is_standard(path) { "stdin".into() } else { path.to_string_lossy() };
        SchemaFile::read(&name, input::reader(path)?).about(path)
    };
    let schema = Schema::from_files(paths.iter().map(read).collect::<Result<Vec<_>, _>>()?);
    Ok(schema.inspect_err(|mistakes| _ = writeln!(io::stderr(), "{mistakes}")).ok())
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
    let rows: Vec<_> = layout.fields().iter().map(row).collect();
    table::print([(unit, Right), ("Size", Right), ("Type", Left), ("Label", Left)], &rows, out)
}

pub fn decode(images: Images, arguments: &Decode, out: &mut Output) -> Result<Outcome, Failure> {
    let Some(schema) = load(&arguments.schema)? else {
        return Ok(Outcome::Failed);
    };
    let (layout, path) = (record(&schema, arguments.record.as_deref())?, &arguments.image);
    let (file, start) = open(images, path, arguments.partition)?;
    let offset = start.saturating_add(arguments.offset);
    let mut bytes =
        vec![0; file.size().saturating_sub(offset).min(layout.size() as u64 + FOLLOWING) as usize];
    if !bytes.is_empty() {
        file.read_at(offset, &mut bytes).about(path)?;
    }
    let dump = layout.dump(&bytes, offset).ok_or_else(|| {
        let (name, size) = (layout.name(), layout.size());
        Failure::about(
            path,
            format!("{name} needs {size} bytes at byte {offset}, and the file has {}", file.size()),
        )
    })?;
    read::print_dump(&dump, arguments.style, out)
}

/// The file, and where the offset counts from. A schema may well describe a container's header.
fn open(images: Images, path: &Path, partition: Option<u32>) -> Result<(ImageFile, u64), Failure> {
    match (images.try_open(path), partition) {
        (Err(Error::Container(_)), None) if path.is_file() => {
            Ok((ImageFile::open(path).about(path)?, 0))
        }
        (disk, _) => {
            let disk = disk.about(path)?;
            let start =
                partition.map(|number| disk.partition(number).map(|it| it.offset())).transpose();
            let start = start.about(path)?.unwrap_or(0);
            Ok((disk.into_device(), start))
        }
    }
}

fn record<'s>(schema: &'s Schema, name: Option<&str>) -> Result<&'s Layout<'s>, Failure> {
    let layouts = schema.layouts();
    let fields = layouts.iter().flat_map(|layout| layout.fields());
    let held: HashSet<_> = fields.filter_map(|field| field.type_name().split('[').next()).collect();
    let outermost: Vec<_> = layouts.iter().filter(|layout| !held.contains(layout.name())).collect();
    let known = || layouts.iter().map(|layout| layout.name()).collect::<Vec<_>>().join(", ");
    match (name, &outermost[..]) {
        _ if layouts.is_empty() => Err(Failure::new("the schema has no records")),
        (Some(name), _) => (schema.layout(name)).ok_or_else(|| {
            Failure::new(format!(
                "the schema has no record `{}`; it has {}",
                Escaped(name),
                known()
            ))
        }),
        (None, [only]) => Ok(only),
        (None, _) => Err(Failure::new(format!("choose a record with `--record`: {}", known()))),
    }
}
