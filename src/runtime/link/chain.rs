//! Records that each link to the next.

use core::fmt;

use super::error::{Followed, LinkError};
use super::loops;
use super::placed::Placed;
use super::site::Site;
use crate::block::BlockIo;
use crate::runtime::record::Record;
use crate::runtime::record::area::{LinkFault, MAX_CHAIN};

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
    /// Links that only go forward cannot loop. At the first that does not, the chain is measured,
    /// and this is how many different records it has, if it loops.
    distinct: Option<Option<usize>>,
}

impl<'d, D: BlockIo + ?Sized, R: Record> Chain<'d, D, R> {
    pub(super) fn new(device: &'d D, first: Placed<R>, step: Next<R, D>) -> Self {
        Self { device, step, first, last: None, given: 0, distinct: None }
    }

    fn after(&mut self, last: Placed<R>) -> Followed<Placed<R>, D> {
        let Some(next) = (self.step)(&last, self.device, last.site())? else {
            return Ok(None);
        };
        let here = next.site().here();
        if self.distinct.is_none() && here <= last.site().here() {
            self.distinct = Some(self.measure()?);
        }
        match self.given {
            given if self.distinct == Some(Some(given)) => Err(LinkFault::Loop(here).into()),
            MAX_CHAIN => Err(LinkFault::TooLong(here).into()),
            _ => Ok(Some(next)),
        }
    }

    fn measure(&self) -> Result<Option<usize>, LinkError<D::Error>> {
        loops::distinct(self.first.site(), MAX_CHAIN, |site: Site| {
            match site.read(self.device).and_then(|record| (self.step)(&record, self.device, site))
            {
                Err(LinkError::Fault(_)) => Ok(None),
                next => Ok(next?.map(|next| next.site())),
            }
        })
    }
}

impl<D: BlockIo + ?Sized, R: Record> Iterator for Chain<'_, D, R> {
    type Item = Result<Placed<R>, LinkError<D::Error>>;

    fn next(&mut self) -> Option<Self::Item> {
        let record = match self.given {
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
