//! Transfers with `O_DIRECT`, which takes only whole sectors in aligned memory.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use crate::block::SectorSize;

/// The most bytes that are held for one transfer.
const PIECE: usize = 1 << 20;

pub fn read(file: &File, unit: SectorSize, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    for (piece, offset) in buffer.chunks_mut(PIECE).zip((offset..=u64::MAX).step_by(PIECE)) {
        around(unit, offset, piece.len(), |start, sectors, lead| {
            file.read_exact_at(sectors, start)?;
            piece.copy_from_slice(&sectors[lead..][..piece.len()]);
            Ok(())
        })?;
    }
    Ok(())
}

pub fn write(file: &File, unit: SectorSize, offset: u64, bytes: &[u8]) -> io::Result<()> {
    for (piece, offset) in bytes.chunks(PIECE).zip((offset..=u64::MAX).step_by(PIECE)) {
        around(unit, offset, piece.len(), |start, sectors, lead| {
            if sectors.len() != piece.len() {
                file.read_exact_at(sectors, start)?;
            }
            sectors[lead..][..piece.len()].copy_from_slice(piece);
            file.write_all_at(sectors, start)
        })?;
    }
    Ok(())
}

/// Calls `transfer` with the offset of the sectors that hold these bytes, aligned memory for those
/// sectors, and where the bytes start in it.
fn around(
    unit: SectorSize,
    offset: u64,
    length: usize,
    transfer: impl FnOnce(u64, &mut [u8], usize) -> io::Result<()>,
) -> io::Result<()> {
    let lead = (offset % unit.bytes()) as usize;
    let whole = (lead + length).next_multiple_of(unit.as_usize());
    let alignment = unit.as_usize().max(4096);
    let mut memory = vec![0; whole + alignment];
    let skip = memory.as_ptr().addr().wrapping_neg() % alignment;
    transfer(offset - lead as u64, &mut memory[skip..][..whole], lead)
}
