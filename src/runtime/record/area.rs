//! The bytes around a record, which its links lead into.

use core::fmt;

use crate::block::is_zero;
use crate::codegen::program::MAX_GIVEN;

/// The most records that a chain has, and that `first` searches in a linked array.
pub const MAX_CHAIN: usize = 65_536;

/// What an expression may ask of a record's place. Offsets count from the start of its area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub sector_size: u64,
    pub here: u64,
    pub head: u64,
    pub end: u64,
    /// The area's offset on the disk.
    pub origin: u64,
    /// The record's place in its array or its chain.
    pub index: u64,
    pub given: Given,
}

/// The values that a link supplies to its target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Given {
    values: [u64; MAX_GIVEN],
    /// A bit for each that is not nothing.
    known: u8,
}

impl Given {
    pub fn get(&self, slot: u8) -> Option<u64> {
        self.values.get(usize::from(slot)).copied().filter(|_| self.known >> slot & 1 == 1)
    }

    pub fn set(&mut self, slot: u8, value: Option<u64>) {
        self.values[usize::from(slot)] = value.unwrap_or(0);
        self.known = self.known & !(1 << slot) | u8::from(value.is_some()) << slot;
    }
}

impl Location {
    /// The start of an area of `end` bytes that starts the disk.
    #[inline]
    pub fn new(sector_size: u64, end: u64) -> Self {
        Self { sector_size, here: 0, head: 0, end, origin: 0, index: 0, given: Given::default() }
    }

    /// Of a record that starts a chain, or is in none, and was given nothing.
    #[inline]
    pub fn at(self, here: u64) -> Self {
        Self { here, head: here, index: 0, given: Given::default(), ..self }
    }

    /// Of the record that follows this one in its chain.
    #[inline]
    pub fn followed_to(self, here: u64) -> Self {
        Self { here, index: self.index.saturating_add(1), ..self }
    }

    /// Of an element of the linked array that starts here.
    pub fn element(self, index: u64, stride: u64) -> Self {
        let here = self.here.saturating_add(index.saturating_mul(stride));
        Self { here, head: here, index: self.index + index, ..self }
    }

    /// Of a field, `offset` bytes into the record.
    pub fn inside(self, offset: usize) -> Self {
        Self { here: self.here.saturating_add(offset as u64), ..self }
    }
}

/// Fills a buffer from an offset of the area. If it cannot, it keeps the reason for its owner.
pub(crate) type Fetch<'f> = &'f dyn Fn(u64, &mut [u8]) -> Option<()>;

/// A record's bytes, and all that its rules may look at.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'f> {
    pub record: &'f [u8],
    /// The bytes after it, for a checksum that reaches past it.
    pub following: Following<'f>,
    /// Without it, rules that need more than the record are not judged.
    pub area: Option<(Location, Fetch<'f>)>,
}

#[derive(Clone, Copy)]
pub(crate) enum Following<'f> {
    These(&'f [u8]),
    InArea,
}

impl<'f> Frame<'f> {
    /// Of a record that is in memory, and nowhere else.
    pub fn alone(record: &'f [u8], following: &'f [u8]) -> Self {
        Self { record, following: Following::These(following), area: None }
    }

    pub fn in_area(record: &'f [u8], location: Location, fetch: Fetch<'f>) -> Self {
        Self { record, following: Following::InArea, area: Some((location, fetch)) }
    }

    /// The same, for the element with this index of an array that is a field.
    pub fn with_index(self, index: usize) -> Self {
        let area = self.area.map(|(it, fetch)| (Location { index: index as u64, ..it }, fetch));
        Self { area, ..self }
    }

    /// Of the record that is nested at these bytes.
    pub fn inner(self, bytes: core::ops::Range<usize>) -> Self {
        let area = self.area.map(|(location, fetch)| (location.inside(bytes.start), fetch));
        Self { area, ..Self::alone(&self.record[bytes], &[]) }
    }
}

/// Visits `length` bytes of an area a piece at a time, each with its offset.
pub(crate) fn stream(
    fetch: Fetch<'_>,
    start: u64,
    length: u64,
    mut visit: impl FnMut(u64, &mut [u8]),
) -> Option<()> {
    const PIECE: usize = if cfg!(feature = "read") { 16 << 10 } else { 512 };
    let (mut buffer, end) = ([0; PIECE], start.checked_add(length)?);
    for at in (start..end).step_by(PIECE) {
        let piece = &mut buffer[..(end - at).min(PIECE as u64) as usize];
        fetch(at, piece)?;
        visit(at, piece);
    }
    Some(())
}

/// Where the target of a link is: `count` elements, one every `stride` bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub at: u64,
    pub count: u64,
    pub stride: u64,
}

impl Span {
    pub fn one(at: u64, size: usize) -> Self {
        Self { at, count: 1, stride: size as u64 }
    }

    pub fn length(self) -> u64 {
        self.count.saturating_mul(self.stride)
    }

    /// Itself, if it has room for elements of `size` bytes and ends by `end`.
    pub fn checked(self, size: usize, end: u64) -> Result<Self, LinkFault> {
        let Self { at: offset, count, stride } = self;
        if stride < size as u64 || (stride == 0 && count > 1) {
            return Err(LinkFault::ShortStride { stride, size });
        }
        match count.checked_mul(stride).and_then(|length| offset.checked_add(length)) {
            Some(reach) if reach <= end => Ok(self),
            _ => Err(LinkFault::OffArea { offset, length: self.length() }),
        }
    }

    /// As [`Self::checked`], with only the elements that end by `end`.
    pub fn fitted(self, size: usize, end: u64) -> Result<Self, LinkFault> {
        let room = end.checked_sub(self.at).and_then(|room| room.checked_div(self.stride));
        Self { count: self.count.min(room.unwrap_or(u64::MAX)), ..self }.checked(size, end)
    }

    /// The elements before the one whose index `find` gives. It is told how many to look at.
    pub fn until<E: From<LinkFault>>(
        self,
        find: impl FnOnce(u64) -> Result<Option<u64>, E>,
    ) -> Result<Self, E> {
        let most = self.count.min(MAX_CHAIN as u64);
        match find(most)? {
            Some(count) => Ok(Self { count, ..self }),
            None if self.count == most => Ok(self),
            None => Err(LinkFault::TooLong(self.at + most * self.stride).into()),
        }
    }

    /// The index of the first element whose `size` bytes are zero, among the first `most`.
    pub fn first_zero<E>(
        self,
        most: u64,
        size: usize,
        mut read: impl FnMut(u64, &mut [u8]) -> Result<(), E>,
    ) -> Result<Option<u64>, E> {
        let (mut buffer, mut held) = ([0; 64], 0..0);
        'elements: for index in 0..most {
            let mut at = self.at + index * self.stride;
            let end = at + size as u64;
            while at < end {
                if !held.contains(&at) {
                    held = at..(self.at + self.length()).min(at.saturating_add(64));
                    read(at, &mut buffer[..(held.end - at) as usize])?;
                }
                let next = end.min(held.end);
                if !is_zero(&buffer[(at - held.start) as usize..(next - held.start) as usize]) {
                    continue 'elements;
                }
                at = next;
            }
            return Ok(Some(index));
        }
        Ok(None)
    }
}

/// Why the bytes of a disk do not let a link be followed. Offsets count from the area's start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkFault {
    /// The target is not all in the area.
    OffArea {
        /// Its first byte.
        offset: u64,
        /// Its size in bytes.
        length: u64,
    },
    /// The elements of an array would overlap.
    ShortStride {
        /// The bytes from one to the next.
        stride: u64,
        /// The bytes in each.
        size: usize,
    },
    /// It leads back to the record at this offset.
    Loop(u64),
    /// A chain, or a list that ends at a mark, goes on at this offset, past [`MAX_CHAIN`] records.
    TooLong(u64),
}

impl fmt::Display for LinkFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OffArea { offset, length } => {
                write!(f, "its {length} bytes at byte {offset} are off the end of the area")
            }
            Self::ShortStride { stride, size } => {
                write!(f, "its stride is {stride} bytes, and an element has {size}")
            }
            Self::Loop(offset) => write!(f, "it loops back to the record at byte {offset}"),
            Self::TooLong(offset) => {
                write!(f, "it goes on at byte {offset}, past the limit of {MAX_CHAIN} records")
            }
        }
    }
}

impl core::error::Error for LinkFault {}
