//! The entry array: whole, or a sector at a time.

use core::ops::Range;

use super::{Damage, MAX_ARRAY_SIZE};
use crate::block::{BlockError, BlockIo, BlockWrite, Extent, Lba, SectorIo, SectorSize, Sectors};
use crate::ondisk::types::{GptEntry, GptHeader};
use crate::runtime::link::Site;
use crate::runtime::record::crc32::{Crc32, crc32};

/// Where an entry array is and what shape it has, as the link `entries` of a header says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EntryArray {
    extent: Extent,
    count: usize,
    entry_size: usize,
    crc32: u32,
}

impl EntryArray {
    /// Takes the array's shape from `header`, and bounds it.
    pub fn new(header: &GptHeader, sector_size: SectorSize) -> Result<Self, Damage> {
        let site = Site::of(u64::MAX, sector_size);
        let count = header.count_of_entries(site).unwrap_or(0);
        let entry_size = header.stride_of_entries(site).unwrap_or(0);
        if entry_size < GptEntry::SIZE as u64 || !entry_size.is_multiple_of(8) {
            return Err(Damage::EntrySize(entry_size as u32));
        }
        let size = count.saturating_mul(entry_size);
        if size > MAX_ARRAY_SIZE as u64 {
            return Err(Damage::ArrayTooLarge(size));
        }
        let start = match header.address_of_entries(site) {
            Some(offset) => Sectors::within(offset, sector_size).0,
            // Its offset overflows, so it is past the end of any disk.
            None => header.entries_lba,
        };
        let extent = Extent::new(Lba(start), Sectors::holding(size, sector_size));
        Ok(Self {
            extent,
            count: count as usize,
            entry_size: entry_size as usize,
            crc32: header.entries_crc32,
        })
    }

    /// 128 entries from sector 2 on.
    #[cfg(feature = "disk")]
    pub(crate) fn usual(sector_size: SectorSize) -> Self {
        let extent = Extent::new(super::USUAL_ARRAY, super::reserve(sector_size));
        Self {
            extent,
            count: super::RESERVED_ARRAY as usize / GptEntry::SIZE,
            entry_size: GptEntry::SIZE,
            crc32: 0,
        }
    }

    /// The same array at another place.
    #[cfg(feature = "disk")]
    pub(crate) fn at(self, start: Lba) -> Self {
        Self { extent: Extent { start, ..self.extent }, ..self }
    }

    /// The sectors that hold it.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    /// Its size in bytes, which need not fill its last sector.
    pub fn size(&self) -> usize {
        self.count * self.entry_size
    }

    /// The value for a header's `entries_crc32`, of an array that `bytes` start with.
    pub fn checksum(&self, bytes: &[u8]) -> u32 {
        crc32(self.own(bytes))
    }

    /// Holds the array that `bytes` start with to the header's CRC.
    pub fn check(&self, bytes: &[u8]) -> Result<(), Damage> {
        match self.checksum(bytes) {
            computed if computed == self.crc32 => Ok(()),
            computed => Err(Damage::ArrayChecksum { stated: self.crc32, computed }),
        }
    }

    pub(crate) fn check_place(&self, disk: Sectors) -> Result<(), Damage> {
        if self.extent.end().0 <= disk.0 { Ok(()) } else { Err(Damage::ArrayPastEnd(self.extent)) }
    }

    /// The entries in use, each with its partition's number, of an array that `bytes` start with.
    #[inline]
    pub fn partitions<'b>(
        &self,
        bytes: &'b [u8],
    ) -> impl Iterator<Item = (u32, GptEntry)> + use<'b> {
        self.used_slots(bytes).map(|(number, bytes)| (number, GptEntry::from_bytes(bytes)))
    }

    /// The same, not yet decoded.
    #[inline]
    pub(crate) fn used_slots<'b>(
        &self,
        bytes: &'b [u8],
    ) -> impl Iterator<Item = (u32, &'b [u8; GptEntry::SIZE])> + Clone + use<'b> {
        let slots = self.own(bytes).chunks_exact(self.entry_size).filter_map(<[u8]>::first_chunk);
        // Decoding is inlined, so of an unused entry only the type is ever loaded.
        (1..).zip(slots).filter(|(_, bytes)| GptEntry::from_bytes(bytes).is_used())
    }

    /// Reads the whole array, without validating it, and gives its sectors in `buffer`.
    pub fn read<'b, D: BlockIo>(
        &self,
        io: &SectorIo<D>,
        buffer: &'b mut [u8],
    ) -> Result<&'b mut [u8], BlockError<D::Error>> {
        let sectors = io.whole_sectors(buffer, self.size())?;
        io.read(self.extent.start, sectors).map(|()| sectors)
    }

    /// Writes the whole array from the sectors that `bytes` start with.
    pub fn write<D: BlockWrite>(
        &self,
        io: &mut SectorIo<D>,
        bytes: &[u8],
    ) -> Result<(), BlockError<D::Error>> {
        let (given, needed) =
            (bytes.len(), self.size().next_multiple_of(io.sector_size().as_usize()));
        io.write(
            self.extent.start,
            bytes.get(..needed).ok_or(BlockError::Buffer { given, needed })?,
        )
    }

    /// Iterates over all entries, used or not, reading a sector at a time into `buffer`.
    pub fn read_entries<'a, D: BlockIo>(
        &self,
        io: &'a SectorIo<D>,
        buffer: &'a mut [u8],
    ) -> Entries<'a, D> {
        Entries { array: *self, io, buffer, indices: 0..self.count, loaded: None }
    }

    /// Writes the array a sector at a time, and gives the value for `entries_crc32`.
    ///
    /// `entry` is called once for each index, in order. The rest of a longer entry, and of the
    /// last sector, is zeroed. `buffer` needs room for a sector.
    pub fn write_entries<D: BlockWrite>(
        &self,
        io: &mut SectorIo<D>,
        buffer: &mut [u8],
        mut entry: impl FnMut(usize) -> GptEntry,
    ) -> Result<u32, BlockError<D::Error>> {
        let sector = io.whole_sectors(buffer, 1)?;
        let mut stream = (0..self.count).flat_map(|index| {
            entry(index).to_bytes().into_iter().chain(core::iter::repeat(0)).take(self.entry_size)
        });
        let mut digest = Crc32::new();
        for done in (0..self.size()).step_by(sector.len()) {
            sector.fill_with(|| stream.next().unwrap_or(0));
            digest.update(&sector[..sector.len().min(self.size() - done)]);
            io.write(self.lba_of(done, io.sector_size()), sector)?;
        }
        Ok(digest.finalize())
    }

    pub(crate) fn stated_crc32(&self) -> u32 {
        self.crc32
    }

    pub(crate) fn entry_size(&self) -> usize {
        self.entry_size
    }

    pub(crate) fn own<'b>(&self, bytes: &'b [u8]) -> &'b [u8] {
        bytes.get(..self.size()).unwrap_or(bytes)
    }

    fn lba_of(&self, offset: usize, sector_size: SectorSize) -> Lba {
        Lba(self.extent.start.0.saturating_add(Sectors::within(offset as u64, sector_size).0))
    }
}

/// The iterator of [`EntryArray::read_entries`]. It ends after an error.
#[derive(Debug)]
pub struct Entries<'a, D: BlockIo> {
    array: EntryArray,
    io: &'a SectorIo<D>,
    buffer: &'a mut [u8],
    indices: Range<usize>,
    loaded: Option<Lba>,
}

impl<D: BlockIo> Entries<'_, D> {
    /// An entry of an odd size may lie across two sectors.
    fn read(&mut self, index: usize) -> Result<GptEntry, BlockError<D::Error>> {
        let sector = self.io.whole_sectors(self.buffer, 1)?;
        let (mut bytes, mut filled) = ([0; GptEntry::SIZE], 0);
        while filled < bytes.len() {
            let offset = index * self.array.entry_size() + filled;
            let lba = self.array.lba_of(offset, self.io.sector_size());
            if self.loaded.replace(lba) != Some(lba) {
                self.io.read(lba, sector)?;
            }
            let available = &sector[offset % sector.len()..];
            let length = available.len().min(bytes.len() - filled);
            bytes[filled..][..length].copy_from_slice(&available[..length]);
            filled += length;
        }
        Ok(GptEntry::from_bytes(&bytes))
    }
}

impl<D: BlockIo> Iterator for Entries<'_, D> {
    type Item = Result<GptEntry, BlockError<D::Error>>;

    fn next(&mut self) -> Option<Self::Item> {
        let index = self.indices.next()?;
        Some(self.read(index).inspect_err(|_| self.indices = 0..0))
    }
}
