//! What a search has found, as a script.

use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;

use super::export::{Export, Value, entry_fields, placed, slot_fields};
use crate::block::{Extent, Sectors};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::{Partition, PartitionType, TableKind};
use crate::edit::new_partition::Grid;
use crate::search::{FoundPartition, Recovery};
use crate::types::MbrType;

/// The most finds that are listed besides the partitions.
const SHOWN: usize = 200;

type Fields = Vec<(&'static str, Value)>;

impl Recovery {
    fn headers(&self) -> Export {
        let label = if self.table == TableKind::Gpt { "gpt" } else { "dos" };
        let mut headers = Vec::from([
            ("label", Value::Word(label.into())),
            ("unit", Value::Word("sectors".into())),
        ]);
        let (first, usual) = (
            self.partitions.first().map(|it| it.extent.start.0),
            Sectors::within(Grid::DEFAULT_BYTES, self.sector_size),
        );
        match (self.header, first) {
            (Some(header), _) => headers.extend([
                ("label-id", Value::Word(format!("{:X}", header.disk_guid))),
                ("first-lba", Value::Number(header.first_usable_lba)),
                ("last-lba", Value::Number(header.last_usable_lba)),
                ("table-length", Value::Number(header.entry_count.into())),
            ]),
            (None, Some(first)) if self.table == TableKind::Gpt => {
                headers.push(("first-lba", Value::Number(first.min(usual.0))))
            }
            _ => {}
        }
        headers.push(("sector-size", Value::Number(self.sector_size.bytes())));
        let headers = headers.into_iter().map(|(key, value)| (key, key, value)).collect();
        Export { headers, partitions: Vec::new(), omissions: Vec::new() }
    }

    /// Those of a table's entries, unless they would not suit the new one.
    fn numbers(&self) -> Vec<u32> {
        let listed = |found: &FoundPartition| found.listed.as_ref().map(Partition::number);
        let taken: Vec<_> = self.partitions.iter().filter_map(listed).collect();
        let is_kept = self.container.is_none()
            && (self.table == TableKind::Gpt || taken.iter().all(|&number| number < FIRST_LOGICAL));
        let mut free = (1..).filter(|number| !is_kept || !taken.contains(number));
        let (mut logical, mut has_container) = (FIRST_LOGICAL.., false);
        let number = |found: &FoundPartition| match self.container {
            Some(container) if container.encloses(found.extent) => {
                if !core::mem::replace(&mut has_container, true) {
                    free.next();
                }
                logical.next()
            }
            _ => listed(found).filter(|_| is_kept).or_else(|| free.next()),
        };
        self.partitions.iter().filter_map(number).collect()
    }
}

fn fields(found: &FoundPartition) -> Fields {
    let listed = found.listed.as_ref();
    match (listed.and_then(Partition::gpt_entry), listed.and_then(Partition::mbr_slot)) {
        (Some(entry), _) => entry_fields(entry),
        (_, Some(slot)) => slot_fields(found.extent, slot),
        _ => guessed(found.extent, found.partition_type),
    }
}

fn guessed(extent: Extent, partition_type: PartitionType) -> Fields {
    placed(
        extent,
        match partition_type {
            PartitionType::Gpt(guid) => format!("{:X}", guid.0),
            PartitionType::Mbr(code) => format!("{:x}", code.0),
        },
    )
}

fn line(number: u32, fields: Fields, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let export = Export {
        headers: Vec::new(),
        partitions: [(format!("part{number}"), fields)].into(),
        omissions: Vec::new(),
    };
    f.write_str(export.to_string().trim_start())
}

impl fmt::Display for Recovery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.partitions.is_empty() {
            writeln!(f, "# No partition was found.")?;
        } else {
            writeln!(
                f,
                "# Read this before you apply it. Where no table lists a partition, its type is a guess,"
            )?;
            writeln!(f, "# and its end is that of its volume, rounded up.")?;
            write!(f, "{}", self.headers())?;
        }
        for (index, (found, number)) in self.partitions.iter().zip(self.numbers()).enumerate() {
            if let Some(container) = self.container.filter(|_| number == FIRST_LOGICAL) {
                writeln!(f, "\n# the container of the logical partitions")?;
                line(index as u32 + 1, guessed(container, MbrType::EXTENDED.into()), f)?;
            }
            writeln!(f, "\n# {}", found.evidence)?;
            line(number, fields(found), f)?;
        }
        if !self.others.is_empty() {
            writeln!(f, "\n# Left out:")?;
        }
        for other in self.others.iter().take(SHOWN) {
            writeln!(
                f,
                "# start={}, size={}: {}",
                other.extent.start, other.extent.sectors, other.evidence
            )?;
        }
        if self.others.len() > SHOWN {
            writeln!(f, "# and {} more", self.others.len() - SHOWN)?;
        }
        if self.is_cut_short {
            writeln!(f, "# There were too many finds to keep, so later ones are missing.")?;
        }
        for bytes in self.unreadable.iter().take(SHOWN) {
            writeln!(
                f,
                "# {} could not be read",
                Extent::covering(bytes.clone(), self.sector_size)
            )?;
        }
        Ok(())
    }
}
