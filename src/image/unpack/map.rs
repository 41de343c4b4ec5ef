//! What the virtual disks have in common: each maps an offset to zeros, to bytes of the file, or
//! to compressed bytes.

use std::ops::Range;

use super::cache::Cache;
use super::error::Result;
use super::layer::{Audit, Layer};
use super::packed::Packed;
use super::source::Source;
use crate::block::{BlockIo, SectorSize};

/// [`Layer::data_from`] gives a longer run of data in parts, so that it never walks far ahead.
const LONGEST_DATA: u64 = 64 << 20;
/// How many compressed clusters a check gathers for its threads.
const BATCH: usize = 1 << 16;
const DATA: &str = "data of the disk";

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
}

impl Run {
    /// The block of `size` bytes that has `offset`, which is at `stored` or else zeros. Zeros go
    /// on for `alike` blocks.
    pub fn block(offset: u64, size: u64, stored: Option<u64>, alike: u64) -> Self {
        let start = offset - offset % size;
        match stored {
            Some(at) => Self { start, length: size, content: Content::Stored(at) },
            None => Self { start, length: size.saturating_mul(alike), content: Content::Zeros },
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

    /// What the file says against itself, and that need not stop a read.
    fn check(&self, _file: Source<'_>) -> Result<()> {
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

    fn read_run(&self, file: Source<'_>, run: &Run, skip: u64, part: &mut [u8]) -> Result<()> {
        match run.content {
            Content::Zeros => part.fill(0),
            Content::Fill(mut word) => {
                word.rotate_left((skip % 4) as usize);
                part.chunks_mut(4).for_each(|own| own.copy_from_slice(&word[..own.len()]));
            }
            Content::Stored(at) => {
                file.read_at(
                    file.reaches(at.saturating_add(skip), part.len() as u64, DATA)?.start,
                    part,
                )?;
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
        self.map.check(file)?;
        for run in self.runs(file, 0) {
            match run? {
                (Run { content: Content::Stored(at), .. }, bytes) => {
                    file.reaches(at, bytes.end - bytes.start, DATA)?;
                }
                (Run { content: Content::Packed(packed), .. }, _) => batch.push(packed),
                _ => {}
            }
            if batch.len() == BATCH {
                unpack_all(&mut batch)?;
            }
        }
        unpack_all(&mut batch)
    }
}
