//! A script that has been read.

use alloc::string::String;
use alloc::vec::Vec;

use super::line::Line;
use super::values::Amount;
use crate::block::{Lba, SectorSize};
use crate::disk::TableKind;
use crate::edit::plan::EditError;

/// A partition table, as a script for sfdisk describes it, for
/// [`Disk::plan_script`](crate::Disk::plan_script).
///
/// With the `serde` feature it is also data, with the keys of `sfdisk --json`, so a layout can live
/// in a JSON or TOML file. There a start or a size is a number of sectors, or text such as `512MiB`.
///
/// ```
/// use diskschema::{Disk, edit::Script};
///
/// let script = Script::parse("label: gpt\nsize=2MiB, type=uefi, name=boot\n,,L\n")?;
/// let mut disk = Disk::from_device(vec![0; 8 << 20])?;
/// disk.commit(&disk.plan_script(&script)?)?;
/// assert_eq!(disk.partition(2)?.offset(), 3 << 20);
/// # Ok::<(), diskschema::edit::EditError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Script {
    pub(super) label: Option<TableKind>,
    /// Its form depends on the label, which the disk may decide.
    pub(super) id: Option<Numbered<String>>,
    pub(super) first_lba: Option<Amount>,
    pub(super) last_lba: Option<Amount>,
    pub(super) table_length: Option<u32>,
    pub(super) grain: Option<u64>,
    pub(super) sector_size: Option<SectorSize>,
    pub(super) lines: Vec<Numbered<Line>>,
    pub(super) notes: Vec<String>,
    pub(super) seed: Option<u64>,
    pub(super) array: Option<Lba>,
    /// Whether it was deserialised, and so has a list of partitions in place of lines.
    pub(super) is_data: bool,
}

/// A value, and the number of its line.
pub(super) type Numbered<T> = (usize, T);

impl Script {
    /// The most bytes that a script may have.
    pub const MAX_SIZE: usize = 16 << 20;

    /// Makes the ids that the script leaves out from `seed`, and not at random.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Puts a GPT's primary array at this sector, which a script has no way to say.
    #[must_use]
    pub fn array_at(self, start: Lba) -> Self {
        Self { array: Some(start), ..self }
    }

    pub(super) fn located(&self, error: EditError) -> EditError {
        match error {
            EditError::Script { line: 0, cause } if self.is_data => *cause,
            EditError::Script { line, cause } if self.is_data => {
                let message = alloc::format!("entry {line} of `partitions`: {cause}");
                match cause.refusal() {
                    Some(kind) => EditError::Refused(kind, message),
                    None => EditError::Invalid(message),
                }
            }
            other => other,
        }
    }

    pub(super) fn check_absolute(&self) -> Result<(), EditError> {
        self.lines.iter().try_for_each(|(number, line)| on_line(*number, line.check_absolute()))
    }
}

/// Names the line that an error is about.
pub(super) fn on_line<T>(line: usize, result: Result<T, EditError>) -> Result<T, EditError> {
    result.map_err(|cause| match cause {
        EditError::Disk(_) => cause,
        _ => EditError::Script { line, cause: cause.into() },
    })
}
