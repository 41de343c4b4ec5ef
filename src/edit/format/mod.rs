//! Writes an empty FAT volume.

mod layout;

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::ids::Ids;
use super::{label, write};
use crate::block::HumanSize;
use crate::disk::record;
use crate::disk::view::View;
use crate::disk::volume::contents;
use crate::disk::{Error, Partition, PartitionType};
use crate::edit::plan::{EditError, Plan, Planner, Scope, invalid};
use crate::ondisk::fat::{Cluster, FatType, Geometry, Root, Serial};
use crate::ondisk::types::{BootSector, DirEntry, FsInfo};
use crate::runtime::record::OemText;

/// An empty FAT volume, for [`Disk::plan_format`](crate::Disk::plan_format).
#[derive(Clone, Debug)]
#[must_use]
pub struct NewVolume {
    partition: Option<u32>,
    fat_type: Option<FatType>,
    label: String,
    serial: Option<Serial>,
    seed: Option<u64>,
}

impl NewVolume {
    /// A volume that fills a partition.
    pub fn in_partition(number: u32) -> Self {
        Self { partition: Some(number), ..Self::on_whole_disk() }
    }

    /// A volume that fills the disk, with no partition table. If the disk has partitions, the
    /// plan has a hazard.
    pub fn on_whole_disk() -> Self {
        Self { partition: None, fat_type: None, label: String::new(), serial: None, seed: None }
    }

    /// Is of this type. The default follows an MBR's type byte where it can, and otherwise the
    /// size: FAT12 up to 8 MiB, and FAT32 from 512 MiB.
    pub fn fat_type(self, fat_type: FatType) -> Self {
        Self { fat_type: Some(fat_type), ..self }
    }

    /// Has this label, of 11 characters of code page 850 at most.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Has this serial number, and not a new one.
    pub fn serial(self, serial: Serial) -> Self {
        Self { serial: Some(serial), ..self }
    }

    /// Makes the serial number from `seed` and the partition's number. Without one it is random.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }
}

pub fn plan(view: View<'_>, volume: NewVolume) -> Result<Plan, EditError> {
    Ok(begin(view, volume)?.0.finish()?)
}

/// The writes of the empty volume, its first byte, and its geometry.
pub fn begin(view: View<'_>, volume: NewVolume) -> Result<(Planner<'_>, u64, Geometry), EditError> {
    let label = label::checked(&volume.label)?;
    let partition = volume.partition.map(|number| view.tables.partition(number)).transpose()?;
    let area = match partition {
        Some(partition) => checked_area(view, partition)?,
        None => view.tables.extent().bytes(view.tables.sector_size),
    };
    let mut planner = Planner::new(view, Scope::Contents(area.clone()))?;
    label::warn_of_code_page(&mut planner, &volume.label);
    let mut boot = layout::boot_sector(&layout::Request {
        size: area.end - area.start,
        sector_size: view.tables.sector_size,
        required: volume.fat_type,
        preferred: partition.and_then(|it| it.partition_type().fat_type()),
        start: contents::start_on_disk(view, partition),
    })?;
    let mut ids =
        Ids::new(volume.seed.map(|seed| seed.wrapping_add(volume.partition.unwrap_or(0).into())));
    let ebpb = boot.ebpb_mut();
    ebpb.serial = volume.serial.map_or_else(|| ids.number(), |Serial(serial)| Ok(serial))?;
    ebpb.label = label.unwrap_or(ebpb.label);
    let geometry =
        Geometry::new(&boot).map_err(|error| invalid!("no such volume can be made: {error}"))?;
    describe(&mut planner, partition, &geometry);
    write_volume(&mut planner, area.start, &boot, &geometry, label)?;
    write::clear_marks(&mut planner, area.clone(), |_| true)?;
    if partition.is_none() {
        write::clear_gpt_headers(&mut planner, &[])?;
    }
    Ok((planner, area.start, geometry))
}

/// The partition's bytes, if they are all on the disk and are nothing else's.
pub fn checked_area(view: View<'_>, partition: &Partition) -> Result<Range<u64>, EditError> {
    let (wanted, room) = (partition.extent(), view.tables.extent());
    let others = view.tables.partitions.iter().filter(|it| it.number() != partition.number());
    let mut used = others
        .map(|it| (Some(it.number()), it.extent()))
        .chain(view.tables.metadata().map(|it| (None, it)));
    match used.find(|(_, taken)| taken.overlaps(wanted)) {
        Some((partition, taken)) => Err(EditError::Overlap { wanted, partition, taken }),
        None if !room.encloses(wanted) => Err(EditError::DoesNotFit { wanted, room }),
        None => Ok(partition.bytes()),
    }
}

fn describe(planner: &mut Planner<'_>, partition: Option<&Partition>, geometry: &Geometry) {
    let (fat_type, size) = (geometry.fat_type(), HumanSize(geometry.size()));
    let place =
        partition.map_or("the whole disk".into(), |it| format!("partition {}", it.number()));
    let (clusters, cluster) = (geometry.clusters(), HumanSize(geometry.cluster_size().into()));
    planner
        .note(format!("format {place} as {fat_type}: {size}, in {clusters} clusters of {cluster}"));
    let is_other =
        |known: &PartitionType| known.fat_type().is_some_and(|promised| promised != fat_type);
    if let Some(known) = partition.map(Partition::partition_type).filter(is_other) {
        planner.note(format!("the partition's type is {known}, but the new volume is {fat_type}"));
    }
}

/// The boot sector goes first and comes back last, so that a power cut never leaves a volume
/// that mounts with half of its metadata.
fn write_volume(
    planner: &mut Planner<'_>,
    start: u64,
    boot: &BootSector,
    geometry: &Geometry,
    label: Option<OemText<11>>,
) -> Result<(), Error> {
    let sector = u64::from(geometry.sector_size());
    if planner.view.record(start)? != Some(*boot) {
        planner.zero("old boot sector, cleared", start, sector)?;
        planner.flush();
    }
    let (root, root_end) = match geometry.root() {
        Root::Region { offset, .. } => (offset, geometry.data_offset()),
        Root::Chain(_) => {
            (geometry.data_offset(), geometry.data_offset() + u64::from(geometry.cluster_size()))
        }
    };
    let mut fsinfo = FsInfo::default();
    (fsinfo.free_clusters, fsinfo.next_free) = (geometry.clusters() - 1, 2);
    // The sectors that hold something, in order. All between them is zero.
    let mut first = record::write(boot, start)?;
    let fsinfo = record::write(&fsinfo, start + geometry.fsinfo_offset().unwrap_or(0))?;
    let mut parts = vec![
        ("FSInfo", geometry.fsinfo_offset(), fsinfo.clone()),
        ("backup boot sector", geometry.backup_boot_offset(), first.clone()),
        ("backup FSInfo", boot.backup_fsinfo_offset(), fsinfo),
    ];
    parts.extend(
        (0..geometry.fats())
            .map(|fat| ("FAT", geometry.fat_offset(fat), first_entries(boot, geometry))),
    );
    let entry =
        label.map(|it| record::write(&DirEntry::for_label(it), start + root)).transpose()?;
    parts.push(("root directory", Some(root), entry.unwrap_or_default()));
    let (mut done, mut region) = (sector, "reserved sectors");
    for (purpose, offset, mut bytes) in parts {
        let Some(offset) = offset else { continue };
        planner.zero(region, start + done, offset - done)?;
        bytes.resize(sector as usize, 0);
        planner.write(purpose, start + offset, &bytes)?;
        done = offset + sector;
        region = if offset >= geometry.fat_offset(0).unwrap_or(0) { purpose } else { region };
    }
    planner.zero(region, start + done, root_end - done)?;
    planner.flush();
    first.resize(sector as usize, 0);
    planner.write("boot sector", start, &first)?;
    planner.flush();
    Ok(())
}

/// The start of a FAT: the media byte, the flags of a clean volume, and the root's one cluster.
fn first_entries(boot: &BootSector, geometry: &Geometry) -> Vec<u8> {
    let fat_type = geometry.fat_type();
    let end = fat_type.end_of_chain();
    let values =
        [fat_type.media_entry(boot.bpb.media), end].into_iter().chain(boot.fat32().map(|_| end));
    let mut bytes = vec![0; 3 * size_of::<u32>()];
    for (cluster, value) in (0..).zip(values) {
        let entry = crate::ondisk::fat::TableEntry::new(0, fat_type, Cluster(cluster));
        entry.replace(&mut bytes[entry.offset() as usize..], value);
    }
    bytes
}
