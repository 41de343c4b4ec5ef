//! Which volume is meant, where no partition is named.

use super::error::{Result, fault};
use crate::disk::view::View;
use crate::disk::volume::Contents;
use crate::disk::volume::contents::{self, Area, Held};
use crate::runtime::record::Usage;

/// The partition with this number, or else the only area that holds a file system.
pub fn volume(view: View<'_>, partition: Option<u32>) -> Result<(Area<'_>, Held)> {
    if let Some(number) = partition {
        let area = Area::of(view.tables.partition(number)?);
        return Ok(contents::of(view, &area).map(|held| (area, held))?);
    }
    let has_files = |held: &Held| {
        matches!(held.contents, Contents::DamagedFat(_))
            || held.volumes().iter().any(|volume| volume.usage == Usage::Filesystem)
    };
    let mut areas = contents::survey(view)?.areas;
    if areas.len() > 1 {
        areas.retain(|(_, held)| has_files(held));
    }
    if areas.len() > 1 {
        let choices = Vec::from_iter(areas.iter().map(|(area, held)| holding(area, held)));
        return Err(fault!(SeveralVolumes, "several volumes have files: {}", choices.join("; ")));
    }
    areas.pop().ok_or_else(|| fault!(Unsupported, "no partition holds a file system"))
}

/// Says what is in an area.
pub fn holding(area: &Area<'_>, held: &Held) -> String {
    let place = match (area.partition, area.bytes.start) {
        (Some(partition), _) => format!("partition {}", partition.number()),
        (None, 0) => "the disk".into(),
        (None, start) => format!("the partition at byte {start}"),
    };
    match (held.volume(), &held.contents) {
        (Some(volume), _) => format!("{place} holds {volume}"),
        (None, Contents::DamagedFat(cause)) => format!("{place} holds a damaged FAT: {cause}"),
        (None, _) => format!("{place} holds no known volume"),
    }
}
