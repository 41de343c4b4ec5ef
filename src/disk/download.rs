//! Lists a table from the start of a stream, and reads no further than that takes.

use std::cell::RefCell;
use std::io::{self, ErrorKind, Read};

use super::error::Error;
use crate::block::{BlockIo, SectorSize};
use crate::container::Container;
use crate::ondisk::list::{self, ListError};
use crate::ondisk::table::Partition;

/// How much of the start is kept, to be read twice: a moved array of the largest size ends by here.
const HEAD: u64 = 36 << 20;

/// Lists the partitions of the image that `stream` starts, such as a download, and leaves the rest
/// unread.
///
/// That takes the first 17 KiB for a usual GPT, of which only the primary copy is read. For logical
/// partitions it reads on to the last EBR, and keeps 36 MiB of that at most. With the `decompress` feature
/// the stream may be gzip, xz or zstd.
///
/// ```
/// let image = std::fs::read("tests/fixtures/gpt-tiny.img")?;
/// let partitions = diskschema::list::from_reader(&image[..17 * 1024])?;
/// assert_eq!(partitions[1].label(), "root");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn from_reader(mut stream: impl Read) -> io::Result<Vec<Partition>> {
    let mut start = Vec::new();
    stream.by_ref().take(SectorSize::B512.bytes()).read_to_end(&mut start)?;
    let stream: Box<dyn Read> = match Container::at_start(&start) {
        None => Box::new(start.chain(stream)),
        #[cfg(feature = "decompress")]
        Some(packed) if packed.is_stream() => {
            crate::container::decoder(packed, start.chain(stream))
        }
        Some(other) => return Err(Error::Container(other).into()),
    };
    let (device, mut partitions) = (Forward(RefCell::new((stream, Vec::new(), 0))), Vec::new());
    match list::primary_only(&device, &mut [0; 4096], |found| partitions.push(found.clone())) {
        Ok(_) => Ok(partitions),
        Err(ListError::Device(error)) => Err(error),
        Err(ListError::GptDamaged) => {
            Err(io::Error::new(ErrorKind::InvalidData, "the primary GPT is damaged"))
        }
        Err(other) => Err(io::Error::new(ErrorKind::InvalidData, other)),
    }
}

/// The stream, the start of it, and how far it is read.
struct Forward<R>(RefCell<(R, Vec<u8>, u64)>);

impl<R: Read> BlockIo for Forward<R> {
    type Error = io::Error;

    fn size(&self) -> u64 {
        u64::MAX
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let ((stream, head, position), end) =
            (&mut *self.0.borrow_mut(), offset + buffer.len() as u64);
        if end <= HEAD {
            *position += stream.take(end.saturating_sub(*position)).read_to_end(head)? as u64;
            let cut = || {
                io::Error::new(
                    ErrorKind::UnexpectedEof,
                    "the stream ends inside the table, or the table points back to data that has \
                     already gone by",
                )
            };
            buffer.copy_from_slice(head.get(offset as usize..end as usize).ok_or_else(cut)?);
            return Ok(());
        }
        let backward = || {
            io::Error::new(
                ErrorKind::NotSeekable,
                "the table points backward in the stream, to data that has already gone by",
            )
        };
        io::copy(
            &mut stream.take(offset.checked_sub(*position).ok_or_else(backward)?),
            &mut io::sink(),
        )?;
        *position = end;
        stream.read_exact(buffer)
    }
}
