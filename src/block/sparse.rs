//! Writes a file with holes where its bytes are zero.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::block::is_zero;

/// The smallest hole that common file systems make.
const BLOCK: usize = 4096;

/// Fills an empty file from its start, and skips every block of zeros, so that it takes no space.
#[derive(Debug)]
pub struct SparseWriter {
    file: File,
    written: u64,
    stored: u64,
}

impl SparseWriter {
    /// `file` must be an empty regular file: what is skipped has to read as zeros already.
    pub fn new(file: File) -> Self {
        super::system::allow_holes(&file);
        Self { file, written: 0, stored: 0 }
    }

    /// Writes all that `reader` has.
    pub fn copy(&mut self, reader: impl Read) -> io::Result<()> {
        io::copy(&mut io::BufReader::with_capacity(1 << 20, reader), self).map(drop)
    }

    /// Leaves a hole up to `offset`, unless that many bytes are written already.
    pub fn skip_to(&mut self, offset: u64) {
        self.written = self.written.max(offset);
    }

    /// The bytes so far, holes included.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// The bytes so far that are in no hole.
    #[cfg(feature = "decompress")]
    pub(crate) fn stored(&self) -> u64 {
        self.stored
    }

    /// Gives the file its full length, which a hole at the end would not, and returns it.
    pub fn finish(self) -> io::Result<File> {
        self.file.set_len(self.written).map(|()| self.file)
    }
}

impl Write for SparseWriter {
    /// Takes one run of blocks: all zero, or all not.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (first, rest) =
            bytes.split_at(bytes.len().min(BLOCK - (self.written % BLOCK as u64) as usize));
        let is_hole = is_zero(first);
        let alike = rest.chunks(BLOCK).take_while(|block| is_zero(block) == is_hole);
        let length = first.len() + alike.map(<[u8]>::len).sum::<usize>();
        if !is_hole {
            self.file.seek(SeekFrom::Start(self.written))?;
            self.file.write_all(&bytes[..length])?;
            self.stored += length as u64;
        }
        self.written += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
