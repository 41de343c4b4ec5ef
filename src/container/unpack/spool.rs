//! The sparse temporary file that a stream is unpacked to.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::ops::Range;

use super::budget::Budget;
use super::error::{ImageError, Result};
use super::layer::Layer;
use super::source::Source;
use crate::block::{BlockIo, HumanSize, ImageFile, SparseWriter};
use crate::container::kind::{Container, MARK_SIZE};

/// The most that is written between two looks at the budget.
const PIECE: usize = 1 << 20;

/// A stream that was unpacked, and so checked, as a whole.
pub struct Spool(pub ImageFile);

impl Spool {
    pub fn new(
        budget: &Budget,
        fill: impl FnOnce(&mut SpoolWriter<'_>) -> io::Result<()>,
    ) -> Result<Self> {
        let file = SparseWriter::new(tempfile::tempfile().map_err(|error| failed(0, error))?);
        let mut output = SpoolWriter { file, budget, head: Vec::new() };
        let filled = fill(&mut output);
        let written = output.written();
        let file = filled.and_then(|()| ImageFile::from_file(output.file.finish()?));
        file.map(Self).map_err(|error| failed(written, error))
    }
}

/// An error of the container around the stream stays its own.
pub fn failed(offset: u64, error: io::Error) -> ImageError {
    error.downcast().unwrap_or_else(|source| ImageError::Unpack { offset, source })
}

impl Layer for Spool {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn data_from(&self, _: Source<'_>, offset: u64) -> Option<Range<u64>> {
        self.0.data_from(offset)
    }

    fn read_at(&self, _: Source<'_>, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.0.read_at(offset, buffer).map_err(ImageError::device)
    }
}

/// Fills a [`Spool`], as far as the budget goes.
pub struct SpoolWriter<'a> {
    file: SparseWriter,
    budget: &'a Budget,
    /// The first bytes, which tell whether the rest is the disk or one more container.
    head: Vec<u8>,
}

impl SpoolWriter<'_> {
    pub fn copy(&mut self, reader: impl Read) -> io::Result<()> {
        io::copy(&mut BufReader::with_capacity(PIECE, reader), self).map(drop)
    }

    pub fn written(&self) -> u64 {
        self.file.written()
    }

    /// Fails at once if the stream states that more bytes follow than the limit allows.
    pub fn announce(&self, size: u64) -> io::Result<()> {
        self.budget.allow_size(self.written().saturating_add(size))
    }

    fn may_fit(&self) -> io::Result<()> {
        let Some(room) = self.budget.exceeded_room(self.written()) else { return Ok(()) };
        if !self.budget.options.is_raw && Container::at_start(&self.head).is_some() {
            return self.budget.allow_container(self.file.stored());
        }
        let why = format!("it is larger than the {} that it has to fit in", HumanSize(room));
        Err(io::Error::new(ErrorKind::FileTooLarge, why))
    }
}

impl Write for SpoolWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let stored = self.file.stored();
        let length = self.file.write(&bytes[..bytes.len().min(PIECE)])?;
        self.head.extend(&bytes[..length.min(MARK_SIZE - self.head.len())]);
        self.may_fit()?;
        self.budget.allow_size(self.written())?;
        self.budget.take(self.file.stored() - stored).map(|()| length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
