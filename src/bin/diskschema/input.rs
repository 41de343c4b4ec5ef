//! Opens what a command reads, where `-` is standard input.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use diskschema::block::{BlockIo, ImageFile};
use diskschema::record::Format;
use diskschema::{Disk, Error, SectorSize};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::{About, Failure};

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn reader(path: &Path) -> Result<Box<dyn Read>, Failure> {
    Ok(if is_standard(path) {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).about(path)?)
    })
}

/// The options that apply to every image of a command.
#[derive(Clone, Copy)]
pub struct Images {
    pub sector_size: Option<SectorSize>,
    pub formats: &'static [Format<'static>],
}

impl Images {
    pub fn open(self, path: &Path) -> Result<Disk<ImageFile>, Failure> {
        self.try_open(path).about(path)
    }

    pub fn try_open(self, path: &Path) -> Result<Disk<ImageFile>, Error> {
        // Most images need no unpacking, and so no bar.
        let mut bar = None;
        let progress = |done| {
            let size = || path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
            bar.get_or_insert_with(|| progress_bar("unpacking", size())).set_position(done);
        };
        self.adjusted(if !is_standard(path) {
            Disk::from_file(File::open(path).map_err(Error::Open)?, progress)
        } else if io::stdin().is_terminal() {
            Err(Error::Open(io::Error::other("standard input is a terminal, not an image")))
        } else {
            Disk::from_reader(io::stdin().lock(), progress)
        }?)
    }

    pub fn adjusted<D: BlockIo>(self, disk: Disk<D>) -> Result<Disk<D>, Error> {
        let disk = disk.with_formats(self.formats);
        match self.sector_size {
            Some(sector_size) => disk.with_sector_size(sector_size),
            None => Ok(disk),
        }
    }
}

/// A bar on standard error, if that is a terminal. It leaves no trace.
pub fn progress_bar(what: &'static str, size: Option<u64>) -> ProgressBar {
    let (bar, template) = match size {
        Some(size) => {
            (ProgressBar::new(size), "{msg} [{wide_bar}] {bytes}/{total_bytes}, {eta} left")
        }
        None => (ProgressBar::no_length(), "{msg} {spinner} {bytes}"),
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style.progress_chars("=> "))
        .with_message(what)
        .with_finish(ProgressFinish::AndClear)
}
