//! Chooses a partition by what a person knows of it.

use crate::disk::Partition;
use crate::edit::plan::{EditError, refused, shown};

pub fn choose(all: &[Partition], text: &str) -> Result<u32, EditError> {
    if let Ok(number) = text.parse() {
        return Ok(number);
    }
    let name = text.strip_prefix("PARTLABEL=").unwrap_or(text);
    let id = text.strip_prefix("PARTUUID=").map(str::parse).transpose()?;
    let is_meant = |it: &&Partition| match id {
        Some(id) => it.id() == id,
        None => it.name().as_deref() == Some(name),
    };
    let what = if id.is_some() { "has" } else { "is called" };
    let mut found = all.iter().filter(is_meant).map(Partition::number);
    match (found.next(), found.next()) {
        (Some(only), None) => Ok(only),
        (Some(first), Some(second)) => Err(refused!(
            Ambiguous(first, second),
            "each of partitions {first} and {second} {what} {}; choose one by its number",
            shown(name)
        )),
        (None, _) => Err(refused!(NoMatch, "no partition {what} {}", shown(name))),
    }
}
