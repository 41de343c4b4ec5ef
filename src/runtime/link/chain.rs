//! Records that each link to the next.

use core::fmt;

use super::error::{Followed, LinkError};
use super::loops::{Halt, Trail};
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
    trail: Trail<MAX_CHAIN>,
}

impl<'d, D: BlockIo + ?Sized, R: Record> Chain<'d, D, R> {
    pub(super) fn new(device: &'d D, first: Placed<R>, step: Next<R, D>) -> Self {
        Self { device, step, first, last: None, given: 0, trail: Trail::new(first.site().here()) }
    }

    fn after(&mut self, last: Placed<R>) -> Followed<Placed<R>, D> {
        let Some(next) = (self.step)(&last, self.device, last.site())? else {
            return Ok(None);
        };
        let here = next.site().here();
        self.trail.pass(here);
        while self.trail.is_scouting() {
            let site = last.site().followed_to(self.trail.wanted());
            match site.read(self.device).and_then(|it| (self.step)(&it, self.device, site)) {
                Err(LinkError::Fault(_)) => self.trail.scouted(None),
                next => self.trail.scouted(next?.map(|next| next.site().here())),
            }
        }
        match self.trail.halt() {
            Some(Halt::Loop) => Err(LinkFault::Loop(here).into()),
            Some(Halt::TooLong) => Err(LinkFault::TooLong(here).into()),
            None => Ok(Some(next)),
        }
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
