//! Chooses the type, the cluster size and the regions of a new volume.

use core::ops::RangeInclusive;

use crate::block::{HumanSize, Lba, SectorSize};
use crate::edit::plan::{EditError, refused};
use crate::ondisk::fat::FatType;
use crate::ondisk::types::{BootSector, BootTail, Bpb, DirEntry, Fat16Tail, Fat32Tail};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const LARGEST_CLUSTER: u64 = 64 * KIB;

/// For a BIOS that boots the volume by mistake: `int 18h` to try the next device, then halt.
const NOT_BOOTABLE: [u8; 5] = [0xcd, 0x18, 0xf4, 0xeb, 0xfd];

pub struct Request {
    pub size: u64,
    pub sector_size: SectorSize,
    pub required: Option<FatType>,
    pub preferred: Option<FatType>,
    /// Where the partition starts, if it is one.
    pub start: Option<Lba>,
}

/// A standard floppy disk, which old systems know by these values. All have two heads.
struct Floppy {
    size: u64,
    media: u8,
    sectors_per_track: u16,
    root_entries: u16,
    cluster_size: u64,
}

const fn floppy(
    kib: u64,
    media: u8,
    sectors_per_track: u16,
    root_entries: u16,
    cluster_size: u64,
) -> Floppy {
    Floppy { size: kib * KIB, media, sectors_per_track, root_entries, cluster_size }
}

const FLOPPIES: [Floppy; 5] = [
    floppy(360, 0xfd, 9, 112, KIB),
    floppy(720, 0xf9, 9, 112, KIB),
    floppy(1200, 0xf9, 15, 224, 512),
    floppy(1440, 0xf0, 18, 224, 512),
    floppy(2880, 0xf0, 36, 240, KIB),
];

/// The cluster counts on whose type every system agrees, and which need no reserved entry value.
fn safe_clusters(fat_type: FatType) -> RangeInclusive<u64> {
    match fat_type {
        FatType::Fat12 => 1..=4078,
        FatType::Fat16 => 4087..=65_518,
        FatType::Fat32 => 65_527..=0x0fff_ffee,
    }
}

/// The boot sector, but for its serial number and its label.
pub fn boot_sector(request: &Request) -> Result<BootSector, EditError> {
    let (size, sector) = (request.size, request.sector_size.bytes());
    // A disk of exactly 2 TiB has one sector more than can be counted, and can spare it.
    let largest = u64::from(u32::MAX) * sector;
    if sector > 4096 || size > largest + MIB {
        let (size, largest) = (HumanSize(size), HumanSize(largest));
        return Err(refused!(
            FatSize(request.size),
            "a FAT volume can be {largest} at most, with sectors of 4096 bytes at most; this one \
             would be {size}, with sectors of {sector} bytes"
        ));
    }
    let by_size = match size {
        _ if size <= 8 * MIB => FatType::Fat12,
        _ if size < 512 * MIB => FatType::Fat16,
        _ => FatType::Fat32,
    };
    let defaults = request.preferred.into_iter().chain([
        by_size,
        FatType::Fat16,
        FatType::Fat12,
        FatType::Fat32,
    ]);
    let mut types =
        request.required.into_iter().chain(defaults.filter(|_| request.required.is_none()));
    types
        .find_map(|fat_type| {
            cluster_sizes(request, fat_type).find_map(|cluster| fitted(request, fat_type, cluster))
        })
        .ok_or_else(|| {
            let fat_type = request.required.unwrap_or(by_size);
            let (fewest, most) = safe_clusters(fat_type).into_inner();
            refused!(
                FatSize(size),
                "a volume of {} cannot be {fat_type}, which needs {fewest} to {most} clusters of \
                 {} to {} each, plus room for its boot sector and FATs",
                HumanSize(size),
                HumanSize(sector),
                HumanSize(LARGEST_CLUSTER)
            )
        })
}

impl Request {
    fn floppy(&self, fat_type: FatType) -> Option<&'static Floppy> {
        let may_be = self.start.is_none()
            && self.sector_size == SectorSize::B512
            && fat_type == FatType::Fat12;
        FLOPPIES.iter().find(|floppy| may_be && floppy.size == self.size)
    }
}

/// The size that mkfs.fat would start from, then the larger ones, then the smaller.
fn cluster_sizes(request: &Request, fat_type: FatType) -> impl Iterator<Item = u64> {
    let sector = request.sector_size.bytes();
    let usual = match (fat_type, request.floppy(fat_type)) {
        (_, Some(floppy)) => floppy.cluster_size,
        (FatType::Fat32, _) => {
            [(260 * MIB, 512), (8 * GIB, 4 * KIB), (16 * GIB, 8 * KIB), (32 * GIB, 16 * KIB)]
                .into_iter()
                .find_map(|(up_to, cluster)| (request.size <= up_to).then_some(cluster))
                .unwrap_or(32 * KIB)
        }
        _ => 2 * KIB,
    };
    let (smallest, usual) = (sector.ilog2(), usual.max(sector).ilog2());
    (usual..=LARGEST_CLUSTER.ilog2()).chain((smallest..usual).rev()).map(|power| 1 << power)
}

/// The boot sector with clusters of this size, if their number suits the type.
fn fitted(request: &Request, fat_type: FatType, cluster_size: u64) -> Option<BootSector> {
    let sector = request.sector_size.bytes();
    let (total, per_cluster) =
        ((request.size / sector).min(u32::MAX.into()), cluster_size / sector);
    let floppy = request.floppy(fat_type);
    let mut bpb = Bpb::default();
    let (fewest_reserved, root_entries) = match (fat_type, floppy) {
        (FatType::Fat32, _) => (32, 0),
        (_, Some(floppy)) => (1, floppy.root_entries.into()),
        _ if request.size < 128 * KIB => (1, sector / DirEntry::SIZE as u64),
        _ => (1, 512),
    };
    let (root, fats, bits) = (
        root_entries * DirEntry::SIZE as u64 / sector,
        u64::from(bpb.fat_count),
        u64::from(fat_type.bits()),
    );
    // Each cluster takes its own bits, and those of an entry in each FAT.
    let spare = total.checked_sub(fewest_reserved + root)?;
    let fat =
        ((8 * spare * sector / (8 * cluster_size + fats * bits) + 2) * bits).div_ceil(8 * sector);
    // Flash is fastest where clusters start on multiples of their size.
    let alignment = if floppy.is_some() || request.size < 4 * MIB { 1 } else { per_cluster };
    let data = (fewest_reserved + fats * fat + root).next_multiple_of(alignment);
    if !safe_clusters(fat_type).contains(&(total.checked_sub(data)? / per_cluster)) {
        return None;
    }
    (bpb.bytes_per_sector, bpb.sectors_per_cluster) =
        (sector.try_into().ok()?, per_cluster.try_into().ok()?);
    (bpb.reserved_sectors, bpb.root_entries) =
        ((data - fats * fat - root).try_into().ok()?, root_entries.try_into().ok()?);
    match u16::try_from(total) {
        Ok(total) if fat_type != FatType::Fat32 => bpb.total_sectors_16 = total,
        _ => bpb.total_sectors_32 = total.try_into().ok()?,
    }
    bpb.hidden_sectors = request.start.and_then(|start| start.0.try_into().ok()).unwrap_or(0);
    // mtools wants a whole number of tracks.
    let whole_tracks =
        [32].into_iter().chain((1..=63).rev()).find(|&track| total.is_multiple_of(track.into()))?;
    (bpb.media, bpb.sectors_per_track, bpb.heads) =
        floppy.map_or((bpb.media, whole_tracks, 64), |it| (it.media, it.sectors_per_track, 2));
    let mut boot = BootSector { bpb, ..BootSector::default() };
    add_tail(&mut boot, fat_type, fat)?;
    if floppy.is_some() {
        boot.ebpb_mut().drive_number = 0;
    }
    Some(boot)
}

fn add_tail(boot: &mut BootSector, fat_type: FatType, fat_sectors: u64) -> Option<()> {
    let mut code_length = 0;
    let mut add_code = |code: &mut [u8]| {
        code[..NOT_BOOTABLE.len()].copy_from_slice(&NOT_BOOTABLE);
        code_length = code.len();
    };
    boot.tail = if fat_type == FatType::Fat32 {
        let mut tail = Fat32Tail::default();
        tail.bpb.fat_size_32 = fat_sectors.try_into().ok()?;
        add_code(&mut tail.boot_code);
        BootTail::Fat32(tail)
    } else {
        let mut tail = Fat16Tail::default();
        boot.bpb.fat_size_16 = fat_sectors.try_into().ok()?;
        add_code(&mut tail.boot_code);
        BootTail::Fat16(tail)
    };
    // A short jump counts from its own end, and the code ends at the signature.
    boot.jump[1] =
        (BootSector::SIZE - size_of_val(&boot.signature) - code_length - 2).try_into().ok()?;
    boot.ebpb_mut().file_system = alloc::format!("{fat_type}").parse().ok()?;
    Some(())
}
