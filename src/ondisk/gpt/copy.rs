//! Validates one copy of a GPT, in the order that UEFI gives.

use super::{Damage, EntryArray, GptError, HeaderAt};
use crate::Record;
use crate::block::{BlockIo, Lba, SectorIo, SectorSize, Sectors};
use crate::ondisk::types::{GptEntry, GptHeader};
use crate::runtime::record::crc32::Crc32;

/// Validates the header in `sector`, the whole sector that was read at `lba`: its signature, its
/// size, its CRC and its own address.
pub fn check_header(sector: &[u8], lba: Lba) -> Result<GptHeader, Damage> {
    let header = GptHeader::from_prefix(sector).ok_or(Damage::HeaderPastEnd)?;
    if !GptHeader::LAYOUT.admits(sector)
        && let Err(violation) = header.check_followed_by(&sector[GptHeader::SIZE..])
    {
        return Err(Damage::Header(violation));
    }
    if header.my_lba != lba.0 {
        return Err(Damage::WrongPlace(Lba(header.my_lba)));
    }
    Ok(header)
}

/// The header in `sector`, if it has its signature, its CRC and its own address. This is for
/// firmware: it takes those rules from the schema at compile time, and cannot say which one fails.
#[inline]
pub(crate) fn sound_header(sector: &[u8], lba: Lba) -> Option<GptHeader> {
    const CRC: (usize, usize) = {
        let field = GptHeader::LAYOUT.field("header_crc32");
        (field.offset(), field.offset() + field.size())
    };
    let header = GptHeader::from_prefix(sector)?;
    let own =
        sector.get(..header.header_size as usize).filter(|own| own.len() >= GptHeader::SIZE)?;
    let mut digest = Crc32::new();
    [&own[..CRC.0], &[0; CRC.1 - CRC.0], &own[CRC.1..]].iter().for_each(|part| digest.update(part));
    (header.has_signature() && digest.finalize() == header.header_crc32 && header.my_lba == lba.0)
        .then_some(header)
}

/// One copy, as it was found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CopyState {
    pub lba: Lba,
    /// The header, if it is valid in itself.
    pub header: Option<GptHeader>,
    /// Where that header puts its array, if that is within the limits.
    pub array: Option<EntryArray>,
    #[cfg_attr(not(feature = "disk"), allow(dead_code))]
    pub damage: Option<Damage>,
}

impl CopyState {
    /// Of the copy whose header should be at `lba`, before anything is read.
    pub fn new(lba: Lba) -> Self {
        Self { lba, header: None, array: None, damage: None }
    }

    /// Validates all but the array's CRC, and notes what it learns on the way. `sector` is the
    /// header's, if that is on the disk.
    pub fn locate(
        &mut self,
        sector: Option<&[u8]>,
        sector_size: SectorSize,
        disk: Sectors,
    ) -> Result<(&GptHeader, EntryArray), Damage> {
        let header = check_header(sector.ok_or(Damage::HeaderPastEnd)?, self.lba)?;
        let header = self.header.insert(header);
        let array = self.array.insert(EntryArray::new(header, sector_size)?);
        array.check_place(disk)?;
        Ok((header, *array))
    }

    #[cfg(feature = "disk")]
    pub fn sound(&self) -> Option<(&GptHeader, EntryArray)> {
        self.header.as_ref().zip(self.array).filter(|_| self.damage.is_none())
    }
}

/// A header and its entry array, both valid.
#[derive(Clone, Copy, Debug)]
pub struct TableCopy<'b> {
    header: GptHeader,
    array: EntryArray,
    bytes: &'b [u8],
}

impl<'b> TableCopy<'b> {
    /// The header.
    pub fn header(&self) -> &GptHeader {
        &self.header
    }

    /// The entries in use, each with its partition's number.
    pub fn partitions(&self) -> impl Iterator<Item = (u32, GptEntry)> + use<'b> {
        self.array.partitions(self.bytes)
    }
}

/// Reads one copy, and validates it with both CRCs.
///
/// `buffer` needs room for the array in whole sectors, which is 16 KiB on nearly every disk.
/// [`BlockError::Buffer`](crate::block::BlockError::Buffer) says when it needs more.
pub fn read_copy<'b, D: BlockIo>(
    io: &SectorIo<D>,
    at: HeaderAt,
    buffer: &'b mut [u8],
) -> Result<TableCopy<'b>, GptError<D::Error>> {
    let lba = at.on(io);
    let damaged = |damage| GptError::Damaged { lba, damage };
    let sector = (lba.0 < io.sectors().0).then(|| io.look(lba, buffer)).transpose()?;
    let mut copy = CopyState::new(lba);
    let (&header, array) = copy.locate(sector, io.sector_size(), io.sectors()).map_err(damaged)?;
    let bytes = array.read(io, buffer)?;
    array.check(bytes).map_err(damaged)?;
    Ok(TableCopy { header, array, bytes })
}
