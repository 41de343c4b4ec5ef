//! The table that an editor's changes build on.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

/// The fingerprints of the tables that an editor may be written over: the one that it was read
/// from, and those that it has led to itself. Planning takes the editor by reference, hence atomics.
#[derive(Debug)]
pub(super) struct Baseline {
    read: u32,
    committed: AtomicU32,
    planned: AtomicU32,
}

impl Baseline {
    pub fn new(read: u32) -> Self {
        Self { read, committed: read.into(), planned: read.into() }
    }

    pub fn admits(&self, found: u32) -> bool {
        if found == self.planned.load(Relaxed) {
            self.committed.store(found, Relaxed);
        }
        found == self.read || found == self.committed.load(Relaxed)
    }

    pub fn expect(&self, planned: u32) {
        self.planned.store(planned, Relaxed);
    }
}

impl Clone for Baseline {
    fn clone(&self) -> Self {
        let [committed, planned] =
            [&self.committed, &self.planned].map(|it| it.load(Relaxed).into());
        Self { read: self.read, committed, planned }
    }
}
