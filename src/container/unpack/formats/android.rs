//! Android's sparse image. It has no table, so opening it walks its chunks.

use super::android_sums::Sums;
use crate::block::BlockIo;
use crate::container::unpack::error::Result;
use crate::container::unpack::map::{Content, Map, Mapped, Run};
use crate::container::unpack::records::{AndroidChunk, AndroidChunkKind as Kind, AndroidHeader};
use crate::container::unpack::source::Source;

const MAX_CHUNKS: u64 = 1 << 20;

/// The offset on the disk at which each chunk ends, and what it holds unless it is skipped.
struct Android(Vec<(u64, Option<Content>)>, Sums);

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let header = file.record::<AndroidHeader>(0, "the header")?;
    file.within_limit(header.chunks.into(), MAX_CHUNKS, "chunks")?;
    let (mut chunks, mut at, mut end) = (Vec::new(), u64::from(header.header_size), 0_u64);
    let mut sums = Sums { block_size: header.block_size.into(), stated: Vec::new() };
    for _ in 0..header.chunks {
        let chunk = file.record::<AndroidChunk>(at, "a chunk")?;
        let size = u64::from(chunk.blocks) * u64::from(header.block_size);
        let data = at + u64::from(header.chunk_header_size);
        let (mut content, data_size) = match chunk.kind {
            Kind::RAW => (Content::Stored(data), size),
            Kind::SKIP => (Content::Zeros, 0),
            _ => (Content::Zeros, 4),
        };
        let next = file.reaches(at, chunk.length.into(), "a chunk")?.end;
        if next.checked_sub(data) != Some(data_size) {
            return Err(file
                .damaged(at, "a chunk's length does not match its type and its number of blocks"));
        } else if chunk.kind == Kind::FILL {
            let mut word = [0; 4];
            file.read_at(data, &mut word)?;
            content = if word == [0; 4] { Content::Zeros } else { Content::Fill(word) };
        } else if chunk.kind == Kind::CRC32 {
            let mut sum = [0; 4];
            file.read_at(data, &mut sum)?;
            sums.stated.push((chunks.len(), at, u32::from_le_bytes(sum)));
        }
        (at, end) = (next, end.saturating_add(size));
        chunks.push((end, (chunk.kind != Kind::SKIP).then_some(content)));
    }
    let size = header.disk_size();
    if end != size {
        return Err(file
            .damaged(at, format_args!("the chunks have {end} bytes, and the header says {size}")));
    }
    sums.stated.extend((header.crc32 != 0).then_some((chunks.len(), 0, header.crc32)));
    Ok(Mapped::new(Android(chunks, sums), size))
}

impl Map for Android {
    fn verify_checksums(&self, file: Source<'_>) -> Result<()> {
        self.1.verify(file, &self.0)
    }

    fn run_at(&self, _: Source<'_>, offset: u64) -> Result<Run> {
        let index = self.0.partition_point(|&(end, _)| end <= offset);
        let (start, (end, content)) =
            (self.0[..index].last().map_or(0, |&(end, _)| end), self.0[index]);
        Ok(Run::new(start, end - start, content.unwrap_or(Content::Zeros)))
    }
}
