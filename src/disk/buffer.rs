//! Buffers for reading, kept from one use to the next.
//!
//! A new buffer has to be zeroed before a device may fill it, and for an entry array that takes as
//! long as its CRC does.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};

/// Bytes whose first contents are arbitrary.
pub(crate) struct Buffer {
    storage: Vec<u8>,
    length: usize,
}

impl Buffer {
    pub fn new(length: usize) -> Self {
        let mut storage = spare::take();
        if storage.len() < length {
            storage = alloc::vec![0; length];
        }
        Self { storage, length }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.storage[..self.length]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.storage[..self.length]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        spare::give(core::mem::take(&mut self.storage));
    }
}

#[cfg(feature = "read")]
mod spare {
    use std::cell::RefCell;

    /// A thread keeps this many buffers, of this many bytes at most.
    const COUNT: usize = 2;
    const SIZE: usize = 32 << 10;

    thread_local!(static SPARE: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) });

    pub fn take() -> Vec<u8> {
        SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten().unwrap_or_default()
    }

    pub fn give(storage: Vec<u8>) {
        let keep = |spare: &mut Vec<_>| {
            if spare.len() < COUNT && storage.len() <= SIZE {
                spare.push(storage);
            }
        };
        // A thread that is ending keeps nothing.
        SPARE.try_with(|spare| keep(&mut spare.borrow_mut())).ok();
    }
}

#[cfg(not(feature = "read"))]
mod spare {
    use alloc::vec::Vec;

    pub fn take() -> Vec<u8> {
        Vec::new()
    }

    pub fn give(_: Vec<u8>) {}
}
