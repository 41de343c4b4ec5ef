//! Reads a long run of a disk in order, on all cores, since a read may have to unpack.

use std::collections::VecDeque;
use std::num::NonZero;
use std::ops::Range;
use std::thread::{self, ScopedJoinHandle};

use crc32fast::Hasher;
use diskschema::block::BlockIo;

const PIECE: u64 = 2 << 20;
/// More gain nothing over the speed of a write.
const MAX_THREADS: usize = 16;

/// Gives `take` each piece of `bytes` that is no hole, with its offset from their start.
pub fn pieces<D: BlockIo + Sync, E>(
    device: &D,
    bytes: Range<u64>,
    mut take: impl FnMut(u64, Result<&[u8], D::Error>) -> Result<(), E>,
) -> Result<(), E> {
    let mut data = bytes.start..bytes.start;
    let mut pieces = std::iter::from_fn(|| {
        if data.is_empty() {
            data = device.data_from(data.start)?;
        }
        // On a boundary, so that no compressed cluster is in two pieces.
        let end =
            (data.start - data.start % PIECE).saturating_add(PIECE).min(data.end).min(bytes.end);
        Some(std::mem::replace(&mut data.start, end)..end).filter(|piece| !piece.is_empty())
    })
    .fuse();
    let threads = thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
    thread::scope(|scope| {
        let (mut reads, mut spare) = (VecDeque::<ScopedJoinHandle<_>>::new(), Vec::new());
        loop {
            while reads.len() <= threads
                && let Some(piece) = pieces.next()
            {
                let mut buffer = std::mem::take(&mut spare);
                reads.push_back(scope.spawn(move || {
                    buffer.resize((piece.end - piece.start) as usize, 0);
                    (piece.start, device.read_at(piece.start, &mut buffer), buffer)
                }));
            }
            let Some(read) = reads.pop_front() else { return Ok(()) };
            let (offset, read, buffer) =
                read.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            take(offset - bytes.start, read.map(|()| &buffer[..]))?;
            spare = buffer;
        }
    })
}

/// The CRC of bytes that come in pieces. Holes count as zeros, so it does not depend on where
/// they are.
#[derive(Default)]
pub struct Digest {
    crc: u32,
    end: u64,
}

impl Digest {
    pub fn add(&mut self, offset: u64, piece: &[u8]) {
        let mut hasher = Hasher::new_with_initial(self.up_to(offset));
        hasher.update(piece);
        (self.crc, self.end) = (hasher.finalize(), offset + piece.len() as u64);
    }

    /// Zeros only shift the register, which holds the CRC inverted.
    pub fn up_to(&self, end: u64) -> u32 {
        let mut register = Hasher::new_with_initial(!self.crc);
        register.combine(&Hasher::new_with_initial_len(0, end - self.end));
        !register.finalize()
    }
}
