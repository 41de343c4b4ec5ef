//! The index at the end of each xz stream, which says where its blocks are.

use std::ops::Range;

use crate::Record;
use crate::block::BlockIo;
use crate::container::unpack::error::Result;
use crate::container::unpack::records::{XzFooter, XzHeader};
use crate::container::unpack::source::Source;

/// A file with more is unpacked as a stream. That is 3 TiB at `xz -1`.
const MAX_BLOCKS: usize = 1 << 20;
/// Two numbers for each block, of nine bytes at most.
const LARGEST_INDEX: u64 = 18 * MAX_BLOCKS as u64;

#[derive(Clone)]
pub struct Block {
    /// Its header and its data in the file. Padding follows, and then its check.
    pub packed: Range<u64>,
    pub size: u64,
    /// That of its stream.
    pub footer: XzFooter,
}

/// All blocks in order, or nothing if the file does not end as a stream does or is past a limit.
pub fn blocks(file: Source<'_>) -> Result<Option<Vec<Block>>> {
    let (mut end, mut blocks, mut streams) = (file.size(), Vec::new(), 0..MAX_BLOCKS);
    while end > 0 {
        let Some((index_end, footer)) = footer_before(file, end)? else { return Ok(None) };
        if footer.index_size() > LARGEST_INDEX || streams.next().is_none() {
            return Ok(None);
        }
        let index_start = index_end.saturating_sub(footer.index_size());
        let index = file.bytes(index_start, footer.index_size() as usize, "the index")?;
        let damaged = |cause| file.damaged(index_start, cause);
        let sizes = parse(&index).ok_or_else(|| damaged("the index is not valid"))?;
        if blocks.len() + sizes.len() > MAX_BLOCKS {
            return Ok(None);
        }
        let misfit = || damaged("the index has sizes that do not fit the file");
        end = index_start;
        for &(unpadded, size) in sizes.iter().rev() {
            let packed =
                unpadded.checked_sub(footer.check_size().unwrap_or(0)).ok_or_else(misfit)?;
            end = end.checked_sub(unpadded.next_multiple_of(4)).ok_or_else(misfit)?;
            blocks.push(Block { packed: end..end + packed, size, footer });
        }
        end = end.checked_sub(XzHeader::SIZE as u64).ok_or_else(misfit)?;
        if file.record::<XzHeader>(end, "a stream's header")?.check != footer.check {
            return Err(file.damaged(end, "a stream's header and its footer differ"));
        }
    }
    blocks.reverse();
    Ok(Some(blocks))
}

/// Streams are padded with words of zeros.
fn footer_before(file: Source<'_>, mut end: u64) -> Result<Option<(u64, XzFooter)>> {
    while end > 0 && end.is_multiple_of(4) {
        let start = end.saturating_sub(512);
        let bytes = file.bytes(start, (end - start) as usize, "padding")?;
        let Some(last) = bytes.chunks(4).rposition(|word| word != [0; 4]) else {
            end = start;
            continue;
        };
        let at = (start + 4 * (last as u64 + 1)).saturating_sub(XzFooter::SIZE as u64);
        let footer = XzFooter::from_prefix(&file.bytes(at, XzFooter::SIZE, "the footer")?);
        return Ok(footer.filter(|footer| footer.check().is_ok()).map(|footer| (at, footer)));
    }
    Ok(None)
}

/// For each block, its size in the file without padding, and unpacked.
fn parse(index: &[u8]) -> Option<Vec<(u64, u64)>> {
    let (body, crc32) = index.split_last_chunk()?;
    let mut rest =
        body.strip_prefix(&[0]).filter(|_| crc32fast::hash(body).to_le_bytes() == *crc32)?;
    let count = take_number(&mut rest)?.min(MAX_BLOCKS as u64 + 1);
    let sizes = (0..count).map(|_| take_number(&mut rest).zip(take_number(&mut rest)));
    let sizes: Vec<_> = sizes.collect::<Option<_>>()?;
    (sizes.len() > MAX_BLOCKS || [0; 3].starts_with(rest)).then_some(sizes)
}

/// The index of a stream that has one block.
pub fn of_one(unpadded: u64, size: u64) -> Vec<u8> {
    let mut index = vec![0];
    for mut number in [1, unpadded, size] {
        while number >= 0x80 {
            index.push(number as u8 | 0x80);
            number >>= 7;
        }
        index.push(number as u8);
    }
    index.resize(index.len().next_multiple_of(4), 0);
    index.extend(crc32fast::hash(&index).to_le_bytes());
    index
}

/// Seven bits a byte, the lowest first, in nine bytes at most and in no more than it needs.
pub fn take_number(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(9).position(|&byte| byte < 0x80)?;
    let digits = bytes.split_off(..=last).filter(|digits| last == 0 || digits[last] != 0)?;
    Some(digits.iter().rfold(0, |number, &digit| number << 7 | u64::from(digit & 0x7f)))
}
