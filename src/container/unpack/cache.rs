//! The few pieces of a file that were used last.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::error::Result;

/// Enough for the places that the formats of one partition are looked for in.
const KEPT: usize = 8;

pub struct Cache<K>(Mutex<VecDeque<(K, Arc<[u8]>)>>);

impl<K> Default for Cache<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq> Cache<K> {
    /// No lock is held during `load`, so threads do not wait for one another.
    pub fn get(&self, key: K, load: impl FnOnce() -> Result<Vec<u8>>) -> Result<Arc<[u8]>> {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, bytes)) = kept().iter().find(|(own, _)| *own == key) {
            return Ok(bytes.clone());
        }
        let (bytes, mut kept) = (Arc::<[u8]>::from(load()?), kept());
        kept.truncate(KEPT - 1);
        kept.push_front((key, bytes.clone()));
        Ok(bytes)
    }
}
