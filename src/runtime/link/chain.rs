//! Records that each link to the next.

use core::fmt;

use super::error::{Followed, LinkError};
use super::placed::Placed;
use super::site::Site;
use crate::block::BlockIo;
use crate::runtime::record::Record;
use crate::runtime::record::area::LinkFault;
use crate::runtime::record::loop_guard::LoopGuard;

/// The method of a record's link to its own type.
pub type Next<R, D> = fn(&R, &D, Site) -> Followed<Placed<R>, D>;

/// An iterator over a chain of records.
///
/// It gives each record once, also where the links go backward or in a circle, and ends after an
/// error. It takes linear time and constant memory.
pub struct Chain<'d, D: BlockIo + ?Sized, R> {
    device: &'d D,
    step: Next<R, D>,
    first: Placed<R>,
    last: Option<Placed<R>>,
    given: usize,
    /// How many records come before the one that ends it.
    limit: usize,
    guard: LoopGuard<Site>,
}

impl<'d, D: BlockIo + ?Sized, R: Record> Chain<'d, D, R> {
    pub(super) fn new(device: &'d D, first: Placed<R>, step: Next<R, D>) -> Self {
        Self {
            device,
            step,
            first,
            last: None,
            given: 0,
            limit: usize::MAX,
            guard: LoopGuard::new(first.site()),
        }
    }

    /// Ends it before the first record that passes `test`, or that is off the area.
    pub(super) fn until(
        self,
        mut test: impl FnMut(&R, Site) -> Option<bool>,
    ) -> Result<Self, LinkError<D::Error>> {
        for (limit, record) in (Self { ..self }).enumerate() {
            match record {
                Ok(record) if test(&record, record.site()) != Some(true) => {}
                Ok(_) | Err(LinkError::Fault(LinkFault::OffArea { .. })) => {
                    return Ok(Self { limit, ..self });
                }
                Err(error @ LinkError::Device(_)) => return Err(error),
                Err(_) => {}
            }
        }
        Ok(self)
    }

    fn after(&mut self, last: Placed<R>) -> Followed<Placed<R>, D> {
        let Some(next) = (self.step)(&last, self.device, last.site())? else {
            return Ok(None);
        };
        let (device, step) = (self.device, self.step);
        let follow = |site: Site| match site.read(device).and_then(|it| step(&it, device, site)) {
            Err(LinkError::Fault(_)) => Ok(None),
            next => next.map(|next| next.map(|next| next.site())),
        };
        self.guard
            .pass(last.site(), next.site(), follow)?
            .map_or(Ok(Some(next)), |it| Err(it.into()))
    }
}

impl<D: BlockIo + ?Sized, R: Record> Iterator for Chain<'_, D, R> {
    type Item = Result<Placed<R>, LinkError<D::Error>>;

    fn next(&mut self) -> Option<Self::Item> {
        let record = match self.given {
            given if given == self.limit => return None,
            0 => Ok(self.first),
            _ => self.last.take().and_then(|last| self.after(last).transpose())?,
        };
        (self.last, self.given) = (record.as_ref().ok().copied(), self.given + 1);
        Some(record)
    }
}

impl<D: BlockIo + ?Sized, R> fmt::Debug for Chain<'_, D, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chain")
            .field("head", &self.first.site().here())
            .field("given", &self.given)
            .finish()
    }
}
