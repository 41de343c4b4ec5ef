//! Opens what a command reads, where `-` is standard input.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use diskschema::block::{BlockIo, ImageFile};
use diskschema::record::Format;
use diskschema::{Disk, Error, Image, ImageError, ImageOptions, SectorSize};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::failure::{self, About, Failure};
use crate::given::Given;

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

/// Opening a named pipe would wait for a writer.
pub fn is_pipe(path: &Path) -> bool {
    #[cfg(unix)]
    let is_named =
        path.metadata().is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_fifo(&it.file_type()));
    #[cfg(not(unix))]
    let is_named = path.as_os_str().as_encoded_bytes().starts_with(br"\\.\pipe\");
    is_named || is_standard(path)
}

pub type Input = Image<ImageFile>;

/// The options that apply to every image of a command.
#[derive(Clone, Copy)]
pub struct Images {
    pub sector_size: Option<SectorSize>,
    pub formats: &'static [Format<'static>],
    pub is_raw: bool,
    pub unpack_limit: Option<u64>,
}

impl Images {
    pub fn open(self, path: &Path) -> Result<Disk<Input>, Failure> {
        self.image(path).and_then(|image| self.disk(image)).about(path)
    }

    pub fn disk(self, image: Input) -> Result<Disk<Input>, Error> {
        self.adjusted(Disk::from_image(image)?)
    }

    pub fn image(self, path: &Path) -> Result<Input, Error> {
        self.image_with(ImageOptions::new(), path)
    }

    /// An image that is to be copied to a place of `room` bytes.
    pub fn source(self, path: &Path, room: u64) -> Result<Input, Error> {
        self.image_with(ImageOptions::new().to_fit(room).unchanging(), path)
    }

    fn image_with(self, options: ImageOptions, path: &Path) -> Result<Input, Error> {
        let options = options.given(self.unpack_limit, ImageOptions::unpack_limit);
        let options = if self.is_raw { options.raw() } else { options };
        // Most images need no unpacking, and so no bar.
        let mut bar = None;
        let progress = |done| {
            let size = || path.metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
            bar.get_or_insert_with(|| progress_bar("unpacking", size())).set_position(done);
        };
        if is_standard(path) && io::stdin().is_terminal() {
            return Err(Error::Open(io::Error::other(
                "standard input is a terminal, not an image",
            )));
        }
        let image = match is_standard(path) {
            true => options.open_reader(io::stdin().lock(), progress)?,
            false => options.open_path(path, progress)?,
        };
        drop(bar);
        if let count @ 1.. = image.trailing_bytes() {
            let ignored = format!("{count} bytes after the end of the gzip stream are ignored");
            failure::warn(Failure::about(path, ignored));
        }
        Ok(image)
    }

    /// Opens a file that is to be changed, and so cannot be a container.
    pub fn raw_disk<D: BlockIo>(self, device: io::Result<D>) -> Result<Disk<D>, Error> {
        let open = if self.is_raw { Disk::from_raw_device } else { Disk::from_device };
        open(device.map_err(Error::Open)?)
    }

    pub fn adjusted<D: BlockIo>(self, disk: Disk<D>) -> Result<Disk<D>, Error> {
        let disk = disk.with_formats(self.formats);
        match self.sector_size {
            Some(sector_size) => disk.with_sector_size(sector_size),
            None => Ok(disk),
        }
    }
}

/// The bytes of the partition that `text` means, whatever table lists it.
pub fn partition(disk: &Disk<Input>, text: &str, path: &Path) -> Result<Range<u64>, Failure> {
    if let Some(inner) = disk.choose_inner_partition(text).about(path)? {
        return Ok(inner.bytes());
    }
    let number = disk.find_partition(text).about(path)?;
    Ok(disk.partition(number).about(path)?.extent().bytes(disk.sector_size()))
}

/// Reads and checks all of an image's containers.
pub fn check(image: &Input) -> Result<(), ImageError> {
    let bar = OnceLock::new();
    image.check(|more| bar.get_or_init(|| progress_bar("checking", None)).inc(more))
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

/// Whether `path` is the file that is read as `image`.
pub fn is_image(path: &Path, image: &Path) -> bool {
    is_same_file(path, if is_standard(image) { "/dev/stdin".as_ref() } else { image })
}

#[cfg(unix)]
fn is_same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let id = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    id(a) == id(b)
}

#[cfg(not(unix))]
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().ok() == b.canonicalize().ok()
}
