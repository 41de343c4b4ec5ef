//! Compressed and piped images, unpacked to a sparse temporary file.

use std::io::{self, BufReader, ErrorKind, Read};

use lzma_rust2::XzReader;

use super::budget::Budget;
use super::error::{ImageError, Result};
use super::spool::{Spool, failed};
use super::{gzip, zstd};
use crate::container::kind::{Container, MARK_SIZE};

/// The most memory that a decoder may ask for. `xz -9` needs 65 MiB, and `zstd --long` 128 MiB.
pub const MAX_WINDOW: u32 = 256 << 20;

/// What a pipe or a compressed file gave.
pub struct Unpacked {
    pub spool: Spool,
    /// The compression that was taken off.
    pub container: Option<Container>,
    /// How many bytes after the stream were ignored.
    pub trailer: u64,
}

/// Reads to the end, and unpacks it on the way if it is a compressed stream.
pub fn from_pipe(
    reader: &mut dyn Read,
    budget: &Budget,
    progress: &mut dyn FnMut(u64),
) -> Result<Unpacked> {
    let mut head = Vec::new();
    reader.take(MARK_SIZE as u64).read_to_end(&mut head).map_err(|error| failed(0, error))?;
    let container = Container::at_start(&head).filter(|_| !budget.options.is_raw);
    let stated = zstd::stated_size(&head).unwrap_or(0);
    let input = &mut counted(head.chain(reader), progress);
    let is_read = |it: &Container| it.is_stream() || it.is_virtual_disk() || *it == Container::Zip;
    if let Some(named) = container.filter(|it| !is_read(it)) {
        return Err(ImageError::Unsupported(named));
    }
    let mut trailer = 0;
    let spool = Spool::new(budget, |output| {
        let unpacked = match container {
            Some(Container::Gzip) => gzip::unpack(input, output).map(|length| trailer = length),
            Some(Container::Xz) => output.copy(xz(&mut *input)),
            Some(Container::Zstd) => output
                .announce(stated)
                .and_then(|()| output.copy(zstd::Frames::new(&mut *input, MAX_WINDOW))),
            _ => output.copy(&mut *input),
        };
        unpacked.map_err(|error| input.get_ref().blame(error))
    })?;
    Ok(Unpacked { spool, container: container.filter(|it| it.is_stream()), trailer })
}

/// Unpacks as it is read, for a look at the start.
pub fn decoder<'r>(container: Container, input: impl Read + 'r) -> Box<dyn Read + 'r> {
    match container {
        Container::Gzip => Box::new(flate2::read::MultiGzDecoder::new(input)),
        Container::Zstd => Box::new(zstd::Frames::new(BufReader::new(input), MAX_WINDOW)),
        _ => Box::new(xz(input)),
    }
}

pub fn xz<R: Read>(input: R) -> XzReader<R> {
    XzReader::new_mem_limit(input, true, lzma_rust2::lzma2_get_memory_usage(MAX_WINDOW))
}

/// `progress` is called with the number of bytes that were read so far.
pub fn counted<R: Read, F: FnMut(u64)>(reader: R, progress: F) -> BufReader<Counted<R, F>> {
    BufReader::with_capacity(1 << 18, Counted { reader, count: 0, has_ended: false, progress })
}

pub struct Counted<R, F> {
    reader: R,
    count: u64,
    has_ended: bool,
    progress: F,
}

impl<R, F> Counted<R, F> {
    /// Each decoder has its own words for a file that ends too soon, and none of them is clear.
    fn blame(&self, error: io::Error) -> io::Error {
        match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::InvalidData | ErrorKind::InvalidInput
                if self.has_ended =>
            {
                io::Error::new(
                    error.kind(),
                    format!("the file is cut short at byte {}", self.count),
                )
            }
            _ => error,
        }
    }
}

impl<R: Read, F: FnMut(u64)> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.reader.read(buffer)?;
        self.count += length as u64;
        self.has_ended |= length == 0 && !buffer.is_empty();
        (self.progress)(self.count);
        Ok(length)
    }
}
