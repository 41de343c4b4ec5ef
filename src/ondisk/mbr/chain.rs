//! Walks the EBRs of an extended partition.

use core::fmt;
use core::ops::ControlFlow::{self, Break, Continue};

use crate::Record;
use crate::block::{BlockError, BlockIo, Extent, Lba, SectorIo, SectorSize, Sectors};
use crate::ondisk::types::{Ebr, Mbr, MbrSlot};
use crate::runtime::link::Site;
use crate::runtime::link::loops::{Halt, Trail};

/// The most EBRs that are followed in one chain.
pub const MAX_EBRS: usize = 16_384;

/// Why a chain of EBRs ends too soon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChainFault {
    /// The sector where an EBR should be is the MBR, or does not end with 55 AA.
    NotAnEbr(Lba),
    /// The sector where an EBR should be is not on the device.
    PastEnd(Lba),
    /// The chain comes back to this EBR.
    Loop(Lba),
    /// The chain goes on at this sector, past [`MAX_EBRS`].
    TooLong(Lba),
}

impl fmt::Display for ChainFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotAnEbr(lba) => write!(f, "sector {lba} should hold an EBR, and does not"),
            Self::PastEnd(lba) => {
                write!(f, "an EBR should be at sector {lba}, past the end of the disk")
            }
            Self::Loop(lba) => write!(f, "the chain of EBRs links back to sector {lba}"),
            Self::TooLong(lba) => {
                write!(f, "the chain goes on at sector {lba}, past the limit of {MAX_EBRS} EBRs")
            }
        }
    }
}

impl core::error::Error for ChainFault {}

/// What an [`EbrChain`] gives in place of a link. `E` is the device's own error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChainError<E> {
    /// A sector could not be read.
    Io(BlockError<E>),
    /// The chain itself is at fault.
    Fault(ChainFault),
}

impl<E> fmt::Display for ChainError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Fault(fault) => fault.fmt(f),
        }
    }
}

impl<E: core::error::Error + 'static> core::error::Error for ChainError<E> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Io(error) => error.source(),
            Self::Fault(_) => None,
        }
    }
}

/// One EBR of a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// From this EBR on, as far as the slot that led here says.
    span: Extent,
    container: Extent,
    slots: [MbrSlot; 4],
}

impl Link {
    /// Where the EBR is.
    pub fn lba(&self) -> Lba {
        self.span.start
    }

    /// The EBR's slots, as they are on the disk.
    pub fn slots(&self) -> &[MbrSlot; 4] {
        &self.slots
    }

    /// The logical partitions that this EBR lists, as Linux counts them: for each, the index of
    /// its slot, and its sectors on the disk. There is nearly always one.
    pub fn partitions(&self) -> impl Iterator<Item = (usize, Extent)> + '_ {
        let slots = self.slots.iter().enumerate();
        slots
            .filter(|&(index, slot)| is_logical(index, slot, self.span, self.container))
            .map(|(index, slot)| (index, slot.extent_from(self.lba())))
    }
}

#[inline(always)]
fn is_logical(index: usize, slot: &MbrSlot, span: Extent, container: Extent) -> bool {
    // The last two slots may hold leftovers, so they count only where they make sense.
    let is_plausible =
        || [span, container].iter().all(|room| room.encloses(slot.extent_from(span.start)));
    slot.is_used() && !slot.is_extended() && (index < 2 || is_plausible())
}

/// A [`Link`] that is still in its sector. All of this is inlined, so only the bytes that are asked
/// about are ever loaded.
#[derive(Clone, Copy)]
pub(crate) struct RawEbr<'s> {
    span: Extent,
    container: Extent,
    bytes: &'s [u8; Ebr::SIZE],
}

impl RawEbr<'_> {
    pub fn lba(self) -> Lba {
        self.span.start
    }

    /// Visits the slot of each logical partition, with its index.
    #[inline(always)]
    pub fn each_logical(self, mut visit: impl FnMut(usize, MbrSlot)) {
        const SLOTS: usize = Ebr::LAYOUT.field("slots").offset();
        for (index, bytes) in self.bytes[SLOTS..].as_chunks().0.iter().enumerate() {
            if is_logical(index, &MbrSlot::from_bytes(bytes), self.span, self.container) {
                visit(index, MbrSlot::from_bytes(bytes));
            }
        }
    }
}

/// The walk along one chain, by the schemas' links `Mbr::ebr` and `Ebr::next`. It does no I/O: it
/// names a sector, and is given its bytes.
#[derive(Debug)]
pub(crate) struct Walk {
    container: Extent,
    /// The offset of the first EBR.
    head: u64,
    /// The length that the last link gives.
    span: u32,
    trail: Trail<MAX_EBRS>,
}

impl Walk {
    /// The link is to the first extended partition. Linux follows each, as if it were the only one.
    #[inline]
    pub fn new(extended: &MbrSlot, size: SectorSize) -> Option<Self> {
        let (mut mbr, container) = (Mbr::default(), extended.extent());
        mbr.slots[0] = *extended;
        let head = mbr.address_of_ebr(Site::of(u64::MAX, size))?;
        let trail = Trail::new(Sectors::within(head, size).0);
        Some(Self { container, head, span: extended.sectors, trail })
    }

    #[inline]
    pub fn wanted(&self) -> Lba {
        Lba(self.trail.wanted())
    }

    /// Takes that sector, if it is on the disk, and visits it if it is the chain's next EBR. It
    /// breaks where the chain ends.
    #[inline(always)]
    pub fn take(
        &mut self,
        sector: Option<&[u8]>,
        size: SectorSize,
        visit: impl FnOnce(RawEbr<'_>),
    ) -> ControlFlow<Option<ChainFault>> {
        let lba = self.wanted();
        let bytes = sector.and_then(<[u8]>::first_chunk);
        let bytes = bytes.filter(|bytes| Ebr::from_bytes(bytes).has_signature() && lba != Lba(0));
        let site = Site::of(u64::MAX, size).at(self.head).followed_to(lba.saturating_offset(size));
        let link = match bytes {
            Some(bytes) => link_of(bytes, site),
            None => None,
        };
        let next = link.map(|(offset, _)| Sectors::within(offset, size).0);
        if self.trail.is_scouting() {
            self.trail.scouted(next);
            return Continue(());
        }
        let bytes = match (self.trail.halt(), bytes) {
            (Some(Halt::Loop), _) => return Break(Some(ChainFault::Loop(lba))),
            (Some(Halt::TooLong), _) => return Break(Some(ChainFault::TooLong(lba))),
            (None, None) if sector.is_none() => return Break(Some(ChainFault::PastEnd(lba))),
            (None, None) => return Break(Some(ChainFault::NotAnEbr(lba))),
            (None, Some(bytes)) => bytes,
        };
        let span = Extent::new(lba, Sectors(self.span.into()));
        self.span = link.map_or(0, |(_, sectors)| sectors);
        visit(RawEbr { span, container: self.container, bytes });
        let Some(next) = next else { return Break(None) };
        self.trail.pass(next);
        Continue(())
    }
}

/// The offset that an EBR links to, and the length that it gives. A closure here would be a call
/// for each EBR.
#[inline(always)]
fn link_of(bytes: &[u8; Ebr::SIZE], site: Site) -> Option<(u64, u32)> {
    let ebr = Ebr::from_bytes(bytes);
    Some((ebr.address_of_next(site)?, ebr.next_slot().map_or(0, |slot| slot.sectors)))
}

/// An iterator over the EBRs of an extended partition, in the order of their links.
///
/// It gives each EBR once, also where the links go backward or in a circle, and ends after an
/// error. It takes linear time and no memory but the caller's buffer.
#[derive(Debug)]
pub struct EbrChain<'a, D: BlockIo> {
    io: &'a SectorIo<D>,
    buffer: &'a mut [u8],
    walk: Option<Walk>,
}

impl<'a, D: BlockIo> EbrChain<'a, D> {
    /// Starts at `extended`, a slot of the MBR. `buffer` needs room for a sector.
    pub fn new(io: &'a SectorIo<D>, extended: &MbrSlot, buffer: &'a mut [u8]) -> Self {
        Self { io, buffer, walk: Walk::new(extended, io.sector_size()) }
    }
}

impl<D: BlockIo> Iterator for EbrChain<'_, D> {
    type Item = Result<Link, ChainError<D::Error>>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut walk, mut link) = (self.walk.take()?, None);
        while link.is_none() {
            let sector = match self.io.look(walk.wanted(), self.buffer) {
                Ok(sector) => Some(sector),
                Err(BlockError::OutOfBounds(_)) => None,
                Err(error) => return Some(Err(ChainError::Io(error))),
            };
            let decode = |RawEbr { span, container, bytes }: RawEbr<'_>| {
                link = Some(Ok(Link { span, container, slots: Ebr::from_bytes(bytes).slots }));
            };
            if let Break(fault) = walk.take(sector, self.io.sector_size(), decode) {
                return link.or(fault.map(|fault| Err(ChainError::Fault(fault))));
            }
        }
        self.walk = Some(walk);
        link
    }
}

impl<D: BlockIo> core::iter::FusedIterator for EbrChain<'_, D> {}
