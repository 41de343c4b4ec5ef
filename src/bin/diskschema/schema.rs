//! The commands that take a user's schemas.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anstyle::Style;
use diskschema::Error;
use diskschema::block::ImageFile;
use diskschema::link::{LinkError, Site};
use diskschema::record::{Escaped, Field, Layout, Link};
use diskschema::schema::{Schema, SchemaFile};

use crate::arguments::Decode;
use crate::failure::{About, Failure};
use crate::input::{self, Images};
use crate::output::Output;
use crate::table::{self, Align::Left, Align::Right};
use crate::{Outcome, read};

/// Nothing, once the diagnostics are printed, if there are mistakes.
pub fn load(paths: &[PathBuf]) -> Result<Option<Schema>, Failure> {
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
    table::print([(unit, Right), ("Size", Right), ("Type", Left), ("Label", Left)], &rows, out)
}

pub fn decode(
    images: Images,
    files: &[PathBuf],
    arguments: &Decode,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    if files.is_empty() && arguments.record.is_none() {
        return Err(Failure::new(
            "give a schema with `--schema`, or name a shipped record with `--record`",
        ));
    }
    let Some(schema) = load(files)? else {
        return Ok(Outcome::Failed);
    };
    let (shipped, path) = (OnceCell::new(), &arguments.image);
    let layout = match (schema.formats(), &arguments.record, arguments.offset) {
        ([format], None, 0) => format.layout(),
        _ => record(&schema, &shipped, arguments.record.as_deref())?,
    };
    let (file, area) = open(images, path, arguments.partition)?;
    let site = area.at(arguments.offset);
    let dump = match site.dump(&file, layout) {
        Err(LinkError::Fault(_)) => {
            let (name, size, offset) = (layout.name(), layout.size(), site.offset());
            let (area, end) = match arguments.partition {
                Some(_) => ("the partition ends at", site.at(site.end()).offset()),
                None => ("the file has", site.end()),
            };
            return Err(Failure::about(
                path,
                format!("{name} needs {size} bytes at byte {offset}, and {area} {end}"),
            ));
        }
        dump => dump.about(path)?,
    };
    read::print_dump(&dump, arguments.style, out)
}

/// The file, and the area that addresses count in. A schema may well describe a container's header.
fn open(images: Images, path: &Path, partition: Option<u32>) -> Result<(ImageFile, Site), Failure> {
    match (images.try_open(path), partition) {
        (Err(Error::Container(_)), None) if path.is_file() => {
            let file = ImageFile::open(path).about(path)?;
            let site = Site::new(&file);
            Ok((file, site))
        }
        (disk, _) => {
            let disk = disk.about(path)?;
            let mut site = Site::new(disk.device()).with_sector_size(disk.sector_size());
            if let Some(number) = partition {
                site = site
                    .within(disk.partition(number).about(path)?.extent().bytes(disk.sector_size()));
            }
            Ok((disk.into_device(), site))
        }
    }
}

fn record<'s>(
    schema: &'s Schema,
    shipped: &'s OnceCell<Schema>,
    name: Option<&str>,
) -> Result<&'s Layout<'s>, Failure> {
    let layouts = schema.layouts();
    let names = |layouts: &[&Layout<'_>]| {
        layouts.iter().map(|layout| layout.name()).collect::<Vec<_>>().join(", ")
    };
    if let Some(name) = name {
        let shipped = || shipped.get_or_init(Schema::shipped);
        return schema.layout(name).or_else(|| shipped().layout(name)).ok_or_else(|| {
            Failure::new(match layouts.is_empty() {
                true => format!(
                    "no shipped record is called `{}`; there are {}",
                    Escaped(name),
                    names(&shipped().layouts())
                ),
                false => format!(
                    "the schema has no record `{}`; it has {}",
                    Escaped(name),
                    names(&layouts)
                ),
            })
        });
    }
    let fields = layouts.iter().flat_map(|layout| layout.fields());
    let held: HashSet<_> = fields.filter_map(|field| field.type_name().split('[').next()).collect();
    let targets = layouts.iter().flat_map(|holder| {
        holder
            .links()
            .iter()
            .filter_map(|link| Some(link.layout()?.name()))
            .filter(|&name| name != holder.name())
    });
    let linked: HashSet<_> = targets.collect();
    let outermost: Vec<_> = layouts.iter().filter(|layout| !held.contains(layout.name())).collect();
    let roots: Vec<_> = outermost.iter().filter(|layout| !linked.contains(layout.name())).collect();
    match (&roots[..], &outermost[..]) {
        // Where the links lead in a circle, the record that is written first starts it.
        (&[&only], _) | ([], &[only, ..]) => Ok(only),
        (_, []) => Err(Failure::new("the schema has no records")),
        _ => Err(Failure::new(format!("choose a record with `--record`: {}", names(&layouts)))),
    }
}
