//! An image file or a block device, by its path.

use std::fmt::{self, Debug};
use std::fs::File;
#[cfg(feature = "std")]
use std::fs::{OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::marker::PhantomData;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

#[cfg(feature = "std")]
use super::BlockWrite;
#[cfg(target_os = "linux")]
use super::linux;
use super::{BlockIo, SectorSize, system};

/// Marks an [`ImageFile`] that cannot be written: code that tries does not compile.
#[derive(Debug)]
pub enum ReadOnly {}

/// Marks an [`ImageFile`] that can be written.
#[cfg(feature = "std")]
#[derive(Debug)]
pub enum Writable {}

/// An image file, or a block device. On Linux a device gives its own logical sector size, and is
/// read and written past the page cache.
#[derive(Debug)]
pub struct ImageFile<Access = ReadOnly> {
    file: File,
    size: u64,
    /// When it was last written, if a later write is to fail its reads.
    modified: Option<SystemTime>,
    #[cfg(target_os = "linux")]
    device: Option<linux::Device>,
    /// The disk that this is a partition of, while its lock is held.
    locked_disk: Option<File>,
    /// The disk in a file that is a container. Such a file is never writable.
    contents: Option<Box<dyn Contents>>,
    /// The last bytes that were found to be no hole. To find their end may take a walk over every
    /// page of the file, which is too slow to do for each partition.
    data: Mutex<Range<u64>>,
    access: PhantomData<Access>,
}

/// Any device, with the auto traits that [`ImageFile`] has.
pub(crate) trait Contents:
    BlockIo<Error = io::Error> + Debug + Send + Sync + UnwindSafe + RefUnwindSafe
{
}

/// Why a file no longer gives the bytes that it had when it was opened.
#[derive(Debug)]
pub(crate) enum Changed {
    CutTo(u64),
    Written,
}

impl fmt::Display for Changed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CutTo(size) => write!(f, "the file was cut to {size} bytes while it was read"),
            Self::Written => f.write_str("the file was changed while it was read"),
        }
    }
}

impl std::error::Error for Changed {}

impl ImageFile {
    /// Opens `path` for reading.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::from_file(open_to_read(path.as_ref())?)
    }

    /// Reads from a file that is open already. A pipe gives [`ErrorKind::NotSeekable`].
    pub fn from_file(file: File) -> io::Result<Self> {
        Self::measure(file).map_err(|(error, _)| error)
    }

    /// As [`Self::from_file`], but an error gives the file back.
    #[cfg(feature = "decompress")]
    pub(crate) fn try_from_file(file: File) -> Result<Self, (io::Error, File)> {
        Self::measure(file)
    }

    #[cfg(feature = "decompress")]
    pub(crate) fn into_file(self) -> File {
        self.file
    }

    #[cfg(feature = "decompress")]
    pub(crate) fn try_clone(&self) -> io::Result<Self> {
        Self::from_file(self.file.try_clone()?)
    }

    /// Makes reads fail once the file is written to.
    #[cfg(feature = "decompress")]
    pub(crate) fn unchanging(self) -> Self {
        Self { modified: self.file.metadata().and_then(|it| it.modified()).ok(), ..self }
    }

    /// Gives `contents` from now on, in place of the file's own bytes.
    #[cfg(feature = "decompress")]
    pub(crate) fn showing(self, contents: impl Contents + 'static) -> Self {
        Self { size: contents.size(), contents: Some(Box::new(contents)), ..self }
    }
}

#[cfg(feature = "std")]
impl ImageFile<Writable> {
    /// Opens `path` for writing, and holds an exclusive `flock` on it, which udev honours. For a
    /// partition's device it locks the whole disk too.
    ///
    /// It fails with [`ErrorKind::ResourceBusy`] if another program holds that lock for two
    /// seconds, and on Linux if the path is a block device that is mounted or otherwise claimed.
    pub fn open_writable(path: impl AsRef<Path>) -> io::Result<Self> {
        let options = &mut File::options();
        #[cfg(target_os = "linux")]
        linux::claim_exclusively(options, path.as_ref());
        Self::open_with(options, path.as_ref())
    }

    /// As [`Self::open_writable`], but also if the device or its partitions are mounted. Commit only
    /// plans that pass `Plan::check_online`.
    pub fn open_online(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::open_with(&mut File::options(), path.as_ref())
    }

    fn open_with(options: &mut OpenOptions, path: &Path) -> io::Result<Self> {
        options.read(true).write(true);
        let file = system::open(options, path).map_err(|error| match error.kind() {
            ErrorKind::ResourceBusy => busy("it is mounted, or another program has claimed it"),
            _ => error,
        })?;
        let image = Self::measure(file).map_err(|(error, _)| error)?;
        #[cfg(target_os = "linux")]
        let image = Self {
            locked_disk: image.device.as_ref().and_then(linux::Device::whole_disk),
            ..image
        };
        image.locked_disk.iter().chain([&image.file]).try_for_each(lock)?;
        Ok(image)
    }

    /// Creates a sparse image of `size` bytes. It fails if the file exists.
    pub fn create(path: impl AsRef<Path>, size: u64) -> io::Result<Self> {
        let file =
            system::open(File::options().read(true).write(true).create_new(true), path.as_ref())?;
        lock(&file)?;
        system::allow_holes(&file);
        if let Err(error) = file.set_len(size) {
            // The file is this call's own, and empty.
            std::fs::remove_file(path).ok();
            return Err(error);
        }
        Self::measure(file).map_err(|(error, _)| error)
    }
}

#[cfg(feature = "std")]
impl ImageFile<Writable> {
    /// Makes an image of a new file, which is open to be read and written.
    #[cfg(feature = "build")]
    pub(crate) fn blank(file: File, size: u64) -> io::Result<Self> {
        system::allow_holes(&file);
        file.set_len(size)?;
        Self::measure(file).map_err(|(error, _)| error)
    }

    /// Cuts it, or extends it with a hole, and syncs that.
    pub(crate) fn set_len(&mut self, size: u64) -> io::Result<()> {
        if size != self.size {
            system::allow_holes(&self.file);
            self.file.set_len(size)?;
            (self.size, self.data) = (size, Mutex::default());
            self.file.sync_all()?;
        }
        Ok(())
    }
}

impl<Access> ImageFile<Access> {
    /// Whether it is a file whose own bytes it shows.
    #[cfg(feature = "std")]
    pub(crate) fn is_plain(&self) -> bool {
        self.contents.is_none() && self.file.metadata().is_ok_and(|it| it.is_file())
    }

    fn measure(file: File) -> Result<Self, (io::Error, File)> {
        let mut image = Self {
            file,
            size: 0,
            modified: None,
            #[cfg(target_os = "linux")]
            device: None,
            locked_disk: None,
            contents: None,
            data: Mutex::default(),
            access: PhantomData,
        };
        match image.examine() {
            Ok(size) => Ok(Self { size, ..image }),
            Err(error) => Err((error, image.file)),
        }
    }

    fn change(&self) -> Option<Changed> {
        let now = self.file.metadata().ok().filter(|it| it.is_file())?;
        if now.len() < self.size {
            return Some(Changed::CutTo(now.len()));
        }
        (self.modified? != now.modified().ok()?).then_some(Changed::Written)
    }

    fn read_plain(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let read = system::read_at(&self.file, offset, buffer);
        match (read.is_err() || self.modified.is_some()).then(|| self.change()).flatten() {
            Some(cut @ Changed::CutTo(_)) => Err(io::Error::new(ErrorKind::UnexpectedEof, cut)),
            Some(change) => Err(io::Error::other(change)),
            None => read,
        }
    }

    /// Learns what kind of file it is, and gives its size.
    fn examine(&mut self) -> io::Result<u64> {
        let metadata = self.file.metadata()?;
        if metadata.is_file() {
            return Ok(metadata.len());
        } else if metadata.is_dir() {
            return Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder, not an image"));
        }
        #[cfg(target_os = "linux")]
        self.device.replace(linux::Device::new(&self.file, &metadata)?);
        self.file.seek(SeekFrom::End(0))
    }
}

pub(crate) fn open_to_read(path: &Path) -> io::Result<File> {
    system::open(File::options().read(true), path)
}

#[cfg(feature = "std")]
fn busy(why: &str) -> io::Error {
    io::Error::new(ErrorKind::ResourceBusy, format!("in use: {why}"))
}

#[cfg(feature = "std")]
fn lock(file: &File) -> io::Result<()> {
    // udev holds a shared lock for a moment whenever it probes a device.
    for _ in 0..40 {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                std::thread::sleep(std::time::Duration::from_millis(50))
            }
            Err(TryLockError::Error(error)) if error.kind() != ErrorKind::Unsupported => {
                return Err(error);
            }
            _ => return Ok(()),
        }
    }
    Err(busy("another program holds its lock"))
}

impl<Access> BlockIo for ImageFile<Access> {
    type Error = io::Error;

    fn size(&self) -> u64 {
        self.size
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        if let Some(contents) = &self.contents {
            return contents.data_from(offset);
        }
        // What is cut off is no hole. Whoever reads there gets the error.
        let lost = || match self.change()? {
            Changed::CutTo(size) => Some(size.max(offset)..self.size),
            Changed::Written => Some(offset..self.size),
        };
        let mut data = self.data.lock().unwrap_or_else(PoisonError::into_inner);
        if !data.contains(&offset) {
            *data = system::data_from(&self.file, offset).or_else(lost)?;
        }
        Some(data.start.max(offset)..data.end.min(self.size)).filter(|data| !data.is_empty())
    }

    fn sector_size(&self) -> Option<SectorSize> {
        #[cfg(target_os = "linux")]
        if let Some(device) = &self.device {
            return Some(device.sector_size);
        }
        self.contents.as_ref()?.sector_size()
    }

    #[cfg(target_os = "linux")]
    fn partition_offset(&self) -> Option<u64> {
        self.device.as_ref()?.partition_offset
    }

    fn verify_checksums(&self) -> io::Result<()> {
        self.contents.as_ref().map_or(Ok(()), |contents| contents.verify_checksums())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        if let Some(device) = &self.device {
            return device.read_at(&self.file, offset, buffer);
        }
        match &self.contents {
            Some(contents) => contents.read_at(offset, buffer),
            None => self.read_plain(offset, buffer),
        }
    }
}

#[cfg(feature = "std")]
impl BlockWrite for ImageFile<Writable> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        if let Some(device) = &self.device {
            return device.write_at(&self.file, offset, bytes);
        }
        self.file.seek(SeekFrom::Start(offset))?;
        io::Write::write_all(&mut self.file, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.sync_data()?;
        #[cfg(target_os = "linux")]
        self.device.iter().for_each(linux::Device::drop_caches_of_relatives);
        Ok(())
    }

    #[cfg(target_os = "linux")]
    fn table_changed(&mut self, partitions: &[(u32, Range<u64>)]) -> io::Result<()> {
        self.device.as_ref().map_or(Ok(()), |device| device.announce(&self.file, partitions))
    }
}
