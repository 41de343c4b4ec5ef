//! The tables that say where a disk's blocks are, read a page at a time.

use std::marker::PhantomData;

use super::cache::Cache;
use super::error::Result;
use super::source::Source;
use crate::Record;
use crate::runtime::link::{Array, Followed};

const PAGE: u64 = 4096;
/// In a table that leads straight to blocks.
const MAX_BLOCKS: u64 = 1 << 26;
/// In a table that leads to other tables, which is held in memory.
const MAX_TABLES: u64 = 1 << 22;

/// Pages, by their offset and their length.
pub type Pages = Cache<(u64, u64)>;

pub struct BlockTable<R> {
    name: &'static str,
    offset: u64,
    count: u64,
    entry: PhantomData<R>,
}

impl<R: Record> BlockTable<R> {
    const WIDTH: u64 = R::WIDTH as u64;

    pub fn new(file: Source<'_>, name: &'static str, offset: u64, count: u64) -> Result<Self> {
        file.reaches(offset, count.saturating_mul(Self::WIDTH), name)?;
        Ok(Self { name, offset, count, entry: PhantomData })
    }

    /// The first `needed` entries of a link's target.
    pub fn linked<'a>(
        file: Source<'a>,
        name: &'static str,
        link: Followed<Array<'_, Source<'a>, R>, Source<'a>>,
        needed: u64,
    ) -> Result<Self> {
        let array = file.required(link, name)?;
        let (offset, count) = (array.site().here(), array.len());
        if count < needed {
            let cause = format_args!("{name} has {count} entries, and the disk needs {needed}");
            return Err(file.damaged(offset, cause));
        }
        file.within_limit(needed, MAX_BLOCKS, &format!("entries in {name}"))?;
        Self::new(file, name, offset, needed)
    }

    /// The entry at `index`, which is in the table, and a count of it and those right after it
    /// that are the same. That lets a walk leap over what is not allocated.
    pub fn get(&self, file: Source<'_>, pages: &Pages, index: u64) -> Result<(R, u64)> {
        let per_page = PAGE / Self::WIDTH;
        let first = index - index % per_page;
        let (offset, length) =
            (self.offset + first * Self::WIDTH, per_page.min(self.count - first) * Self::WIDTH);
        let page =
            pages.get((offset, length), || file.bytes(offset, length as usize, self.name))?;
        let rest = &page[(index - first) as usize * R::WIDTH..];
        let entry = R::from_prefix(rest).unwrap_or_default();
        file.check(&entry, self.place(index), self.name)?;
        let same = rest.chunks(R::WIDTH).take_while(|other| *other == &rest[..R::WIDTH]).count();
        Ok((entry, same as u64))
    }

    pub fn place(&self, index: u64) -> u64 {
        self.offset + index * Self::WIDTH
    }

    /// The offset of each table that this one leads to, or 0 for none.
    ///
    /// Those take `size` bytes each, and must not overlap. So a walk over the whole disk reads no
    /// more entries than the file has room for.
    pub fn directory(
        &self,
        file: Source<'_>,
        size: u64,
        target: impl Fn(R) -> Option<u64>,
    ) -> Result<Vec<u64>> {
        file.within_limit(self.count, MAX_TABLES, &format!("entries in {}", self.name))?;
        let bytes = file.bytes(self.offset, self.count as usize * R::WIDTH, self.name)?;
        let offset_in = |entry| R::from_prefix(entry).and_then(&target).unwrap_or(0);
        let offsets: Vec<_> = bytes.chunks(R::WIDTH).map(offset_in).collect();
        let mut used: Vec<_> = offsets.iter().copied().filter(|&offset| offset != 0).collect();
        used.sort_unstable();
        match used.windows(2).find(|pair| pair[1] - pair[0] < size) {
            Some(pair) => Err(file.damaged(
                pair[1],
                format_args!("two entries of {} point to tables that overlap here", self.name),
            )),
            None => Ok(offsets),
        }
    }
}
