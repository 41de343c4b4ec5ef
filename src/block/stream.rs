//! Any `Read + Seek` as a device.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::{BlockIo, BlockWrite};

/// Makes a [`BlockIo`] of any `Read + Seek`, and a [`BlockWrite`] if it is `Write` too.
///
/// Its flush is [`Write::flush`], which does nothing for a `File`. To write a file so that the
/// order of writes survives a power cut, use [`ImageFile`](super::ImageFile).
#[derive(Debug)]
pub struct Stream<T> {
    inner: Mutex<T>,
    size: u64,
}

impl<T: Read + Seek> Stream<T> {
    /// The disk is the whole of `inner`, wherever its position is.
    pub fn new(mut inner: T) -> io::Result<Self> {
        Ok(Self { size: inner.seek(SeekFrom::End(0))?, inner: Mutex::new(inner) })
    }

    /// Gives the stream back.
    pub fn into_inner(self) -> T {
        self.inner.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    fn inner_mut(&mut self) -> &mut T {
        self.inner.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T: Read + Seek> BlockIo for Stream<T> {
    type Error = io::Error;

    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        // Every transfer seeks first, so a panic in an earlier one leaves nothing to mend.
        let mut inner = self.inner.lock().unwrap_or_else(PoisonError::into_inner);
        inner.seek(SeekFrom::Start(offset))?;
        inner.read_exact(buffer)
    }
}

impl<T: Read + Write + Seek> BlockWrite for Stream<T> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.inner_mut().seek(SeekFrom::Start(offset))?;
        self.inner_mut().write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner_mut().flush()
    }
}
