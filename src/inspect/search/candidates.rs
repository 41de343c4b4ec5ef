//! What there is at one place: a volume, the backup of one, or an EBR.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::prefilter::Prefilter;
use crate::block::{Extent, Lba, SectorIo, SectorSize, Sectors};
use crate::disk::probe::{self, Recognised, VolumeInfo};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::view::View;
use crate::disk::volume::contents::{self, Area};
use crate::disk::volume::fat::{self, MAX_ROOT_SIZE};
use crate::disk::volume::{Volume, records};
use crate::disk::{Entry, Error, Partition};
use crate::ondisk::fat::Geometry;
use crate::ondisk::mbr::EbrChain;
use crate::ondisk::table::equivalents;
use crate::ondisk::types::{BootSector, Chs, GptType, Mbr, MbrSlot, MbrType};
use crate::runtime::record::Format;

/// The most volumes, and the most EBRs, that are kept.
const MAX_FINDS: usize = 1 << 15;
/// The most places that are remembered as examined.
const REMEMBERED: usize = 1 << 16;

/// How a volume was found. The better comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Sound,
    /// By a copy of its first records.
    Backup,
    /// A rule or a checksum of those fails, or it does not fit the disk.
    Damaged,
}

#[derive(Clone, Debug)]
pub struct Candidate {
    pub info: VolumeInfo,
    pub standing: Standing,
    /// How many of its format's blocks match.
    pub marks: usize,
    pub types: (GptType, MbrType),
}

/// The partition that an EBR lists.
#[derive(Clone, Copy)]
pub struct Logical {
    slot: MbrSlot,
    /// What the slot counts in, if there is a sign of that.
    sector_size: Option<SectorSize>,
}

impl Logical {
    /// `ebr` is the first byte of its EBR.
    pub fn partition(&self, ebr: u64, assumed: SectorSize) -> Option<Partition> {
        let sector_size = self.sector_size.unwrap_or(assumed);
        let table = Lba(Sectors::within(ebr, sector_size).0);
        let entry = Entry::Mbr { slot: self.slot, disk_id: 0, table, index: 0 };
        let partition = Partition { number: FIRST_LOGICAL, sector_size, entry };
        ebr.is_multiple_of(sector_size.bytes()).then_some(partition)
    }
}

#[derive(Default)]
pub struct Finds {
    /// By their first bytes.
    pub volumes: BTreeMap<(u64, Standing), Candidate>,
    /// By the first bytes of their EBRs.
    pub logicals: BTreeMap<u64, Logical>,
}

impl Finds {
    /// The volumes that start in these bytes.
    pub fn starting_in(&self, bytes: Range<u64>) -> impl Iterator<Item = (u64, &Candidate)> {
        let keys = (bytes.start, Standing::Sound)..(bytes.end.max(bytes.start), Standing::Sound);
        self.volumes.range(keys).map(|(&(start, _), find)| (start, find))
    }

    pub fn is_cut_short(&self) -> bool {
        self.volumes.len().max(self.logicals.len()) == MAX_FINDS
    }

    /// The disk's sector size, by the first EBR that shows one, or else by the first boot sector
    /// that counts its own place.
    pub fn sector_size(&self, view: View<'_>) -> Result<Option<SectorSize>, Error> {
        if let Some(size) = self.logicals.values().find_map(|logical| logical.sector_size) {
            return Ok(Some(size));
        }
        for &(start, _) in self.volumes.keys().filter(|(start, _)| *start > 0) {
            if let Some(BootSector { bpb, .. }) = view.record(start)?
                && let Ok(size) = SectorSize::new(bpb.bytes_per_sector.into())
                && Lba(bpb.hidden_sectors.into()).saturating_offset(size) == start
            {
                return Ok(Some(size));
            }
        }
        Ok(None)
    }
}

pub struct Finder<'a> {
    view: View<'a>,
    needles: &'a Prefilter,
    examined: BTreeSet<u64>,
    /// The places that the finds so far point to.
    leads: Vec<u64>,
    /// The EBRs whose links were followed already.
    chained: BTreeSet<u64>,
    finds: Finds,
}

impl<'a> Finder<'a> {
    pub fn new(view: View<'a>, needles: &'a Prefilter) -> Self {
        let (examined, leads, chained, finds) = Default::default();
        Self { view, needles, examined, leads, chained, finds }
    }

    pub fn finish(self) -> Finds {
        self.finds
    }

    /// Looks at this byte, and wherever that leads.
    pub fn examine(&mut self, start: u64) -> Result<(), Error> {
        let (size, sector) = (self.view.tables.size, self.view.tables.sector_size.bytes());
        self.leads.push(start);
        while let Some(start) = self.leads.pop() {
            if self.examined.len() == REMEMBERED {
                self.examined.clear();
            }
            if start < size && start.is_multiple_of(sector) && self.examined.insert(start) {
                self.formats(start)?;
                self.sector(start)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, start: u64, mut find: Candidate) {
        let (tables, sector) = (self.view.tables, self.view.tables.sector_size.bytes());
        let end = find.info.size.map(|size| start.saturating_add(size));
        if end.is_some_and(|end| end > tables.size) {
            find.standing = Standing::Damaged;
        }
        let key = (start, find.standing);
        if self.finds.volumes.len() < MAX_FINDS
            && start.is_multiple_of(sector)
            && !self.finds.volumes.contains_key(&key)
        {
            self.finds.volumes.insert(key, find);
            self.leads.extend(end.and_then(|end| end.checked_next_multiple_of(sector)));
        }
    }

    fn formats(&mut self, start: u64) -> Result<(), Error> {
        let (view, site) = (self.view, self.view.site().within(start..u64::MAX));
        let blocks = |is_backup| {
            self.needles
                .formats
                .iter()
                .copied()
                .filter(move |it: &&Format<'_>| it.behind.is_some() == is_backup)
        };
        let found = probe::among(blocks(false), view.device, site, view.formats)?;
        let backups = probe::among(blocks(true), view.device, site, view.formats)?;
        let find = |volume: &Recognised, standing| {
            let types = volume.blocks[0]
                .partition_types
                .map(|(gpt, mbr)| (GptType(uuid::Uuid::from_u128(gpt)), MbrType(mbr)));
            let types = types.unwrap_or((GptType::LINUX_FILESYSTEM, MbrType::LINUX));
            Candidate { info: volume.info.clone(), standing, marks: volume.blocks.len(), types }
        };
        // FAT is marked in its first sector, so whatever is marked further in is left over.
        let is_fat =
            view.record::<BootSector>(start)?.is_some_and(|boot| Geometry::new(&boot).is_ok());
        if let Some(volume) = found
            .iter()
            .find(|it| !is_fat || it.is_own || it.is_marked_within(BootSector::SIZE as u64))
        {
            let is_sound = records::of(view, volume, "")?.damage().is_none();
            self.add(
                start,
                find(volume, if is_sound { Standing::Sound } else { Standing::Damaged }),
            );
        }
        for backup in &backups {
            if let Some(start) = backup.behind.and_then(|behind| start.checked_sub(behind)) {
                self.add(start, find(backup, Standing::Backup));
            }
        }
        Ok(())
    }

    /// A FAT volume, one that has only its backup boot sector, or an EBR.
    fn sector(&mut self, start: u64) -> Result<(), Error> {
        let (view, area) =
            (self.view, Area { partition: None, bytes: start..self.view.tables.size });
        let Some(boot) = view
            .record::<BootSector>(start)?
            .filter(|boot| !crate::ondisk::mbr::is_volume(&boot.to_bytes()))
        else {
            return Ok(());
        };
        let (volume, standing) = match Geometry::new(&boot) {
            Ok(geometry) => (
                Some(fat::read(view, area.bytes, boot, geometry, &mut { MAX_ROOT_SIZE })?),
                Standing::Sound,
            ),
            Err(_) => (contents::lost_volume(view, &area)?, Standing::Backup),
        };
        let Some(volume) = volume else {
            return self.ebr(start, &Mbr::from_bytes(&boot.to_bytes()));
        };
        let standing = if fat::table_matches(view, &volume)? == Some(true) {
            standing
        } else {
            Standing::Damaged
        };
        self.add(
            start,
            Candidate { info: volume.info(), standing, marks: 1, types: fat_types(view, &volume)? },
        );
        Ok(())
    }

    /// An MBR in an image file has an id, where an EBR has none.
    fn ebr(&mut self, start: u64, sector: &Mbr) -> Result<(), Error> {
        let (tables, [slot, link, rest @ ..]) = (self.view.tables, sector.slots);
        let is_ebr = start > 0
            && sector.check().is_ok()
            && sector.disk_id == 0
            && slot.is_hybrid_partition()
            && !slot.is_extended()
            && slot.start > 0
            && (link.is_extended() || !link.is_used())
            && !rest.iter().any(MbrSlot::is_used);
        if !is_ebr || self.finds.logicals.len() == MAX_FINDS {
            return Ok(());
        }
        let logical = Logical { slot, sector_size: self.ebr_sector_size(start, slot)? };
        let partition = logical.partition(start, tables.sector_size);
        let Some(partition) = partition.filter(|it| it.bytes().end <= tables.size) else {
            return Ok(());
        };
        if self.finds.logicals.insert(start, logical).is_none() {
            self.leads.extend([partition.offset(), partition.bytes().end]);
        }
        // If this one starts its chain, its links lead to the others.
        let size = partition.sector_size;
        let container = MbrSlot::new(MbrType::EXTENDED, Extent::covering(start..start + 1, size));
        if let Some(container) =
            container.filter(|_| self.chained.len() < MAX_FINDS && self.chained.insert(start))
        {
            let (io, mut buffer) =
                (SectorIo::with_sector_size(self.view.device, size), vec![0; size.as_usize()]);
            for link in EbrChain::new(&io, &container, &mut buffer).map_while(Result::ok) {
                let next = link.lba().saturating_offset(size);
                self.chained.insert(next);
                self.leads.push(next);
            }
        }
        Ok(())
    }

    /// The sector size at which a slot's CHS address, which counts from the start of the disk, is
    /// right. Failing that, the one at which a volume fills most of it.
    fn ebr_sector_size(&self, ebr: u64, slot: MbrSlot) -> Result<Option<SectorSize>, Error> {
        let readings = SectorSize::COMMON
            .into_iter()
            .filter_map(|size| Logical { slot, sector_size: None }.partition(ebr, size));
        if let Some(exact) =
            readings.clone().find(|it| Chs::exact(it.start()) == Some(slot.first_chs))
        {
            return Ok(Some(exact.sector_size));
        }
        for partition in readings.filter(|it| it.bytes().end <= self.view.tables.size) {
            let volume = contents::of(self.view, &Area::of(&partition))?.volume();
            let filling = partition.size() / 2 + 1..=partition.size();
            if volume.and_then(|it| it.size).is_some_and(|size| filling.contains(&size)) {
                return Ok(Some(partition.sector_size));
            }
        }
        Ok(None)
    }
}

/// Firmware looks for a folder `EFI`, and a volume that is still empty may be named for it.
fn fat_types(view: View<'_>, volume: &Volume) -> Result<(GptType, MbrType), Error> {
    let label = volume.info().label.unwrap_or_default().to_ascii_uppercase();
    if label.contains("EFI") || label == "ESP" || fat::has_folder(view, volume, "EFI")? {
        return Ok((GptType::EFI_SYSTEM, MbrType::EFI_SYSTEM));
    }
    Ok((GptType::MICROSOFT_BASIC_DATA, equivalents::of_fat(volume.geometry().fat_type())))
}
