//! The two ends of a disk, each read once. A usual GPT needs nothing else.

use alloc::borrow::Cow;

use super::device::{self, AnyDevice, Peeked};
use super::error::Error;
use crate::block::BlockIo;
use crate::ondisk::types::Mbr;

/// An MBR, a header and 128 entries, in sectors of 512 bytes.
const HEAD: u64 = 34 * 512;
/// 128 entries and a header.
const TAIL: u64 = 33 * 512;

pub(super) struct Ends<'a> {
    device: AnyDevice<'a>,
    /// Less than the source's once a footer is found.
    pub size: u64,
    pub head: Peeked<'a>,
    pub tail: Peeked<'a>,
}

impl<'a> Ends<'a> {
    /// Of a disk that announces no GPT, only the last `footer` bytes are read.
    pub fn read(device: AnyDevice<'a>, footer: usize) -> Result<Self, Error> {
        let size = device.size();
        let head = device::peek(device, 0, size.min(HEAD) as usize)?;
        let is_gpt =
            head.first_chunk().is_some_and(|sector| Mbr::from_bytes(sector).is_protective());
        let length = size.min(if is_gpt { TAIL } else { footer as u64 });
        Ok(Self { device, size, head, tail: device::peek(device, size - length, length as usize)? })
    }

    /// Any bytes of the disk, or nothing if they are not all on it. The caller bounds `length`.
    pub fn get(&self, offset: u64, length: usize) -> Result<Option<Cow<'_, [u8]>>, Error> {
        if offset.checked_add(length as u64).is_none_or(|end| end > self.size) {
            return Ok(None);
        }
        let tail_start = self.device.size() - self.tail.len() as u64;
        let held =
            [(&self.head, 0), (&self.tail, tail_start)].into_iter().find_map(|(bytes, start)| {
                bytes.get(usize::try_from(offset.checked_sub(start)?).ok()?..)?.get(..length)
            });
        Ok(Some(match held {
            Some(bytes) => bytes.into(),
            None => device::read(self.device, offset, length)?.into(),
        }))
    }
}

/// The disk without its footer, for the block layer.
impl BlockIo for Ends<'_> {
    type Error = Error;

    fn size(&self) -> u64 {
        self.size
    }

    #[inline]
    fn lend(&self, offset: u64, length: usize) -> Option<&[u8]> {
        self.device.lend(offset, length)
    }

    #[inline]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        self.device.read_at(offset, buffer)
    }
}
