//! An opened disk with its device's type erased: what findings, dumps and plans work on.

use alloc::vec::Vec;
use core::ops::Range;

use super::device::{self, AnyDevice, Peeked};
use super::error::Error;
use super::record::{self, Readable};
use super::tables::Tables;
use crate::Record;
use crate::block::{Extent, Lba, is_zero};
use crate::disk::probe::{self, Formats, Recognised};
use crate::ondisk::types::GptHeader;
use crate::runtime::link::Site;

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub device: AnyDevice<'a>,
    pub tables: &'a Tables,
    pub formats: Formats,
}

impl<'a> View<'a> {
    /// The start of the disk.
    pub fn site(&self) -> Site {
        Site::new(self.device).within(0..self.tables.size).with_sector_size(self.tables.sector_size)
    }

    /// The declared formats in the area that has these bytes, the most telling first.
    pub fn probe(&self, area: Range<u64>) -> Result<Vec<Recognised>, Error> {
        probe::area(self.device, self.site().within(area), self.formats)
    }

    /// Whether one look shows that an area has only zeros: it is a hole, or small and in memory.
    pub fn is_blank(&self, area: &Range<u64>) -> bool {
        /// About what a probe would read.
        const SMALL: u64 = 128 << 10;
        let size = area.end - area.start;
        let lent = (size <= SMALL).then(|| self.device.lend(area.start, size as usize));
        let is_hole = || self.device.data_from(area.start).is_none_or(|it| it.start >= area.end);
        lent.flatten().map_or_else(is_hole, is_zero)
    }

    /// `length` bytes, or nothing if they are not all on the disk. The caller bounds `length`.
    pub fn bytes(&self, offset: u64, length: usize) -> Result<Option<Vec<u8>>, Error> {
        device::if_present(device::read(self.device, offset, length))
    }

    /// Some sectors, which the caller has bounded.
    pub fn sectors(&self, extent: Extent) -> Result<Vec<u8>, Error> {
        let length = extent.sectors.0 as usize * self.tables.sector_size.as_usize();
        device::read(self.device, self.tables.offset(extent.start), length)
    }

    /// As [`Self::sectors`], for bytes that are looked at and not kept. Zeros complete a last sector
    /// that is partial.
    pub fn peek(&self, extent: Extent) -> Result<Peeked<'a>, Error> {
        device::peek_sectors(self.device, extent, self.tables.sector_size)
    }

    pub fn sector(&self, lba: Lba) -> Result<Vec<u8>, Error> {
        self.sectors(Extent::sector(lba))
    }

    /// The record at `offset`, or nothing if it is not all on the disk.
    pub fn record<R: Record + Readable>(&self, offset: u64) -> Result<Option<R>, Error> {
        let bytes = device::peek(self.device, offset, R::LAYOUT.size());
        device::if_present(bytes.and_then(|bytes| record::read(&bytes, offset)))
    }

    /// Whether a GPT header starts at `offset`, valid or not.
    pub fn has_gpt_signature(&self, offset: u64) -> Result<bool, Error> {
        Ok(self.record::<GptHeader>(offset)?.is_some_and(|header| header.has_signature()))
    }
}
