//! Plans: how they are built and judged, committed and taken back.

pub(crate) mod changes;
pub(super) mod commit;
pub(crate) mod error;
pub(crate) mod guard;
mod overlay;
pub(crate) mod planner;
mod refusal;
#[cfg(feature = "serde")]
mod serialize;
#[cfg(feature = "std")]
pub(super) mod undo;
mod writes;

pub use error::EditError;
pub use refusal::Refusal;
#[cfg(feature = "std")]
pub use undo::UndoError;
#[cfg(feature = "std")]
pub(crate) use writes::{Copyable, Input};
pub use writes::{Plan, Remedy, Step};
