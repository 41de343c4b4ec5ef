//! The commands that report on disks.

use std::io::Write;
use std::path::{Path, PathBuf};

use diskschema::block::BlockIo;
use diskschema::record::{Dump, Escaped};
use diskschema::{Disk, Error, Finding, HtmlPage, Report, Search};
use serde::Serialize;

use crate::arguments::DumpStyle;
use crate::failure::{self, About, Failure};
use crate::given::Given;
use crate::input::{self, Images, Input, progress_bar};
use crate::output::Output;
use crate::{Outcome, show};

pub fn show(images: Images, path: &Path, json: bool, out: &mut Output) -> Result<Outcome, Failure> {
    let report = images.open(path)?.report().about(path)?;
    if json { out.json(&report) } else { show::page(path, &report, out) }?;
    Ok(Outcome::Done)
}

pub fn dump(
    images: Images,
    path: &Path,
    all: bool,
    style: DumpStyle,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let disk = images.open(path)?;
    let report = style.html.then(|| disk.report()).transpose().about(path)?;
    print_dump(path, &dump_of(&disk, all).about(path)?, report.as_ref(), style, out)
}

fn dump_of(disk: &Disk<Input>, all: bool) -> Result<Dump<'static>, Error> {
    if all { disk.dump_all() } else { disk.dump() }
}

pub fn print_dump(
    path: &Path,
    dump: &Dump<'_>,
    report: Option<&Report>,
    style: DumpStyle,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    match style {
        DumpStyle { json: true, .. } => {
            dump.remarks().iter().for_each(failure::warn);
            out.json(dump)
        }
        DumpStyle { html: true, .. } => {
            // A page gets passed on, so it does not tell the folder.
            let title = path.file_name().unwrap_or_default().to_string_lossy();
            write!(out, "{}", HtmlPage::new(&title, dump).given(report, HtmlPage::report))
        }
        DumpStyle { hex: true, .. } => write!(out, "{}", dump.hex()),
        DumpStyle { .. } => write!(out, "{dump}"),
    }?;
    Ok(Outcome::Done)
}

#[derive(Serialize)]
struct Verdict {
    image: String,
    findings: Vec<Finding>,
    /// Why the image could not be checked.
    error: Option<String>,
}

fn findings(images: Images, path: &Path) -> Result<Vec<Finding>, Error> {
    let image = images.image(path)?;
    input::check(&image)?;
    images.disk(image)?.findings()
}

pub fn verify(
    images: Images,
    paths: &[PathBuf],
    json: bool,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let (mut outcome, mut verdicts) = (Outcome::Done, Vec::new());
    for path in paths {
        let (findings, error) = match findings(images, path) {
            Ok(findings) => (findings, None),
            Err(error) => (Vec::new(), Some(failure::with_causes(&error))),
        };
        let own = match &error {
            Some(error) => Failure::about(path, error).report(),
            None => Outcome::found_if(findings.iter().any(Finding::needs_attention)),
        };
        outcome = outcome.max(own);
        if json {
            verdicts.push(Verdict { image: path.to_string_lossy().into(), findings, error });
            continue;
        }
        let prefix = format!("{}: ", Escaped(path.display()));
        findings.iter().try_for_each(|finding| out.finding(&prefix, finding))?;
        if own == Outcome::Done {
            writeln!(out, "{prefix}ok")?;
        }
        out.flush()?;
    }
    if json {
        out.json(&verdicts)?;
    }
    Ok(outcome)
}

pub fn diff(
    images: Images,
    paths: [&Path; 2],
    all: bool,
    json: bool,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let [old, new] = paths.map(|path| dump_of(&images.open(path)?, all).about(path));
    let (old, new) = (old?, new?);
    let mut differences = old.diff(&new).peekable();
    let outcome = Outcome::found_if(differences.peek().is_some());
    if json {
        out.json(&differences.collect::<Vec<_>>())?;
    } else {
        differences.try_for_each(|difference| writeln!(out, "{difference}"))?;
    }
    Ok(outcome)
}

pub fn export(
    images: Images,
    path: &Path,
    json: bool,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let export = images.open(path)?.export(&path.to_string_lossy()).about(path)?;
    export.omissions().iter().for_each(|omission| failure::warn(Failure::about(path, omission)));
    if json { write!(out, "{}", export.json()) } else { write!(out, "{export}") }?;
    Ok(Outcome::Done)
}

pub fn scan(
    images: Images,
    path: &Path,
    deep: bool,
    json: bool,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let image = images.image(path).about(path)?;
    let search = if deep { Search::new().deep() } else { Search::new() };
    let search = search.given(images.sector_size, Search::sector_size).formats(images.formats);
    let bar = progress_bar("searching", Some(image.size()));
    let recovery = search.run_image(image, |done| bar.set_position(done)).about(path)?;
    drop(bar);
    if json { out.json(&recovery) } else { write!(out, "{recovery}") }?;
    Ok(Outcome::found_if(recovery.partitions.is_empty()))
}
