//! Reads and validates the copies of a GPT, at one sector size.

use alloc::borrow::Cow;

use crate::block::{Lba, SectorSize, Sectors};
use crate::disk::ends::Ends;
use crate::disk::error::Error;
use crate::disk::record::{self, Readable};
use crate::ondisk::gpt::{CopyState, Damage, PRIMARY_LBA};
use crate::ondisk::types::GptHeader;

#[derive(Clone, Copy)]
pub struct Reader<'e, 'a> {
    pub ends: &'e Ends<'a>,
    pub sector_size: SectorSize,
}

/// A copy, and the bytes of its array.
type ReadCopy<'e> = (CopyState, Cow<'e, [u8]>);

/// A header and an array that are known to be valid.
type Sound<'s> = (&'s GptHeader, &'s [u8]);

impl<'e> Reader<'e, '_> {
    pub fn sectors(&self) -> Sectors {
        Sectors::within(self.ends.size, self.sector_size)
    }

    pub fn last(&self) -> Lba {
        Lba(self.sectors().0.saturating_sub(1))
    }

    /// The caller bounds `length`.
    pub fn bytes(&self, start: Lba, length: usize) -> Result<Option<Cow<'e, [u8]>>, Error> {
        self.ends.get(start.saturating_offset(self.sector_size), length)
    }

    pub fn sector(&self, lba: Lba) -> Result<Option<Cow<'e, [u8]>>, Error> {
        self.bytes(lba, self.sector_size.as_usize())
    }

    /// What a sector says as a record, valid or not.
    pub fn record<R: Readable>(&self, lba: Lba) -> Result<Option<R>, Error> {
        let offset = lba.saturating_offset(self.sector_size);
        self.sector(lba)?.map(|sector| record::read(&sector, offset)).transpose()
    }

    pub fn has_signature(&self, lba: Lba) -> Result<bool, Error> {
        Ok(self.record::<GptHeader>(lba)?.is_some_and(|header| header.has_signature()))
    }

    pub fn backup(&self, lba: Lba, primary: Option<Sound<'_>>) -> Result<ReadCopy<'e>, Error> {
        if lba > PRIMARY_LBA {
            return self.copy(lba, primary);
        }
        let damage = Some(if self.last() > PRIMARY_LBA {
            Damage::WrongPlace(lba)
        } else {
            Damage::HeaderPastEnd
        });
        Ok((CopyState { damage, ..CopyState::new(lba) }, Cow::default()))
    }

    /// An array that equals the `sound` one needs no second CRC, and its bytes are left out of the
    /// result.
    pub fn copy(&self, lba: Lba, sound: Option<Sound<'_>>) -> Result<ReadCopy<'e>, Error> {
        let (mut copy, sector) = (CopyState::new(lba), self.sector(lba)?);
        let (array, crc) = match copy.locate(sector.as_deref(), self.sector_size, self.sectors()) {
            Ok((header, array)) => (array, header.entries_crc32),
            Err(damage) => return Ok((CopyState { damage: Some(damage), ..copy }, Cow::default())),
        };
        let entries = self.bytes(array.extent().start, array.size())?.unwrap_or_default();
        if sound.is_some_and(|(header, known)| header.entries_crc32 == crc && *known == *entries) {
            return Ok((copy, Cow::default()));
        }
        Ok((CopyState { damage: array.check(&entries).err(), ..copy }, entries))
    }
}
