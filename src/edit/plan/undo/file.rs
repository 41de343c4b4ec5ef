//! Reads and writes the records of an undo file. `schema/internal/undo.schema` has their layout.

use std::io::{ErrorKind, Read, Write};

use super::error::{MAX_RECORDS, UndoError};
use crate::Record;
use crate::block::{Lba, SectorSize};
use crate::ondisk::internal::{UndoHeader, UndoKind, UndoRecord, UndoTrailer};
use crate::runtime::record::support::with_checksums;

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
        out.put(&with_checksums(header).to_bytes()).map(|()| Self(out))
    }

    /// `old` is the sector's old contents for a write, and otherwise empty.
    pub fn record(
        &mut self,
        kind: UndoKind,
        Lba(lba): Lba,
        crc32: u32,
        old: &[u8],
    ) -> Result<(), UndoError> {
        self.0.put(&UndoRecord { kind, crc32, lba }.to_bytes())?;
        self.0.put(old)
    }

    pub fn finish(mut self) -> Result<(), UndoError> {
        self.0.put(&UndoTrailer { crc32: self.0.sum() }.to_bytes())?;
        self.0.inner.flush().map_err(UndoError::Io)
    }
}

/// A record, and for a write, the sector's old contents.
pub type Saved = (UndoRecord, Vec<u8>);

/// Reads and validates the whole file, which must be for a disk of `disk_size` bytes.
pub fn load(reader: impl Read, disk_size: u64) -> Result<(SectorSize, Vec<Saved>), UndoError> {
    let mut input = Summed::new(reader);
    let mut start = Vec::new();
    input
        .inner
        .by_ref()
        .take(UndoHeader::SIZE as u64)
        .read_to_end(&mut start)
        .map_err(UndoError::Io)?;
    input.digest.update(&start);
    let expected = UndoHeader::default();
    if !start.starts_with(&expected.magic) {
        return Err(UndoError::NotUndoFile);
    }
    let header = UndoHeader::from_prefix(&start).ok_or(UndoError::Damaged)?;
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

/// A reader or a writer, and the CRC of all that has passed through it.
struct Summed<T> {
    inner: T,
    digest: crc32fast::Hasher,
}

impl<T> Summed<T> {
    fn new(inner: T) -> Self {
        Self { inner, digest: crc32fast::Hasher::new() }
    }

    fn sum(&self) -> u32 {
        self.digest.clone().finalize()
    }
}

impl<W: Write> Summed<W> {
    fn put(&mut self, bytes: &[u8]) -> Result<(), UndoError> {
        self.digest.update(bytes);
        self.inner.write_all(bytes).map_err(UndoError::Io)
    }
}

impl<R: Read> Summed<R> {
    fn take(&mut self, length: usize) -> Result<Vec<u8>, UndoError> {
        let mut bytes = vec![0; length];
        self.inner.read_exact(&mut bytes).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => UndoError::Damaged,
            _ => UndoError::Io(error),
        })?;
        self.digest.update(&bytes);
        Ok(bytes)
    }

    fn record<T: Record>(&mut self) -> Result<T, UndoError> {
        T::from_prefix(&self.take(T::LAYOUT.size())?).ok_or(UndoError::Damaged)
    }
}
