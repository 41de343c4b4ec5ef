//! An xz file of several blocks, of which only those that are read get unpacked.
//!
//! A block's check is at its end, and a block may have hundreds of MiB. So each is unpacked whole,
//! once, to a sparse temporary file, and memory holds only the decoder's dictionary.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crc::{CRC_64_XZ, Crc, Table};

use super::xz_index::{self, Block, take_number};
use crate::Record;
use crate::block::SparseWriter;
use crate::block::is_zero;
use crate::container::unpack::budget::Budget;
use crate::container::unpack::error::{ImageError, Result};
use crate::container::unpack::layer::{Audit, Layer};
use crate::container::unpack::records::{XzBlock, XzCheck, XzHeader};
use crate::container::unpack::source::Source;
use crate::container::unpack::spool::failed;
use crate::container::unpack::stream::{self, MAX_WINDOW};

/// For the dictionaries of all threads together.
const MAX_MEMORY: u64 = 1 << 30;
const PIECE: usize = 64 << 10;

static CRC64: Crc<u64, Table<16>> = Crc::<u64, Table<16>>::new(&CRC_64_XZ);

pub struct Xz {
    /// Each with its offset in the image.
    blocks: Vec<(u64, Block, Mutex<State>)>,
    size: u64,
    /// A block has the same offset there.
    spool: Mutex<Option<File>>,
    budget: Arc<Budget>,
}

enum State {
    Packed,
    Spooled,
    /// A search asks again for each sector.
    Damaged(String),
}

/// Nothing, if the file has to be unpacked as a stream.
pub fn open(file: Source<'_>, budget: &Arc<Budget>) -> Result<Option<Xz>> {
    let Some(found) = xz_index::blocks(file)? else { return Ok(None) };
    let (mut blocks, mut size) = (Vec::new(), 0_u64);
    for block in found {
        budget.allow_size(block.size).map_err(|error| failed(0, error))?;
        let too_large =
            || file.damaged(block.packed.start, "the index gives a block too many bytes");
        let end = size.checked_add(block.size).ok_or_else(too_large)?;
        blocks.push((std::mem::replace(&mut size, end), block, Mutex::new(State::Packed)));
    }
    // A stream can stop within a block, as soon as its start shows that it will not fit.
    let is_indexed = blocks.len() > 1 && budget.exceeded_room(size).is_none();
    Ok(is_indexed.then(|| Xz { blocks, size, spool: Mutex::default(), budget: budget.clone() }))
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Xz {
    fn in_spool(&self, offset: u64, work: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        let attempt = || {
            let mut spool = locked(&self.spool);
            let file = spool
                .take()
                .map_or_else(|| SparseWriter::new(tempfile::tempfile()?).finish(), Ok)?;
            let mut file = &*spool.insert(file);
            file.seek(SeekFrom::Start(offset)).and_then(|_| work(file))
        };
        attempt().map_err(|source| ImageError::Unpack { offset, source })
    }

    fn spool_block(&self, file: Source<'_>, index: usize) -> Result<()> {
        let (start, block, state) = &self.blocks[index];
        let mut state = locked(state);
        match &*state {
            State::Spooled => return Ok(()),
            State::Damaged(cause) => return Err(file.damaged(block.packed.start, cause)),
            State::Packed => {}
        }
        let unpacked = unpack(file, block, &mut |at, piece| match is_zero(piece) {
            true => Ok(()),
            false => self.in_spool(start + at, |mut spool| {
                self.budget.take(piece.len() as u64)?;
                spool.write_all(piece)
            }),
        });
        *state = match &unpacked {
            Ok(()) => State::Spooled,
            Err(ImageError::Damaged { cause, .. }) => State::Damaged(cause.clone()),
            Err(_) => State::Packed,
        };
        unpacked
    }
}

impl Layer for Xz {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, file: Source<'_>, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let first = self.blocks.partition_point(|(start, block, _)| start + block.size <= offset);
        let end = self.blocks.partition_point(|(start, ..)| *start < offset + buffer.len() as u64);
        (first..end).try_for_each(|index| self.spool_block(file, index))?;
        self.in_spool(offset, |spool| {
            // Zeros are never written, so the spool may end early.
            let present = spool.metadata()?.len().saturating_sub(offset).min(buffer.len() as u64);
            let (present, zeros) = buffer.split_at_mut(present as usize);
            zeros.fill(0);
            { spool }.read_exact(present)
        })
    }

    fn check(&self, audit: Audit<'_>) -> Result<()> {
        // A dictionary grows only as far as its block does.
        let largest = self.blocks.iter().map(|(_, block, _)| block.size).max().unwrap_or(0);
        let threads = MAX_MEMORY / largest.clamp(1, MAX_WINDOW.into());
        audit.each(self.blocks.len(), threads as usize, &|index| {
            let (_, block, state) = &self.blocks[index];
            if !matches!(*locked(state), State::Spooled) {
                unpack(audit.file(), block, &mut |_, _| Ok(()))?;
            }
            (audit.progress)(block.size);
            Ok(())
        })
    }
}

/// Gives each piece of the block to `take`, with its offset in the block, and then checks it.
fn unpack(
    file: Source<'_>,
    block: &Block,
    take: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let damaged = |cause: &dyn std::fmt::Display| {
        file.damaged(block.packed.start, format_args!("cannot unpack a block: {cause}"))
    };
    if !has_stated_sizes(file, block)? {
        return Err(damaged(&"its header and the index give different sizes"));
    }
    // The decoder's own CRCs go a byte at a time, which takes longer than most blocks do to decode.
    let (check, padded) = (block.footer.check, block.packed.end.next_multiple_of(4));
    let left_to_decoder = if check == XzCheck::SHA256 { check } else { XzCheck::NONE };
    let mut decoder =
        stream::xz(BufReader::with_capacity(PIECE, alone(file, block, left_to_decoder)));
    let (mut crc32, mut crc64) = (crc32fast::Hasher::new(), CRC64.digest());
    let (mut buffer, mut done) = (vec![0; PIECE], 0);
    while done <= block.size {
        let piece = match decoder.read(&mut buffer) {
            Ok(0) => break,
            Ok(length) => &buffer[..length],
            Err(error) => return Err(error.downcast().unwrap_or_else(|error| damaged(&error))),
        };
        match check {
            XzCheck::CRC32 => crc32.update(piece),
            XzCheck::CRC64 => crc64.update(piece),
            _ => {}
        }
        // What goes past the block's end would land in the next one.
        take(done, &piece[..(block.size - done).min(piece.len() as u64) as usize])?;
        done += piece.len() as u64;
    }
    let sum = match check {
        XzCheck::CRC32 => crc32.finalize().to_le_bytes().to_vec(),
        XzCheck::CRC64 => crc64.finalize().to_le_bytes().to_vec(),
        _ => Vec::new(),
    };
    if done != block.size {
        Err(damaged(&"its size differs from the one in the index"))
    } else if file.bytes(padded, sum.len(), "a block's check")? != sum {
        Err(damaged(&"its checksum does not match"))
    } else {
        Ok(())
    }
}

fn has_stated_sizes(file: Source<'_>, block: &Block) -> Result<bool> {
    let start = file.record::<XzBlock>(block.packed.start, "a block's header")?;
    let header = file.bytes(block.packed.start, start.header_size().into(), "a block's header")?;
    let packed = (block.packed.end - block.packed.start).checked_sub(header.len() as u64);
    let mut sizes = &header[XzBlock::SIZE..];
    let is_packed_right = !start.states_packed_size() || take_number(&mut sizes) == packed;
    Ok(is_packed_right && (!start.states_size() || take_number(&mut sizes) == Some(block.size)))
}

/// The block as a stream of its own, which is what the decoder takes, with this kind of check.
fn alone<'a>(file: Source<'a>, block: &Block, check: XzCheck) -> impl Read + 'a {
    let (mut header, mut footer) = (XzHeader::default(), block.footer);
    (header.check, footer.check) = (check, check);
    let (packed, check_size) = (&block.packed, footer.check_size().unwrap_or(0));
    let mut end = xz_index::of_one(packed.end - packed.start + check_size, block.size);
    footer.index_words = end.len() as u32 / 4 - 1;
    // Neither checksum reaches past its record, so these cannot fail.
    header.update_checksums(&[]).and(footer.update_checksums(&[])).ok();
    end.extend(footer.to_bytes());
    let bytes = file.stream(packed.start..packed.end.next_multiple_of(4) + check_size);
    io::Cursor::new(header.to_bytes()).chain(bytes).chain(io::Cursor::new(end))
}
