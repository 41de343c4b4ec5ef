//! A gzip file: its members, and the padding or the metadata that may follow them.

use std::io::{self, BufRead, ErrorKind, Read};

use super::records::{FirmwareTrailer, GzipFooter, GzipHeader};
use super::spool::SpoolWriter;
use crate::Record;
use crate::block::HumanSize;
use crate::block::is_zero;

/// Metadata and a signature take a few KiB. More is rather a part of the image.
const LONGEST_TRAILER: u64 = 64 << 10;
/// Deflate can do no better.
const BEST_RATIO: u64 = 1032;

/// Gives the number of bytes after the last member, unless they are only padding.
pub fn unpack(input: &mut dyn BufRead, output: &mut SpoolWriter<'_>) -> io::Result<u64> {
    let mut trailer = loop {
        let mut head = Vec::new();
        input.take(GzipHeader::SIZE as u64).read_to_end(&mut head)?;
        if head == [0x1f] {
            return Err(ErrorKind::UnexpectedEof.into());
        } else if !head.starts_with(&[0x1f, 0x8b]) {
            break head;
        }
        output.copy(flate2::bufread::GzDecoder::new(head.chain(&mut *input)))?;
    };
    let zeros = if is_zero(&trailer) { skip(input, |byte| byte == 0)? } else { 0 };
    input.take(LONGEST_TRAILER).read_to_end(&mut trailer)?;
    let padding = skip(input, is_padding)?;
    // These are of no kind that a file which is cut short gives.
    if !input.fill_buf()?.is_empty() {
        let limit = HumanSize(LONGEST_TRAILER);
        Err(io::Error::other(format!("over {limit} of other bytes follow the last gzip member")))
    } else if has_member(&trailer) {
        Err(io::Error::other("a later gzip member is damaged, or other bytes stand before it"))
    } else if trailer.iter().copied().all(is_padding) {
        Ok(0)
    } else {
        Ok(zeros + trailer.len() as u64 + padding)
    }
}

/// A tape pads with zeros, and flash memory with ones.
fn is_padding(byte: u8) -> bool {
    matches!(byte, 0 | 0xff)
}

/// Gives the number of bytes that it skipped.
fn skip(input: &mut dyn BufRead, is_skipped: fn(u8) -> bool) -> io::Result<u64> {
    let mut count = 0;
    while let length @ 1.. = input.fill_buf()?.iter().take_while(|&&it| is_skipped(it)).count() {
        input.consume(length);
        count += length as u64;
    }
    Ok(count)
}

/// Whether the bytes hold a member, or start or end as one does. To ignore that would lose a part
/// of the disk.
fn has_member(trailer: &[u8]) -> bool {
    let mut headers = trailer.windows(GzipHeader::SIZE).filter_map(GzipHeader::from_prefix);
    let is_firmware =
        trailer.last_chunk().is_some_and(|end| FirmwareTrailer::from_bytes(end).check().is_ok());
    let ends_with_sectors = trailer.last_chunk().is_some_and(|end| {
        let size = u64::from(GzipFooter::from_bytes(end).unpacked);
        size.is_multiple_of(512) && (1..=BEST_RATIO * trailer.len() as u64).contains(&size)
    });
    headers.next().is_some_and(|first| first.has_lost_magic())
        || headers.any(|header| header.is_sound())
        || (ends_with_sectors && !is_firmware)
}
