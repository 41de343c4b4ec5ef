//! Chooses a partition by what a person knows of it.

use crate::disk::{Disk, Partition};
use crate::edit::plan::EditError;
use crate::edit::plan::error::{invalid, shown};

impl<D> Disk<D> {
    /// The number of the one partition that `text` means: a number, `PARTUUID=` and an id, or a
    /// name, which may follow `PARTLABEL=`. A number is given back as it is, since it may be that
    /// of an extended partition or of a new one.
    pub fn choose_partition(&self, text: &str) -> Result<u32, EditError> {
        if let Ok(number) = text.parse() {
            return Ok(number);
        }
        let name = text.strip_prefix("PARTLABEL=").unwrap_or(text);
        let (what, found): (_, &mut dyn Iterator<Item = _>) = match text.strip_prefix("PARTUUID=") {
            Some(id) => ("has", &mut self.partitions_with_id(id.parse()?)),
            None => ("is called", &mut self.partitions_named(name)),
        };
        match (found.next().map(Partition::number), found.next().map(Partition::number)) {
            (Some(only), None) => Ok(only),
            (Some(first), Some(second)) => Err(invalid!(
                "each of partitions {first} and {second} {what} {}; choose one by its number",
                shown(name)
            )),
            (None, _) => Err(invalid!("no partition {what} {}", shown(name))),
        }
    }
}
