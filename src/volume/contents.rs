//! What a partition, or a disk with no table, holds.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::fat::{self, MAX_ROOT_SIZE, Volume};
use crate::block::{Lba, SectorSize, Sectors};
use crate::disk::view::View;
use crate::disk::{Error, Partition, foreign};
use crate::fat::{BootError, Geometry};
use crate::types::{BootSector, Fat32Bpb};

/// The most FAT volumes of one disk that findings, reports and dumps look into.
pub(crate) const MAX_VOLUMES: usize = 4096;
/// The most bytes of root directory that they search, in all volumes together.
pub(crate) const MAX_ROOTS_SIZE: u64 = 64 << 20;

/// What a partition holds, or a disk that has no table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// A FAT volume.
    Fat(Box<Volume>),
    /// There are signs of a FAT volume, but its boot sector is unusable, for this reason.
    DamagedFat(BootError),
    /// A format that this crate only names, such as `NTFS`.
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
        self.partition.map_or("fat".into(), |it| format!("partition{}.fat", it.number()))
    }

    /// What messages call a volume here.
    pub fn name(&self) -> String {
        self.partition
            .map_or("the volume".into(), |it| format!("the volume in partition {}", it.number()))
    }
}

/// The contents of every area, as far as the limits allow.
pub(crate) struct Survey<'a> {
    pub areas: Vec<(Area<'a>, Contents)>,
    /// Whether it stopped at [`MAX_VOLUMES`]. Later areas are listed as unknown.
    pub cut_short: bool,
}

/// The whole disk, unless a table divides it. A bare volume with a damaged BPB reads as an
/// MBR with no slot after LBA 0, so that is included.
pub(crate) fn bare_area<'a>(view: View<'a>) -> Option<Area<'a>> {
    let divides =
        |mbr: &crate::types::Mbr| mbr.slots.iter().any(|slot| slot.is_used() && slot.start > 0);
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
    survey_of(view, &view.tables.partitions)
}

/// These partitions, and the whole disk unless a table divides it.
pub(crate) fn survey_of<'a>(
    view: View<'a>,
    partitions: impl IntoIterator<Item = &'a Partition>,
) -> Result<Survey<'a>, Error> {
    let mut survey = Survey { areas: Vec::new(), cut_short: false };
    let (mut volumes, mut budget) = (0, MAX_ROOTS_SIZE);
    let partitions = partitions.into_iter().map(Area::of);
    for area in bare_area(view).into_iter().chain(partitions) {
        let mut contents =
            if survey.cut_short { Contents::Unknown } else { examine(view, &area, &mut budget)? };
        volumes += usize::from(matches!(contents, Contents::Fat(_) | Contents::DamagedFat(_)));
        if volumes > MAX_VOLUMES {
            (survey.cut_short, contents) = (true, Contents::Unknown);
        }
        survey.areas.push((area, contents));
    }
    Ok(survey)
}

pub(crate) fn of(view: View<'_>, area: &Area<'_>) -> Result<Contents, Error> {
    examine(view, area, &mut { MAX_ROOT_SIZE })
}

fn examine(view: View<'_>, area: &Area<'_>, budget: &mut u64) -> Result<Contents, Error> {
    let Some(boot) =
        view.record::<BootSector>(area.bytes.start)?.filter(|_| !area.bytes.is_empty())
    else {
        return Ok(Contents::Unknown);
    };
    // These come first, since BitLocker imitates a FAT32 boot sector.
    if let Some(name) = foreign::boot_sector(&boot.to_bytes()) {
        return Ok(Contents::Foreign(name));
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
    if let Some(&foreign::Mark { name, .. }) = foreign::marks(view.device, &area.bytes)?.first() {
        return Ok(if is_table && area.partition.is_none() {
            Contents::Unknown
        } else {
            Contents::Foreign(name)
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
