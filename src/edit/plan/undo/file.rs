//! Reads and writes the records of an undo file. `schema/undo/undo.schema` has their layout.

use std::io::{Read, Write};

use super::error::{MAX_RECORDS, UndoError};
use crate::Record;
use crate::block::{Lba, SectorSize};
use crate::disk::Error;
use crate::disk::record::{self, Readable, Writable};
use crate::runtime::record::support::with_checksums;
pub use records::UndoKind;
use records::{UndoHeader, UndoRecord, UndoTrailer};

mod records {
    crate::include_schemas!("undo");
}

pub struct Writer<W>(Summed<W>);

impl<W: Write> Writer<W> {
    pub fn start(
        writer: W,
        disk_size: u64,
        sector_size: SectorSize,
        records: u64,
    ) -> Result<Self, UndoError> {
        if records > MAX_RECORDS {
            return Err(UndoError::TooLarge(records));
        }
        let mut header = UndoHeader::default();
        (header.disk_size, header.sector_size, header.records) =
            (disk_size, sector_size.bytes() as u32, records);
        let mut out = Summed::new(writer);
        out.put_record(&with_checksums(header)).map(|()| Self(out))
    }

    /// `old` is the sector's old contents for a write, and otherwise empty.
    pub fn record(
        &mut self,
        kind: UndoKind,
        Lba(lba): Lba,
        crc32: u32,
        old: &[u8],
    ) -> Result<(), UndoError> {
        self.0.put_record(&UndoRecord { kind, crc32, lba })?;
        self.0.put(old)
    }

    pub fn finish(mut self) -> Result<(), UndoError> {
        self.0.put_record(&UndoTrailer { crc32: self.0.sum() })?;
        self.0.inner.flush().map_err(UndoError::Io)
    }
}

/// A record, and for a write, the sector's old contents.
pub type Saved = (UndoRecord, Vec<u8>);

/// Reads and validates the whole file, which must be for a disk of `disk_size` bytes.
pub fn load(reader: impl Read, disk_size: u64) -> Result<(SectorSize, Vec<Saved>), UndoError> {
    let mut input = Summed::new(reader);
    let start = input.up_to(UndoHeader::SIZE)?;
    let expected = UndoHeader::default();
    if !start.starts_with(&expected.magic) {
        return Err(UndoError::NotUndoFile);
    }
    let header: UndoHeader = record::read(&start, 0).map_err(refused)?;
    if header.version != expected.version {
        return Err(UndoError::Version(header.version));
    }
    header.check().map_err(|_| UndoError::Damaged)?;
    let sector_size = SectorSize::new(header.sector_size.into()).map_err(|_| UndoError::Damaged)?;
    if header.records > MAX_RECORDS {
        return Err(UndoError::TooLarge(header.records));
    }
    if header.disk_size != disk_size {
        return Err(UndoError::OtherDisk(header.disk_size, header.sector_size));
    }
    // Memory grows with what was really read, never with what the header claims.
    let mut records = Vec::new();
    for _ in 0..header.records {
        let record: UndoRecord = input.record()?;
        let is_on_disk = record.lba < disk_size.div_ceil(sector_size.bytes());
        record.kind.name().filter(|_| is_on_disk).ok_or(UndoError::Damaged)?;
        let length = if record.kind == UndoKind::WRITE { sector_size.as_usize() } else { 0 };
        records.push((record, input.take(length)?));
    }
    let sum = input.sum();
    if input.record::<UndoTrailer>()?.crc32 != sum {
        return Err(UndoError::Damaged);
    }
    Ok((sector_size, records))
}

/// Any cause but the end of the file keeps its position.
fn refused(error: Error) -> UndoError {
    match error {
        Error::OutOfBounds(_) => UndoError::Damaged,
        other => UndoError::Io(other.into()),
    }
}

/// A reader or a writer, and the length and the CRC of all that has passed through it.
struct Summed<T> {
    inner: T,
    length: u64,
    digest: crc32fast::Hasher,
}

impl<T> Summed<T> {
    fn new(inner: T) -> Self {
        Self { inner, length: 0, digest: crc32fast::Hasher::new() }
    }

    fn add(&mut self, bytes: &[u8]) {
        self.length += bytes.len() as u64;
        self.digest.update(bytes);
    }

    fn sum(&self) -> u32 {
        self.digest.clone().finalize()
    }
}

impl<W: Write> Summed<W> {
    fn put(&mut self, bytes: &[u8]) -> Result<(), UndoError> {
        self.add(bytes);
        self.inner.write_all(bytes).map_err(UndoError::Io)
    }

    fn put_record(&mut self, record: &impl Writable) -> Result<(), UndoError> {
        self.put(&record::write(record, self.length).map_err(refused)?)
    }
}

impl<R: Read> Summed<R> {
    /// It gives fewer only at the end of the file.
    fn up_to(&mut self, length: usize) -> Result<Vec<u8>, UndoError> {
        let mut bytes = Vec::with_capacity(length);
        self.inner.by_ref().take(length as u64).read_to_end(&mut bytes).map_err(UndoError::Io)?;
        self.add(&bytes);
        Ok(bytes)
    }

    fn take(&mut self, length: usize) -> Result<Vec<u8>, UndoError> {
        Some(self.up_to(length)?).filter(|bytes| bytes.len() == length).ok_or(UndoError::Damaged)
    }

    fn record<T: Record + Readable>(&mut self) -> Result<T, UndoError> {
        let offset = self.length;
        record::read(&self.up_to(T::LAYOUT.size())?, offset).map_err(refused)
    }
}
