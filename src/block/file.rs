//! An image file or a block device, by its path.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Seek, SeekFrom};
use std::marker::PhantomData;
use std::path::Path;

#[cfg(target_os = "linux")]
use super::linux;
use super::{BlockIo, BlockWrite, SectorSize};

/// Marks an [`ImageFile`] that cannot be written: code that tries does not compile.
#[derive(Debug)]
pub enum ReadOnly {}

/// Marks an [`ImageFile`] that can be written.
#[derive(Debug)]
pub enum Writable {}

/// An image file, or a block device. On Linux a device gives its own logical sector size.
#[derive(Debug)]
pub struct ImageFile<Access = ReadOnly> {
    file: File,
    size: u64,
    /// Only a block device has one.
    sector_size: Option<SectorSize>,
    access: PhantomData<Access>,
}

impl ImageFile {
    /// Opens `path` for reading.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::from_file(File::open(path)?)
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
}

impl ImageFile<Writable> {
    /// Opens `path` for writing, and holds an exclusive `flock` on it, which udev honours.
    ///
    /// It fails with [`ErrorKind::ResourceBusy`] if another program holds that lock for two
    /// seconds, and on Linux if the path is a block device that is mounted or otherwise claimed.
    pub fn open_writable(path: impl AsRef<Path>) -> io::Result<Self> {
        let mut options = File::options();
        options.read(true).write(true);
        #[cfg(target_os = "linux")]
        linux::claim_exclusively(&mut options, path.as_ref());
        let file = options.open(path).map_err(|error| match error.kind() {
            ErrorKind::ResourceBusy => busy("it is mounted, or another program has claimed it"),
            _ => error,
        })?;
        let image = Self::measure(file).map_err(|(error, _)| error)?;
        lock(&image.file)?;
        Ok(image)
    }

    /// Creates a sparse image of `size` bytes. It fails if the file exists.
    pub fn create(path: impl AsRef<Path>, size: u64) -> io::Result<Self> {
        let file = File::create_new(&path)?;
        lock(&file)?;
        if let Err(error) = file.set_len(size) {
            // The file is this call's own, and empty.
            std::fs::remove_file(path).ok();
            return Err(error);
        }
        Ok(Self { file, size, sector_size: None, access: PhantomData })
    }
}

impl<Access> ImageFile<Access> {
    fn measure(file: File) -> Result<Self, (io::Error, File)> {
        match dimensions(&file) {
            Ok((size, sector_size)) => Ok(Self { file, size, sector_size, access: PhantomData }),
            Err(error) => Err((error, file)),
        }
    }
}

fn dimensions(mut file: &File) -> io::Result<(u64, Option<SectorSize>)> {
    let metadata = file.metadata()?;
    if metadata.is_file() {
        return Ok((metadata.len(), None));
    } else if metadata.is_dir() {
        return Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder, not an image"));
    }
    #[cfg(target_os = "linux")]
    let sector_size = Some(linux::sector_size(file, &metadata)?);
    #[cfg(not(target_os = "linux"))]
    let sector_size = None;
    Ok((file.seek(SeekFrom::End(0))?, sector_size))
}

fn busy(why: &str) -> io::Error {
    io::Error::new(ErrorKind::ResourceBusy, format!("in use: {why}"))
}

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

    fn sector_size(&self) -> Option<SectorSize> {
        self.sector_size
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.file, buffer, offset)
    }

    #[cfg(not(unix))]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        // Without a positional read, threads must take turns with the file's one position.
        static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _turn = POSITION.lock();
        (&self.file).seek(SeekFrom::Start(offset))?;
        io::Read::read_exact(&mut &self.file, buffer)
    }
}

impl BlockWrite for ImageFile<Writable> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        io::Write::write_all(&mut self.file, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }

    #[cfg(target_os = "linux")]
    fn table_changed(&mut self, partitions: &[(u32, std::ops::Range<u64>)]) -> io::Result<()> {
        self.sector_size.map_or(Ok(()), |_| linux::partitions::announce(&self.file, partitions))
    }
}
