//! A report as the page's data: a line about the disk, the parts of its map, and the findings.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter};
use core::ops::Range;

use super::json::{Text, list};
use crate::Record;
use crate::block::HumanSize;
use crate::disk::probe::VolumeInfo;
use crate::inspect::{Finding, Report};
use crate::ondisk::table::{Entry, Partition};
use crate::ondisk::types::{GptEntry, Mbr, MbrSlot};
use crate::runtime::record::{Dump, Escaped};

/// Writes the keys `size`, `summary`, `parts` and `findings`.
pub fn write(report: &Report, dump: &Dump<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let finding = |Finding { severity, code, offset, message, .. }: &Finding| {
        format!(r#"["{severity}","{code}",{offset},{}]"#, Text(message))
    };
    let (size, findings) = (report.size, list(report.findings.iter().map(finding)));
    let (summary, parts) = (Text(summary(report)), parts(report, dump));
    write!(f, r#""size":{size},"summary":{summary},"parts":{},"findings":{findings}"#, list(&parts))
}

fn summary(report: &Report) -> String {
    let table = report.table.zip(report.id).map_or("no partition table".into(), |(table, id)| {
        format!("{table} {id}, sectors of {} bytes", report.sector_size)
    });
    let containers = report.containers.iter().rev().map(|it| format!(", in {}", it.name()));
    format!("{}, {table}{}", HumanSize(report.size), containers.collect::<String>())
}

/// Each is `[kind, start, end, name, description, byte of its entry]`.
fn parts(report: &Report, dump: &Dump<'_>) -> Vec<String> {
    let part = |kind,
                bytes: Range<u64>,
                name: &dyn Display,
                text: &dyn Display,
                entry: Option<u64>| {
        let entry = entry.map_or("null".into(), |offset| offset.to_string());
        format!(r#"["{kind}",{},{},{},{},{entry}]"#, bytes.start, bytes.end, Text(name), Text(text))
    };
    let volume = |volume: &VolumeInfo, area: Range<u64>| {
        let end = volume.size.map_or(area.end, |size| area.start.saturating_add(size));
        part("volume", area.start..end, &Escaped(volume.name), volume, None)
    };
    let mut parts: Vec<_> =
        report.volume.iter().map(|whole| volume(whole, 0..report.size)).collect();
    for listed in &report.partitions {
        let (own, number) = (&listed.partition, listed.partition.number());
        let name = own.name().map(|name| format!(" {}", Escaped(name))).unwrap_or_default();
        let text = format_args!("Partition {number}{name}, {}", own.partition_type());
        parts.push(part(
            "partition",
            own.bytes(),
            &format_args!("{number}{name}"),
            &text,
            entry_of(own, dump),
        ));
        parts.extend(listed.volume.iter().map(|inside| volume(inside, own.bytes())));
    }
    let free = report.free_space.iter().map(|free| free.bytes(report.sector_size));
    parts.extend(free.map(|bytes| part("free", bytes, &"free", &"Free space", None)));
    parts
}

/// The first byte of a partition's slot, or of its entry in the first array that has it.
fn entry_of(partition: &Partition, dump: &Dump<'_>) -> Option<u64> {
    match &partition.entry {
        Entry::Mbr { table, index, .. } => {
            let inside = Mbr::LAYOUT.offset_of("slots") + (index * MbrSlot::SIZE) as u64;
            table.saturating_offset(partition.sector_size).checked_add(inside)
        }
        Entry::Gpt(entry) => dump.sections().iter().find_map(|array| {
            let at = array.stride?.checked_mul(partition.number() as usize - 1)?;
            (GptEntry::from_prefix(array.bytes.get(at..)?)? == *entry)
                .then(|| array.offset + at as u64)
        }),
    }
}
