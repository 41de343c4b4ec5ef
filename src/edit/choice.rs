//! Chooses a partition by what a person knows of it.

use crate::disk::Partition;
use crate::disk::probe::{InnerPartition, VolumeInfo};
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

fn is_path(text: &str) -> bool {
    text.split('.').all(|part| part.parse::<u32>().is_ok())
}

/// The partition that holds the one that `text` means, if it is a path such as `2.1`.
pub fn holder(text: &str) -> Option<u32> {
    text.split_once('.').filter(|_| is_path(text))?.0.parse().ok()
}

/// Chooses by path or by name among the partitions that `table` lists, which is in `holder`.
pub fn choose_inner(
    table: &VolumeInfo,
    holder: Option<u32>,
    text: &str,
) -> Result<InnerPartition, EditError> {
    let (all, name) =
        (table.all_partitions(holder), text.strip_prefix("PARTLABEL=").unwrap_or(text));
    let mut found = all.iter().filter(|(path, it)| match is_path(text) {
        true => path == text,
        false => it.name.as_deref() == Some(name),
    });
    match (found.next(), found.next()) {
        (Some((_, only)), None) => Ok((*only).clone()),
        (Some((first, one)), Some((second, other))) => Err(refused!(
            Ambiguous(one.number, other.number),
            "each of partitions {first} and {second} is called {}",
            shown(name)
        )),
        (None, _) if is_path(text) => Err(refused!(NoMatch, "there is no partition {text}")),
        (None, _) => Err(refused!(NoMatch, "no partition is called {}", shown(name))),
    }
}
