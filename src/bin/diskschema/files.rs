//! The commands that read the files of a volume.

use std::ffi::OsStr;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use diskschema::Disk;
use diskschema::files::{Entry, FileError, FileKind, Files, Watcher};
use diskschema::record::Escaped;
use indicatif::ProgressBar;

use crate::Outcome;
use crate::arguments::Volume;
use crate::failure::{self, About, Failure};
use crate::input::{self, Images, Input};
use crate::output::Output;

/// A copy that ends sooner shows no progress.
const LONG_COPY: Duration = Duration::from_millis(500);

fn open<'d>(
    disk: &'d Disk<Input>,
    Volume { image, partition }: &Volume,
) -> Result<Files<'d>, Failure> {
    let files = match partition {
        None => disk.files(None),
        Some(text) => match disk.choose_inner_partition(text).about(image)? {
            Some(inner) => disk.inner_files(&inner),
            None => disk.files(Some(disk.find_partition(text).about(image)?)),
        },
    };
    let files = files.about(image)?;
    files
        .warning()
        .iter()
        .for_each(|it| failure::warn(Failure::about(image, format!("warning: {it}"))));
    Ok(files)
}

pub fn list(
    images: Images,
    volume: &Volume,
    path: &OsStr,
    is_recursive: bool,
    json: bool,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    let (disk, path) = (images.open(&volume.image)?, path.as_encoded_bytes());
    let files = open(&disk, volume)?;
    let entries = if is_recursive { files.walk(path) } else { files.list(path) };
    let (mut outcome, mut listed) = (Outcome::Done, Vec::new());
    for entry in entries.about(&volume.image)? {
        match entry.about(&volume.image) {
            Ok(entry) if json => listed.push(entry),
            Ok(entry) => print(&entry, out)?,
            Err(failure) => outcome = failure.report(),
        }
    }
    if json {
        out.json(&listed)?;
    }
    Ok(outcome)
}

fn print(entry: &Entry, out: &mut Output) -> io::Result<()> {
    let time = entry.modified().and_then(|time| jiff::Timestamp::try_from(time).ok());
    let time = time.map(|time| time.strftime("%F %T").to_string()).unwrap_or_default();
    let (size, mark) = match entry.kind() {
        FileKind::File => (entry.size().to_string(), ""),
        FileKind::Directory => (String::new(), "/"),
        FileKind::Symlink => (String::new(), " -> "),
        _ => ("special".into(), ""),
    };
    let (path, target) = (Escaped(entry.path()), Escaped(entry.target().unwrap_or_default()));
    writeln!(out, "{time:19}  {size:>10}  {path}{mark}{target}")
}

pub fn cat(images: Images, volume: &Volume, path: &OsStr) -> Result<Outcome, Failure> {
    let disk = images.open(&volume.image)?;
    let files = open(&disk, volume)?;
    let mut file = files.open(path.as_encoded_bytes()).about(&volume.image)?;
    let (mut out, mut buffer) = (io::stdout().lock(), vec![0; 256 << 10]);
    loop {
        let length = file.read(&mut buffer).about(&volume.image)?;
        match out.write_all(&buffer[..length]).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => return Err(error.into()),
            Ok(()) if length > 0 => {}
            _ => return Ok(Outcome::Done),
        }
    }
}

pub fn get(images: Images, volume: &Volume, path: &OsStr, to: &Path) -> Result<Outcome, Failure> {
    let (disk, image) = (images.open(&volume.image)?, &*volume.image);
    let mut copy =
        Copy { image, start: Instant::now(), done: 0, bar: None, outcome: Outcome::Done };
    open(&disk, volume)?.get_with(path.as_encoded_bytes(), to, &mut copy).about(image)?;
    Ok(copy.outcome)
}

/// Goes on past a file that fails, since the others may be all that can be saved.
struct Copy<'c> {
    image: &'c Path,
    start: Instant,
    done: u64,
    bar: Option<ProgressBar>,
    outcome: Outcome,
}

impl Copy<'_> {
    fn warn(&self, failure: Failure) {
        match &self.bar {
            Some(bar) => bar.suspend(|| failure::warn(failure)),
            None => failure::warn(failure),
        }
    }
}

impl Watcher for Copy<'_> {
    fn progress(&mut self, bytes: u64) {
        self.done += bytes;
        if self.start.elapsed() > LONG_COPY {
            self.bar
                .get_or_insert_with(|| input::progress_bar("copying", None))
                .set_position(self.done);
        }
    }

    fn skipped(&mut self, entry: &Entry) {
        let what = if entry.kind() == FileKind::Symlink { "link" } else { "special file" };
        self.warn(Failure::about(
            self.image,
            format!("{}: this {what} is left out", Escaped(entry.path())),
        ));
    }

    fn may_replace(&mut self, path: &Path) -> bool {
        !input::is_image(path, self.image)
    }

    fn failed(&mut self, error: FileError) -> Result<(), FileError> {
        self.warn(Failure::about(self.image, failure::with_causes(&error)));
        self.outcome = Outcome::Failed;
        Ok(())
    }
}
