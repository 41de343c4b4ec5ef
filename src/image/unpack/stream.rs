//! Compressed and piped images, unpacked to a sparse temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::container::Container;
use crate::block::SparseWriter;
use crate::record::is_zero;

/// The most memory that a decoder may ask for. `xz -9` needs 65 MiB, and `zstd --long` 128 MiB.
const MAX_WINDOW: u32 = 256 << 20;

pub enum Failure {
    /// It cannot be unpacked from a stream.
    Container(Container),
    /// After this many bytes of the disk.
    Unpack { offset: u64, source: io::Error },
}

/// `progress` is called with the number of bytes that were read so far.
pub fn to_file(reader: impl Read, progress: impl FnMut(u64)) -> Result<File, Failure> {
    let failed = |offset, source| Failure::Unpack { offset, source };
    let mut reader = Counted { reader, count: 0, progress };
    let mut head = Vec::new();
    reader.by_ref().take(512).read_to_end(&mut head).map_err(|error| failed(0, error))?;
    let container = Container::at_start(&head);
    if let Some(container) = container.filter(|container| !container.is_unpacked()) {
        return Err(Failure::Container(container));
    }
    let mut input = BufReader::with_capacity(1 << 18, head.chain(reader));
    let mut output = SparseWriter::new(tempfile::tempfile().map_err(|error| failed(0, error))?);
    let unpacked = unpack(container, &mut input, &mut output);
    let written = output.written();
    unpacked.and_then(|()| output.finish()).map_err(|error| failed(written, error))
}

fn unpack(
    container: Option<Container>,
    input: &mut dyn BufRead,
    output: &mut SparseWriter,
) -> io::Result<()> {
    match container {
        Some(Container::Gzip) => gunzip(input, output),
        Some(Container::Xz) => {
            let memory = lzma_rust2::lzma2_get_memory_usage(MAX_WINDOW);
            output.copy(lzma_rust2::XzReader::new_mem_limit(input, true, memory))
        }
        Some(Container::Zstd) => unzstd(input, output),
        _ => output.copy(input),
    }
}

/// Members follow one another, and then zeros may pad the file, as on a tape.
fn gunzip(input: &mut dyn BufRead, output: &mut SparseWriter) -> io::Result<()> {
    while input.fill_buf()?.first().is_some_and(|&byte| byte != 0) {
        output.copy(flate2::bufread::GzDecoder::new(&mut *input))?;
    }
    while let padding @ [_, ..] = input.fill_buf()? {
        if !is_zero(padding) {
            return Err(damaged("other bytes follow the zeros after the last gzip member"));
        }
        let length = padding.len();
        input.consume(length);
    }
    Ok(())
}

/// ruzstd decodes one frame, and leaves the rest to its caller: more frames, sizes and checksums.
fn unzstd(mut input: &mut dyn BufRead, output: &mut SparseWriter) -> io::Result<()> {
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(MAX_WINDOW.into());
    while !input.fill_buf()?.is_empty() {
        match decoder.reset(&mut input) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                let mut frame = Read::take(&mut input, length.into());
                if io::copy(&mut frame, &mut io::sink())? < length.into() {
                    return Err(damaged("the file ends inside a skippable zstd frame"));
                }
                continue;
            }
            header => header.map_err(damaged)?,
        }
        let start = output.written();
        while !decoder.is_finished() {
            decoder
                .decode_blocks(&mut input, BlockDecodingStrategy::UptoBytes(1 << 20))
                .map_err(damaged)?;
            decoder.collect_to_writer(&mut *output)?;
        }
        // ruzstd gives 0 for a frame that states no size.
        let (stated, size) = (decoder.content_size(), output.written() - start);
        if stated != 0 && stated != size {
            return Err(damaged(format!(
                "a zstd frame has {size} bytes, and its header says {stated}"
            )));
        }
        if decoder
            .get_checksum_from_data()
            .is_some_and(|it| Some(it) != decoder.get_calculated_checksum())
        {
            return Err(damaged("the zstd checksum does not hold"));
        }
    }
    Ok(())
}

fn damaged(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

struct Counted<R, F> {
    reader: R,
    count: u64,
    progress: F,
}

impl<R: Read, F: FnMut(u64)> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.reader.read(buffer)?;
        self.count += length as u64;
        (self.progress)(self.count);
        Ok(length)
    }
}
