//! Finds where a chain starts to repeat itself, in linear time and constant memory.
//!
//! It does no I/O, so blocking and async walks both use it.

/// How far a walk has come along a chain, and how far it may go.
///
/// Links that only go forward cannot loop. At the first that does not, a scout runs ahead to count
/// the chain's different records, and the walk waits until it is back.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trail<const LIMIT: usize> {
    first: u64,
    /// The address of the record that is due.
    here: u64,
    /// How many came before it.
    passed: usize,
    /// How many different records there are: 0 before the scout has left, and `usize::MAX` if it
    /// found no loop.
    distinct: usize,
    scout: Option<Scout>,
}

/// Brent's algorithm: the length of the circle, and then of the way into it.
#[derive(Clone, Copy, Debug)]
struct Scout {
    runner: u64,
    other: u64,
    steps: usize,
    /// 0 until it is known.
    circle: usize,
}

/// Why a walk must not take the record that is due.
pub(crate) enum Halt {
    Loop,
    TooLong,
}

impl<const LIMIT: usize> Trail<LIMIT> {
    pub fn new(first: u64) -> Self {
        Self { first, here: first, passed: 0, distinct: 0, scout: None }
    }

    /// The record whose link is needed next.
    #[inline]
    pub fn wanted(&self) -> u64 {
        self.scout.as_ref().map_or(self.here, |scout| scout.runner)
    }

    /// Whether that is for [`Self::scouted`], and not for [`Self::pass`].
    #[inline]
    pub fn is_scouting(&self) -> bool {
        self.scout.is_some()
    }

    #[inline]
    pub fn halt(&self) -> Option<Halt> {
        match self.passed {
            passed if passed == self.distinct && passed > 0 => Some(Halt::Loop),
            passed if passed == LIMIT => Some(Halt::TooLong),
            _ => None,
        }
    }

    /// Goes on from the record that is due, to the one that it links to.
    #[inline]
    pub fn pass(&mut self, next: u64) {
        if next <= self.here && self.distinct == 0 {
            self.distinct = usize::MAX;
            self.scout = Some(Scout { runner: next, other: next, steps: 0, circle: 0 });
        }
        (self.here, self.passed) = (next, self.passed + 1);
    }

    /// Takes the link of the wanted record, if it has one.
    #[cold]
    pub fn scouted(&mut self, next: Option<u64>) {
        let Some(scout) = &mut self.scout else { return };
        let Some(next) = next.filter(|_| scout.steps < 4 * LIMIT) else {
            // A loop whose start cannot be found may start here.
            if scout.circle > 0 && next.is_none() {
                self.distinct = self.passed;
            }
            self.scout = None;
            return;
        };
        (scout.runner, scout.steps) = (next, scout.steps + 1);
        if scout.circle == 0 {
            // `other` waits for the runner, and catches up after 1, 2, 4… steps.
            if next == scout.other {
                let circle = scout.steps - (scout.steps.next_power_of_two() >> 1);
                *scout = Scout { runner: self.first, other: self.first, steps: 0, circle };
            } else if scout.steps.is_power_of_two() {
                scout.other = next;
            }
        } else if let Some(turns) = scout.steps.checked_sub(scout.circle) {
            // One circle apart, they step in turns until they meet where it starts.
            if turns % 2 == 0 && next == scout.other {
                (self.distinct, self.scout) = ((scout.circle + turns / 2).max(self.passed), None);
            } else {
                (scout.runner, scout.other) = (scout.other, next);
            }
        }
    }
}
