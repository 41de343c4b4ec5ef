//! Room on the stack for large records.
//!
//! A record is a plain value, so making one takes copies of it on the stack, and an unoptimised
//! build keeps them all. Such work moves to a thread with a large stack, which leaves the caller's
//! with the result alone.

/// The size in bytes past which a record's copies could fill the 2 MiB that a thread starts with.
#[cfg(feature = "read")]
const LARGE: usize = if cfg!(debug_assertions) { 32 << 10 } else { 256 << 10 };

/// Does `work`, which handles records of type `R`.
#[inline(always)]
#[cfg_attr(not(feature = "read"), allow(clippy::extra_unused_type_parameters))]
pub fn with_large_stack<R, T: Send>(work: impl FnOnce() -> T + Send) -> T {
    #[cfg(feature = "read")]
    if const { size_of::<R>() > LARGE } {
        return *elsewhere::boxed(work);
    }
    work()
}

#[cfg(feature = "read")]
mod elsewhere {
    use std::cell::Cell;
    use std::{panic, thread};

    /// Enough for the largest record at every level of nesting. Only what is used is ever mapped.
    const STACK: usize = 256 << 20;

    thread_local!(static HAS_ROOM: Cell<bool> = const { Cell::new(false) });

    pub fn boxed<T: Send>(work: impl FnOnce() -> T + Send) -> Box<T> {
        let (mut work, mut result) = (Some(work), None);
        run(&mut || result = work.take().map(|work| Box::new(work())));
        result.expect("the work was done once")
    }

    fn run(work: &mut (dyn FnMut() + Send)) {
        let in_thread = |work: &mut (dyn FnMut() + Send)| {
            thread::scope(|scope| {
                let thread = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || {
                    HAS_ROOM.set(true);
                    work();
                });
                thread.map(|thread| thread.join().unwrap_or_else(|it| panic::resume_unwind(it)))
            })
        };
        if HAS_ROOM.get() || in_thread(work).is_err() {
            work();
        }
    }
}
