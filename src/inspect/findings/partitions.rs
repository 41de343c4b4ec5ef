//! Partitions against the disk, against the table's own sectors, and against one another.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::audit::{Audit, Subject};
use super::code::Code;
use super::mbr::slot_offset;
use super::paths::{self, mbr_slot};
use crate::block::{Extent, Lba};
use crate::disk::{Entry, Partition};

/// The physical sector of most disks. A partition that starts within one is slow.
const ALIGNMENT: u64 = 4096;

impl Audit<'_> {
    pub(super) fn partitions(&mut self) {
        let tables = self.view.tables;
        let (is_truncated, has_range) =
            (self.has(Code::ImageTruncated), !self.has(Code::GptBadLayout));
        let mut sorted: Vec<_> = tables.real_partitions().collect();
        let mut guids = BTreeMap::new();
        for &partition in &sorted {
            self.subject = Subject::Partition(partition.offset());
            self.bounds(partition, is_truncated, has_range);
            self.notes(partition);
            if let Some(guid) = partition.gpt_entry().map(|entry| entry.unique_guid)
                && let Some(other) = guids.insert(guid, partition)
            {
                found!(self, GptDuplicateGuid, self.entry_offset(partition)
                    => [partition, other].map(|it| self.entry_field(it, ["unique_guid"; 2])),
                    "partitions {} and {} both have the GUID {guid}, so a system may mount \
                     the wrong one", other.number(), partition.number();
                    "give one a new GUID with `change --uuid`");
            }
        }
        sorted.retain(|it| !it.extent().is_empty() && !covers_mbr(it));
        sorted.sort_by_cached_key(|partition| partition.start().0);
        self.overlaps(&sorted);
    }

    /// Where the slot or the entry of a partition is.
    pub(super) fn entry_offset(&self, partition: &Partition) -> u64 {
        let tables = self.view.tables;
        match (&partition.entry, tables.good_copy()) {
            (Entry::Mbr { table, index, .. }, _) => tables.offset(*table) + slot_offset(*index),
            (Entry::Gpt(_), good) => good.map_or(0, |(_, array)| {
                tables.offset(array.extent().start)
                    + u64::from(partition.number() - 1) * array.entry_size() as u64
            }),
        }
    }

    /// The flags keep a fault of the whole table from being repeated for each partition.
    fn bounds(&mut self, partition: &Partition, is_truncated: bool, has_range: bool) {
        let tables = self.view.tables;
        let (number, extent, offset) =
            (partition.number(), partition.extent(), self.entry_offset(partition));
        let usable = tables.good_copy().map(|(header, _)| header.usable());
        let is_usable = usable.is_none_or(|usable| usable.encloses(extent));
        if let Some(entry) = partition.gpt_entry().filter(|_| extent.is_empty()) {
            found!(self, PartitionInverted, offset
                => [self.end_of(partition), self.start_of(partition)],
                "partition {number} ends at sector {}, before its start, {}",
                entry.last_lba, entry.first_lba;
                "correct it with `set`");
        } else if !(tables.extent().encloses(extent) || is_truncated && is_usable) {
            found!(self, PartitionPastEnd, offset => [self.outside(partition, tables.extent())],
                "partition {number} has {extent}, and the disk has {}, so Linux cuts it short and \
                 EDK2 skips it", tables.sectors();
                "copy the image again in full, or shorten the partition with `change --size`");
        } else if let Some(usable) = usable.filter(|_| !is_usable && has_range) {
            let bound =
                if extent.start < usable.start { "first_usable_lba" } else { "last_usable_lba" };
            found!(self, PartitionOutsideUsable, offset
                => [self.outside(partition, usable), format!("{}.{bound}", self.header_path())],
                "partition {number} has {extent}, expected within {usable}, so EDK2 and blkid \
                 skip it";
                "correct it, or the usable range, with `set`");
        }
    }

    /// The field that takes a partition out of `room`.
    fn outside(&self, partition: &Partition, room: Extent) -> String {
        match room.contains(partition.start()) {
            true => self.end_of(partition),
            false => self.start_of(partition),
        }
    }

    fn notes(&mut self, partition: &Partition) {
        let (number, offset) = (partition.number(), self.entry_offset(partition));
        if covers_mbr(partition) {
            found!(self, PartitionCoversMbr, offset => [self.start_of(partition)],
                "partition {number} starts at sector 0, and so includes the MBR");
        }
        if !partition.offset().is_multiple_of(ALIGNMENT) {
            found!(self, PartitionMisaligned, offset => [self.start_of(partition)],
                "partition {number} starts at sector {}, not on a 4 KiB boundary, which is slow \
                 on most disks",
                partition.start());
        }
        if partition.partition_type().name().is_none() {
            found!(self, PartitionUnknownType, offset => [self.type_of(partition)],
                "partition {number} has the unknown type {}",
                partition.partition_type());
        }
        if let Some(entry) = partition.gpt_entry()
            && let Err(violation) = entry.check()
        {
            let field = paths::at("", entry, violation.offset());
            found!(self, ReservedNotZero, offset + violation.offset() as u64
                => field.map(|label| self.entry_field(partition, [&label; 2])),
                "in the entry of partition {number}, {violation}");
        }
    }

    /// One sweep from the disk's start, in which each partition is held to the one before it that
    /// reaches furthest.
    fn overlaps(&mut self, sorted: &[&Partition]) {
        let tables = self.view.tables;
        let mut furthest: Vec<&Partition> = Vec::with_capacity(sorted.len());
        for &partition in sorted {
            self.subject = Subject::Partition(partition.offset());
            let before = furthest.last().copied();
            if let Some(other) = before.filter(|other| other.extent().overlaps(partition.extent()))
            {
                let shared = Extent::between(
                    partition.start(),
                    partition.extent().end().min(other.extent().end()),
                );
                found!(self, PartitionOverlap, self.entry_offset(partition)
                    => [self.end_of(other), self.start_of(partition)],
                    "partitions {} and {} share {shared}, so writing to one damages the other, \
                     and EDK2 lists neither", other.number(), partition.number();
                    "copy their data out, then shorten one with `change --size`");
            }
            furthest.push(
                before
                    .filter(|other| other.extent().end() >= partition.extent().end())
                    .unwrap_or(partition),
            );
        }
        let mut hit = Vec::new();
        for lba in tables.ebrs() {
            let before =
                sorted.partition_point(|partition| partition.start() <= lba).checked_sub(1);
            if let Some(around) =
                before.map(|index| furthest[index]).filter(|it| it.extent().contains(lba))
            {
                hit.push(around.number());
                self.subject = Subject::Partition(around.offset());
                found!(self, EbrOverlap, tables.offset(lba)
                    => [self.end_of(around), self.table_path(lba)],
                    "the EBR at sector {lba} is inside partition {}, whose file system will \
                     overwrite it", around.number();
                    "`export` the table to keep it, and shorten that partition with `change \
                     --size`");
            }
        }
        if self.has(Code::PartitionOverlap) {
            return;
        }
        let primaries = || sorted.iter().filter(|it| !it.is_logical());
        for chain in &tables.chains {
            if let Some(primary) = primaries()
                .find(|it| it.extent().overlaps(chain.container) && !hit.contains(&it.number()))
            {
                self.subject = Subject::Partition(primary.offset());
                let culprits = match primary.start() < chain.container.start {
                    true => [self.end_of(primary), mbr_slot(chain.slot, "start")],
                    false => [mbr_slot(chain.slot, "sectors"), self.start_of(primary)],
                };
                found!(self, PartitionOverlap, self.entry_offset(primary) => culprits,
                    "partition {} overlaps extended partition {}, in {}, so a new logical \
                     partition could overwrite it",
                    primary.number(), chain.slot + 1, chain.container;
                    "shorten one with `change --size`");
            }
        }
    }
}

fn covers_mbr(partition: &Partition) -> bool {
    partition.mbr_slot().is_some() && partition.start() == Lba(0)
}
