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
use crate::runtime::record::area::{MAX_CHAIN, Span};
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
        let fetch = |offset, buffer: &mut [u8]| {
            self.take(run.area.at(run.span.at + offset).fill(run.device, buffer).map(Some))
        };
        expression::matches(patterns, run.span.length(), &fetch)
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
pub fn plain<const N: usize, const IS_BIG: bool, T: Wire, D: BlockIo + ?Sized>(
    site: Site,
    device: &D,
) -> Result<Placed<T>, LinkError<D::Error>> {
    let mut bytes = [0; N];
    site.fill(device, &mut bytes)?;
    Ok(Placed::new(
        T::decode(&bytes, if IS_BIG { ByteOrder::Big } else { ByteOrder::Little }),
        site,
    ))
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
    Ok(Array { device, area: site, span, read })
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
    part(array, index * T::WIDTH, |array| Some(array[index]))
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
