//! What a partition, or a disk with no table, holds.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::fat::{self, MAX_ROOT_SIZE, Volume};
use crate::block::{Lba, SectorSize, Sectors};
use crate::disk::probe::{Recognised, VolumeInfo};
use crate::disk::view::View;
use crate::disk::{Error, Partition};
use crate::ondisk::fat::{BootError, Geometry};
use crate::ondisk::types::{BootSector, Fat32Bpb};
use crate::runtime::record::Usage;

/// The most volumes of one disk that findings, reports and dumps look into.
pub(crate) const MAX_VOLUMES: usize = 4096;
/// The most bytes of root directory that they search, in all volumes together.
pub(crate) const MAX_ROOTS_SIZE: u64 = 64 << 20;
/// The most that they search in a partition that a format lists.
const INNER_ROOT_SIZE: u64 = 64 << 10;

/// What a partition holds, or a disk that has no table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// A FAT volume.
    Fat(Box<Volume>),
    /// There are signs of a FAT volume, but its boot sector is unusable, for this reason.
    DamagedFat(BootError),
    /// Another format, by name, such as `NTFS`. [`VolumeInfo`] says more of it.
    Foreign(&'static str),
    /// Nothing that is recognised, or nothing that is in the image.
    Unknown,
}

impl Contents {
    /// The FAT volume, if that is what it is.
    pub fn fat(&self) -> Option<&Volume> {
        match self {
            Self::Fat(volume) => Some(volume),
            _ => None,
        }
    }
}

/// A partition, or the whole disk.
pub(crate) struct Area<'a> {
    pub partition: Option<&'a Partition>,
    pub bytes: Range<u64>,
}

impl<'a> Area<'a> {
    pub fn of(partition: &'a Partition) -> Self {
        Self { partition: Some(partition), bytes: partition.bytes() }
    }

    /// What a dump calls a FAT volume here.
    pub fn fat_path(&self) -> String {
        self.path("fat")
    }

    /// What it calls a volume of this type.
    pub fn path(&self, type_name: &str) -> String {
        self.partition
            .map_or(type_name.into(), |it| format!("partition{}.{type_name}", it.number()))
    }

    /// What messages call a volume here.
    pub fn name(&self) -> String {
        self.partition
            .map_or("the volume".into(), |it| format!("the volume in partition {}", it.number()))
    }
}

/// All that is recognised in an area.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    pub contents: Contents,
    /// The most telling first.
    pub formats: Vec<Recognised>,
    /// Whether it is known to have only zeros.
    pub is_blank: bool,
}

impl Held {
    pub const NOTHING: Self =
        Self { contents: Contents::Unknown, formats: Vec::new(), is_blank: false };

    pub fn fat(&self) -> Option<&Volume> {
        self.contents.fat()
    }

    /// Every volume, the most telling first. FAT has its mark in the first sector, so only a user's
    /// format, or one that holds other volumes, comes before it.
    pub fn volumes(&self) -> Vec<VolumeInfo> {
        let mut all: Vec<_> = self.formats.iter().map(|format| format.info.clone()).collect();
        let outer = self
            .formats
            .iter()
            .take_while(|it| it.is_own || matches!(it.info.usage, Usage::Raid | Usage::Crypto))
            .count();
        all.splice(outer..outer, self.fat().map(Volume::info));
        all
    }

    pub fn volume(&self) -> Option<VolumeInfo> {
        match self.fat() {
            Some(_) => self.volumes().into_iter().next(),
            None => self.formats.first().map(|format| format.info.clone()),
        }
    }
}

/// The contents of every area, as far as the limits allow.
pub(crate) struct Survey<'a> {
    pub areas: Vec<(Area<'a>, Held)>,
    /// The whole disk, if a table divides it and all of that was surveyed.
    pub beside_table: Option<(Area<'a>, Held)>,
    /// Whether it stopped at [`MAX_VOLUMES`]. Later areas are listed as unknown.
    pub cut_short: bool,
}

/// The whole disk, unless a table divides it. A bare volume with a damaged BPB reads as an
/// MBR with no slot after LBA 0, so that is included.
pub(crate) fn bare_area<'a>(view: View<'a>) -> Option<Area<'a>> {
    let divides = |mbr: &crate::ondisk::types::Mbr| {
        mbr.slots.iter().any(|slot| slot.is_used() && slot.start > 0)
    };
    let is_bare = view.tables.gpt.is_none() && !view.tables.mbr.as_ref().is_some_and(divides);
    is_bare.then_some(Area { partition: None, bytes: 0..view.tables.size })
}

/// The sector of the real disk at which an area starts, if the area or this device is a
/// partition.
pub(crate) fn start_on_disk(view: View<'_>, partition: Option<&Partition>) -> Option<Lba> {
    let offset = view.device.partition_offset();
    let own = offset.map(|offset| Sectors::within(offset, view.tables.sector_size));
    match partition {
        Some(partition) => partition.start().checked_add(own.unwrap_or_default()),
        None => own.map(|Sectors(start)| Lba(start)),
    }
}

pub(crate) fn survey<'a>(view: View<'a>) -> Result<Survey<'a>, Error> {
    let whole = Area { partition: None, bytes: 0..view.tables.size };
    let beside_table = bare_area(view).is_none().then(|| beside_table(view)).transpose()?;
    Ok(Survey {
        beside_table: beside_table.map(|held| (whole, held)),
        ..survey_of(view, &view.tables.partitions)?
    })
}

/// These partitions, and the whole disk unless a table divides it.
pub(crate) fn survey_of<'a>(
    view: View<'a>,
    partitions: impl IntoIterator<Item = &'a Partition>,
) -> Result<Survey<'a>, Error> {
    let mut survey = Survey { areas: Vec::new(), beside_table: None, cut_short: false };
    let (mut volumes, mut budget) = (0, MAX_ROOTS_SIZE);
    let partitions = partitions.into_iter().map(Area::of);
    for area in bare_area(view).into_iter().chain(partitions) {
        let mut held =
            if survey.cut_short { Held::NOTHING } else { examine(view, &area, &mut budget)? };
        volumes += usize::from(held.contents != Contents::Unknown);
        if volumes > MAX_VOLUMES {
            (survey.cut_short, held) = (true, Held::NOTHING);
        }
        survey.areas.push((area, held));
    }
    Ok(survey)
}

pub(crate) fn of(view: View<'_>, area: &Area<'_>) -> Result<Held, Error> {
    examine(view, area, &mut { MAX_ROOT_SIZE })
}

/// What this partition holds, or with none, the disk if it has no table.
pub(crate) fn by_number(view: View<'_>, partition: Option<u32>) -> Result<Held, Error> {
    match partition {
        Some(number) => of(view, &Area::of(view.tables.partition(number)?)),
        None => bare_area(view).map_or(Ok(Held::NOTHING), |area| of(view, &area)),
    }
}

/// What takes the whole of a disk that a table divides, as a RAID member or a hybrid ISO image does.
pub(crate) fn beside_table(view: View<'_>) -> Result<Held, Error> {
    let mut formats = view.probe(0..view.tables.size)?;
    // A mark near the end of the last partition is near the end of the disk too.
    if let Some(last) = view
        .tables
        .partitions
        .iter()
        .max_by_key(|it| it.bytes().end)
        .filter(|it| it.offset() > 0 && !formats.is_empty())
    {
        let inner = view.probe(last.bytes())?;
        let is_inner = |bytes: &Range<u64>| inner.iter().any(|it| it.signatures.contains(bytes));
        formats.retain(|format| !format.signatures.iter().all(is_inner));
    }
    Ok(Held { formats, ..Held::NOTHING })
}

/// What a partition of a table in `holder` holds. One that starts with its table does not hold that.
pub(crate) fn inside(
    view: View<'_>,
    holder: &Range<u64>,
    bytes: Range<u64>,
) -> Result<Held, Error> {
    let area = Area { partition: None, bytes: bytes.start..bytes.end.min(holder.end) };
    if area.bytes.is_empty() {
        return Ok(Held::NOTHING);
    }
    let mut formats = view.probe(area.bytes.clone())?;
    formats.retain(|it| bytes.start > holder.start || it.listing_block().is_none());
    Ok(Held {
        contents: contents(view, &area, &formats, &mut { INNER_ROOT_SIZE })?,
        formats,
        is_blank: false,
    })
}

fn examine(view: View<'_>, area: &Area<'_>, budget: &mut u64) -> Result<Held, Error> {
    // Zeros are none of the shipped formats, but may be a user's.
    if view.formats.is_empty() && view.is_blank(&area.bytes) {
        return Ok(Held { is_blank: true, ..Held::NOTHING });
    }
    let formats = view.probe(area.bytes.clone())?;
    Ok(Held { contents: contents(view, area, &formats, budget)?, formats, is_blank: false })
}

fn contents(
    view: View<'_>,
    area: &Area<'_>,
    formats: &[Recognised],
    budget: &mut u64,
) -> Result<Contents, Error> {
    let foreign =
        |format: &Recognised| Contents::Foreign(format.family().unwrap_or(format.info.name));
    let Some(boot) =
        view.record::<BootSector>(area.bytes.start)?.filter(|_| !area.bytes.is_empty())
    else {
        return Ok(formats.first().map_or(Contents::Unknown, foreign));
    };
    // These come first, since BitLocker imitates a FAT32 boot sector.
    let has_sector = |it: &&Recognised| {
        !it.is_own && !it.is_table() && it.is_marked_within(BootSector::SIZE as u64)
    };
    if let Some(format) = formats
        .iter()
        .find(has_sector)
        .filter(|_| area.partition.is_some() || area.bytes.start > 0 || view.tables.mbr.is_none())
    {
        return Ok(foreign(formats.first().unwrap_or(format)));
    }
    let error = match Geometry::new(&boot) {
        Ok(geometry) => {
            return Ok(Contents::Fat(Box::new(fat::read(
                view,
                area.bytes.clone(),
                boot,
                geometry,
                budget,
            )?)));
        }
        Err(error) => error,
    };
    let is_table = area.bytes.start == 0 && view.tables.mbr.is_some();
    if let Some(format) = formats.first() {
        return Ok(if is_table && area.partition.is_none() {
            Contents::Unknown
        } else {
            foreign(format)
        });
    }
    // The damage may be in the very field that chooses the tail, so both are tried.
    let says_fat = [0, 1].into_iter().any(|fat_size| {
        let mut other = boot;
        other.bpb.fat_size_16 = fat_size;
        BootSector::from_bytes(&other.to_bytes()).ebpb().file_system.as_bytes().starts_with(b"FAT")
    });
    let promises_fat = area.partition.is_some_and(|it| it.partition_type().promises_fat());
    let has_signature = boot.signature == BootSector::default().signature;
    let was_fat = match lost_volume(view, area)? {
        // An empty table over an old volume is no damage, unless it is that volume's sector.
        Some(lost) if is_table => says_fat || lost.boot.oem_name == boot.oem_name,
        Some(lost) => promises_fat || fat::table_matches(view, &lost)? == Some(true),
        None => says_fat || (promises_fat && has_signature && !is_table),
    };
    let is_counted_as_disk = is_table && area.partition.is_some();
    Ok(if was_fat && !is_counted_as_disk { Contents::DamagedFat(error) } else { Contents::Unknown })
}

/// The FAT32 volume that a backup boot sector in the usual place describes.
pub(crate) fn lost_volume(view: View<'_>, area: &Area<'_>) -> Result<Option<Volume>, Error> {
    for sector_size in SectorSize::COMMON {
        let offset = u64::from(Fat32Bpb::default().backup_boot_sector) * sector_size.bytes();
        let start = area.bytes.start.saturating_add(offset);
        if area.bytes.contains(&start)
            && let Some(boot) = view.record::<BootSector>(start)?
            && let Ok(geometry) = Geometry::new(&boot)
            && geometry.backup_boot_offset() == Some(offset)
        {
            return fat::read(view, area.bytes.clone(), boot, geometry, &mut 0).map(Some);
        }
    }
    Ok(None)
}
