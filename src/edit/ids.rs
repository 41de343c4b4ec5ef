//! New ids: random, or the same every time from a seed.

use uuid::{Builder, Uuid};

use crate::edit::plan::{EditError, refused};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ids {
    /// The state of a SplitMix64. Builders rely on what a seed gives, so it must never change.
    seed: Option<u64>,
}

impl Ids {
    pub fn new(seed: Option<u64>) -> Self {
        Self { seed }
    }

    pub fn guid(&mut self) -> Result<Uuid, EditError> {
        let bits = u128::from(self.next()?) << 64 | u128::from(self.next()?);
        Ok(Builder::from_random_bytes(bits.to_be_bytes()).into_uuid())
    }

    /// A disk id or a serial number. Zero would mean that there is none.
    pub fn number(&mut self) -> Result<u32, EditError> {
        Ok((self.next()? as u32).max(1))
    }

    fn next(&mut self) -> Result<u64, EditError> {
        let Some(state) = &mut self.seed else {
            return random();
        };
        *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        Ok(mixed ^ mixed >> 31)
    }
}

#[cfg(feature = "std")]
fn random() -> Result<u64, EditError> {
    getrandom::u64()
        .map_err(|error| refused!(NoRandomIds, "no random ids ({error}); give ids, or a seed"))
}

#[cfg(not(feature = "std"))]
fn random() -> Result<u64, EditError> {
    Err(refused!(NoRandomIds, "random ids need the `std` feature; give ids, or a seed"))
}
