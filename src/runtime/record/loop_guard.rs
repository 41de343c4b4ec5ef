//! Ends a walk along a schema's chain where it loops, for generated code and expressions alike.

use super::area::{LinkFault, MAX_CHAIN};
use crate::runtime::link::loops::{Halt, Trail};

/// Where a record of a chain is, with all that its link to the next may depend on.
pub(crate) trait InChain: Copy {
    fn address(self) -> u64;

    fn moved_to(self, address: u64) -> Self;
}

#[derive(Clone, Copy)]
pub(crate) struct LoopGuard<P> {
    first: P,
    trail: Trail<MAX_CHAIN>,
    passed: usize,
    /// Whether the trail saw a loop that is none.
    is_misled: bool,
}

impl<P: InChain> LoopGuard<P> {
    pub fn new(first: P) -> Self {
        Self { first, trail: Trail::new(first.address()), passed: 0, is_misled: false }
    }

    /// Goes from `last` to `next`, or says why not. `step` follows the link of any record.
    pub fn pass<E>(
        &mut self,
        last: P,
        next: P,
        step: impl Fn(P) -> Result<Option<P>, E>,
    ) -> Result<Option<LinkFault>, E> {
        let here = next.address();
        self.passed += 1;
        if !self.is_misled {
            self.trail.pass(here);
            while self.trail.is_scouting() {
                let scouted = step(last.moved_to(self.trail.wanted()))?;
                self.trail.scouted(scouted.map(P::address));
            }
            if matches!(self.trail.halt(), Some(Halt::Loop)) {
                if self.has_passed(here, step)? {
                    return Ok(Some(LinkFault::Loop(here)));
                }
                self.is_misled = true;
            }
        }
        Ok((self.passed == MAX_CHAIN).then_some(LinkFault::TooLong(here)))
    }

    /// The trail knows only addresses, and a link may depend on `index` or a given value too.
    fn has_passed<E>(
        &self,
        here: u64,
        step: impl Fn(P) -> Result<Option<P>, E>,
    ) -> Result<bool, E> {
        let mut record = self.first;
        for _ in 1..self.passed {
            match step(record)? {
                Some(next) if record.address() != here => record = next,
                _ => break,
            }
        }
        Ok(record.address() == here)
    }
}
