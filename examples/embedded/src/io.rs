//! embedded-io's streams.

use core::cell::RefCell;
use core::ops::Range;

use diskschema::Partition;
use diskschema::block::BlockIo;
use embedded_io::{ErrorKind, ErrorType, Read, ReadExactError, Seek, SeekFrom, Write};

use crate::Error;

/// A stream as a [`BlockIo`], for [`diskschema::list::partitions`].
pub struct Card<S> {
    stream: RefCell<S>,
    size: u64,
}

impl<S: Seek> Card<S> {
    pub fn new(mut stream: S) -> Result<Self, S::Error> {
        Ok(Self { size: stream.seek(SeekFrom::End(0))?, stream: RefCell::new(stream) })
    }
}

impl<S: Read<Error: Send + Sync + 'static> + Seek> BlockIo for Card<S> {
    type Error = ReadExactError<S::Error>;

    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error> {
        let mut stream = self.stream.borrow_mut();
        stream.seek(SeekFrom::Start(offset))?;
        stream.read_exact(buffer)
    }
}

/// One partition, as a stream of its own.
pub struct Volume<S> {
    stream: S,
    bytes: Range<u64>,
    /// On the disk.
    position: u64,
}

impl<S: Seek> Volume<S> {
    pub fn new(stream: S, partition: &Partition) -> Self {
        let start = partition.offset();
        Self { stream, bytes: start..start.saturating_add(partition.size()), position: start }
    }

    /// Seeks to the position, and says how many of `wanted` bytes the partition has there.
    fn prepare(&mut self, wanted: usize) -> Result<usize, Error<S::Error>> {
        self.stream.seek(SeekFrom::Start(self.position)).map_err(Error::Device)?;
        Ok((self.bytes.end - self.position).min(wanted as u64) as usize)
    }
}

impl<E: embedded_io::Error> embedded_io::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Device(error) => error.kind(),
            Self::Outside => ErrorKind::InvalidInput,
        }
    }
}

impl<S: ErrorType> ErrorType for Volume<S> {
    type Error = Error<S::Error>;
}

impl<S: Read + Seek> Read for Volume<S> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        let length = self.prepare(buffer.len())?;
        let read = self.stream.read(&mut buffer[..length]).map_err(Error::Device)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl<S: Write + Seek> Write for Volume<S> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        let length = self.prepare(bytes.len())?;
        if length == 0 && !bytes.is_empty() {
            return Err(Error::Outside);
        }
        let written = self.stream.write(&bytes[..length]).map_err(Error::Device)?;
        self.position += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        self.stream.flush().map_err(Error::Device)
    }
}

impl<S: Seek> Seek for Volume<S> {
    fn seek(&mut self, to: SeekFrom) -> Result<u64, Self::Error> {
        let Range { start, end } = self.bytes;
        let position = match to {
            SeekFrom::Start(distance) => start.checked_add(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => end.checked_add_signed(distance),
        };
        self.position = position.filter(|it| (start..=end).contains(it)).ok_or(Error::Outside)?;
        Ok(self.position - start)
    }
}
