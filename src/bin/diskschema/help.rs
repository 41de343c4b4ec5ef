//! `--help` in groups, and the man page.

use std::fmt::Write as _;
use std::io::Write;

use clap::{Command, CommandFactory};

use crate::Outcome;
use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::output::Output;

const GROUPS: [(&str, &[&str]); 6] = [
    ("Look", &["show", "dump", "verify", "diff", "export", "extract"]),
    ("Files", &["ls", "cat", "get", "put", "rm"]),
    (
        "Change",
        &[
            "build", "add", "delete", "change", "grow", "resize", "format", "insert", "apply",
            "convert", "new-ids",
        ],
    ),
    ("Mend", &["repair", "scan", "set", "undo"]),
    ("Schemas", &["schema", "decode"]),
    ("Help", &["completions", "man"]),
];

/// clap has no headings for subcommands, so this lists them itself.
pub fn grouped(command: Command) -> Command {
    let (styles, mut list) = (command.get_styles(), String::new());
    let (heading, literal) = (styles.get_header(), styles.get_literal());
    for (title, names) in GROUPS {
        writeln!(list, "{heading}{title}:{heading:#}").ok();
        for own in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let (name, about) = (own.get_name(), own.get_about().cloned().unwrap_or_default());
            writeln!(list, "  {literal}{name:<13}{literal:#}{about}").ok();
        }
        list.push('\n');
    }
    let options = format!("{heading}Options:{heading:#}\n{{options}}{{after-help}}");
    command.help_template(format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n{list}{options}"
    ))
}

/// One page for the command and all of its subcommands.
pub fn man_page(out: &mut Output) -> Result<Outcome, Failure> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    let page = clap_mangen::Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    let mut overview = Vec::new();
    page.render_extra_section(&mut overview)?;
    // Unfilled, so that its lists keep their columns.
    let overview = String::from_utf8_lossy(&overview).replace(".SH EXTRA\n", ".SH OVERVIEW\n.nf\n");
    writeln!(out, "{overview}.fi")?;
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
