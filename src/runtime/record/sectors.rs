//! Records that start a sector, read and written with the caller's buffer.

use super::Record;
use crate::block::{BlockError, BlockIo, BlockWrite, Lba, SectorIo};

impl<D: BlockIo> SectorIo<D> {
    /// Reads the record that starts the sector at `lba`. `buffer` needs room for whole sectors
    /// that hold the record, and holds them afterwards.
    pub fn read_record<R: Record>(
        &self,
        lba: Lba,
        buffer: &mut [u8],
    ) -> Result<R, BlockError<D::Error>> {
        let sectors = self.whole_sectors(buffer, R::LAYOUT.size())?;
        self.read(lba, sectors)?;
        Ok(R::from_prefix(sectors).unwrap_or_default())
    }
}

impl<D: BlockWrite> SectorIo<D> {
    /// Writes `record` as it is at `lba`, and zeros over the rest of its last sector. `buffer` is
    /// scratch space for those sectors.
    pub fn write_record<R: Record>(
        &mut self,
        lba: Lba,
        record: &R,
        buffer: &mut [u8],
    ) -> Result<(), BlockError<D::Error>> {
        let sectors = self.whole_sectors(buffer, R::LAYOUT.size())?;
        record.write_prefix(sectors).unwrap_or_default().fill(0);
        self.write(lba, sectors)
    }
}
