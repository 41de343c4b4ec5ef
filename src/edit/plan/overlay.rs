//! A disk as it will be after some writes.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::ops::Range;

use super::writes::Write;
use crate::block::{BlockIo, Extent, Lba, SectorSize, Sectors};
use crate::disk::Error;
use crate::disk::device::AnyDevice;

pub(super) struct Overlay<'a> {
    device: AnyDevice<'a>,
    sector_size: SectorSize,
    pub writes: Vec<Write>,
    /// The start and the index of each write, so that a read need not look at them all.
    starts: BTreeSet<(Lba, usize)>,
    longest: Sectors,
}

impl<'a> Overlay<'a> {
    pub fn new(device: AnyDevice<'a>, sector_size: SectorSize) -> Self {
        Self {
            device,
            sector_size,
            writes: Vec::new(),
            starts: BTreeSet::new(),
            longest: Sectors(0),
        }
    }

    pub fn push(&mut self, write: Write) {
        self.starts.insert((write.extent.start, self.writes.len()));
        self.longest = self.longest.max(write.extent.sectors);
        self.writes.push(write);
    }

    /// The writes that may reach into these bytes.
    fn near(&self, offset: u64, end: u64) -> impl Iterator<Item = usize> {
        let from = Lba(Sectors::within(offset, self.sector_size).0.saturating_sub(self.longest.0));
        let to = Lba(Sectors::holding(end, self.sector_size).0);
        self.starts.range((from, 0)..(to, 0)).map(|&(_, index)| index)
    }

    /// Lays the writes over `buffer`, which holds the disk's bytes from `offset` on.
    fn apply(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        let end = offset + buffer.len() as u64;
        let mut near: Vec<_> = self.near(offset, end).collect();
        near.sort_by_cached_key(|&index| index as u64);
        for write in near.into_iter().map(|index| &self.writes[index]) {
            let written = write.extent.bytes(self.sector_size);
            let start = written.start.max(offset);
            let length = written.end.min(end).saturating_sub(start) as usize;
            if length > 0 {
                write.fill(
                    start - written.start,
                    &mut buffer[(start - offset) as usize..][..length],
                )?;
            }
        }
        Ok(())
    }
}

impl BlockIo for Overlay<'_> {
    type Error = Error;

    fn size(&self) -> u64 {
        self.device.size()
    }

    fn partition_offset(&self) -> Option<u64> {
        self.device.partition_offset()
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        let near = self.near(offset, self.size().max(offset));
        let written = near.map(|index| self.writes[index].extent.bytes(self.sector_size));
        let mut written = written.map(|it| it.start.max(offset)..it.end.min(self.size()));
        let both = [self.device.data_from(offset), written.find(|it| !it.is_empty())];
        both.into_iter().flatten().min_by_key(|data| data.start)
    }

    fn lend(&self, offset: u64, length: usize) -> Option<&[u8]> {
        let bytes = self.device.lend(offset, length)?;
        let wanted = Extent::covering(offset..offset + length as u64, self.sector_size);
        let mut near = self.near(offset, offset + length as u64);
        (!near.any(|index| self.writes[index].extent.overlaps(wanted))).then_some(bytes)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        self.device.read_at(offset, buffer).and_then(|()| self.apply(offset, buffer))
    }
}
