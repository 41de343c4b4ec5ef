//! Passes a builder the options that were given.

pub trait Given: Sized {
    /// Calls `set` if there is a value.
    fn given<V>(self, value: Option<V>, set: impl FnOnce(Self, V) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<T> Given for T {}
