//! Reads and writes the records of an undo file. `schema/undo/undo.schema` has their layout.

use std::io::{self, BufReader, Read, Write};
use std::ops::Range;

use super::error::{MAX_RECORDS, UndoError};
use crate::Record;
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::Error;
use crate::disk::record::{self, Readable, Writable};
use crate::edit::plan::writes::{Copyable, Input, RUN};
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

/// All bytes of an undo file for a disk of `disk_size` bytes. Of any other, only the start is read.
pub fn read(mut reader: impl Read, disk_size: u64) -> Result<Vec<u8>, UndoError> {
    let mut bytes = Summed::new(&mut reader).up_to(UndoHeader::SIZE)?;
    let (sector_size, records) = Summed::new(&bytes[..]).header(disk_size)?;
    let most = records * (UndoRecord::SIZE as u64 + sector_size.bytes()) + UndoTrailer::SIZE as u64;
    reader.take(most).read_to_end(&mut bytes).map_err(UndoError::Io)?;
    Ok(bytes)
}

/// An undo file that was found to be whole. It may be far larger than memory, so its records stay
/// in it until they are wanted.
pub struct Index {
    pub sector_size: SectorSize,
    pub batches: Vec<Batch>,
}

/// Records of one kind that follow one another. Those of a write are for a run of sectors.
#[derive(Clone)]
pub struct Batch {
    file: Input,
    pub kind: UndoKind,
    /// The first record's sector, and how many records there are.
    pub extent: Extent,
    offset: u64,
    /// The bytes of old contents after each record.
    contents: usize,
    /// Of all its bytes, so that a later change of the file shows.
    crc32: u32,
}

impl Index {
    /// Validates all `size` bytes of the file, which must be for a disk of `disk_size` bytes.
    pub fn new(file: &Input, size: u64, disk_size: u64) -> Result<Self, UndoError> {
        let mut input = Summed::new(BufReader::with_capacity(RUN as usize, Onwards(file, 0..size)));
        let (sector_size, records) = input.header(disk_size)?;
        let mut batches = Vec::<Batch>::new();
        for _ in 0..records {
            let (offset, mut bytes) = (input.length, input.take(UndoRecord::SIZE)?);
            let UndoRecord { kind, lba, .. } = record::read(&bytes, offset).map_err(refused)?;
            let is_on_disk = lba < disk_size.div_ceil(sector_size.bytes());
            kind.name().filter(|_| is_on_disk).ok_or(UndoError::Damaged)?;
            let contents = if kind == UndoKind::WRITE { sector_size.as_usize() } else { 0 };
            bytes.extend(input.take(contents)?);
            let goes_on = |last: &Batch| {
                last.kind == kind
                    && (contents == 0 || last.extent.end() == Lba(lba))
                    && last.extent.sectors < Sectors::within(RUN, sector_size)
            };
            let mut batch = batches.pop_if(|last| goes_on(last)).unwrap_or_else(|| {
                let extent = Extent::new(Lba(lba), Sectors(0));
                Batch { file: file.clone(), kind, extent, offset, contents, crc32: 0 }
            });
            let mut digest = crc32fast::Hasher::new_with_initial(batch.crc32);
            digest.update(&bytes);
            (batch.crc32, batch.extent.sectors.0) = (digest.finalize(), batch.extent.sectors.0 + 1);
            batches.push(batch);
        }
        let sum = input.sum();
        if input.record::<UndoTrailer>()?.crc32 != sum {
            return Err(UndoError::Damaged);
        }
        Ok(Self { sector_size, batches })
    }

    pub fn of_kind(&self, kind: UndoKind) -> impl Iterator<Item = &Batch> {
        self.batches.iter().filter(move |batch| batch.kind == kind)
    }
}

impl Batch {
    /// Reads it again, and visits each record with its old contents.
    pub fn each(
        &self,
        mut visit: impl FnMut(UndoRecord, &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let stride = UndoRecord::SIZE + self.contents;
        let mut bytes = vec![0; self.extent.sectors.0 as usize * stride];
        self.file.0.read_at(self.offset, &mut bytes)?;
        if crc32fast::hash(&bytes) != self.crc32 {
            let source = "the undo file was changed while it was read".into();
            return Err(Error::Read { offset: self.offset, source });
        }
        bytes.chunks(stride).try_for_each(|saved| {
            visit(record::read(saved, self.offset)?, &saved[UndoRecord::SIZE..])
        })
    }
}

/// The old contents of its sectors.
impl Copyable for Batch {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        let mut all = Vec::with_capacity(self.extent.sectors.0 as usize * self.contents);
        self.each(|_, old| {
            all.extend_from_slice(old);
            Ok(())
        })?;
        buffer.copy_from_slice(&all[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

/// Reads these bytes of a file in order.
struct Onwards<'a>(&'a Input, Range<u64>);

impl Read for Onwards<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(Input(file), left) = self;
        let length = (left.end - left.start).min(buffer.len() as u64) as usize;
        file.read_at(left.start, &mut buffer[..length])?;
        left.start += length as u64;
        Ok(length)
    }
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
    /// Validates the header, and gives its sector size and its number of records.
    fn header(&mut self, disk_size: u64) -> Result<(SectorSize, u64), UndoError> {
        let (start, expected) = (self.up_to(UndoHeader::SIZE)?, UndoHeader::default());
        if !start.starts_with(&expected.magic) {
            return Err(UndoError::NotUndoFile);
        }
        let header: UndoHeader = record::read(&start, 0).map_err(refused)?;
        if header.version != expected.version {
            return Err(UndoError::Version(header.version));
        }
        header.check().map_err(|_| UndoError::Damaged)?;
        let sector_size =
            SectorSize::new(header.sector_size.into()).map_err(|_| UndoError::Damaged)?;
        if header.records > MAX_RECORDS {
            return Err(UndoError::TooLarge(header.records));
        }
        if header.disk_size != disk_size {
            return Err(UndoError::OtherDisk(header.disk_size, header.sector_size));
        }
        Ok((sector_size, header.records))
    }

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
