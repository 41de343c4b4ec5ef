//! Reads a long run of a disk in order, on all cores, since a read may have to unpack.

use std::collections::VecDeque;
use std::num::NonZero;
use std::ops::Range;
use std::thread::{self, ScopedJoinHandle};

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
