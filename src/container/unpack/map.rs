//! What the virtual disks have in common: each maps an offset to zeros, to bytes of the file, or
//! to compressed bytes.

use std::ops::Range;

use super::cache::Cache;
use super::error::Result;
use super::layer::{Audit, Layer};
use super::packed::Packed;
use super::source::Source;
use super::space::{DATA, SHARED_DATA, Space};
use crate::block::{BlockIo, SectorSize};

/// [`Layer::data_from`] gives a longer run of data in parts, so that it never walks far ahead.
const LONGEST_DATA: u64 = 64 << 20;
/// How many compressed clusters a check gathers for its threads.
const BATCH: usize = 1 << 16;

#[derive(Clone, Copy)]
pub enum Content {
    Zeros,
    Fill([u8; 4]),
    /// At this offset of the file.
    Stored(u64),
    Packed(Packed),
}

/// Bytes of the disk that are all kept in one way. They may reach past its end.
pub struct Run {
    pub start: u64,
    pub length: u64,
    pub content: Content,
    /// Whether other runs may be kept in the same bytes of the file.
    pub is_shared: bool,
}

impl Run {
    pub fn new(start: u64, length: u64, content: Content) -> Self {
        Self { start, length, content, is_shared: false }
    }

    /// The block of `size` bytes that has `offset`, which is at `stored` or else zeros. Zeros go
    /// on for `alike` blocks.
    pub fn block(offset: u64, size: u64, stored: Option<u64>, alike: u64) -> Self {
        let start = offset - offset % size;
        match stored {
            Some(at) => Self::new(start, size, Content::Stored(at)),
            None => Self::new(start, size.saturating_mul(alike), Content::Zeros),
        }
    }
}

pub trait Map: Send + Sync + 'static {
    /// As [`BlockIo::verify_checksums`].
    fn verify_checksums(&self, _file: Source<'_>) -> Result<()> {
        Ok(())
    }

    /// The run that has this byte of the disk.
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run>;

    /// How many bytes before each block's data belong to the block.
    fn block_prefix(&self) -> u64 {
        0
    }

    /// How far data may reach. What of it is past the end of the file is zeros.
    fn data_end(&self, file: Source<'_>) -> u64 {
        file.size()
    }

    /// Finds the damage that need not stop a read, and claims the space of all but the blocks.
    fn check(&self, _file: Source<'_>, _space: &mut Space<'_>) -> Result<()> {
        Ok(())
    }
}

pub struct Mapped {
    map: Box<dyn Map>,
    size: u64,
    pub sector_size: Option<SectorSize>,
    clusters: Cache<Packed>,
}

impl Mapped {
    pub fn new(map: impl Map, size: u64) -> Self {
        Self { map: Box::new(map), size, sector_size: None, clusters: Cache::default() }
    }

    /// The runs from `offset` on, each with its bytes from there to the disk's end at most.
    fn runs<'a>(
        &'a self,
        file: Source<'a>,
        mut offset: u64,
    ) -> impl Iterator<Item = Result<(Run, Range<u64>)>> + 'a {
        std::iter::from_fn(move || {
            let start = std::mem::replace(&mut offset, self.size);
            let run = (start < self.size).then(|| self.map.run_at(file, start))?;
            Some(run.map(|run| {
                offset = run.start.saturating_add(run.length).min(self.size);
                (run, start..offset)
            }))
        })
    }

    /// How many of these bytes of data the file has. The rest are zeros.
    fn present(&self, file: Source<'_>, offset: u64, length: u64) -> Result<u64> {
        if offset.checked_add(length).is_none_or(|end| end > self.map.data_end(file)) {
            file.reaches(offset, length, DATA)?;
        }
        Ok(length.min(file.size().saturating_sub(offset)))
    }

    fn read_run(&self, file: Source<'_>, run: &Run, skip: u64, part: &mut [u8]) -> Result<()> {
        match run.content {
            Content::Zeros => part.fill(0),
            Content::Fill(mut word) => {
                word.rotate_left((skip % 4) as usize);
                part.chunks_mut(4).for_each(|own| own.copy_from_slice(&word[..own.len()]));
            }
            Content::Stored(at) => {
                let at = at.saturating_add(skip);
                let present = self.present(file, at, part.len() as u64)?;
                let (stored, missing) = part.split_at_mut(present as usize);
                file.read_at(at.min(file.size()), stored)?;
                missing.fill(0);
            }
            Content::Packed(packed) if part.len() == packed.size => packed.unpack(file, part)?,
            Content::Packed(packed) => {
                let cluster = self.clusters.get(packed, || packed.unpacked(file))?;
                part.copy_from_slice(&cluster[skip as usize..][..part.len()]);
            }
        }
        Ok(())
    }
}

impl Layer for Mapped {
    fn size(&self) -> u64 {
        self.size
    }

    fn sector_size(&self) -> Option<SectorSize> {
        self.sector_size
    }

    fn verify_checksums(&self, file: Source<'_>) -> Result<()> {
        self.map.verify_checksums(file)
    }

    fn data_from(&self, file: Source<'_>, offset: u64) -> Option<Range<u64>> {
        let mut data = offset..offset;
        for run in self.runs(file, offset) {
            match run {
                // Whoever reads there gets the error.
                Err(_) => return Some(data.start..self.size),
                Ok((Run { content: Content::Zeros, .. }, _)) if !data.is_empty() => break,
                Ok((Run { content: Content::Zeros, .. }, bytes)) => data = bytes.end..bytes.end,
                Ok((_, bytes)) => data.end = bytes.end,
            }
            if data.end - data.start >= LONGEST_DATA {
                break;
            }
        }
        (!data.is_empty()).then_some(data)
    }

    fn read_at(&self, file: Source<'_>, offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        let mut runs = self.runs(file, offset);
        while !buffer.is_empty()
            && let Some((run, bytes)) = runs.next().transpose()?
        {
            let length = (bytes.end - bytes.start).min(buffer.len() as u64);
            let (part, rest) = buffer.split_at_mut(length as usize);
            self.read_run(file, &run, bytes.start - run.start, part)?;
            buffer = rest;
        }
        Ok(())
    }

    fn check(&self, audit: Audit<'_>) -> Result<()> {
        let unpack_all = |batch: &mut Vec<Packed>| {
            // Many entries may lead to one cluster.
            batch.sort_unstable();
            batch.dedup();
            let unpack = |index: usize| {
                batch[index]
                    .unpacked(audit.file())
                    .map(|bytes| (audit.progress)(bytes.len() as u64))
            };
            audit.each(batch.len(), usize::MAX, &unpack).map(|()| batch.clear())
        };
        let (file, mut batch) = (audit.file(), Vec::new());
        let (mut space, prefix) = (Space::new(file), self.map.block_prefix());
        self.map.check(file, &mut space)?;
        for run in self.runs(file, 0) {
            let (run, bytes) = run?;
            let (at, length) = match run.content {
                Content::Stored(at) => (at, self.present(file, at, bytes.end - bytes.start)?),
                Content::Packed(packed) => {
                    batch.push(packed);
                    // The rest of its last sector is padding.
                    let end = (packed.offset + packed.length as u64).next_multiple_of(512);
                    (packed.offset, end - packed.offset)
                }
                Content::Zeros | Content::Fill(_) => continue,
            };
            let what = if run.is_shared { SHARED_DATA } else { DATA };
            space.claim(at - prefix, prefix + length, what)?;
            if batch.len() == BATCH {
                unpack_all(&mut batch)?;
            }
        }
        unpack_all(&mut batch)
    }
}
