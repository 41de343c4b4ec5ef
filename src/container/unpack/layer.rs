//! What each container is to the one around it.

use std::num::NonZero;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::error::{ImageError, Result};
use super::source::Source;
use crate::block::{BlockIo, SectorSize};
use crate::container::Container;

/// What one container holds. It does not own the container's bytes, so it fits over any device.
pub trait Layer: Send + Sync {
    fn size(&self) -> u64;

    fn sector_size(&self) -> Option<SectorSize> {
        None
    }

    /// As [`BlockIo::data_from`].
    fn data_from(&self, _file: Source<'_>, offset: u64) -> Option<Range<u64>> {
        (offset < self.size()).then(|| offset..self.size())
    }

    /// The bytes are within its size.
    fn read_at(&self, file: Source<'_>, offset: u64, buffer: &mut [u8]) -> Result<()>;

    /// As [`BlockIo::verify_checksums`].
    fn verify_checksums(&self, _file: Source<'_>) -> Result<()> {
        Ok(())
    }

    /// Checks all that opening it and [`Self::verify_checksums`] do not.
    fn check(&self, _audit: Audit<'_>) -> Result<()> {
        Ok(())
    }
}

/// A container's bytes, for several threads.
#[derive(Clone, Copy)]
pub struct Audit<'a> {
    pub device: &'a (dyn BlockIo<Error = ImageError> + Sync),
    pub container: Container,
    /// Takes a number of bytes that were just unpacked.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

impl<'a> Audit<'a> {
    pub fn file(self) -> Source<'a> {
        Source { device: self.device, container: self.container }
    }

    /// Does `count` jobs on all cores, or on `threads` if that is fewer. It gives the error of the
    /// first job that has one.
    pub fn each(
        self,
        count: usize,
        threads: usize,
        job: &(dyn Fn(usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let jobs = Mutex::new(0..count);
        let jobs = || jobs.lock().unwrap_or_else(PoisonError::into_inner);
        let work = || {
            let failed = |index| Some((index, job(index).err()?));
            let failure = std::iter::from_fn(|| jobs().next()).find_map(failed);
            *jobs() = 0..0;
            failure
        };
        let threads = std::thread::available_parallelism().map_or(1, NonZero::get).min(threads);
        let first = std::thread::scope(|scope| {
            // Where no thread can be started, this one does it all.
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..threads.min(count)).filter_map(spawn).collect();
            let own = work();
            let others = others.into_iter().filter_map(|thread| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            others.chain(own).min_by_key(|(index, _)| *index)
        });
        first.map_or(Ok(()), |(_, error)| Err(error))
    }
}
