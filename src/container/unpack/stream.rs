//! Compressed and piped images, unpacked to a sparse temporary file.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder, StreamingDecoder};

use super::budget::Budget;
use super::error::{ImageError, Result};
use super::gzip;
use super::records::ZstdFrame;
use super::spool::{Spool, SpoolWriter, failed};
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
            Some(Container::Zstd) => unzstd(input, output),
            _ => output.copy(&mut *input),
        };
        unpacked.map_err(|error| input.get_ref().blame(error))
    })?;
    Ok(Unpacked { spool, container: container.filter(|it| it.is_stream()), trailer })
}

/// Unpacks as it is read, for a look at the start. Of zstd it gives the first frame.
pub fn decoder<'r>(container: Container, input: impl Read + 'r) -> io::Result<Box<dyn Read + 'r>> {
    Ok(match container {
        Container::Gzip => Box::new(flate2::read::MultiGzDecoder::new(input)),
        Container::Zstd => {
            let mut frames = FrameDecoder::new();
            frames.set_max_window_size(MAX_WINDOW.into());
            Box::new(StreamingDecoder::new_with_decoder(input, frames).map_err(damaged)?)
        }
        _ => Box::new(xz(input)),
    })
}

pub fn xz<R: Read>(input: R) -> XzReader<R> {
    XzReader::new_mem_limit(input, true, lzma_rust2::lzma2_get_memory_usage(MAX_WINDOW))
}

/// ruzstd decodes one frame, and leaves the rest to its caller: more frames, sizes and checksums.
fn unzstd(mut input: &mut dyn BufRead, output: &mut SpoolWriter<'_>) -> io::Result<()> {
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(MAX_WINDOW.into());
    while !input.fill_buf()?.is_empty() {
        let mut start = [0; ZstdFrame::SIZE];
        input.read_exact(&mut start)?;
        let frame = ZstdFrame::from_bytes(&start);
        frame.check().map_err(damaged)?;
        match decoder.reset(start.chain(&mut input)) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut frame = Read::take(&mut input, length.into());
                if io::copy(&mut frame, &mut io::sink())? < length.into() {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                continue;
            }
            header => header.map_err(damaged)?,
        }
        let start = output.written();
        output.announce(if frame.states_size() { decoder.content_size() } else { 0 })?;
        while !decoder.is_finished() {
            decoder
                .decode_blocks(&mut input, BlockDecodingStrategy::UptoBytes(1 << 20))
                .map_err(damaged)?;
            decoder.collect_to_writer(&mut *output)?;
        }
        let (stated, size) = (decoder.content_size(), output.written() - start);
        if frame.states_size() && stated != size {
            return Err(damaged(format!(
                "a zstd frame has {size} bytes, and its header says {stated}"
            )));
        }
        check_zstd_sum(&decoder)?;
    }
    Ok(())
}

/// For a frame that is read to its end.
pub fn check_zstd_sum(frame: &FrameDecoder) -> io::Result<()> {
    match frame.get_checksum_from_data() {
        Some(sum) if Some(sum) != frame.get_calculated_checksum() => {
            Err(damaged("the zstd checksum does not hold"))
        }
        _ => Ok(()),
    }
}

/// Only the text is kept, since ruzstd's errors print their causes themselves.
pub fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.to_string())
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
