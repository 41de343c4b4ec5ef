//! What the generated methods of links and values call.

use core::cell::Cell;
use core::fmt;

pub use super::array::Array;
use super::array::Read;
pub use super::chain::Chain;
use super::chain::Next;
pub use super::error::Followed;
use super::error::LinkError;
pub use super::placed::Placed;
pub use super::site::Site;
pub use crate::block::BlockIo;
use crate::runtime::record::Record;
use crate::runtime::record::area::{LinkFault, Location, MAX_CHAIN, Span};
use crate::runtime::record::expression::{self, Pattern};
use crate::runtime::record::place::ByteOrder;
use crate::runtime::record::wire::Wire;

/// To an expression, a target that cannot be reached is nothing. This keeps the device's error.
pub struct Io<E>(Cell<Option<E>>);

impl<E> fmt::Debug for Io<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Io")
    }
}

impl<E> Io<E> {
    /// What a method gave.
    pub fn take<T>(&self, result: Result<Option<T>, LinkError<E>>) -> Option<T> {
        if let Err(LinkError::Device(error)) = result {
            self.0.set(self.0.take().or(Some(error)));
            return None;
        }
        result.ok()?
    }

    /// `first`, of a linked array or a chain.
    pub fn first<T>(
        &self,
        all: impl Iterator<Item = Result<Placed<T>, LinkError<E>>>,
        mut test: impl FnMut(&T, Site) -> Option<bool>,
    ) -> Option<Placed<T>> {
        all.take(MAX_CHAIN)
            .map_while(|item| self.take(item.map(Some)))
            .find(|item| test(item, item.site()) == Some(true))
    }

    /// Whether linked bytes match one of `patterns`.
    pub fn matches<D: BlockIo<Error = E> + ?Sized, T>(
        &self,
        run: Array<'_, D, T>,
        patterns: &[Pattern<'_>],
    ) -> Option<bool> {
        let fetch = |offset, buffer: &mut [u8]| self.fill(&run, offset, buffer);
        expression::matches(patterns, run.span.length(), &fetch)
    }

    /// The same for UTF-16 in the byte order of its site. The patterns are little-endian.
    pub fn matches_units<D: BlockIo<Error = E> + ?Sized>(
        &self,
        run: Array<'_, D, u16>,
        patterns: &[Pattern<'_>],
    ) -> Option<bool> {
        let fetch = |offset, buffer: &mut [u8]| {
            self.fill(&run, offset, buffer)?;
            if run.next.order == ByteOrder::Big {
                buffer.chunks_mut(2).for_each(<[u8]>::reverse);
            }
            Some(())
        };
        expression::matches(patterns, run.span.length(), &fetch)
    }

    fn fill<D: BlockIo<Error = E> + ?Sized, T>(
        &self,
        run: &Array<'_, D, T>,
        offset: u64,
        buffer: &mut [u8],
    ) -> Option<()> {
        self.take(run.next.at(run.span.at + offset).fill(run.device, buffer).map(Some))
    }

    /// `len`, of a chain. It is nothing if that loops or is too long.
    pub fn length<T>(&self, chain: impl Iterator<Item = Result<T, LinkError<E>>>) -> Option<u64> {
        let is_past_end = |it: &_| matches!(it, Err(LinkError::Fault(LinkFault::OffArea { .. })));
        let mut records = chain.take_while(|record| !is_past_end(record));
        records.try_fold(0, |count, record| self.take(record.map(|_| Some(count + 1))))
    }
}

/// The body of a value that reads the device.
pub fn compute<T, E>(value: impl FnOnce(&Io<E>) -> Option<T>) -> Result<Option<T>, LinkError<E>> {
    let io = Io(Cell::new(None));
    let value = value(&io);
    io.0.into_inner().map_or(Ok(value), |error| Err(LinkError::Device(error)))
}

/// The body of a link.
pub fn follow<T, E>(
    target: impl FnOnce(&Io<E>) -> Option<Result<T, LinkError<E>>>,
) -> Result<Option<T>, LinkError<E>> {
    compute(target)?.transpose()
}

/// Reads `N` bytes that are no record.
pub fn plain<const N: usize, T: Wire, D: BlockIo + ?Sized>(
    site: Site,
    device: &D,
) -> Result<Placed<T>, LinkError<D::Error>> {
    let mut bytes = [0; N];
    site.fill(device, &mut bytes)?;
    Ok(Placed::new(T::decode(&bytes, site.order), site))
}

/// The array that starts at `site`.
pub fn array<D: BlockIo + ?Sized, T: Wire>(
    site: Site,
    device: &D,
    count: u64,
    stride: u64,
    read: Read<T, D>,
) -> Result<Array<'_, D, T>, LinkError<D::Error>> {
    let span = Span { at: site.here(), count, stride }.checked(T::WIDTH, site.end())?;
    Ok(Array { device, next: site, span, read })
}

/// As [`array()`], up to the first element that passes `test`, or to the area's end.
pub fn until<D: BlockIo + ?Sized, T: Wire>(
    site: Site,
    device: &D,
    count: u64,
    stride: u64,
    read: Read<T, D>,
    mut test: impl FnMut(&T, Site) -> Option<bool>,
) -> Result<Array<'_, D, T>, LinkError<D::Error>> {
    let span = Span { at: site.here(), count, stride }.fitted(T::WIDTH, site.end())?;
    let all = Array { device, next: site, span, read };
    let find = |most| -> Result<_, LinkError<D::Error>> {
        for (index, element) in (0..most).zip(all.clone()) {
            let element = element?;
            if test(&element, element.site()) == Some(true) {
                return Ok(Some(index));
            }
        }
        Ok(None)
    };
    Ok(Array { span: span.until(find)?, ..all })
}

/// As [`until`], up to the first element that is zero.
pub fn until_zero<D: BlockIo + ?Sized, T: Wire>(
    site: Site,
    device: &D,
    count: u64,
    stride: u64,
    read: Read<T, D>,
) -> Result<Array<'_, D, T>, LinkError<D::Error>> {
    let span = Span { at: site.here(), count, stride }.fitted(T::WIDTH, site.end())?;
    let fill = |at, buffer: &mut [u8]| site.at(at).fill(device, buffer);
    let span = span.until(|most| span.first_zero(most, T::WIDTH, fill))?;
    Ok(Array { device, next: site, span, read })
}

/// A chain, unless its first record cannot be read.
type Started<'d, D, R> = Result<Chain<'d, D, R>, LinkError<<D as BlockIo>::Error>>;

/// The records of a chain before the first that passes `test`. It is absent if it is off the area.
pub fn until_in_chain<'d, D: BlockIo + ?Sized, R: Record>(
    chain: Started<'d, D, R>,
    test: impl FnMut(&R, Site) -> Option<bool>,
) -> Option<Started<'d, D, R>> {
    Some(in_area(chain)?.and_then(|chain| chain.until(test)))
}

/// The next record of a chain, unless it passes `test` or is off the area.
pub fn unless<R, E>(
    record: Result<Placed<R>, LinkError<E>>,
    test: impl FnOnce(&R, Site) -> Option<bool>,
) -> Option<Result<Placed<R>, LinkError<E>>> {
    in_area(record).filter(|it| !it.as_ref().is_ok_and(|it| test(it, it.site()) == Some(true)))
}

fn in_area<T, E>(target: Result<T, LinkError<E>>) -> Option<Result<T, LinkError<E>>> {
    Some(target).filter(|it| !matches!(it, Err(LinkError::Fault(LinkFault::OffArea { .. }))))
}

/// `with`.
pub fn with(mut site: Site, slot: u8, value: impl FnOnce() -> Option<u64>) -> Site {
    site.location.given.set(slot, value());
    site
}

/// `given`.
#[inline]
pub fn given(site: Site, slot: u8) -> Option<u64> {
    site.location.given.get(slot)
}

/// The chain that starts at `site`.
pub fn chain<D: BlockIo + ?Sized, R: Record>(
    site: Site,
    device: &D,
    next: Next<R, D>,
) -> Result<Chain<'_, D, R>, LinkError<D::Error>> {
    Ok(Chain::new(device, site.read(device)?, next))
}

/// The site of the record that follows the one at `site` in its chain.
#[inline]
pub fn next(site: Site, offset: u64) -> Site {
    site.followed_to(offset)
}

/// Calls a method that takes the record's site.
pub fn on<T, U>(record: Placed<T>, call: impl FnOnce(&T, Site) -> U) -> U {
    call(&record, record.site())
}

/// The field at `offset`.
pub fn part<T, U>(
    record: Placed<T>,
    offset: usize,
    field: impl FnOnce(&T) -> Option<U>,
) -> Option<Placed<U>> {
    let site = Site { location: record.site().location.inside(offset), ..record.site() };
    Some(Placed::new(field(&record)?, site))
}

/// An element of a field.
pub fn element<T: Wire + Copy, const N: usize>(
    array: Placed<[T; N]>,
    index: u64,
) -> Option<Placed<T>> {
    let index = usize::try_from(index).ok().filter(|&index| index < N)?;
    let mut site = array.site();
    site.location = Location { index: index as u64, ..site.location.inside(index * T::WIDTH) };
    Some(Placed::new(array[index], site))
}

/// `first`, of a field whose elements need their sites.
pub fn first_placed<T: Wire + Copy, const N: usize>(
    array: Placed<[T; N]>,
    mut test: impl FnMut(&T, Site) -> Option<bool>,
) -> Option<Placed<T>> {
    (0..N as u64)
        .filter_map(|index| element(array, index))
        .find(|item| test(item, item.site()) == Some(true))
}
