//! The `diskschema` command. It reads arguments, calls the library and prints. It may use the
//! library's public API, and shares one file with it, `text_file`.
//!
//! Start at `arguments`, and then at [`run`], which hands each command to its file. Those that
//! change a disk are in `edit`. `advice` adds the names of commands and flags to an error.

extern crate alloc;

mod advice;
mod arguments;
mod build;
mod columns;
mod copy;
mod decode;
mod edit;
mod extract;
mod failure;
mod files;
mod given;
mod help;
mod input;
mod map;
mod output;
mod read;
mod schema;
mod show;
#[allow(dead_code, reason = "the rest serves the library")]
#[path = "../../codegen/text_file.rs"]
mod text_file;

use std::io::Write;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, FromArgMatches};
use failure::Failure;
use input::Images;
use output::Output;

/// How a command that could run ended.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Done = 0,
    /// A warning or an error, a difference, or a mistake in a schema.
    Found = 1,
    /// The reason is printed already.
    Failed = 2,
}

impl Outcome {
    fn found_if(found: bool) -> Self {
        if found { Self::Found } else { Self::Done }
    }
}

fn main() -> ExitCode {
    let mut matches = help::grouped(Arguments::command())
        .try_get_matches()
        .unwrap_or_else(|error| with_partition_list().unwrap_or_else(|| error.exit()));
    let of_change = matches.subcommand_matches("change").cloned().unwrap_or_default();
    let mut arguments =
        Arguments::from_arg_matches_mut(&mut matches).unwrap_or_else(|error| error.exit());
    if let Command::Edit(edit::Edit::Change(change)) = &mut arguments.command {
        change.matches = of_change;
    }
    let mut out = Output::new();
    let outcome = run(arguments, &mut out);
    let flushed = out.flush().map_err(Failure::from);
    let outcome = outcome.and_then(|outcome| flushed.map(|()| outcome));
    ExitCode::from(outcome.unwrap_or_else(Failure::report) as u8)
}

/// `convert` also takes `--partition 1 2`. Such a list would swallow the image's name after it, so
/// it is only the second way to read a command line.
fn with_partition_list() -> Option<clap::ArgMatches> {
    let as_list = |mut convert: clap::Command| {
        // Its arguments exist only once it is built, and then they can no longer be changed.
        convert.build();
        let copy = clap::Command::new("convert").disable_help_flag(true);
        copy.args(convert.get_arguments()).mut_arg("partition", |it| it.num_args(1..))
    };
    Arguments::command().mut_subcommand("convert", as_list).try_get_matches().ok()
}

fn run(
    Arguments { command, sector_size, schema, raw, unpack_limit }: Arguments,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let unpack_limit = unpack_limit.map(|size| size.0);
    let mut images = Images { sector_size, formats: &[], is_raw: raw, unpack_limit };
    if !schema.is_empty() && !matches!(command, Command::Decode(_)) {
        let Some(schema) = schema::load(&schema)? else {
            return Ok(Outcome::Failed);
        };
        images.formats = schema.leak_formats();
        if images.formats.is_empty() {
            failure::warn(
                "the schema declares no `format`, so `--schema` has no effect here; use `decode` \
                 to read its records",
            );
        }
    }
    match command {
        Command::Show { image, json } => read::show(images, &image, json, out),
        Command::Dump { image, all, style } => read::dump(images, &image, all, style, out),
        Command::Verify { images: paths, json } => read::verify(images, &paths, json, out),
        Command::Diff { a, b, all, json } => read::diff(images, [&a, &b], all, json, out),
        Command::Export { image, json } => read::export(images, &image, json, out),
        Command::Scan { image, deep, json } => read::scan(images, &image, deep, json, out),
        Command::Extract(extract) => extract::run(images, &extract),
        Command::Build { file, output, force } => build::run(images, &file, &output, force, out),
        Command::Ls { volume, path, recursive, json } => {
            files::list(images, &volume, &path, recursive, json, out)
        }
        Command::Cat { volume, path } => files::cat(images, &volume, &path),
        Command::Get { volume, path, dest } => files::get(images, &volume, &path, &dest),
        Command::Schema { files, emit: Some(language), .. } => schema::emit(&files, language, out),
        Command::Schema { files, json, .. } => schema::check(&files, json, out),
        Command::Decode(decode) => decode::run(images, &schema, &decode, out),
        Command::Edit(edit) => edit::run(images, &edit, out),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut Arguments::command(),
                env!("CARGO_BIN_NAME"),
                &mut script,
            );
            out.write_all(&script)?;
            Ok(Outcome::Done)
        }
        Command::Man => help::man_page(out),
    }
}
