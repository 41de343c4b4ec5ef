//! Changes to a disk. Each is first a [`Plan`], which can be printed, and only
//! [`Disk::commit`](crate::Disk::commit) writes.
//!
//! | To | Call |
//! |---|---|
//! | make a table | [`new_table`](crate::Disk::new_table), then [`plan`](crate::Disk::plan) |
//! | change one | [`edit`](crate::Disk::edit), then [`plan`](crate::Disk::plan) |
//! | add, delete or change one partition | [`plan_add`](crate::Disk::plan_add), [`plan_delete`](crate::Disk::plan_delete), [`plan_change`](crate::Disk::plan_change) |
//! | give a copy ids of its own | [`plan_new_ids`](crate::Disk::plan_new_ids) |
//! | apply an sfdisk script, or make one | [`plan_script`](crate::Disk::plan_script), [`export`](crate::Disk::export) |
//! | make a FAT volume | [`plan_format`](crate::Disk::plan_format) |
//! | fill a partition from an image; write a boot loader | `plan_insert`, with `std`; [`plan_loader`](crate::Disk::plan_loader) |
//! | use a larger disk | [`plan_grow`](crate::Disk::plan_grow) |
//! | change between MBR and GPT | [`plan_convert`](crate::Disk::plan_convert), [`plan_hybrid`](crate::Disk::plan_hybrid) |
//! | set any field | [`plan_set`](crate::Disk::plan_set) |
//! | mend damage | [`plan_repair`](crate::Disk::plan_repair) |
//! | take a plan back | `save_undo` and `plan_undo`, with `std` |
//!
//! ```
//! use diskschema::Disk;
//! use diskschema::edit::{NewPartition, NewTable, NewVolume};
//! use diskschema::types::GptType;
//!
//! let mut disk = Disk::from_device(vec![0; 8 << 20])?;
//! let mut table = disk.new_table(NewTable::gpt())?;
//! let esp = table.add(NewPartition::new(GptType::EFI_SYSTEM).size(4 << 20).name("boot"))?;
//! table.add(NewPartition::new(GptType::LINUX_FILESYSTEM))?;
//! disk.commit(&disk.plan(&table)?)?;
//!
//! disk.commit(&disk.plan_format(NewVolume::in_partition(esp).label("BOOT"))?)?;
//! assert!(disk.partition_contents(esp)?.fat().is_some());
//! # Ok::<(), diskschema::edit::EditError>(())
//! ```

// This folder plans and makes every write. It may use `inspect` and the folders above that.
//
// Start at `methods`, which has every entry point and names the file that does its work. Each of
// those fills a `plan::planner`. `plan::guard` judges the result, and `plan::commit` writes it.

mod baseline;
mod change;
mod choice;
mod convert;
pub(crate) mod editor;
mod everyday;
pub(crate) mod format;
mod grow;
mod ids;
#[cfg(feature = "std")]
mod insert;
mod label;
mod loader;
mod methods;
pub(crate) mod new_partition;
mod new_table;
pub(crate) mod plan;
mod repair;
#[cfg(feature = "std")]
mod resize;
mod set;
mod sfdisk;
pub(crate) mod space;
pub(crate) mod spelling;
pub(crate) mod table;
mod write;

pub use change::Change;
pub use editor::Editor;
pub use format::NewVolume;
pub use new_partition::NewPartition;
pub use new_table::NewTable;
pub use repair::Repair;

#[cfg(feature = "std")]
pub use crate::edit::plan::UndoError;
pub use crate::edit::plan::{EditError, Plan, Refusal, Remedy, Step};
pub use crate::edit::sfdisk::{Export, Script};
