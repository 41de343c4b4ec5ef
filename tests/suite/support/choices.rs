//! Turns a fuzzer's bytes, or seeded ones, into decisions.

/// Once the bytes run out, each choice is the first.
pub struct Choices<'d>(pub std::slice::Iter<'d, u8>);

impl Choices<'_> {
    pub fn below(&mut self, limit: u64) -> u64 {
        self.0.next().map_or(0, |&byte| u64::from(byte) % limit)
    }

    pub fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len() as u64) as usize]
    }
}
