//! A FAT volume against its partition, its backups and the systems that will read it.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::audit::{Audit, Subject};
use super::fat_paths::FatPaths;
use super::paths;
use crate::Record;
use crate::block::HumanSize;
use crate::disk::Error;
use crate::disk::volume::contents::{self, Area, Held, MAX_ROOTS_SIZE, MAX_VOLUMES, Survey};
use crate::disk::volume::fat::{Label, MAX_ROOT_SIZE};
use crate::disk::volume::{self, Contents, Volume};
use crate::ondisk::fat::{BootError, Cluster, Root};
use crate::ondisk::types::{BootSector, FsInfo, GptType};
use crate::runtime::record::Escaped;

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
        for (area, Held { contents, is_blank, .. }) in &survey.areas {
            self.subject = Subject::Volume(area.bytes.start);
            match contents {
                Contents::Fat(volume) => {
                    let (name, fat) = (&area.name(), FatPaths::new(area, &volume.boot));
                    self.extent(name, &fat, area, volume);
                    self.geometry(name, &fat, volume)?;
                    self.readers(area, volume)?;
                    self.state(name, &fat, volume)?;
                    self.backups(name, &fat, volume)?;
                    self.labels(name, &fat, volume);
                }
                Contents::DamagedFat(error) => self.damaged_boot(area, *error)?,
                Contents::Unknown if !survey.cut_short => self.unformatted(area, *is_blank)?,
                Contents::Unknown | Contents::Foreign(_) => {}
            }
        }
        if survey.cut_short {
            self.subject = Subject::Volume(u64::MAX);
            let known = survey.areas.iter().rposition(|(_, it)| it.contents != Contents::Unknown);
            let past = known.and_then(|last| survey.areas.get(last + 1));
            found!(self, LimitExceeded, 0
                => past.and_then(|(area, _)| Some(self.start_of(area.partition?))),
                "the disk has more than the limit of {MAX_VOLUMES} volumes";
                "the rest are not checked");
        }
        Ok(())
    }

    fn unformatted(&mut self, area: &Area<'_>, is_blank: bool) -> Result<(), Error> {
        let (start, partition_type) =
            (area.bytes.start, area.partition.map(|it| it.partition_type()));
        let promises_fat = partition_type.is_some_and(|it| it.promises_fat());
        let may_be_fat = match partition_type {
            Some(known) => promises_fat || known == GptType::MICROSOFT_BASIC_DATA,
            None => self.view.tables.mbr.is_none(),
        };
        if may_be_fat
            && !is_blank
            && let Some(part) = self.remains(area, promises_fat)?
        {
            found!(self, FatBootDamaged, start => area.partition.map(|it| self.start_of(it)),
                "{} has lost its boot sector, and no backup is left, but its {part} is still \
                 there", area.name();
                "get the files out with a recovery tool, then `format` it");
        } else if let Some(partition) =
            area.partition.filter(|_| promises_fat && start < self.view.tables.size)
        {
            found!(self, PartitionUnformatted, start => [self.type_of(partition)],
                "partition {} has a FAT type, and no volume", partition.number();
                "`format` makes one");
        }
        Ok(())
    }

    /// A part of a volume whose boot sector is gone. The start of a FAT is a weak sign, and counts
    /// only `by_type`.
    fn remains(&self, area: &Area<'_>, by_type: bool) -> Result<Option<&'static str>, Error> {
        const SEARCHED: u64 = 64 << 10;
        let length = (area.bytes.end - area.bytes.start).min(SEARCHED);
        let head = self.view.bytes(area.bytes.start, length as usize)?.unwrap_or_default();
        let sectors = || head.as_chunks::<{ FsInfo::SIZE }>().0.iter().skip(1);
        let starts_fat =
            |sector: &[u8; FsInfo::SIZE]| matches!(sector, [0xf0 | 0xf8..=0xfe, 0xff, 0xff, ..]);
        Ok(if sectors().any(|sector| FsInfo::from_bytes(sector).check().is_ok()) {
            Some("FSInfo")
        } else {
            (by_type && sectors().any(starts_fat)).then_some("FAT")
        })
    }

    fn damaged_boot(&mut self, area: &Area<'_>, error: BootError) -> Result<(), Error> {
        let boot: BootSector = self.view.record(area.bytes.start)?.unwrap_or_default();
        let (fat, lost) = (FatPaths::new(area, &boot), contents::lost_volume(self.view, area)?);
        let mut culprits = match error {
            BootError::Field(violation) => {
                Vec::from_iter(paths::at(&fat.path("boot"), &boot, violation.offset()))
            }
            _ => [fat.sectors(), fat.fat_size(), fat.path("boot.bpb.sectors_per_cluster")].into(),
        };
        culprits.extend(lost.iter().flat_map(|lost| fat.differences(lost.boot)));
        let cure = match lost {
            Some(_) => "it has a backup, which `repair` restores if the FAT still agrees with it",
            None => "it has no backup, so correct the field with `set`, or use a recovery tool",
        };
        found!(self, FatBootDamaged, area.bytes.start => culprits,
            "the boot sector of {} is unusable: {error}", area.name();
            "{cure}");
        Ok(())
    }

    fn extent(&mut self, name: &str, fat: &FatPaths<'_>, area: &Area<'_>, volume: &Volume) {
        let (size, room) = (volume.geometry().size(), area.bytes.end - area.bytes.start);
        if size > room
            && let Some(partition) = area.partition
        {
            found!(self, FatExceedsPartition, volume.offset()
                => [self.end_of(partition), fat.sectors()],
                "{name} has {size} bytes, and the partition {room}, so new files may overwrite \
                 what follows it";
                "copy the files out, or enlarge the partition with `change --size`");
        } else if size > room {
            found!(self, ImageTruncated, room => [fat.sectors()],
                "{name} has {size} bytes ({}), and the image {room} ({})",
                HumanSize(size), HumanSize(room);
                "copy it again in full");
        }
        let Some(start) = contents::start_on_disk(self.view, area.partition) else {
            return;
        };
        let hidden = volume.boot.bpb.hidden_sectors;
        // DOS counts a logical partition's from its EBR.
        let is_relative =
            area.partition.and_then(|it| it.mbr_slot()).is_some_and(|slot| slot.start == hidden);
        if u32::try_from(start.0).is_ok_and(|start| start != hidden) && !is_relative {
            found!(self, FatHiddenSectors, volume.offset() => [fat.path("boot.bpb.hidden_sectors")],
                "{name} has {hidden} hidden sectors, and starts at {start}";
                "only some boot code reads that field");
        }
    }

    fn geometry(&mut self, name: &str, fat: &FatPaths<'_>, volume: &Volume) -> Result<(), Error> {
        let (geometry, offset) = (volume.geometry(), volume.offset());
        let (clusters, cure) = (geometry.clusters(), "copy the files out, and `format` it again");
        if geometry.active_fat() >= geometry.fats() {
            found!(self, FatBadGeometry, offset
                => [fat.tail("bpb.flags.active_fat"), fat.path("boot.bpb.fat_count")],
                "{name} uses FAT {}, counted from 0, and has {}",
                geometry.active_fat(), geometry.fats();
                "{cure}");
        } else if geometry.active_entry(Cluster(clusters + 1)).is_none() {
            found!(self, FatBadGeometry, offset
                => [fat.fat_size(), fat.sectors(), fat.path("boot.bpb.sectors_per_cluster")],
                "{name} has {clusters} clusters, too many for its FAT of {} bytes",
                geometry.fat_size();
                "{cure}");
        }
        match geometry.root() {
            Root::Chain(first) if !geometry.contains(first) => {
                found!(self, FatBadGeometry, offset => [fat.tail("bpb.root_cluster")],
                    "the root directory of {name} is at cluster {}, expected 2 to {}",
                    first.0, clusters + 1;
                    "{cure}");
            }
            Root::Region { entries: 0, .. } => {
                found!(self, FatBadGeometry, offset => [fat.path("boot.bpb.root_entries")],
                    "{name} has no room for a root directory, which Windows refuses";
                    "{cure}");
            }
            Root::Chain(first) => {
                let is_linked = |next: &u32| {
                    geometry.contains(Cluster(*next)) || geometry.fat_type().ends_chain(*next)
                };
                if let Some(next) = volume::fat::table_entry(self.view, volume, first)?
                    .filter(|next| !is_linked(next))
                {
                    found!(self, FatBadGeometry, offset => [fat.tail("bpb.root_cluster")],
                        "the FAT of {name} has {next:#x} for the root directory's cluster, which \
                         marks it as free or bad, so mtools and fsck.fat refuse it";
                        "get the files out with a recovery tool, then `format` it");
                }
            }
            Root::Region { .. } => {}
        }
        Ok(())
    }

    fn state(&mut self, name: &str, fat: &FatPaths<'_>, volume: &Volume) -> Result<(), Error> {
        let offset = volume.offset();
        if volume.is_dirty() {
            let in_boot = volume.boot.is_dirty().then(|| fat.tail("ebpb.state.dirty"));
            let in_fat = volume.flags.filter(|(clean, _)| !clean).map(|_| fat.path("status.clean"));
            found!(self, FatDirty, offset => [in_boot, in_fat].into_iter().flatten(),
                "{name} was not cleanly unmounted";
                "run `fsck.fat` on it");
        } else if volume.flags.is_some_and(|(_, no_errors)| !no_errors) {
            found!(self, FatDirty, offset => [fat.path("status.no_io_errors")],
                "{name} met I/O errors when it was last mounted";
                "run `fsck.fat` on it");
        }
        // Formatters differ on the media byte itself, but all set the bits above it.
        let expected = volume.geometry().fat_type().media_entry(volume.boot.bpb.media);
        if let Some(first) = volume::fat::table_entry(self.view, volume, Cluster(0))?
            .filter(|first| first | 0xf != expected | 0xf)
        {
            let offset = offset.saturating_add(
                volume.geometry().fat_offset(volume.geometry().active_fat()).unwrap_or(0),
            );
            found!(self, FatTableDamaged, offset
                => [fat.path("boot.bpb.reserved_sectors"), fat.path("boot.bpb.media")],
                "the FAT of {name} starts with {first:#x}, expected {expected:#x}";
                "run `fsck.fat` on it, with `-F 1` if it gives up");
        }
        Ok(())
    }

    fn backups(&mut self, name: &str, fat: &FatPaths<'_>, volume: &Volume) -> Result<(), Error> {
        let geometry = volume.geometry();
        if let Some((offset, backup)) =
            volume::fat::record(self.view, volume, geometry.backup_boot_offset())?
            && let Some(byte) = backup_differs(&volume.boot, backup)
        {
            found!(self, FatBackupDiffers, offset + byte as u64 => fat.differences(backup),
                "the boot sector of {name} differs from its backup, first at byte {byte}";
                "`dump` shows both, and `set` writes a field to both");
        }
        if let Some((offset, fsinfo)) =
            volume::fat::record(self.view, volume, geometry.fsinfo_offset())?
            && let Some((byte, fault)) = fsinfo_fault(&fsinfo, geometry.clusters())
        {
            let free = FsInfo::LAYOUT.offset_of("free_clusters") as usize;
            let culprit = if fsinfo.check().is_ok() { free } else { byte };
            found!(self, FatFsinfoDamaged, offset + byte as u64
                => paths::at(&fat.path("fsinfo"), &fsinfo, culprit),
                "in the FSInfo of {name}, {fault}";
                "`repair` corrects it");
        }
        Ok(())
    }

    fn labels(&mut self, name: &str, fat: &FatPaths<'_>, volume: &Volume) {
        let text = |label: Option<crate::runtime::record::OemText<11>>| {
            label.map(|it| it.to_string()).unwrap_or_default()
        };
        let (root, boot) = (text(volume.label()), text(volume.boot.label()));
        match volume.label {
            Label::PastLimit => {
                found!(self, LimitExceeded, volume.offset() => [fat.root()],
                    "the root directory of {name} runs in a circle, or past the limit of {} for \
                     one volume and {} for a disk",
                    HumanSize(MAX_ROOT_SIZE), HumanSize(MAX_ROOTS_SIZE);
                    "its label is not known");
            }
            Label::Found(..) | Label::Absent if !boot.is_empty() && root != boot => {
                let in_root = (volume.label != Label::Absent).then(|| fat.path("label.name"));
                found!(self, FatLabelsDiffer, volume.offset()
                    => [fat.tail("ebpb.label")].into_iter().chain(in_root),
                    "{name} has the label \"{}\", and \"{}\" in its boot sector",
                    Escaped(root), Escaped(boot);
                    "systems show the first, which is in the root directory");
            }
            _ => {}
        }
    }
}
