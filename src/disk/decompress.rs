//! Compressed and piped images, unpacked to a sparse temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::medium::Medium;
use super::scan::Scan;
use super::{Container, Disk, Error};
use crate::block::{BlockIo, ImageFile, SparseWriter};

/// The most memory that a decoder may ask for. `xz -9` needs 65 MiB, and `zstd --long` 128 MiB.
const MAX_WINDOW: u32 = 256 << 20;

impl Disk<ImageFile> {
    /// Opens a file that is open already, as [`Disk::open`] does. If it has to be unpacked,
    /// `progress` is called with the number of its bytes that were read so far.
    pub fn from_file(file: File, progress: impl FnMut(u64)) -> Result<Self, Error> {
        let image = match ImageFile::try_from_file(file) {
            Ok(image) => image,
            Err((error, pipe)) if error.kind() == ErrorKind::NotSeekable && !is_endless(&pipe) => {
                return Self::from_reader(pipe, progress);
            }
            Err((error, _)) => return Err(Error::Open(error)),
        };
        let stated = image.sector_size();
        let medium = Medium::new(image);
        match Scan::of_image(&medium, stated) {
            Ok(scan) => Ok(Self { medium: Medium { size: scan.size, ..medium }, scan }),
            Err(Error::Container(container)) if container.is_unpacked() => {
                let mut file = medium.device.into_file();
                file.rewind().map_err(Error::Open)?;
                Self::from_reader(file, progress)
            }
            Err(error) => Err(error),
        }
    }

    /// Reads a raw, gzip, xz or zstd image to its end, into a sparse temporary file that goes
    /// away with the disk. `progress` is called with the number of bytes read so far.
    pub fn from_reader(reader: impl Read, progress: impl FnMut(u64)) -> Result<Self, Error> {
        let failed = |offset, source| Error::Unpack { offset, source };
        let mut reader = Counted { reader, count: 0, progress };
        let mut head = Vec::new();
        reader.by_ref().take(512).read_to_end(&mut head).map_err(|error| failed(0, error))?;
        let container = Container::at_start(&head);
        if let Some(container) = container.filter(|container| !container.is_unpacked()) {
            return Err(Error::Container(container));
        }
        let mut input = BufReader::with_capacity(1 << 18, head.chain(reader));
        let mut output = SparseWriter::new(tempfile::tempfile().map_err(|error| failed(0, error))?);
        match unpack(container, &mut input, &mut output) {
            Ok(()) => Self::from_device(
                output.finish().and_then(ImageFile::from_file).map_err(Error::Open)?,
            ),
            Err(error) => Err(failed(output.written(), error)),
        }
    }
}

/// A character device, such as `/dev/zero` or a terminal, has no end to read to.
fn is_endless(file: &File) -> bool {
    #[cfg(unix)]
    return file
        .metadata()
        .is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_char_device(&it.file_type()));
    #[cfg(not(unix))]
    io::IsTerminal::is_terminal(file)
}

fn unpack(
    container: Option<Container>,
    input: &mut dyn BufRead,
    output: &mut SparseWriter,
) -> io::Result<()> {
    match container {
        Some(Container::Gzip) => output.copy(flate2::bufread::MultiGzDecoder::new(input)),
        Some(Container::Xz) => {
            output.copy(lzma_rust2::XzReader::new_mem_limit(input, true, MAX_WINDOW >> 10))
        }
        Some(Container::Zstd) => unzstd(input, output),
        _ => output.copy(input),
    }
}

/// ruzstd decodes one frame, and leaves the rest to its caller: more frames, and checksums.
fn unzstd(mut input: &mut dyn BufRead, output: &mut SparseWriter) -> io::Result<()> {
    let damaged = |error| io::Error::new(ErrorKind::InvalidData, error);
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(MAX_WINDOW.into());
    while !input.fill_buf()?.is_empty() {
        match decoder.reset(&mut input) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                io::copy(&mut Read::take(&mut input, length.into()), &mut io::sink())?;
                continue;
            }
            header => header.map_err(damaged)?,
        }
        while !decoder.is_finished() {
            decoder
                .decode_blocks(&mut input, BlockDecodingStrategy::UptoBytes(1 << 20))
                .map_err(damaged)?;
            decoder.collect_to_writer(&mut *output)?;
        }
        if decoder
            .get_checksum_from_data()
            .is_some_and(|it| Some(it) != decoder.get_calculated_checksum())
        {
            return Err(io::Error::new(ErrorKind::InvalidData, "the zstd checksum does not hold"));
        }
    }
    Ok(())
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
