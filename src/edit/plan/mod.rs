//! Plans: how they are built and judged, committed and taken back.

pub(crate) mod changes;
pub(super) mod commit;
mod error;
mod guard;
mod overlay;
mod planner;
mod refusal;
#[cfg(feature = "serde")]
mod serialize;
#[cfg(feature = "std")]
pub(super) mod undo;
mod writes;

pub use error::EditError;
pub(crate) use error::{empty_partition, invalid, refused, shown};
pub(crate) use guard::{CRYPTO_SECTOR, Scope};
#[cfg(feature = "std")]
pub(crate) use guard::{Ranges, is_only_remains};
pub(crate) use planner::Planner;
pub use refusal::Refusal;
#[cfg(feature = "std")]
pub use undo::UndoError;
#[cfg(feature = "files")]
pub(crate) use writes::Copyable;
#[cfg(feature = "std")]
pub(crate) use writes::Input;
pub use writes::{Plan, Remedy, Step};
