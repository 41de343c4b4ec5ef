//! Partitions that are in the table, and that Linux or EDK2, the firmware of most PCs, does not list.

use alloc::format;
use alloc::string::String;

use super::audit::Audit;
use super::mbr::slot_offset;
use super::paths::mbr_slot;
use crate::block::{LAST_LINUX_PARTITION, Lba};
use crate::disk::tables::ExtendedPartition;
use crate::disk::{Entry, Error, Partition};
use crate::ondisk::types::{Ebr, MbrType};

/// Linux gives up on a chain after this many EBRs in a row that hold no partition.
const LINUX_EMPTY_EBRS: usize = 100;

impl Audit<'_> {
    pub(super) fn skipped(&mut self) -> Result<(), Error> {
        let tables = self.view.tables;
        let first =
            |is_skipped: fn(&Partition) -> bool| tables.real_partitions().find(|it| is_skipped(it));
        if let Some(partition) = first(|it| it.number() > LAST_LINUX_PARTITION) {
            self.skip(partition, self.type_of(partition), format!("and any later ones are not listed by Linux, which stops at {LAST_LINUX_PARTITION}"));
        }
        if let Some(partition) =
            first(|it| it.gpt_entry().is_some_and(|entry| entry.attributes.no_block_io()))
        {
            self.skip(
                partition,
                self.entry_field(partition, ["attributes.no_block_io"; 2]),
                "is not listed by EDK2, as its attribute `no_block_io` asks".into(),
            );
        }
        if let Some(partition) =
            first(|it| !it.is_logical() && it.partition_type() == MbrType::EMPTY)
        {
            // A hybrid ISO image means it so.
            let cure = format!("; `set` mbr.slots[{}].partition_type=0x83", partition.number() - 1);
            let cure = if partition.start() == Lba(0) { "" } else { &cure };
            self.skip(
                partition,
                self.type_of(partition),
                format!("has the type 00, so Linux lists it, and EDK2 does not{cure}"),
            );
        }
        let typed = || {
            tables
                .real_partitions()
                .filter(|it| it.mbr_slot().is_some() && it.partition_type() != MbrType::EMPTY)
        };
        if let Some(outer) = typed().find(|it| it.start() == Lba(0))
            && let Some(inner) = typed()
                .find(|it| it.number() != outer.number() && it.extent().overlaps(outer.extent()))
        {
            self.skip(
                inner,
                self.start_of(outer),
                format!("lies in partition {}, so EDK2 ignores the whole MBR", outer.number()),
            );
        }
        let slots = tables.mbr.iter().flat_map(|mbr| mbr.slots.iter().enumerate());
        for (index, _) in
            slots.filter(|(_, slot)| slot.is_protective() && slot.status.bootable()).take(1)
        {
            found!(self, PartitionSkipped, slot_offset(index)
                => [mbr_slot(index, "status.bootable")],
                "the 0xEE slot is bootable, so EDK2 before 2021 ignores the GPT";
                "unless a BIOS needs that, `set` mbr.slots[{index}].status.bootable=false");
        }
        tables.chains.first().map_or(Ok(()), |chain| self.skipped_logicals(chain))
    }

    fn skip(&mut self, partition: &Partition, culprit: String, why: String) {
        found!(self, PartitionSkipped, self.entry_offset(partition) => [culprit],
            "partition {} {why}",
            partition.number());
    }

    fn skipped_logicals(&mut self, chain: &ExtendedPartition) -> Result<(), Error> {
        let tables = self.view.tables;
        let place = |it: &Partition| {
            if let Entry::Mbr { table, index, .. } = it.entry {
                (table, index)
            } else {
                (Lba(0), 0)
            }
        };
        let mut logicals = tables.partitions.iter().filter(|it| it.is_logical()).peekable();
        let (mut obstacle, mut is_told, mut empty) = (None, false, 0);
        for (index, &lba) in chain.ebrs.iter().enumerate() {
            let [data, link, ..] =
                self.view.record::<Ebr>(tables.offset(lba))?.unwrap_or_default().slots;
            let slot = |at: usize, label: &str| format!("ebr[{index}].slots[{at}].{label}");
            if !data.is_used() && obstacle.is_none() {
                let why = format!("it stops at the EBR in sector {lba}, whose first slot is empty");
                obstacle = Some((slot(0, "sectors"), why));
            }
            empty += 1;
            while let Some(partition) = logicals.next_if(|it| place(it).0 == lba) {
                let later_slot = (place(partition).1 > 0)
                    .then(|| (self.type_of(partition), "it takes only an EBR's first slot".into()));
                if !is_told && let Some((culprit, why)) = obstacle.clone().or(later_slot) {
                    self.skip(partition, culprit, format!("is not listed by EDK2: {why}"));
                    is_told = true;
                }
                if core::mem::take(&mut empty) > LINUX_EMPTY_EBRS {
                    let why = format!(
                        "is not listed by Linux, which gives up after {LINUX_EMPTY_EBRS} empty EBRs"
                    );
                    self.skip(partition, self.type_of(partition), why);
                }
            }
            let (at, link) = if data.is_extended() { (0, data) } else { (1, link) };
            if link.partition_type == MbrType::LINUX_EXTENDED && obstacle.is_none() {
                let culprit = slot(at, "partition_type");
                let why = format!("it follows no link of type 85; `set` {culprit}=0x05");
                obstacle = Some((culprit, why));
            } else if !link.is_extended() && obstacle.is_none() {
                let why = "it looks for a link only in the second slot of the EBR in sector";
                obstacle = Some((slot(1, "partition_type"), format!("{why} {lba}")));
            }
        }
        Ok(())
    }
}
