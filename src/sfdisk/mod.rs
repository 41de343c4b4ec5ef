//! The script format of sfdisk: read and applied, or written from a disk.

mod apply;
mod export;
mod line;
mod parse;
mod place_gpt;
mod place_mbr;
mod rounding;
mod values;

use alloc::string::String;
use alloc::vec::Vec;

pub use export::Export;

use crate::block::{Lba, SectorSize};
use crate::disk::TableKind;
use crate::plan::EditError;
use line::Line;
use values::Amount;

/// A partition table, as a script for sfdisk describes it, for
/// [`Disk::plan_script`](crate::Disk::plan_script).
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
    label: Option<TableKind>,
    /// Its form depends on the label, which the disk may decide.
    id: Option<Numbered<String>>,
    first_lba: Option<Amount>,
    last_lba: Option<Amount>,
    table_length: Option<u32>,
    grain: Option<u64>,
    sector_size: Option<SectorSize>,
    lines: Vec<Numbered<Line>>,
    notes: Vec<String>,
    seed: Option<u64>,
    array: Option<Lba>,
}

/// A value, and the number of its line.
type Numbered<T> = (usize, T);

impl Script {
    /// The most bytes that a script may have.
    pub const MAX_SIZE: usize = 16 << 20;

    /// Reads a script, in any encoding that an editor saves.
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Self, EditError> {
        parse::script(text.as_ref())
    }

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
}

/// Names the line that an error is about.
fn on_line<T>(line: usize, result: Result<T, EditError>) -> Result<T, EditError> {
    result.map_err(|cause| match cause {
        EditError::Disk(_) => cause,
        _ => EditError::Script { line, cause: cause.into() },
    })
}
