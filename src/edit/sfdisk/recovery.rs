//! What a search has found, as a script.

use alloc::format;
use alloc::vec::Vec;
use core::fmt;

use super::print::{self, Fields, Value, entry_fields, slot_fields, word};
use super::values;
use crate::block::{Extent, SectorSize};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::{Partition, TableKind};
use crate::inspect::search::{FoundPartition, Recovery};

/// The most finds that are listed besides the partitions.
const SHOWN: usize = 200;

impl Recovery {
    fn headers(&self) -> Fields {
        let mut headers =
            Vec::from([("label", word(values::label(self.table))), ("unit", word("sectors"))]);
        headers.extend(self.id.map(|id| ("label-id", print::id(id))));
        if let Some(limits) = self.limits {
            headers.extend([
                ("first-lba", Value::Number(limits.usable.start.0)),
                ("last-lba", Value::Number(limits.usable.last().unwrap_or_default().0)),
                ("table-length", Value::Number(limits.entries.into())),
            ]);
        }
        headers.push(("sector-size", Value::Number(self.sector_size.bytes())));
        headers
    }

    /// The container of the logical partitions goes before them, and they go in their chain's order.
    fn write_partitions(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let container =
            |found: &FoundPartition| self.container.filter(|_| found.number >= FIRST_LOGICAL);
        let mut partitions = Vec::from_iter(&self.partitions);
        partitions.sort_by_cached_key(|found| {
            (container(found).map_or(found.extent, |it| it.extent).start, found.number)
        });
        for found in partitions {
            if let Some(container) = self.container.filter(|_| found.number == FIRST_LOGICAL) {
                writeln!(f, "\n# the extended partition, which holds the logical ones")?;
                line(container.number, slot_fields(container.extent, &container.slot), f)?;
            }
            writeln!(f, "\n# {}", found.evidence)?;
            line(found.number, fields(found), f)?;
        }
        Ok(())
    }
}

fn fields(found: &FoundPartition) -> Fields {
    let listed = found.listed.as_ref();
    match (listed.and_then(Partition::gpt_entry), listed.and_then(Partition::mbr_slot)) {
        (Some(&(mut entry)), _) => {
            (entry.first_lba, entry.last_lba) = (found.extent.start.0, found.extent.end().0 - 1);
            let mut fields = entry_fields(&entry);
            fields.retain(|(key, _)| *key != "uuid" || !entry.unique_guid.is_nil());
            fields
        }
        (_, Some(slot)) => slot_fields(found.extent, slot),
        _ => print::placed(found.extent, found.partition_type),
    }
}

fn line(number: u32, fields: Fields, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    print::partition(&format!("part{number}"), &fields, f)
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
            if self.id.is_none() {
                writeln!(
                    f,
                    "# The table's id is lost, so each PARTUUID will be new. Check fstab and the boot loader."
                )?;
                if self.table == TableKind::Gpt {
                    writeln!(
                        f,
                        "# To give a partition its name back, add name=\"...\" to its line."
                    )?;
                }
            }
            self.remark.lines().try_for_each(|line| writeln!(f, "# {line}"))?;
            if self.table == TableKind::Mbr && self.sector_size != SectorSize::B512 {
                let size = self.sector_size;
                writeln!(
                    f,
                    "# An MBR records no sector size: read an image of this disk with `--sector-size {size}`."
                )?;
            }
            print::headers(&self.headers(), f)?;
        }
        self.write_partitions(f)?;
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
            writeln!(
                f,
                "# The scan reached its limit of volumes and EBRs, so those later on the disk are \
                 missing."
            )?;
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
