//! What is left of the disk's own table, and of earlier ones.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use uuid::Uuid;

use crate::block::{Lba, SectorSize, Sectors};
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::disk::volume::contents;
use crate::disk::{Entry, Error, Partition, TableKind};
use crate::inspect::{leftovers, rebuild, sector_size};
use crate::ondisk::gpt::{EntryArray, PRIMARY_LBA};
use crate::ondisk::types::{GptHeader, Mbr, MbrSlot};

/// Each partition has the sector size of its own table, which need not be the disk's.
#[derive(Default)]
pub struct Remains {
    /// The kind of table that there are signs of.
    pub kind: Option<TableKind>,
    /// The partitions that systems list, which need no volume to bear them out.
    pub in_use: Vec<Partition>,
    /// Those of every other table, the likeliest first.
    pub others: Vec<Partition>,
    /// That of the likeliest GPT, and the size of the sectors that it counts in.
    pub header: Option<(GptHeader, SectorSize)>,
    pub mbr_id: Option<u32>,
    /// The extended partition that is in use.
    pub container: Option<Container>,
    /// The sector size that the MBR counts in, and so its EBRs.
    pub mbr_sector_size: SectorSize,
}

pub struct Container {
    pub number: u32,
    pub slot: MbrSlot,
    pub bytes: Range<u64>,
    /// Whether its chain can be followed to the end.
    pub is_whole: bool,
}

/// The sector size that the remains of a table show, on an image that has no GPT to read.
pub fn sector_size(view: View<'_>) -> Result<Option<SectorSize>, Error> {
    if view.tables.good_copy().is_some() {
        return Ok(None);
    }
    let other = sector_size::other(view)?;
    // A GPT under an MBR that is in use says nothing of that.
    if other.is_some() || (view.tables.gpt.is_none() && !view.tables.partitions.is_empty()) {
        return Ok(other);
    }
    Ok(match leftovers::headers(view)?.first() {
        Some(stray) => Some(stray.sector_size),
        None => lone_array(view)?.first().map(|partition| partition.sector_size),
    })
}

pub fn gather(view: View<'_>) -> Result<Remains, Error> {
    let other = sector_size::other(view)?.filter(|_| view.tables.gpt.is_none());
    let reread = other.map(|size| Tables::new(view.device, Some(size))).transpose()?;
    let tables = reread.as_ref().unwrap_or(view.tables);
    let mut remains = Remains {
        kind: tables.gpt.as_ref().map(|_| TableKind::Gpt).or(tables.table()),
        header: tables.good_copy().map(|(&header, _)| (header, tables.sector_size)),
        mbr_id: tables.mbr.filter(|_| tables.gpt.is_none()).map(|mbr| mbr.disk_id),
        container: tables.chains.first().zip(tables.mbr).map(|(chain, mbr)| Container {
            slot: mbr.slots[chain.slot],
            number: chain.slot as u32 + 1,
            bytes: chain.container.bytes(tables.sector_size),
            is_whole: chain.fault.is_none(),
        }),
        mbr_sector_size: tables.sector_size,
        ..Remains::default()
    };
    // A slot over the header of a GPT is a protective one whose type is damaged.
    let hides_gpt = tables.gpt.is_none()
        && tables.partitions.iter().any(|it| it.start() == PRIMARY_LBA)
        && leftovers::headers(view)?.iter().any(|it| it.lba == PRIMARY_LBA);
    let is_in_use = tables.usable_table().is_some() && !hides_gpt;
    if is_in_use {
        remains.in_use = tables.partitions.clone();
    }
    remains.add_gpts(view)?;
    if !is_in_use {
        // The slots of a hybrid MBR say less than the entries that they mirror.
        remains
            .others
            .extend(tables.real_partitions().filter(|it| it.start() > PRIMARY_LBA).cloned());
        remains.add_voided_mbr(view)?;
    }
    Ok(remains)
}

impl Remains {
    /// Every GPT but the one in use: a backup outlasts an image that is copied over the disk.
    fn add_gpts(&mut self, view: View<'_>) -> Result<(), Error> {
        let tables = view.tables;
        if tables.good_copy().is_none() {
            let announced = tables.announced(view.device)?;
            if let Some((&header, _)) = announced.good_copy() {
                self.add_gpt(header, announced.sector_size, announced.partitions);
            }
        }
        let strays = leftovers::headers(view)?.into_iter().map(|it| (it.header, it.sector_size));
        let own = tables.gpt.iter().flat_map(|gpt| {
            let rejected = gpt.rejected.iter().filter_map(|it| it.header);
            gpt.backup.header.into_iter().chain(rejected).map(|it| (it, gpt.sector_size))
        });
        for (header, sector_size) in strays.chain(own) {
            if let Ok(array) = EntryArray::new(&header, sector_size)
                && let Some(bytes) = entries(view, array, sector_size)?
                && array.check(&bytes).is_ok()
            {
                self.add_gpt(header, sector_size, Partition::all_of(array, &bytes, sector_size));
            }
        }
        if self.others.is_empty() && tables.good_copy().is_none() {
            self.others = lone_array(view)?;
        }
        if self.in_use.is_empty() && (self.header.is_some() || !self.others.is_empty()) {
            self.kind = Some(TableKind::Gpt);
        }
        Ok(())
    }

    fn add_gpt(&mut self, header: GptHeader, sector_size: SectorSize, partitions: Vec<Partition>) {
        self.header.get_or_insert((header, sector_size));
        self.others.extend(partitions);
    }

    /// The slots of an MBR that systems ignore for a bad status byte.
    fn add_voided_mbr(&mut self, view: View<'_>) -> Result<(), Error> {
        let Some((Mbr { slots, disk_id, .. }, _)) = leftovers::voided_table(view)? else {
            return Ok(());
        };
        // A volume's boot code may read as slots.
        if contents::bare_area(view).is_none() || leftovers::has_volume_at(view, 0)? {
            return Ok(());
        }
        let used = slots.into_iter().enumerate();
        let used = used.filter(|(_, slot)| slot.is_hybrid_partition() && !slot.is_extended());
        self.mbr_id = Some(disk_id);
        self.others.extend(used.map(|(index, slot)| Partition {
            number: index as u32 + 1,
            sector_size: view.tables.sector_size,
            entry: Entry::Mbr { slot, disk_id, table: Lba(0), index },
        }));
        Ok(())
    }
}

/// Where the primary array belongs, and the disk's GUID, of the GPT that can be read, whether or not
/// sector 0 announces it. The array may have been moved past a boot loader.
pub fn primary_array(view: View<'_>) -> Result<Option<(Lba, Uuid)>, Error> {
    let unannounced = leftovers::unannounced_gpt(view)?;
    let tables = unannounced.as_ref().unwrap_or(view.tables);
    let arrays = rebuild::arrays(View { tables, ..view })?;
    Ok(arrays
        .zip(tables.good_copy())
        .map(|(it, (header, _))| (it.places[0].start, header.disk_guid)))
}

fn entries(view: View<'_>, array: EntryArray, size: SectorSize) -> Result<Option<Vec<u8>>, Error> {
    view.bytes(array.extent().start.saturating_offset(size), array.size())
}

/// With no header, an array is known only by where it lies and by what its entries look like. At a
/// wrong sector size it is read from a wrong place, and so has fewer entries, or later ones.
fn lone_array(view: View<'_>) -> Result<Vec<Partition>, Error> {
    let mut found = Vec::new();
    for size in [view.tables.sector_size].into_iter().chain(SectorSize::COMMON) {
        let (usual, sectors) = (EntryArray::usual(size), Sectors::within(view.tables.size, size));
        let last = Lba(sectors.0.saturating_sub(1 + usual.extent().sectors.0));
        for array in [usual, usual.at(last)] {
            let bytes = entries(view, array, size)?.unwrap_or_default();
            let mut partitions = Partition::all_of(array, &bytes, size);
            partitions.retain(|it| {
                it.gpt_entry().is_some_and(|entry| rebuild::is_old_entry(view, &entry.to_bytes()))
            });
            if partitions.iter().any(|it| it.partition_type().name().is_some()) {
                found.push(partitions);
            }
        }
    }
    Ok(found.into_iter().min_by_key(|it| (Reverse(it.len()), it[0].number())).unwrap_or_default())
}
