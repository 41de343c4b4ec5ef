//! The elements that a counted link leads to.

use core::fmt;

use super::error::{Followed, LinkError};
use super::placed::Placed;
use super::site::Site;
use crate::block::BlockIo;
use crate::runtime::record::area::Span;

/// Reads one element.
pub type Read<T, D> = fn(Site, &D) -> Result<Placed<T>, LinkError<<D as BlockIo>::Error>>;

/// An array on a device, all of it inside its area. As an iterator it reads one element at a time,
/// and ends after an error.
pub struct Array<'d, D: BlockIo + ?Sized, T> {
    pub(super) device: &'d D,
    /// That of the next element.
    pub(super) next: Site,
    /// The elements that are left.
    pub(super) span: Span,
    pub(super) read: Read<T, D>,
}

impl<D: BlockIo + ?Sized, T> Array<'_, D, T> {
    /// How many elements are left.
    pub fn len(&self) -> u64 {
        self.span.count
    }

    /// Whether none is.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the next one is.
    pub fn site(&self) -> Site {
        self.next
    }

    /// Reads the one with this index among those that are left.
    pub fn get(&self, index: u64) -> Followed<Placed<T>, D> {
        (index < self.len()).then(|| (self.read)(self.site_of(index), self.device)).transpose()
    }

    fn site_of(&self, index: u64) -> Site {
        Site { location: self.next.location.element(index, self.span.stride), ..self.next }
    }

    /// Reads their bytes in one piece, as many as `buffer` has room for, and gives those.
    pub fn read_bytes<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], LinkError<D::Error>> {
        let length = self.span.length().min(buffer.len() as u64) as usize;
        self.site().fill(self.device, &mut buffer[..length]).map(|()| &buffer[..length])
    }
}

impl<D: BlockIo + ?Sized, T> Iterator for Array<'_, D, T> {
    type Item = Result<Placed<T>, LinkError<D::Error>>;

    fn next(&mut self) -> Option<Self::Item> {
        let element = self.get(0).transpose()?;
        self.next = self.site_of(1);
        self.span.at += self.span.stride;
        self.span.count = if element.is_ok() { self.span.count - 1 } else { 0 };
        Some(element)
    }
}

impl<D: BlockIo + ?Sized, T> Clone for Array<'_, D, T> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<D: BlockIo + ?Sized, T> fmt::Debug for Array<'_, D, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Span { at, count, stride } = self.span;
        f.debug_struct("Array")
            .field("at", &at)
            .field("count", &count)
            .field("stride", &stride)
            .finish()
    }
}
