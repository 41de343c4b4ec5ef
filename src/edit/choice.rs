//! Chooses a partition by what a person knows of it.

use crate::disk::Partition;
use crate::disk::probe::{InnerPartition, VolumeInfo};
use crate::disk::view::View;
use crate::disk::volume::contents;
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
    only(all.iter().filter(is_meant).map(Partition::number), what, name)
}

/// As [`choose`], and by the label or the UUID of a partition's volume too.
pub fn find(view: View<'_>, text: &str) -> Result<u32, EditError> {
    let by_table = choose(&view.tables.partitions, text);
    let Some((key @ ("LABEL" | "UUID"), wanted)) =
        text.split_once('=').filter(|_| by_table.is_err())
    else {
        return by_table;
    };
    let is_meant = |volume: VolumeInfo| match key {
        "LABEL" => volume.label.is_some_and(|label| label == wanted),
        _ => volume.uuid.is_some_and(|uuid| uuid.eq_ignore_ascii_case(wanted)),
    };
    let areas = contents::survey(view)?.areas;
    let found = areas.iter().filter(|(_, held)| held.volume().is_some_and(is_meant));
    only(found.filter_map(|(area, _)| Some(area.partition?.number())), "has a volume with", text)
}

fn only(mut found: impl Iterator<Item = u32>, what: &str, name: &str) -> Result<u32, EditError> {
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
            "partitions {first} and {second} are both called {}; choose one by its number",
            shown(name)
        )),
        (None, _) if is_path(text) => Err(refused!(NoMatch, "there is no partition {text}")),
        (None, _) => Err(refused!(NoMatch, "no partition is called {}", shown(name))),
    }
}
