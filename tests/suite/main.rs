//! The tests, as one program so that they link once. Those that need an outside tool, root, or a
//! second build are ignored, with the reason; `.ci/run` runs them too, and all the cases of the
//! long ones.

mod support;

mod block_layer;
mod c_headers;
mod commands;
mod containers;
mod conversions;
mod diagnostics;
mod docs;
mod edits;
mod everyday;
mod faults;
mod fixtures;
mod formats;
mod formatting;
mod generated_code;
mod guard;
mod hostile;
mod inputs;
mod judges;
mod labels;
mod library;
mod links;
mod listing;
#[cfg(target_os = "linux")]
mod loop_devices;
mod lost_superblocks;
mod page;
mod partitions;
mod power_cuts;
mod records;
mod recovery;
mod schema_edit;
mod schema_files;
mod scripts;
mod search;
mod set;
mod set_own_formats;
mod streams;
mod undo;
