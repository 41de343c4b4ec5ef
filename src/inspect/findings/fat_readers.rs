//! A boot sector against the field rules of Microsoft's specification, and against what each reader
//! refuses. A volume that no reader could take has no `Geometry`, and does not get here.

use alloc::format;
use alloc::string::String;
use core::convert::Infallible;

use super::audit::Audit;
use super::code::Code;
use super::fat_paths::FatPaths;
use super::paths;
use crate::Record;
use crate::block::is_zero;
use crate::disk::Error;
use crate::disk::volume::contents::Area;
use crate::disk::volume::{self, Volume};
use crate::ondisk::fat::{Cluster, FatType};
use crate::ondisk::types::{BootSector, DirEntry, EbpbSignature, Fat32Bpb, FsInfo};
use crate::runtime::record::area::Frame;

const SHORT_JUMP: u8 = 0xeb;
const NOP: u8 = 0x90;
/// The two jumps of x86, and that of Fujitsu's FMR, which Windows takes too.
const JUMPS: [u8; 3] = [SHORT_JUMP, 0xe9, 0x49];
/// Both mean that a volume has no FSInfo, or no backup.
const NO_SECTOR: [u16; 2] = [0, 0xffff];

/// How a fault goes away. Each names the field at fault, by its path from the volume's.
#[derive(Clone, Copy)]
enum Cure<'c> {
    /// By this assignment.
    Set(&'c str),
    Format(&'c str),
}

/// Whether the volume has the fault, what that is and who refuses it, and its cure.
type Rule<'r> = (bool, &'r str, Cure<'r>);

impl Audit<'_> {
    pub(super) fn readers(&mut self, area: &Area<'_>, volume: &Volume) -> Result<(), Error> {
        self.cluster_count(area, volume);
        self.schema_rules(area, volume);
        self.refused(area, volume);
        self.tolerated(area, volume)?;
        if let Some(fat32) = volume.boot.fat32() {
            self.fat32_fields(area, volume, fat32)?;
        }
        Ok(())
    }

    fn hold_to(&mut self, code: Code, area: &Area<'_>, rules: &[Rule<'_>]) {
        for &(_, fault, cure) in rules.iter().filter(|(has, ..)| *has) {
            let (Cure::Set(field) | Cure::Format(field)) = cure;
            let path = format!("{}.{field}", area.fat_path());
            let cure = match cure {
                Cure::Set(_) => format!("`set` {path}"),
                Cure::Format(_) => "copy the files out, and `format` it again".into(),
            };
            let (paths, what) = (path.split('=').take(1), format!("{} has {fault}", area.name()));
            self.add(code, area.bytes.start, paths.map(Into::into).collect(), what, Some(cure));
        }
    }

    fn cluster_count(&mut self, area: &Area<'_>, volume: &Volume) {
        let (geometry, name) = (volume.geometry(), area.name());
        let fat = FatPaths::new(area, &volume.boot);
        let (fat_type, clusters, fewest) =
            (geometry.fat_type(), geometry.clusters(), *FatType::Fat32.clusters().start());
        // The smallest clusters, with a twenty-fifth more for the FATs and the reserved sectors.
        let smallest_fat32 = u64::from(fewest) * self.view.tables.sector_size.bytes() / 25 * 26;
        let is_esp = area
            .partition
            .is_some_and(|it| it.partition_type().is_esp() && it.size() >= smallest_fat32);
        if fat_type == FatType::Fat32 && clusters < fewest {
            found!(self, Fat32TooFewClusters, volume.offset()
                => [fat.path("boot.bpb.sectors_per_cluster"), fat.sectors()],
                "{name} is FAT32 with {clusters} clusters, expected {fewest} or more, which EDK2 \
                 refuses";
                "copy the files out, and `format` it again");
        } else if fat_type != FatType::Fat32 && is_esp {
            found!(self, EspNotFat32, volume.offset() => [fat.fat_size()],
                "{name} is {fat_type}, and some firmware boots only from an EFI system partition \
                 that is FAT32";
                "to change that, `format` it with `--fat 32`, which erases its files, or build it \
                 with `bits = 32`");
        }
    }

    fn schema_rules(&mut self, area: &Area<'_>, volume: &Volume) {
        let Ok(()) = BootSector::LAYOUT.each_violation::<Infallible>(
            Frame::alone(&volume.boot.to_bytes(), &[]),
            |violation| {
                let path = area.fat_path();
                let rest: String = match violation.field() {
                    "signature" => {
                        format!("which a BIOS and FatFs refuse; `set` {path}.boot.signature=0xaa55")
                    }
                    "version" => format!(
                        "which Windows and EDK2 refuse; `set` {path}.boot.tail.fat32.bpb.version=0"
                    ),
                    _ => "which its schema forbids; `set` changes it".into(),
                };
                let offset = volume.offset() + violation.offset() as u64;
                found!(self, FatIncompatible, offset
                    => paths::at(&format!("{path}.boot"), &volume.boot, violation.offset()),
                    "in the boot sector of {}, {violation}, {rest}",
                    area.name());
                Ok(())
            },
        );
    }

    fn refused(&mut self, area: &Area<'_>, volume: &Volume) {
        let (geometry, boot, disk) = (volume.geometry(), &volume.boot, self.view.tables);
        let sector_size = u64::from(geometry.sector_size());
        let disks =
            (area.partition.is_some() || disk.stated.is_some()).then_some(disk.sector_size.bytes());
        let root_size = u64::from(boot.bpb.root_entries) * DirEntry::SIZE as u64;
        let is_disputed = geometry.fat_type() == FatType::Fat16
            && FatType::DISPUTED_CLUSTERS.contains(&geometry.clusters());
        let jump = format!("boot.jump={SHORT_JUMP:x}{:02x}{NOP:x}", boot.parameter_bytes().end - 2);
        let rules = [
            (
                !JUMPS.contains(&boot.jump[0]),
                "no jump at its start, which Windows refuses",
                Cure::Set(&jump),
            ),
            (
                boot.bpb.media == 0xfa,
                "the media byte 0xfa, which Windows refuses",
                Cure::Format("boot.bpb.media"),
            ),
            (
                is_disputed,
                "a cluster count that Windows takes for FAT12 and Linux for FAT16",
                Cure::Format("boot.bpb.sectors_per_cluster"),
            ),
            (
                geometry.fats() > 2,
                "more than two FATs, which fsck.fat refuses",
                Cure::Format("boot.bpb.fat_count"),
            ),
            (
                !geometry.is_mirrored(),
                "FAT mirroring off, which Linux ignores, and Windows and EDK2 refuse",
                Cure::Format("boot.tail.fat32.bpb.flags.mirroring_disabled"),
            ),
            (
                sector_size > 4096,
                "sectors of more than 4096 bytes, which Linux, Windows and EDK2 refuse",
                Cure::Format("boot.bpb.bytes_per_sector"),
            ),
            (
                disks.is_some_and(|it| sector_size < it),
                "smaller sectors than the disk's, which Linux and Windows refuse",
                Cure::Format("boot.bpb.bytes_per_sector"),
            ),
            (
                disks.is_some_and(|it| (it + 1..=4096).contains(&sector_size)),
                "larger sectors than the disk's, which Windows refuses",
                Cure::Format("boot.bpb.bytes_per_sector"),
            ),
            (
                !root_size.is_multiple_of(sector_size),
                "a root directory that does not fill its sectors, which Linux refuses",
                Cure::Format("boot.bpb.root_entries"),
            ),
        ];
        self.hold_to(Code::FatIncompatible, area, &rules);
    }

    fn tolerated(&mut self, area: &Area<'_>, volume: &Volume) -> Result<(), Error> {
        let (geometry, boot, bpb) = (volume.geometry(), &volume.boot, &volume.boot.bpb);
        let (fat_type, ebpb) = (
            geometry.fat_type(),
            Some(boot.ebpb()).filter(|it| it.signature == EbpbSignature::FULL),
        );
        // Any other difference in this entry is `fat-table-damaged`.
        let first = volume::fat::table_entry(self.view, volume, Cluster(0))?;
        let media = first
            .filter(|first| first | 0xf == fat_type.media_entry(0xff))
            .map_or(bpb.media, |first| first as u8);
        let says_other = |other: FatType| {
            other != fat_type
                && ebpb.is_some_and(|it| {
                    it.file_system.as_bytes().starts_with(format!("{other}").as_bytes())
                })
        };
        let tail = if boot.fat32().is_some() { "boot.tail.fat32" } else { "boot.tail.fat16" };
        let [set_media, set_drive, set_type] = [
            format!("boot.bpb.media={media:#x}"),
            format!("{tail}.ebpb.drive_number=0x80"),
            format!("{tail}.ebpb.file_system={fat_type}"),
        ];
        let has_two_sizes = bpb.total_sectors_16 != 0
            && ![0, bpb.total_sectors_16.into()].contains(&bpb.total_sectors_32);
        let set_jump = format!("boot.jump={SHORT_JUMP:x}{:02x}{NOP:x}", boot.jump[1]);
        let rules = [
            (bpb.heads == 0, "no heads, which mtools refuses", Cure::Set("boot.bpb.heads=64")),
            (
                bpb.sectors_per_track == 0,
                "no sectors in a track, which mtools refuses",
                Cure::Set("boot.bpb.sectors_per_track=32"),
            ),
            (
                media != bpb.media,
                "another media byte in its FAT than in its BPB, which mtools refuses",
                Cure::Set(&set_media),
            ),
            (
                has_two_sizes,
                "two sector counts, of which all readers take the 16-bit one",
                Cure::Set("boot.bpb.total_sectors_32=0"),
            ),
            (
                boot.jump[0] == SHORT_JUMP && boot.jump[2] != NOP,
                "no NOP after its jump, which only DOS refuses",
                Cure::Set(&set_jump),
            ),
            (
                geometry.cluster_size() > 32 << 10,
                "clusters of more than 32 KiB, which DOS and Windows 9x refuse",
                Cure::Format("boot.bpb.sectors_per_cluster"),
            ),
            (
                ebpb.is_some_and(|it| it.drive_number & 0x7f != 0),
                "a drive number other than 0 and 0x80, which only boot code reads",
                Cure::Set(&set_drive),
            ),
            (
                [FatType::Fat12, FatType::Fat16, FatType::Fat32].into_iter().any(says_other),
                "the type string of another FAT, which only simple readers go by",
                Cure::Set(&set_type),
            ),
        ];
        self.hold_to(Code::FatNonstandard, area, &rules);
        Ok(())
    }

    fn fat32_fields(
        &mut self,
        area: &Area<'_>,
        volume: &Volume,
        fat32: &Fat32Bpb,
    ) -> Result<(), Error> {
        let (geometry, bpb) = (volume.geometry(), &volume.boot.bpb);
        let is_outside = |sector| sector >= bpb.reserved_sectors && !NO_SECTOR.contains(&sector);
        let refused = [
            (
                bpb.root_entries != 0,
                "root entries although it is FAT32, so that Linux and EDK2 disagree on where its data starts",
                Cure::Format("boot.bpb.root_entries"),
            ),
            (
                is_outside(fat32.fsinfo_sector),
                "FSInfo outside its reserved sectors, which blkid refuses",
                Cure::Set("boot.tail.fat32.bpb.fsinfo_sector=0"),
            ),
            (
                is_outside(fat32.backup_boot_sector),
                "its backup outside its reserved sectors, which fsck.fat takes for damage",
                Cure::Set("boot.tail.fat32.bpb.backup_boot_sector=0"),
            ),
        ];
        self.hold_to(Code::FatIncompatible, area, &refused);
        let fsinfo = volume::fat::record::<FsInfo>(self.view, volume, geometry.fsinfo_offset())?
            .map(|(_, it)| it)
            .filter(|it| it.check().is_ok());
        let unknown = FsInfo::default().next_free;
        let bytes = fat32.to_bytes();
        let mut padding = Fat32Bpb::LAYOUT.fields().iter().filter(|field| field.is_padding());
        let used = padding.find(|field| !is_zero(&bytes[field.offset()..][..field.size()]));
        let used_padding = format!("boot.tail.fat32.bpb.{}", used.map_or("", |it| it.label()));
        let usual_backup =
            u64::from(Fat32Bpb::default().backup_boot_sector) * u64::from(geometry.sector_size());
        let tolerated = [
            (
                bpb.total_sectors_16 != 0,
                "a 16-bit sector count although it is FAT32, which no reader refuses",
                Cure::Format("boot.bpb.total_sectors_16"),
            ),
            (
                geometry.backup_boot_offset().is_some_and(|it| it != usual_backup),
                "its backup elsewhere than in sector 6, where no tool looks once the boot sector is lost",
                Cure::Format("boot.tail.fat32.bpb.backup_boot_sector"),
            ),
            (
                used.is_some(),
                "reserved bytes in use, which no reader refuses",
                Cure::Format(&used_padding),
            ),
            (
                fsinfo.is_some_and(|it| {
                    it.next_free != unknown && it.next_free > geometry.clusters() + 2
                }),
                "a next free cluster past its end, which readers ignore",
                Cure::Set("fsinfo.next_free=0xffffffff"),
            ),
        ];
        self.hold_to(Code::FatNonstandard, area, &tolerated);
        Ok(())
    }
}
