//! Where the blocks of a file are: by a tree of extents, or in ext2 and ext3, of block numbers.

use super::inode::{Inode, sound};
use super::records::{ExtBlockMap, ExtExtentNode};
use crate::files::driver::{Area, Run};
use crate::files::error::{Result, damaged};
use crate::runtime::link::{Placed, Site};

pub fn runs(area: Area<'_>, block_size: u64, inode: &Inode) -> Result<Vec<Run>> {
    let (record, blocks) = (&inode.record, inode.record.size().div_ceil(block_size));
    if blocks > 1 << u32::BITS {
        return Err(damaged!("inode {} has a size that no file can have", inode.number));
    }
    let room = area.size / block_size;
    let mut mapper = Mapper { area, block_size, inode, runs: Vec::new(), next: 0, blocks, room };
    if record.flags.extents() {
        mapper.extents(&record.blocks, None)?;
    } else {
        let map = ExtBlockMap::from_bytes(&record.blocks);
        map.direct.iter().try_for_each(|&block| mapper.indirect(block, 0))?;
        (1..).zip(map.indirect).try_for_each(|(depth, block)| mapper.indirect(block, depth))?;
    }
    Ok(mapper.runs)
}

struct Mapper<'m> {
    area: Area<'m>,
    block_size: u64,
    inode: &'m Inode,
    runs: Vec<Run>,
    /// The first block of the file that is not mapped yet, and how many it has.
    next: u64,
    blocks: u64,
    /// How many more blocks of the volume it can have. This ends a tree that repeats itself.
    room: u64,
}

impl Mapper<'_> {
    fn extents(&mut self, bytes: &[u8], depth: Option<u16>) -> Result<()> {
        let (site, number) = (Site::new(bytes), self.inode.number);
        let node: Placed<ExtExtentNode> =
            sound(bytes, site, format_args!("the extents of inode {number}"))?;
        let broken = || damaged!("the extents of inode {number} are out of order");
        if let Some(depth) = depth {
            let covered = node.size().into();
            self.inode.check_block(bytes, covered, covered)?;
            (node.depth == depth).then_some(()).ok_or_else(broken)?;
        }
        for extent in node.extents(bytes, site).ok().flatten().into_iter().flatten().flatten() {
            let start = Some(extent.in_file.into()).filter(|&start| start >= self.next);
            self.next = start.filter(|_| extent.length != 0).ok_or_else(broken)?;
            match extent.unwritten() {
                Some(count) => self.next += u64::from(count),
                None => self.add(extent.block(), extent.length.into()),
            }
        }
        for child in node.children(bytes, site).ok().flatten().into_iter().flatten().flatten() {
            let bytes = self.read(child.block())?;
            self.extents(&bytes, Some(node.depth - 1))?;
        }
        Ok(())
    }

    /// Maps a block of data, or with a `depth`, a block of the numbers of others.
    fn indirect(&mut self, block: u32, depth: u32) -> Result<()> {
        if block == 0 || self.next >= self.blocks {
            self.next += (self.block_size / size_of::<u32>() as u64).pow(depth);
            return Ok(());
        }
        if depth == 0 {
            return self.take_room().map(|()| self.add(block.into(), 1));
        }
        let bytes = self.read(block.into())?;
        let mut numbers = bytes.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it));
        numbers.try_for_each(|block| self.indirect(block, depth - 1))
    }

    fn add(&mut self, block: u64, count: u64) {
        let in_file = self.next * self.block_size..(self.next + count) * self.block_size;
        let at = block.saturating_mul(self.block_size);
        self.next += count;
        let goes_on = |last: &&mut Run| {
            last.in_file.end == in_file.start
                && last.at.checked_add(last.in_file.end - last.in_file.start) == Some(at)
        };
        match self.runs.last_mut().filter(goes_on) {
            Some(last) => last.in_file.end = in_file.end,
            None => self.runs.push(Run { in_file, at }),
        }
    }

    fn read(&mut self, block: u64) -> Result<Vec<u8>> {
        self.take_room()?;
        self.area.read(block.saturating_mul(self.block_size), self.block_size as usize)
    }

    fn take_room(&mut self) -> Result<()> {
        let room = self.room.checked_sub(1);
        self.room = room.ok_or_else(|| {
            damaged!("the block map of inode {} uses some blocks more than once", self.inode.number)
        })?;
        Ok(())
    }
}
