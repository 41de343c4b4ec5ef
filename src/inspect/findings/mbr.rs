//! Sector 0 against the GPT, and chains of EBRs against their containers.

use alloc::format;
use alloc::string::String;

use super::audit::Audit;
use super::code::Code;
use super::paths::{self, mbr_slot};
use crate::Record;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::tables::ExtendedPartition;
use crate::disk::volume::contents::Survey;
use crate::disk::volume::{Contents, Volume};
use crate::disk::{Entry, Error};
use crate::inspect::leftovers;
use crate::ondisk::gpt::PRIMARY_LBA;
use crate::ondisk::mbr::ChainFault;
use crate::ondisk::types::{Ebr, Mbr, MbrSlot};
use crate::runtime::record::Escaped;

/// Where a slot is within its MBR or EBR.
pub(crate) fn slot_offset(index: usize) -> u64 {
    Mbr::LAYOUT.offset_of("slots") + (index * MbrSlot::SIZE) as u64
}

impl Audit<'_> {
    pub(super) fn protective_mbr(&mut self) {
        let tables = self.view.tables;
        let (Some(mbr), Some(gpt)) = (&tables.mbr, &tables.gpt) else {
            return;
        };
        let guards = || mbr.slots.iter().enumerate().filter(|(_, slot)| slot.is_protective());
        let starts_right = |(_, slot): &(usize, &MbrSlot)| slot.extent().start == PRIMARY_LBA;
        let Some((index, slot)) = guards().find(starts_right).or_else(|| guards().next()) else {
            return;
        };
        // A size that suits the GPT is wrong only as the GPT is, on a disk that grew or was cut.
        let suits = |disk| MbrSlot::protective(disk).sectors == slot.sectors;
        let is_sized = slot.sectors == u32::MAX
            || suits(tables.sectors())
            || suits(Sectors(gpt.backup.lba.0.saturating_add(1)));
        if slot.extent().start != PRIMARY_LBA {
            let cure = if mbr.is_hybrid() {
                format!("`set` mbr.slots[{index}].start=1")
            } else {
                "`repair` corrects it".into()
            };
            found!(self, ProtectiveMbr, slot_offset(index) => [mbr_slot(index, "start")],
                "the protective MBR's 0xEE slot starts at sector {}, expected 1, so Linux and \
                 firmware ignore the GPT", slot.start;
                "{cure}");
        } else if !is_sized && !mbr.is_hybrid() && !self.has(Code::ImageTruncated) {
            let expected = MbrSlot::protective(tables.sectors()).sectors;
            found!(self, ProtectiveMbr, slot_offset(index) => [mbr_slot(index, "sectors")],
                "the protective MBR's 0xEE slot has {} sectors, expected {expected}", slot.sectors;
                "`repair` corrects it");
        }
        if mbr.is_hybrid() {
            self.hybrid(mbr);
        }
    }

    fn hybrid(&mut self, mbr: &Mbr) {
        let listed = || mbr.slots.iter().enumerate().filter(|(_, slot)| slot.is_hybrid_partition());
        let partitions = &self.view.tables.partitions;
        found!(self, HybridMbr, slot_offset(0)
            => listed().map(|(index, _)| mbr_slot(index, "partition_type")),
            "the MBR is hybrid: it lists partitions for systems that do not read the GPT");
        for (index, slot) in listed() {
            if !partitions.iter().any(|partition| partition.extent() == slot.extent()) {
                let twin = partitions.iter().find(|it| it.start() == slot.extent().start);
                let wrong = if twin.is_some() { "sectors" } else { "start" };
                found!(self, HybridMismatch, slot_offset(index)
                    => [mbr_slot(index, wrong)].into_iter().chain(twin.map(|it| self.end_of(it))),
                    "slot {} of the hybrid MBR has {}, and no GPT partition does",
                    index + 1, slot.extent();
                    "find out which table the data follows, and correct the other with `set`");
            }
        }
    }

    pub(super) fn stale_gpt(&mut self, survey: &Survey<'_>) -> Result<(), Error> {
        let strays = leftovers::headers(self.view)?;
        let Some(stray) = strays.first() else {
            return Ok(());
        };
        let side = |lba| if lba == PRIMARY_LBA { "primary" } else { "backup" };
        let cure = if leftovers::is_hybrid_iso(self.view)? {
            "a hybrid ISO image has one on purpose".into()
        } else if self.view.tables.mbr.is_some() {
            "if it is left over, erase it: `export` the table, then `apply` it".into()
        } else if survey.areas.iter().any(|(_, held)| held.contents != Contents::Unknown) {
            let erased: String = strays
                .iter()
                .map(|it| format!(" stale_gpt.{}.header.signature=ERASED", side(it.lba)))
                .collect();
            format!("to erase it, `set`{erased}")
        } else {
            let size = stray.header.my_lba.max(stray.header.alternate_lba).min(u32::MAX.into());
            format!(
                "if sector 0 was lost, `set` mbr.signature=0xaa55 mbr.slots[0].partition_type=0xee mbr.slots[0].start=1 mbr.slots[0].sectors={size}, then `repair`"
            )
        };
        found!(self, GptStale, stray.lba.saturating_offset(stray.sector_size)
            => [format!("stale_gpt.{}.header.signature", side(stray.lba)), mbr_slot(0, "partition_type")],
            "sector {} has a valid GPT header, but sector 0 has no protective MBR (a slot of type \
             0xEE), so operating systems ignore that GPT, while some tools use it", stray.lba;
            "{cure}");
        Ok(())
    }

    pub(super) fn missing_table(&mut self, survey: &Survey<'_>) -> Result<(), Error> {
        match survey.areas.first().map(|(area, held)| (&held.contents, area, held)) {
            Some((Contents::Fat(volume), ..)) => self.slot_in_boot_sector(volume)?,
            Some((Contents::DamagedFat(_), ..)) => {}
            Some((Contents::Foreign(name), area, held)) => {
                found!(self, ForeignFormat, 0 => self.signatures(area, held.formats.first())?,
                    "the disk holds {}, and no MBR, GPT or FAT",
                    Escaped(name));
            }
            _ if self.bad_status()? || self.has(Code::GptStale) => {}
            _ => found!(self, NothingRecognised, 0 => [],
                "no MBR, GPT or FAT volume is recognised";
                "the disk is blank, wiped, or of another format; if it had partitions, `scan` \
                 searches for them"),
        }
        Ok(())
    }

    /// mkfs.fat and mtools may make a boot sector an MBR too.
    fn slot_in_boot_sector(&mut self, volume: &Volume) -> Result<(), Error> {
        let mbr = self.view.record::<Mbr>(0)?.filter(|mbr| mbr.check().is_ok()).unwrap_or_default();
        if let Some(index) = mbr.slots.iter().position(MbrSlot::is_used) {
            found!(self, PartitionCoversMbr, slot_offset(index)
                => paths::at("fat.boot", &volume.boot, slot_offset(index) as usize),
                "the boot sector is also an MBR, whose slot {} has {}",
                index + 1, mbr.slots[index].extent();
                "sfdisk and Linux list that as a partition, and blkid does not");
        }
        Ok(())
    }

    /// Whether sector 0 would be a table but for a status byte.
    fn bad_status(&mut self) -> Result<bool, Error> {
        let Some((mbr, index)) = leftovers::voided_table(self.view)? else {
            return Ok(false);
        };
        let [status] = mbr.slots[index].status.to_bytes();
        found!(self, MbrBadStatus, slot_offset(index) => [mbr_slot(index, "status.reserved")],
            "slot {} has the status {status:#04x}, expected 0x00 or 0x80, so Linux sees no \
             partitions", index + 1;
            "if this is a table, `set` mbr.slots[{index}].status.reserved=0");
        Ok(true)
    }

    pub(super) fn chains(&mut self) -> Result<(), Error> {
        let tables = self.view.tables;
        for (index, chain) in tables.chains.iter().enumerate() {
            self.chain(chain)?;
            if index == 1 {
                found!(self, EbrIncompatible, slot_offset(chain.slot)
                    => [mbr_slot(chain.slot, "partition_type")],
                    "slot {} is a second extended partition, which Linux follows and fdisk does \
                     not", chain.slot + 1;
                    "`apply` a script that has only one");
            }
        }
        let mut previous = Lba(0);
        for partition in tables.partitions.iter().filter(|partition| partition.is_logical()) {
            let Entry::Mbr { table, index, .. } = partition.entry else {
                continue;
            };
            let (number, extent) = (partition.number(), partition.extent());
            let offset = tables.offset(table) + slot_offset(index);
            let is_contained = tables.chains.iter().any(|chain| chain.container.encloses(extent));
            if core::mem::replace(&mut previous, table) == table {
                found!(self, EbrIncompatible, offset => [self.type_of(partition)],
                    "partition {number} is the second partition in its EBR, which Linux lists and fdisk \
                     does not";
                    "{}", self.chain_cure());
            } else if !is_contained && tables.extent().encloses(extent) {
                let containers = tables.chains.iter().map(|it| mbr_slot(it.slot, "sectors"));
                found!(self, EbrIncompatible, offset
                    => containers.chain([self.end_of(partition), self.start_of(partition)]),
                    "logical partition {number}, in {extent}, is not within its extended \
                     partition, so tools take its sectors for free";
                    "enlarge the extended partition with `set`");
            }
        }
        Ok(())
    }

    /// A chain that reaches past the disk's end cannot be written.
    fn chain_cure(&self) -> &'static str {
        let tables = self.view.tables;
        match tables.chains.iter().all(|chain| tables.extent().encloses(chain.container)) {
            true => "rewrite the chain: `export` the table, then `apply` it",
            false => "fix `partition-past-end` first",
        }
    }

    fn chain(&mut self, chain: &ExtendedPartition) -> Result<(), Error> {
        let tables = self.view.tables;
        let (number, container) = (chain.slot + 1, chain.container);
        let is_cut = !tables.extent().encloses(container);
        let reaches_out =
            |it: &crate::Partition| it.is_logical() && !tables.extent().encloses(it.extent());
        if is_cut && !tables.partitions.iter().any(reaches_out) {
            found!(self, PartitionPastEnd, slot_offset(chain.slot)
                => [mbr_slot(chain.slot, "sectors")],
                "extended partition {number} has {container}, and the disk has {}",
                tables.sectors();
                "the image may be cut short");
        }
        let link = chain.ebrs.last().map_or(slot_offset(chain.slot), |&lba| tables.offset(lba));
        let is_inside = |lba| container.overlaps(Extent::sector(lba));
        match chain.fault {
            Some(ChainFault::PastEnd(lba)) if is_cut && is_inside(lba) => {}
            Some(fault @ (ChainFault::NotAnEbr(_) | ChainFault::PastEnd(_))) => {
                found!(self, EbrBroken, link => [self.last_link(chain)?],
                    "{fault}, so any further logical partitions are lost";
                    "`apply` a saved script, or search for them with `scan`");
            }
            Some(fault @ ChainFault::Loop(_)) => {
                found!(self, EbrLoop, link => [self.last_link(chain)?],
                    "{fault}, where it should end";
                    "if no partition is missing, {}", self.chain_cure());
            }
            Some(fault @ ChainFault::TooLong(_)) => {
                found!(self, LimitExceeded, link => [self.last_link(chain)?],
                    "{fault}";
                    "the rest is not listed")
            }
            None => {}
        }
        Ok(())
    }

    /// The start that the last link of a chain states.
    fn last_link(&self, chain: &ExtendedPartition) -> Result<String, Error> {
        let Some(&lba) = chain.ebrs.last() else { return Ok(mbr_slot(chain.slot, "start")) };
        let ebr = self.view.record::<Ebr>(self.view.tables.offset(lba))?.unwrap_or_default();
        let index = ebr.slots.iter().position(MbrSlot::is_extended).unwrap_or(1);
        Ok(format!("{}.slots[{index}].start", self.table_path(lba)))
    }
}
