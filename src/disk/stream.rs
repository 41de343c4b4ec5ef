//! A partition as a stream that cannot reach outside it.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use super::Disk;
use super::device::Device;
use super::error::Error;
use crate::block::{BlockIo, BlockWrite};
use crate::ondisk::table::Partition;

impl<D: BlockIo> Disk<D> {
    /// Opens a partition as `Read + Seek`.
    ///
    /// ```
    /// use std::io::Read;
    ///
    /// let disk = diskschema::Disk::open("tests/fixtures/gpt-tiny.img")?;
    /// let mut bytes = Vec::new();
    /// disk.partition_stream(1)?.read_to_end(&mut bytes)?;
    /// assert_eq!(bytes.len() as u64, disk.partition(1)?.size());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn partition_stream(&self, number: u32) -> Result<PartitionStream<&D>, Error> {
        let device = Device { inner: &self.device.inner, size: self.device.size };
        Ok(PartitionStream::new(device, self.tables.partition(number)?))
    }

    /// Opens a partition that a format lists as `Read + Seek`.
    #[cfg(feature = "alloc")]
    pub fn inner_stream(&self, partition: &super::probe::InnerPartition) -> PartitionStream<&D> {
        PartitionStream { start: partition.offset, size: partition.size, ..self.stream() }
    }

    /// Opens the whole disk as `Read + Seek`, as for a volume on a disk that has no table.
    pub fn stream(&self) -> PartitionStream<&D> {
        PartitionStream::whole(Device { inner: &self.device.inner, size: self.device.size })
    }
}

impl<D: BlockWrite> Disk<D> {
    /// Opens a partition as `Read + Write + Seek`.
    pub fn partition_stream_mut(&mut self, number: u32) -> Result<PartitionStream<&mut D>, Error> {
        let device = Device { inner: &mut self.device.inner, size: self.device.size };
        Ok(PartitionStream::new(device, self.tables.partition(number)?))
    }

    /// Opens the whole disk as `Read + Write + Seek`. Nothing guards its writes, so it is for a
    /// disk that has no table.
    pub fn stream_mut(&mut self) -> PartitionStream<&mut D> {
        PartitionStream::whole(Device { inner: &mut self.device.inner, size: self.device.size })
    }
}

/// The bytes of one partition. It ends where the partition does, for writing too.
///
/// Where an image is cut short inside the partition, it fails there with
/// [`ErrorKind::UnexpectedEof`].
#[derive(Debug)]
pub struct PartitionStream<D> {
    device: Device<D>,
    start: u64,
    size: u64,
    position: u64,
}

impl<D> PartitionStream<D> {
    fn new(device: Device<D>, partition: &Partition) -> Self {
        Self { device, start: partition.offset(), size: partition.size(), position: 0 }
    }

    fn whole(device: Device<D>) -> Self {
        Self { start: 0, size: device.size, position: 0, device }
    }

    /// Adds a `Write` that always fails, for a library that asks for one even to read.
    pub fn deny_writes(self) -> DenyWrites<Self> {
        DenyWrites(self)
    }

    /// The offset on the disk of the position, and how many of `wanted` bytes to move there.
    fn span(&self, wanted: usize) -> (u64, usize) {
        let offset = self.start.saturating_add(self.position);
        let in_partition = self.size.saturating_sub(self.position).min(wanted as u64);
        // What the image still has goes first, so that the error comes exactly at the cut.
        let in_image = self.device.size.saturating_sub(offset);
        (offset, if in_image == 0 { in_partition } else { in_partition.min(in_image) } as usize)
    }
}

impl<D: BlockIo> Read for PartitionStream<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (offset, length) = self.span(buffer.len());
        if length > 0 {
            self.device.read_at(offset, &mut buffer[..length])?;
        }
        self.position += length as u64;
        Ok(length)
    }
}

impl<D: BlockWrite> Write for PartitionStream<D> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (offset, length) = self.span(bytes.len());
        if length > 0 {
            self.device.write_at(offset, &bytes[..length])?;
        }
        self.position += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.device.flush()?)
    }
}

impl<D> Seek for PartitionStream<D> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.size.checked_add_signed(distance),
        };
        let outside =
            || io::Error::new(ErrorKind::InvalidInput, "cannot seek to there in a partition");
        self.position = position.ok_or_else(outside)?;
        Ok(self.position)
    }
}

/// A stream whose writes fail with [`ErrorKind::PermissionDenied`]. See
/// [`PartitionStream::deny_writes`].
#[derive(Debug)]
pub struct DenyWrites<S>(S);

impl<S: Read> Read for DenyWrites<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl<S: Seek> Seek for DenyWrites<S> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

impl<S> Write for DenyWrites<S> {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::Error::new(ErrorKind::PermissionDenied, "the partition is open for reading only"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
