//! Dumps bytes by any record of a schema.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::path::PathBuf;

use diskschema::block::ImageFile;
use diskschema::link::{LinkError, Site};
use diskschema::record::{Dump, Escaped, Format, Layout};
use diskschema::schema::Schema;
use diskschema::{Container, Error, Image, ImageError};

use crate::arguments::Decode;
use crate::failure::{About, Failure};
use crate::input::{self, Images, Input};
use crate::output::Output;
use crate::schema::load;
use crate::{Outcome, read};

pub fn run(
    images: Images,
    files: &[PathBuf],
    arguments: &Decode,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    if files.is_empty() && arguments.record.is_none() {
        return Err(Failure::new(
            "give a schema with `--schema`, or name a built-in record with `--record`",
        ));
    }
    let Some(schema) = load(files)? else {
        return Ok(Outcome::Failed);
    };
    let shipped = OnceCell::new();
    let record = || record(&schema, &shipped, arguments.record.as_deref());
    let subject = match (schema.formats(), &arguments.record, arguments.offset) {
        ([format], None, 0) => Subject::Record(format.layout()),
        (blocks @ [_, _, ..], None, 0) => Subject::Formats(blocks, record().ok()),
        _ => Subject::Record(record()?),
    };
    let dump = dump(images, arguments, subject)?;
    read::print_dump(&arguments.image, &dump, None, arguments.style, out)
}

/// What the bytes are taken for.
#[derive(Clone, Copy)]
enum Subject<'s> {
    Record(&'s Layout<'s>),
    /// Those of these blocks that they match, and the schema's outermost record if it has just one.
    Formats(&'s [Format<'s>], Option<&'s Layout<'s>>),
}

/// A schema may well describe a container's header. So the file's own bytes count, unless the
/// record breaks a rule there and none on the disk inside.
fn dump<'s>(images: Images, arguments: &Decode, subject: Subject<'s>) -> Result<Dump<'s>, Failure> {
    let (path, image) = (&arguments.image, images.image(&arguments.image));
    let is_stream = |kind: &_| matches!(kind, Container::Gzip | Container::Xz | Container::Zstd);
    let has_header = match &image {
        Ok(image) => !image.containers().iter().all(is_stream),
        Err(Error::Image(ImageError::Damaged { container, .. })) => !is_stream(container),
        Err(error) => matches!(error, Error::Container(_) | Error::Image(_)),
    };
    let inside = || {
        let disk = image.and_then(|image| images.disk(image)).about(path)?;
        let mut area = Site::new(disk.device()).with_sector_size(disk.sector_size());
        if let Some(text) = &arguments.partition {
            area = area.within(input::partition(&disk, text, path)?);
        }
        dump_in(disk.device(), area, arguments, subject)
    };
    if !has_header || arguments.partition.is_some() || !path.is_file() {
        return inside();
    }
    let file = Image::raw(ImageFile::open(path).about(path)?);
    match dump_in(&file, Site::new(&file), arguments, subject) {
        Ok(own) if own.holds_rules() => Ok(own),
        Ok(own) => Ok(inside().ok().filter(Dump::holds_rules).unwrap_or(own)),
        Err(failure) => inside().or(Err(failure)),
    }
}

fn dump_in<'s>(
    device: &Input,
    area: Site,
    arguments: &Decode,
    subject: Subject<'s>,
) -> Result<Dump<'s>, Failure> {
    let (site, path) = (area.at(arguments.offset), &arguments.image);
    let layout = match subject {
        Subject::Record(layout) => layout,
        Subject::Formats(blocks, outermost) => {
            let found = area.dump_formats(device, blocks).about(path)?.ok_or_else(|| {
                let why = "the data matches no `format` of the schema; to decode it anyway, name a \
                           record with `--record`";
                Failure::about(path, why)
            })?;
            // Where the format is no more than that record, the record's shorter paths are kept.
            let plain = outermost.and_then(|layout| area.dump(device, layout).ok());
            return Ok(plain.filter(|plain| has_same_fields(plain, &found)).unwrap_or(found));
        }
    };
    match site.dump(device, layout) {
        Err(LinkError::Fault(_)) => {
            let (name, size, offset) = (layout.name(), layout.size(), site.offset());
            let (area, end) = match arguments.partition {
                Some(_) => ("the partition ends at", site.at(site.end()).offset()),
                None => ("the file has", site.end()),
            };
            Err(Failure::about(
                path,
                format!("{name} needs {size} bytes at byte {offset}, and {area} {end}"),
            ))
        }
        dump => dump.about(path),
    }
}

/// Whether two dumps differ in nothing but their paths.
fn has_same_fields(one: &Dump<'_>, other: &Dump<'_>) -> bool {
    fn unnamed(line: &str) -> Option<(&str, &str)> {
        Some((line.split_once(' ')?.0, line.split_once(" = ")?.1))
    }
    one.to_string().lines().map(unnamed).eq(other.to_string().lines().map(unnamed))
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
                    "no built-in record is called `{}`; there are {}",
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
    let fields = fields.flat_map(|field| field.cases().chain([field]));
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
