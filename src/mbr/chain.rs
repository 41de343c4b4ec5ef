//! Walks the EBRs of an extended partition.

use core::fmt;

use crate::block::{BlockError, BlockIo, Extent, Lba, SectorIo, SectorSize, Sectors};
use crate::link::{Site, loops};
use crate::types::{Ebr, MbrSlot};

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
    /// Decodes the EBR that `span` starts with, and gives the sectors that its link leads to.
    /// Nothing, if `sector` is no EBR.
    #[inline(always)]
    pub(crate) fn decode(
        sector: &[u8],
        span: Extent,
        container: Extent,
        size: SectorSize,
    ) -> Option<(Self, Option<Extent>)> {
        let head = Site::of(u64::MAX, size).at(container.start.saturating_offset(size));
        // Inlined, this never copies the 446 bytes before the slots.
        let ebr = Ebr::from_bytes(sector.first_chunk()?);
        let next = ebr.next_offset(head).zip(ebr.next_slot()).map(|(offset, slot)| {
            Extent::new(Lba(Sectors::within(offset, size).0), slot.extent().sectors)
        });
        (ebr.has_signature() && span.start != Lba(0))
            .then_some((Self { span, container, slots: ebr.slots }, next))
    }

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
        self.slots.iter().enumerate().filter_map(|(index, slot)| {
            let extent = slot.extent_from(self.lba());
            // The last two slots may hold leftovers, so they count only where they make sense.
            let plausible = || self.span.encloses(extent) && self.container.encloses(extent);
            (slot.is_used() && !slot.is_extended() && (index < 2 || plausible()))
                .then_some((index, extent))
        })
    }
}

/// An iterator over the EBRs of an extended partition, in the order of their links.
///
/// It gives each EBR once, also where the links go backward or in a circle, and ends after an
/// error. It takes linear time and no memory but the caller's buffer.
#[derive(Debug)]
pub struct EbrChain<'a, D: BlockIo> {
    io: &'a SectorIo<D>,
    buffer: &'a mut [u8],
    container: Extent,
    next: Option<Extent>,
    given: usize,
    /// Links that only go forward cannot loop. At the first that does not, the chain is measured,
    /// and this is how many different EBRs it has, if it loops.
    distinct: Option<Option<usize>>,
}

type Step<T, D> = Result<T, ChainError<<D as BlockIo>::Error>>;

impl<'a, D: BlockIo> EbrChain<'a, D> {
    /// Starts at `extended`, a slot of the MBR. `buffer` needs room for a sector.
    pub fn new(io: &'a SectorIo<D>, extended: &MbrSlot, buffer: &'a mut [u8]) -> Self {
        let container = extended.extent();
        let next = extended.is_extended().then_some(container);
        Self { io, buffer, container, next, given: 0, distinct: None }
    }

    #[inline(always)]
    fn read(&mut self, span: Extent) -> Step<(Link, Option<Extent>), D> {
        let sector = self.io.whole_sectors(self.buffer, Ebr::SIZE).map_err(ChainError::Io)?;
        let (lba, size) = (span.start, self.io.sector_size());
        match self.io.look(lba, sector) {
            Ok(sector) => Link::decode(sector, span, self.container, size)
                .ok_or(ChainError::Fault(ChainFault::NotAnEbr(lba))),
            Err(BlockError::OutOfBounds(_)) => Err(ChainError::Fault(ChainFault::PastEnd(lba))),
            Err(error) => Err(ChainError::Io(error)),
        }
    }

    #[inline]
    fn step(&mut self, span: Extent) -> Step<Link, D> {
        if self.distinct == Some(Some(self.given)) {
            return Err(ChainError::Fault(ChainFault::Loop(span.start)));
        }
        if self.given == MAX_EBRS {
            return Err(ChainError::Fault(ChainFault::TooLong(span.start)));
        }
        let (link, next) = self.read(span)?;
        if self.distinct.is_none() && next.is_some_and(|next| next.start <= span.start) {
            self.distinct = Some(self.measure_loop()?);
        }
        (self.next, self.given) = (next, self.given + 1);
        Ok(link)
    }

    fn measure_loop(&mut self) -> Step<Option<usize>, D> {
        loops::distinct(self.container.start, MAX_EBRS, |lba| {
            match self.read(Extent::sector(lba)) {
                Ok((_, next)) => Ok(next.map(|next| next.start)),
                Err(ChainError::Fault(_)) => Ok(None),
                Err(error) => Err(error),
            }
        })
    }
}

impl<D: BlockIo> Iterator for EbrChain<'_, D> {
    type Item = Result<Link, ChainError<D::Error>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.next.take().map(|span| self.step(span))
    }
}

impl<D: BlockIo> core::iter::FusedIterator for EbrChain<'_, D> {}
