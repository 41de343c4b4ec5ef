//! A record, and where it was read.

use core::ops::{Deref, DerefMut};

use super::error::LinkError;
use super::site::Site;
use super::transfer;
use crate::block::{BlockIo, BlockWrite};
use crate::runtime::record::area::{Fetch, Frame};
use crate::runtime::record::place::ByteOrder;
use crate::runtime::record::wire::Buffer;
use crate::runtime::record::{Record, layout_of, update};

/// A value and its [`Site`]. It derefs to the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placed<T> {
    value: T,
    site: Site,
}

impl Site {
    /// Reads the record here. Any bytes will do.
    pub fn read<R: Record, D: BlockIo + ?Sized>(
        self,
        device: &D,
    ) -> Result<Placed<R>, LinkError<D::Error>> {
        let mut bytes = R::Bytes::BLANK;
        self.fill(device, bytes.as_mut())?;
        Ok(Placed::new(R::decode(bytes.as_ref(), self.order), self))
    }
}

impl<T> Placed<T> {
    /// A value that is to lie at `site`.
    pub fn new(value: T, site: Site) -> Self {
        Self { value, site }
    }

    /// Where it lies.
    pub fn site(&self) -> Site {
        self.site
    }

    /// The value alone.
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<R: Record> Placed<R> {
    /// As the record's `check`, and with the rules that need the device too, such as a checksum
    /// over a link. The targets' own rules are theirs to check.
    pub fn check_all<D: BlockIo + ?Sized>(&self, device: &D) -> Result<(), LinkError<D::Error>> {
        let bytes = self.value.checked_bytes().map_err(LinkError::Violation)?;
        let first = |fetch: Fetch<'_>| {
            layout_of(&self.value).first_violation(Frame::in_area(
                bytes.as_ref(),
                self.site.location,
                fetch,
            ))
        };
        self.site.fetching(device, first).map_err(LinkError::Device)?.map_err(LinkError::Violation)
    }

    /// Brings all its checksums up to date, with its targets as the device has them, and writes
    /// it. So write a target before the record that links to it.
    pub fn write<D: BlockWrite + ?Sized>(
        &mut self,
        device: &mut D,
    ) -> Result<(), LinkError<D::Error>> {
        let (site, mut bytes) =
            (self.site, self.value.checked_bytes().map_err(LinkError::Violation)?);
        let offset = site.locate(R::LAYOUT.size())?;
        // A record that follows another's byte order may be new, and not know that order yet.
        let order = if site.order == ByteOrder::Big { site.order } else { self.value.byte_order() };
        self.value.encode(bytes.as_mut(), order);
        site.fetching(device, |fetch| {
            update::checksums(
                R::LAYOUT.in_order(order),
                bytes.as_mut(),
                Frame::in_area(&[], site.location, fetch),
            )
        })
        .map_err(LinkError::Device)?
        .map_err(LinkError::Violation)?;
        transfer::write(device, offset, bytes.as_ref()).map_err(LinkError::Device)?;
        self.value = R::decode(bytes.as_ref(), order);
        Ok(())
    }

    /// Writes one of its targets, flushes, and then writes this record, each as [`Self::write`].
    pub fn write_with<T: Record, D: BlockWrite + ?Sized>(
        &mut self,
        target: &mut Placed<T>,
        device: &mut D,
    ) -> Result<(), LinkError<D::Error>> {
        target.write(device)?;
        device.flush().map_err(LinkError::Device)?;
        self.write(device)
    }
}

impl<T> Deref for Placed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Placed<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}
