//! A FAT volume against its partition, its backups and the systems that will read it.

use alloc::format;
use alloc::string::{String, ToString};

use super::{Audit, Subject};
use crate::block::HumanSize;
use crate::disk::contents::{Area, MAX_ROOTS_SIZE, MAX_VOLUMES, Survey};
use crate::disk::volume::{Label, MAX_ROOT_SIZE};
use crate::disk::{Contents, Error, Volume};
use crate::fat::{BootError, Cluster, FatType, Root};
use crate::record::Escaped;
use crate::types::{BootSector, DirEntry, FsInfo};

/// The first byte in which a boot sector differs from its backup. Systems set the dirty flag in
/// the first one alone, so that byte is left out.
fn backup_differs(boot: &BootSector, mut backup: BootSector) -> Option<usize> {
    backup.ebpb_mut().state = boot.ebpb().state;
    boot.to_bytes().iter().zip(backup.to_bytes()).position(|(a, b)| *a != b)
}

/// What is wrong with FSInfo, and at which of its bytes.
pub(crate) fn fsinfo_fault(fsinfo: &FsInfo, clusters: u32) -> Option<(usize, String)> {
    let (free, unknown) = (fsinfo.free_clusters, FsInfo::default().free_clusters);
    match fsinfo.check() {
        Err(violation) => Some((violation.offset(), violation.to_string())),
        Ok(()) => (free > clusters && free != unknown)
            .then(|| (0, format!("`free_clusters` is {free}, expected {clusters} at most"))),
    }
}

impl Audit<'_> {
    pub(super) fn volumes(&mut self, survey: &Survey<'_>) -> Result<(), Error> {
        for (area, contents) in &survey.areas {
            let name = &area.name();
            self.subject = Subject::Volume(area.bytes.start);
            match contents {
                Contents::Fat(volume) => {
                    self.extent(name, area, volume);
                    self.geometry(name, volume);
                    self.compatibility(name, area, volume);
                    self.state(name, volume)?;
                    self.backups(name, volume)?;
                    self.labels(name, volume);
                }
                Contents::DamagedFat(error) => self.damaged_boot(name, area, *error)?,
                Contents::Unknown if !survey.cut_short => self.unformatted(area),
                Contents::Unknown | Contents::Foreign(_) => {}
            }
        }
        if survey.cut_short {
            self.subject = Subject::Volume(u64::MAX);
            found!(
                self,
                LimitExceeded,
                0,
                "the disk has more than the limit of {MAX_VOLUMES} FAT volumes; the rest are not \
                 checked"
            );
        }
        Ok(())
    }

    fn unformatted(&mut self, area: &Area<'_>) {
        let promising = area.partition.filter(|it| it.partition_type().promises_fat());
        if let Some(partition) = promising.filter(|it| it.offset() < self.view.scan.size) {
            found!(
                self,
                PartitionUnformatted,
                partition.offset(),
                "partition {} has a FAT type, and no volume; `format` makes one",
                partition.number()
            );
        }
    }

    fn damaged_boot(&mut self, name: &str, area: &Area<'_>, error: BootError) -> Result<(), Error> {
        let cure = match self.view.lost_volume(area)? {
            Some(_) => "it has a backup, which `repair` restores if the FAT still agrees with it",
            None => "it has no backup, so correct the field with `set`, or use a recovery tool",
        };
        found!(
            self,
            FatBootDamaged,
            area.bytes.start,
            "the boot sector of {name} is unusable: {error}; {cure}"
        );
        Ok(())
    }

    fn extent(&mut self, name: &str, area: &Area<'_>, volume: &Volume) {
        let (size, room) = (volume.geometry().size(), area.bytes.end - area.bytes.start);
        if size > room && area.partition.is_some() {
            found!(
                self,
                FatExceedsPartition,
                volume.offset(),
                "{name} has {size} bytes, and the partition {room}, so new files may overwrite \
                 what follows it; copy the files out, or enlarge the partition"
            );
        } else if size > room {
            found!(
                self,
                ImageTruncated,
                room,
                "{name} has {size} bytes ({}), and the image {room} ({}); copy it again in full",
                HumanSize(size),
                HumanSize(room)
            );
        }
        let Some(start) = self.view.start_on_disk(area.partition) else {
            return;
        };
        let hidden = volume.boot.bpb.hidden_sectors;
        // DOS counts a logical partition's from its EBR.
        let is_relative =
            area.partition.and_then(|it| it.mbr_slot()).is_some_and(|slot| slot.start == hidden);
        if u32::try_from(start.0).is_ok_and(|start| start != hidden) && !is_relative {
            found!(
                self,
                FatHiddenSectors,
                volume.offset(),
                "{name} has {hidden} hidden sectors, and starts at {start}; only some boot code cares"
            );
        }
    }

    fn geometry(&mut self, name: &str, volume: &Volume) {
        let (geometry, offset) = (volume.geometry(), volume.offset());
        let (clusters, cure) = (geometry.clusters(), "copy the files out, and run fsck.fat");
        if geometry.active_fat() >= geometry.fats() {
            found!(
                self,
                FatBadGeometry,
                offset,
                "{name} uses FAT {}, counted from 0, and has {}; {cure}",
                geometry.active_fat(),
                geometry.fats()
            );
        } else if geometry.active_entry(Cluster(clusters + 1)).is_none() {
            found!(
                self,
                FatBadGeometry,
                offset,
                "{name} has {clusters} clusters, too many for its FAT of {} bytes; {cure}",
                geometry.fat_size()
            );
        }
        match geometry.root() {
            Root::Chain(first) if !geometry.contains(first) => {
                found!(
                    self,
                    FatBadGeometry,
                    offset,
                    "the root directory of {name} is at cluster {}, expected 2 to {}; {cure}",
                    first.0,
                    clusters + 1
                );
            }
            Root::Region { entries: 0, .. } => {
                found!(
                    self,
                    FatBadGeometry,
                    offset,
                    "{name} has no room for a root directory; {cure}"
                );
            }
            _ => {}
        }
    }

    fn compatibility(&mut self, name: &str, area: &Area<'_>, volume: &Volume) {
        let (geometry, offset) = (volume.geometry(), volume.offset());
        let (clusters, fewest) = (geometry.clusters(), *FatType::Fat32.clusters().start());
        if geometry.fat_type() == FatType::Fat32 && clusters < fewest {
            found!(
                self,
                Fat32TooFewClusters,
                offset,
                "{name} is FAT32 with {clusters} clusters, expected {fewest} or more, so firmware \
                 may not read it; format it as FAT16, or larger"
            );
        }
        if let Err(violation) = volume.boot.check() {
            found!(
                self,
                FatIncompatible,
                offset + violation.offset() as u64,
                "in the boot sector of {name}, {violation}; some systems refuse that, and `set` \
                 changes it"
            );
        }
        let (sector_size, disk) = (u64::from(geometry.sector_size()), self.view.scan);
        let root_size = u64::from(volume.boot.bpb.root_entries) * DirEntry::SIZE as u64;
        let has_disk_size = area.partition.is_some() || disk.stated.is_some();
        let oddities = [
            (
                geometry.fat_type() == FatType::Fat16
                    && FatType::DISPUTED_CLUSTERS.contains(&clusters),
                "a cluster count that Windows takes for FAT12 and Linux for FAT16",
            ),
            (geometry.fats() > 2, "more than two FATs, which fsck.fat refuses"),
            (!geometry.is_mirrored(), "FAT mirroring off, which Linux ignores and Windows refuses"),
            (sector_size > 4096, "sectors of more than 4096 bytes, which Linux refuses"),
            (
                has_disk_size && sector_size < disk.sector_size.bytes(),
                "smaller sectors than the disk's, which Linux refuses",
            ),
            (
                !root_size.is_multiple_of(sector_size),
                "a root directory that does not fill its sectors, which Linux refuses",
            ),
        ];
        for (_, oddity) in oddities.iter().filter(|(holds, _)| *holds) {
            found!(
                self,
                FatIncompatible,
                offset,
                "{name} has {oddity}; copy the files out, and format it again"
            );
        }
    }

    fn state(&mut self, name: &str, volume: &Volume) -> Result<(), Error> {
        let offset = volume.offset();
        if volume.is_dirty() {
            found!(self, FatDirty, offset, "{name} was not cleanly unmounted; run fsck.fat on it");
        } else if volume.flags.is_some_and(|(_, no_errors)| !no_errors) {
            found!(
                self,
                FatDirty,
                offset,
                "{name} met I/O errors when it was last mounted; run fsck.fat on it"
            );
        }
        // Formatters differ on the media byte itself, but all set the bits above it.
        let expected = volume.geometry().fat_type().media_entry(volume.boot.bpb.media);
        if let Some(first) =
            self.view.table_entry(volume, Cluster(0))?.filter(|first| first | 0xf != expected | 0xf)
        {
            let offset = offset.saturating_add(
                volume.geometry().fat_offset(volume.geometry().active_fat()).unwrap_or(0),
            );
            found!(
                self,
                FatTableDamaged,
                offset,
                "the FAT of {name} starts with {first:#x}, expected {expected:#x}; run fsck.fat \
                 on it"
            );
        }
        Ok(())
    }

    fn backups(&mut self, name: &str, volume: &Volume) -> Result<(), Error> {
        let geometry = volume.geometry();
        if let Some((offset, backup)) =
            self.view.volume_record(volume, geometry.backup_boot_offset())?
            && let Some(byte) = backup_differs(&volume.boot, backup)
        {
            found!(
                self,
                FatBackupDiffers,
                offset + byte as u64,
                "the boot sector of {name} differs from its backup, first at byte {byte}; `dump` \
                 shows both, and `set` on a field makes them agree in it"
            );
        }
        if let Some((offset, fsinfo)) = self.view.volume_record(volume, geometry.fsinfo_offset())?
            && let Some((byte, fault)) = fsinfo_fault(&fsinfo, geometry.clusters())
        {
            found!(
                self,
                FatFsinfoDamaged,
                offset + byte as u64,
                "in the FSInfo of {name}, {fault}; `repair` mends it"
            );
        }
        Ok(())
    }

    fn labels(&mut self, name: &str, volume: &Volume) {
        let text = |label: Option<crate::record::OemText<11>>| {
            label.map(|it| it.to_string()).unwrap_or_default()
        };
        let (root, boot) = (text(volume.label()), text(volume.boot.label()));
        match volume.label {
            Label::PastLimit => {
                found!(
                    self,
                    LimitExceeded,
                    volume.offset(),
                    "the root directory of {name} runs in a circle, or past the limit of {} for \
                     one volume and {} for a disk; its label is not known",
                    HumanSize(MAX_ROOT_SIZE),
                    HumanSize(MAX_ROOTS_SIZE)
                );
            }
            Label::Found(..) | Label::Absent if !boot.is_empty() && root != boot => {
                found!(
                    self,
                    FatLabelsDiffer,
                    volume.offset(),
                    "{name} has the label \"{}\", and \"{}\" in its boot sector; systems show the \
                     first",
                    Escaped(root),
                    Escaped(boot)
                );
            }
            _ => {}
        }
    }
}
