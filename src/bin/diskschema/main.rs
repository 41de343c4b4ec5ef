//! The `diskschema` command: arguments and printing, over the library's public API.

mod advice;
mod arguments;
mod copy;
mod decode;
mod edit;
mod extract;
mod failure;
mod input;
mod map;
mod new_file;
mod output;
mod read;
mod schema;
mod show;
mod table;

use std::io::Write;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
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
    let arguments = Arguments::parse();
    let mut out = Output::new();
    let outcome = run(arguments, &mut out);
    let flushed = out.flush().map_err(Failure::from);
    let outcome = outcome.and_then(|outcome| flushed.map(|()| outcome));
    ExitCode::from(outcome.unwrap_or_else(Failure::report) as u8)
}

fn run(
    Arguments { command, sector_size, schema, raw }: Arguments,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let mut images = Images { sector_size, formats: &[], is_raw: raw };
    if !schema.is_empty() && !matches!(command, Command::Decode(_)) {
        let Some(schema) = schema::load(&schema)? else {
            return Ok(Outcome::Failed);
        };
        images.formats = schema.into_formats();
        if images.formats.is_empty() {
            failure::warn(
                "the schema declares no `format`, so it changes nothing; `decode` reads its records",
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
        Command::Schema { files, json } => schema::check(&files, json, out),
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
        Command::Man => man_page(out),
    }
}

/// One page for the command and all of its subcommands.
fn man_page(out: &mut Output) -> Result<Outcome, Failure> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let page = clap_mangen::Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_extra_section(out)?;
    for subcommand in command.get_subcommands() {
        let (page, mut text) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
        page.render_synopsis_section(&mut text)?;
        page.render_description_section(&mut text)?;
        page.render_options_section(&mut text)?;
        page.render_extra_section(&mut text)?;
        writeln!(out, ".SH \"COMMAND: {}\"", subcommand.get_name())?;
        out.write_all(
            String::from_utf8_lossy(&text)
                .replace(".SH EXTRA", ".PP")
                .replace(".SH ", ".SS ")
                .as_bytes(),
        )?;
    }
    Ok(Outcome::Done)
}
