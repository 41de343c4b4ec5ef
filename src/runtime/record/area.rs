//! The bytes around a record, which its links lead into.

use core::fmt;

/// The most records that a chain has, and that `first` searches in a linked array.
pub const MAX_CHAIN: usize = 65_536;

/// What an expression may ask of a record's place. Offsets count from the start of its area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Location {
    pub sector_size: u64,
    pub here: u64,
    pub head: u64,
    pub end: u64,
}

impl Location {
    /// Of a record that starts a chain, or is in none.
    pub fn at(self, here: u64) -> Self {
        Self { here, head: here, ..self }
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
        if stride < size as u64 {
            return Err(LinkFault::ShortStride { stride, size });
        }
        match count.checked_mul(stride).and_then(|length| offset.checked_add(length)) {
            Some(reach) if reach <= end => Ok(self),
            _ => Err(LinkFault::OffArea { offset, length: self.length() }),
        }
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
    /// A chain goes on at this offset, past [`MAX_CHAIN`] records.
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
