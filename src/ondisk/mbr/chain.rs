//! Walks the EBRs of an extended partition.

use core::fmt;

use crate::Record;
use crate::block::{BlockError, BlockIo, Extent, Lba, SectorIo, SectorSize, Sectors};
use crate::ondisk::types::{Ebr, MbrSlot};
use crate::runtime::link::{Site, loops};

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

impl<'s> RawEbr<'s> {
    /// Nothing, if `sector` is no EBR.
    #[inline(always)]
    pub fn new(sector: &'s [u8], span: Extent, container: Extent) -> Option<Self> {
        let bytes = sector.first_chunk()?;
        (Ebr::from_bytes(bytes).has_signature() && span.start != Lba(0)).then_some(Self {
            span,
            container,
            bytes,
        })
    }

    #[cfg(feature = "disk")]
    pub fn lba(self) -> Lba {
        self.span.start
    }

    /// The sectors that it leads to.
    #[inline(always)]
    pub fn next(self, size: SectorSize) -> Option<Extent> {
        let (ebr, head) =
            (Ebr::from_bytes(self.bytes), self.container.start.saturating_offset(size));
        let offset = ebr.next_offset(Site::of(u64::MAX, size).at(head))?;
        Some(Extent::new(Lba(Sectors::within(offset, size).0), ebr.next_slot()?.extent().sectors))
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
    fn read(&mut self, span: Extent) -> Step<RawEbr<'_>, D> {
        match self.io.look(span.start, self.buffer) {
            Ok(sector) => RawEbr::new(sector, span, self.container)
                .ok_or(ChainError::Fault(ChainFault::NotAnEbr(span.start))),
            Err(BlockError::OutOfBounds(_)) => {
                Err(ChainError::Fault(ChainFault::PastEnd(span.start)))
            }
            Err(error) => Err(ChainError::Io(error)),
        }
    }

    /// As `next`, but it gives what `take` makes of the EBR.
    #[inline(always)]
    pub(crate) fn next_with<T>(
        &mut self,
        take: impl FnOnce(RawEbr<'_>) -> T,
    ) -> Step<Option<T>, D> {
        let Some(span) = self.next.take() else { return Ok(None) };
        if self.distinct == Some(Some(self.given)) {
            return Err(ChainError::Fault(ChainFault::Loop(span.start)));
        }
        if self.given == MAX_EBRS {
            return Err(ChainError::Fault(ChainFault::TooLong(span.start)));
        }
        let size = self.io.sector_size();
        let link = self.read(span)?;
        let (next, taken) = (link.next(size), take(link));
        if self.distinct.is_none() && next.is_some_and(|next| next.start <= span.start) {
            self.distinct = Some(self.measure_loop()?);
        }
        (self.next, self.given) = (next, self.given + 1);
        Ok(Some(taken))
    }

    fn measure_loop(&mut self) -> Step<Option<usize>, D> {
        let size = self.io.sector_size();
        loops::distinct(self.container.start, MAX_EBRS, |lba| {
            match self.read(Extent::sector(lba)) {
                Ok(link) => Ok(link.next(size).map(|next| next.start)),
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
        let decode = |RawEbr { span, container, bytes }: RawEbr<'_>| Link {
            span,
            container,
            slots: Ebr::from_bytes(bytes).slots,
        };
        self.next_with(decode).transpose()
    }
}

impl<D: BlockIo> core::iter::FusedIterator for EbrChain<'_, D> {}
