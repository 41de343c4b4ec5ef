//! Operations, their plans, and the guard.

mod conversions;
mod daily;
mod edits;
mod everyday;
mod formatting;
mod guard;
mod power_cuts;
mod refusals;
mod scripts;
mod set;
mod set_own_formats;
mod undo;
