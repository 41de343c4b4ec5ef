//! The CRCs that an Android sparse image may have, each of the disk up to some chunk.

use std::io::{self, BufRead, BufReader, Read};

use crc32fast::Hasher;

use crate::container::unpack::error::Result;
use crate::container::unpack::map::Content;
use crate::container::unpack::source::Source;
use crate::container::unpack::spool::failed;

pub struct Sums {
    pub block_size: u64,
    /// In order: how many chunks each covers, its place in the file, and its value.
    pub stated: Vec<(usize, u64, u32)>,
}

impl Sums {
    /// `chunks` has the end of each on the disk, and what it holds. A skipped one holds nothing.
    pub fn verify(&self, file: Source<'_>, chunks: &[(u64, Option<Content>)]) -> Result<()> {
        // The format counts every byte of the disk. libsparse, which writes most images, counts
        // one block of a fill and none of a skip.
        let (mut of_disk, mut of_libsparse) = (Hasher::new(), Hasher::new());
        let (mut done, mut start) = (0, 0);
        for &(count, place, stated) in &self.stated {
            for &(end, content) in &chunks[std::mem::replace(&mut done, count)..count] {
                let size = end - std::mem::replace(&mut start, end);
                let word = match content {
                    Some(Content::Stored(at)) => {
                        let sum =
                            sum_of(file.stream(at..at + size)).map_err(|it| failed(at, it))?;
                        of_disk.combine(&sum);
                        of_libsparse.combine(&sum);
                        continue;
                    }
                    Some(Content::Fill(word)) => word,
                    _ => [0; 4],
                };
                of_disk.combine(&repeated(word, size));
                if content.is_some() {
                    of_libsparse.combine(&repeated(word, self.block_size.min(size)));
                }
            }
            if [&of_disk, &of_libsparse].iter().all(|&sum| sum.clone().finalize() != stated) {
                return Err(file.damaged(place, "the image's checksum does not match"));
            }
        }
        Ok(())
    }
}

fn sum_of(bytes: impl Read) -> io::Result<Hasher> {
    let (mut bytes, mut sum) = (BufReader::with_capacity(64 << 10, bytes), Hasher::new());
    while let piece @ [_, ..] = bytes.fill_buf()? {
        sum.update(piece);
        let length = piece.len();
        bytes.consume(length);
    }
    Ok(sum)
}

/// By doubling, since twelve bytes of the file may stand for terabytes.
fn repeated(word: [u8; 4], size: u64) -> Hasher {
    let (mut sum, count) = (Hasher::new(), size / 4);
    for bit in (0..u64::BITS - count.leading_zeros()).rev() {
        sum.combine(&sum.clone());
        if count >> bit & 1 == 1 {
            sum.update(&word);
        }
    }
    sum
}
