//! A FAT volume on a disk: its boot sector, its label and its flags.

use alloc::string::ToString;
use core::ops::Range;

use crate::Record;
use crate::disk::Error;
use crate::disk::device::reached;
use crate::disk::probe::VolumeInfo;
use crate::disk::record::Readable;
use crate::disk::view::View;
use crate::ondisk::fat::{Cluster, FatType, Geometry, Root, Serial, Slot};
use crate::ondisk::types::{BootSector, DirEntry};
use crate::runtime::record::{OemText, Usage};

/// The most bytes of a root directory that are searched for the label: the 65,536 entries that a
/// directory may have.
pub(crate) const MAX_ROOT_SIZE: u64 = 2 << 20;

/// A FAT12, FAT16 or FAT32 volume.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Volume {
    /// The partition's bytes, or the disk's. Nothing of the volume is read from outside them.
    pub(crate) area: Range<u64>,
    pub(crate) boot: BootSector,
    pub(crate) geometry: Geometry,
    pub(crate) label: Label,
    /// The flags in entry 1 of the FAT: whether it is clean, and whether it is free of errors.
    pub(crate) flags: Option<(bool, bool)>,
}

/// How the search for the label ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// At this byte of the disk.
    Found(u64, DirEntry),
    Absent,
    /// The root directory is not all there.
    Unreadable,
    PastLimit,
}

impl Volume {
    /// Its first byte on the disk. The offsets of its [`Geometry`] count from here.
    pub fn offset(&self) -> u64 {
        self.area.start
    }

    /// The boot sector.
    pub fn boot_sector(&self) -> &BootSector {
        &self.boot
    }

    /// Its type, and where its parts are.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// The serial number, if it has one.
    pub fn serial(&self) -> Option<Serial> {
        self.boot.serial()
    }

    /// The label in the root directory, which is the one that systems show.
    pub fn label(&self) -> Option<OemText<11>> {
        match self.label {
            Label::Found(_, entry) => Some(entry.unescaped_name()).filter(|name| !name.is_empty()),
            _ => None,
        }
    }

    /// Whether the boot sector or the FAT says that it was not cleanly unmounted.
    pub fn is_dirty(&self) -> bool {
        self.boot.is_dirty() || self.flags.is_some_and(|(clean, _)| !clean)
    }

    pub(crate) fn info(&self) -> VolumeInfo {
        let name = match self.geometry.fat_type() {
            FatType::Fat12 => "FAT12",
            FatType::Fat16 => "FAT16",
            FatType::Fat32 => "FAT32",
        };
        VolumeInfo {
            uuid: self.serial().map(|serial| serial.to_string()),
            label: self.label().map(|label| label.to_string()),
            size: Some(self.geometry.size()),
            ..VolumeInfo::named("vfat", name, Usage::Filesystem)
        }
    }

    /// Where `length` bytes at an offset of the volume are on the disk, if they are in its area.
    pub(crate) fn locate(&self, offset: u64, length: usize) -> Option<u64> {
        let start = self.area.start.checked_add(offset)?;
        (start.checked_add(length as u64)? <= self.area.end).then_some(start)
    }
}

/// `budget` is how many bytes of root directory may still be read, and goes down.
pub(crate) fn read(
    view: View<'_>,
    area: Range<u64>,
    boot: BootSector,
    geometry: Geometry,
    budget: &mut u64,
) -> Result<Volume, Error> {
    let mut volume = Volume { area, boot, geometry, label: Label::Unreadable, flags: None };
    let allowed = MAX_ROOT_SIZE.min(*budget);
    let mut left = allowed;
    volume.label = find(view, &volume, &mut left, &up_to_end(|entry| entry.slot() == Slot::Label))?;
    *budget -= allowed - left;
    volume.flags = flags(view, &volume)?;
    Ok(volume)
}

/// The record at an offset of the volume, and where that is on the disk.
pub(crate) fn record<R: Record + Readable>(
    view: View<'_>,
    volume: &Volume,
    offset: Option<u64>,
) -> Result<Option<(u64, R)>, Error> {
    match offset.and_then(|offset| volume.locate(offset, R::LAYOUT.size())) {
        Some(offset) => Ok(view.record(offset)?.map(|record| (offset, record))),
        None => Ok(None),
    }
}

/// The value of a cluster's entry in the active FAT.
pub(crate) fn table_entry(
    view: View<'_>,
    volume: &Volume,
    cluster: Cluster,
) -> Result<Option<u32>, Error> {
    let Some(entry) = volume.geometry.active_entry(cluster) else {
        return Ok(None);
    };
    let bytes = volume.locate(entry.offset(), entry.size()).map(|at| view.bytes(at, entry.size()));
    Ok(bytes.transpose()?.flatten().and_then(|bytes| entry.get(&bytes)))
}

/// Whether the FAT starts with the boot sector's media byte, as every FAT does.
pub(crate) fn table_matches(view: View<'_>, volume: &Volume) -> Result<Option<bool>, Error> {
    let expected = volume.geometry.fat_type().media_entry(volume.boot.bpb.media);
    Ok(table_entry(view, volume, Cluster(0))?.map(|first| first == expected))
}

/// Whether the second FAT is where the boot sector puts it: it starts as the first does. A boot
/// sector left from an earlier formatting often has the first right, and not the second.
pub(crate) fn tables_agree(view: View<'_>, volume: &Volume) -> Result<bool, Error> {
    let start = |fat| {
        let entry = volume.geometry.entry(fat, Cluster(0));
        entry
            .and_then(|it| {
                volume.locate(it.offset(), it.size()).map(|at| view.bytes(at, it.size()))
            })
            .transpose()
    };
    Ok(volume.geometry.fats() == 1 || !volume.geometry.is_mirrored() || start(0)? == start(1)?)
}

fn flags(view: View<'_>, volume: &Volume) -> Result<Option<(bool, bool)>, Error> {
    // In a FAT that was wiped, clear flags mean nothing.
    if table_entry(view, volume, Cluster(0))?.is_none_or(|first| first == 0) {
        return Ok(None);
    }
    let (boot, site) = (&volume.boot, view.site().within(volume.area.clone()));
    let fat16 =
        reached(boot.fat16_status(view.device, site))?.map(|it| (it.clean(), it.no_io_errors()));
    let fat32 =
        reached(boot.fat32_status(view.device, site))?.map(|it| (it.clean(), it.no_io_errors()));
    Ok(fat16.or(fat32))
}

/// Whether the root directory has a folder of this name, which is in capitals.
pub(crate) fn has_folder(view: View<'_>, volume: &Volume, name: &str) -> Result<bool, Error> {
    let name = name.parse::<OemText<11>>().ok();
    let is_wanted = |entry: &DirEntry| entry.attributes.directory() && Some(entry.name) == name;
    Ok(matches!(
        find(view, volume, &mut { MAX_ROOT_SIZE }, &up_to_end(is_wanted))?,
        Label::Found(..)
    ))
}

/// Whether an entry is the one wanted. Nothing ends the search.
type Test<'t> = &'t dyn Fn(&DirEntry) -> Option<bool>;

fn up_to_end(is_wanted: impl Fn(&DirEntry) -> bool) -> impl Fn(&DirEntry) -> Option<bool> {
    move |entry| (entry.slot() != Slot::End).then(|| is_wanted(entry))
}

/// Searches the root directory.
pub(crate) fn find(
    view: View<'_>,
    volume: &Volume,
    budget: &mut u64,
    is_wanted: Test<'_>,
) -> Result<Label, Error> {
    let geometry = &volume.geometry;
    let mut cluster = match geometry.root() {
        Root::Chain(first) => first,
        Root::Region { offset, entries } => {
            let size = u64::from(entries) * DirEntry::SIZE as u64;
            return Ok(
                search(view, volume, offset, size, budget, is_wanted)?.unwrap_or(Label::Absent)
            );
        }
    };
    // The budget also ends a chain that runs in a circle.
    while let Some(offset) = geometry.cluster_offset(cluster) {
        if let Some(label) =
            search(view, volume, offset, geometry.cluster_size().into(), budget, is_wanted)?
        {
            return Ok(label);
        }
        match table_entry(view, volume, cluster)? {
            Some(next) => cluster = Cluster(next),
            None => return Ok(Label::Unreadable),
        }
    }
    Ok(Label::Absent)
}

/// Looks through one run of entries. Nothing means that the search goes on.
fn search(
    view: View<'_>,
    volume: &Volume,
    offset: u64,
    size: u64,
    budget: &mut u64,
    is_wanted: Test<'_>,
) -> Result<Option<Label>, Error> {
    const STEP: u64 = 512;
    for done in (0..size).step_by(STEP as usize) {
        let length = STEP.min(size - done);
        let Some(left) = budget.checked_sub(length) else {
            return Ok(Some(Label::PastLimit));
        };
        *budget = left;
        let start = volume.locate(offset + done, length as usize);
        let Some((start, bytes)) =
            start.zip(start.map(|at| view.bytes(at, length as usize)).transpose()?.flatten())
        else {
            return Ok(Some(Label::Unreadable));
        };
        for (index, entry) in bytes.as_chunks().0.iter().map(DirEntry::from_bytes).enumerate() {
            match is_wanted(&entry) {
                None => return Ok(Some(Label::Absent)),
                Some(true) => {
                    return Ok(Some(Label::Found(start + (index * DirEntry::SIZE) as u64, entry)));
                }
                Some(false) => {}
            }
        }
    }
    Ok(None)
}
