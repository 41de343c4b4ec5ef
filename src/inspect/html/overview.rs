//! A report as the page's data: a line about the disk, the parts of its map, and the findings.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter};
use core::ops::Range;

use super::json::{Text, list, object};
use crate::Record;
use crate::block::HumanSize;
use crate::disk::probe::VolumeInfo;
use crate::disk::volume::contents::Area;
use crate::inspect::findings::slot_offset;
use crate::inspect::{Finding, PartitionReport, Report};
use crate::ondisk::table::{Entry, Partition, TableKind};
use crate::ondisk::types::{GptEntry, Mbr};
use crate::runtime::record::{Dump, Escaped};

/// An `Overview` of `data.js`.
pub fn of(report: &Report, dump: &Dump<'_>) -> String {
    let finding = |Finding { severity, code, offset, message, paths }: &Finding| {
        let paths = list(paths.iter().map(Text));
        object!(severity: Text(severity), code: Text(code), offset: offset, message: Text(message), paths: paths)
    };
    let (parts, findings) = (parts(report, dump), list(report.findings.iter().map(finding)));
    object!(size: report.size, summary: Text(summary(report)), parts: list(&parts), findings: findings)
}

fn summary(report: &Report) -> String {
    let table = report.table.zip(report.id).map_or("no partition table".into(), |(table, id)| {
        format!("{table} {id}, sectors of {} bytes", report.sector_size)
    });
    let containers = report.containers.iter().rev().map(|it| format!(", in {}", it.name()));
    format!("{}, {table}{}", HumanSize(report.size), containers.collect::<String>())
}

/// Something on the map.
#[derive(Default)]
struct Part {
    kind: &'static str,
    bytes: Range<u64>,
    name: String,
    text: String,
    entry: Option<u64>,
    path: Option<String>,
}

impl Display for Part {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { kind, bytes, name, text, entry, path } = self;
        f.write_str(&object!(
            kind: Text(kind), start: bytes.start, end: bytes.end, name: Text(name), text: Text(text);
            if entry: entry, path: path.as_ref().map(Text)
        ))
    }
}

fn parts(report: &Report, dump: &Dump<'_>) -> Vec<Part> {
    let whole = Area { partition: None, bytes: 0..report.size };
    let mut parts = Vec::from_iter(report.volume.iter().flat_map(|it| volume_parts(it, &whole)));
    for PartitionReport { partition, volume, .. } in &report.partitions {
        let name = partition.name().map(|name| format!(" {}", Escaped(name))).unwrap_or_default();
        let name = format!("{}{name}", partition.number());
        let text = format!("Partition {name}, {}", partition.partition_type());
        let (bytes, entry) = (partition.bytes(), entry_of(partition, dump));
        parts.push(Part { kind: "partition", bytes, name, text, entry, path: None });
        parts.extend(volume.iter().flat_map(|it| volume_parts(it, &Area::of(partition))));
    }
    let mbr = dump.sections().first().filter(|_| report.table == Some(TableKind::Mbr));
    let slots = mbr.and_then(|it| Mbr::from_prefix(&it.bytes)).unwrap_or_default().slots;
    for (index, slot) in slots.iter().enumerate().filter(|(_, slot)| slot.is_extended()) {
        let (bytes, entry) = (slot.extent().bytes(report.sector_size), Some(slot_offset(index)));
        let name = format!("{} extended", index + 1);
        let text = format!("Partition {}, {}", index + 1, slot.partition_type);
        parts.push(Part { kind: "extended", bytes, name, text, entry, path: None });
    }
    parts.extend(report.free_space.iter().map(|free| {
        let (bytes, name) = (free.bytes(report.sector_size), "free".into());
        Part { kind: "free", bytes, name, text: "Free space".into(), ..Part::default() }
    }));
    parts
}

/// A volume, and the partitions that it lists.
fn volume_parts(volume: &VolumeInfo, area: &Area<'_>) -> Vec<Part> {
    let Range { start, end } = area.bytes;
    let is_fat = volume.type_name == "vfat";
    let mut parts = Vec::from([Part {
        kind: "volume",
        bytes: start..volume.size.map_or(end, |size| start.saturating_add(size)),
        name: Escaped(volume.name).to_string(),
        text: VolumeInfo { size: None, ..volume.clone() }.to_string(),
        entry: None,
        path: Some(if is_fat { area.fat_path() } else { area.path(volume.type_name) }),
    }]);
    for (name, inner) in volume.all_partitions(area.partition.map(Partition::number)) {
        let held = inner.volume.as_ref().map(|it| format!(", with {it}")).unwrap_or_default();
        let (text, entry) = (format!("Partition {name}{held}"), Some(inner.entry));
        parts.push(Part { kind: "inner", bytes: inner.bytes(), name, text, entry, path: None });
    }
    parts
}

/// The first byte of a partition's slot, or of its entry in the first array that has it.
fn entry_of(partition: &Partition, dump: &Dump<'_>) -> Option<u64> {
    match &partition.entry {
        Entry::Mbr { table, index, .. } => {
            table.saturating_offset(partition.sector_size).checked_add(slot_offset(*index))
        }
        Entry::Gpt(entry) => dump.sections().iter().find_map(|array| {
            let at = array.stride?.checked_mul(partition.number() as usize - 1)?;
            (GptEntry::from_prefix(array.bytes.get(at..)?)? == *entry)
                .then(|| array.offset + at as u64)
        }),
    }
}
