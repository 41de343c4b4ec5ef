//! One compressed cluster or grain.

use std::io;

use flate2::{Decompress, FlushDecompress, Status};

use super::error::Result;
use super::source::Source;
use super::zstd;
use crate::block::BlockIo;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Codec {
    Deflate,
    Zlib,
    Zstd,
}

/// The formats bound each of these sizes to a few MiB.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Packed {
    pub offset: u64,
    /// At most. It may reach past the end of the file.
    pub length: usize,
    pub codec: Codec,
    /// Unpacked.
    pub size: usize,
    /// How much of that has to be there, since the disk has it.
    pub needed: usize,
}

impl Packed {
    pub fn unpacked(self, file: Source<'_>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.size];
        self.unpack(file, &mut bytes).map(|()| bytes)
    }

    /// `output` has exactly its size.
    pub fn unpack(self, file: Source<'_>, output: &mut [u8]) -> Result<()> {
        const WHAT: &str = "compressed data";
        let present = file.size().saturating_sub(self.offset).min(self.length as u64) as usize;
        let input =
            file.bytes(self.offset, if present == 0 { self.length } else { present }, WHAT)?;
        let unpacked = match self.codec {
            Codec::Zstd => zstd::fill_cluster(&input, output).map(|()| output.len()),
            codec => inflate(&input, output, codec == Codec::Zlib),
        };
        let cause = match unpacked {
            Ok(size) if size >= self.needed => return Ok(()),
            Ok(size) => {
                format!("{WHAT} unpacks to {size} bytes, and should unpack to {}", self.needed)
            }
            Err(error) => format!("{WHAT} cannot be unpacked: {error}"),
        };
        file.reaches(self.offset, self.length as u64, WHAT)?;
        Err(file.damaged(self.offset, cause))
    }
}

fn inflate(input: &[u8], output: &mut [u8], is_zlib: bool) -> io::Result<usize> {
    let mut decoder = Decompress::new(is_zlib);
    let status = decoder.decompress(input, output, FlushDecompress::Finish)?;
    // Only zlib has a checksum, and that is at its end.
    if is_zlib && status != Status::StreamEnd {
        return Err(io::Error::other("its stream does not end"));
    }
    Ok(decoder.total_out() as usize)
}
