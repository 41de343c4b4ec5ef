//! Disks built in code, from records alone: the editor that the tests judge has no part in them.

use diskschema::types::{
    BootSector, BootTail, Ebr, Fat16Tail, Fat32Tail, FsInfo, GptEntry, GptHeader, GptType, Mbr,
    MbrSlot, MbrType,
};
use diskschema::{Disk, Extent, Lba, Record, SectorSize, Sectors, Uuid};

/// The sector sizes at which faults are built.
pub const SECTOR_SIZES: [usize; 2] = [512, 4096];

pub fn extent(start: u64, sectors: u64) -> Extent {
    Extent::new(Lba(start), Sectors(sectors))
}

pub fn guid(number: u128) -> Uuid {
    Uuid::from_u128(0x7e57_0000_0000_4000_8000_0000_0000_0000 + number)
}

pub fn slot(partition_type: u8, start: u64, sectors: u64) -> MbrSlot {
    MbrSlot::new(MbrType(partition_type), extent(start, sectors)).unwrap()
}

pub fn entry(number: u128, start: u64, sectors: u64) -> GptEntry {
    let mut entry = GptEntry::default();
    (entry.partition_type, entry.unique_guid) = (GptType::LINUX_FILESYSTEM, guid(number));
    (entry.first_lba, entry.last_lba) = (start, start + sectors - 1);
    entry.name = format!("part {number}").parse().unwrap();
    entry
}

#[derive(Clone, PartialEq)]
pub struct Image {
    pub bytes: Vec<u8>,
    pub sector: usize,
}

/// Something that is done to an image.
pub type Fault = fn(&mut Image);

/// The shape of a GPT's array.
#[derive(Clone, Copy)]
pub struct Array {
    pub lba: u64,
    pub count: u32,
    pub entry_size: u32,
}

impl Array {
    pub const USUAL: Self = Self { lba: 2, count: 128, entry_size: 128 };
}

impl Image {
    pub fn blank(sector: usize, sectors: u64) -> Self {
        Self { bytes: vec![0; sector * sectors as usize], sector }
    }

    pub fn mbr(sector: usize, sectors: u64, slots: &[MbrSlot]) -> Self {
        let (mut image, mut mbr) = (Self::blank(sector, sectors), Mbr::default());
        mbr.disk_id = 0x1bad_d15c;
        mbr.slots[..slots.len()].copy_from_slice(slots);
        image.put(0, &mbr);
        image
    }

    /// An extended partition from sector 8 to the end, with an EBR at each of `ebrs` in that
    /// order, and a partition of `length` sectors right after each.
    pub fn logicals(sector: usize, sectors: u64, ebrs: &[u64], length: u64) -> Self {
        let mut image = Self::mbr(sector, sectors, &[slot(0x0f, 8, sectors - 8)]);
        for (index, &lba) in ebrs.iter().enumerate() {
            let mut ebr = Ebr::default();
            ebr.slots[0] = slot(0x83, 1, length);
            ebr.slots[1] = ebrs
                .get(index + 1)
                .map_or_else(MbrSlot::default, |next| slot(5, next - 8, length + 1));
            image.put(lba, &ebr);
        }
        image
    }

    /// 256 sectors, with partitions in 64 to 127 and in 128 to 191.
    pub fn gpt(sector: usize) -> Self {
        Self::gpt_with(sector, 256, Array::USUAL, &[(0, entry(1, 64, 64)), (1, entry(2, 128, 64))])
    }

    pub fn gpt_with(
        sector: usize,
        sectors: u64,
        array: Array,
        entries: &[(usize, GptEntry)],
    ) -> Self {
        let mut image = Self::blank(sector, sectors);
        let length = u64::from(array.count * array.entry_size).div_ceil(sector as u64);
        let mut header = GptHeader::default();
        (header.my_lba, header.alternate_lba, header.disk_guid) = (1, sectors - 1, guid(0));
        (header.first_usable_lba, header.last_usable_lba) =
            (array.lba + length, sectors - length - 2);
        (header.entries_lba, header.entry_count, header.entry_size) =
            (array.lba, array.count, array.entry_size);
        image.put(0, &Mbr::protective(Sectors(sectors)));
        for header in [header, header.mirrored(Lba(sectors - length - 1))] {
            image.put(header.my_lba, &header);
            for (index, entry) in entries {
                entry.write_prefix(
                    &mut image.at(header.entries_lba)[index * array.entry_size as usize..],
                );
            }
            image.seal(header.my_lba);
        }
        image
    }

    pub fn last(&self) -> u64 {
        (self.bytes.len() / self.sector) as u64 - 1
    }

    /// All bytes from a sector on.
    pub fn at(&mut self, lba: u64) -> &mut [u8] {
        &mut self.bytes[lba as usize * self.sector..]
    }

    pub fn get<R: Record>(&self, lba: u64) -> R {
        R::from_prefix(&self.bytes[lba as usize * self.sector..]).unwrap()
    }

    pub fn put<R: Record>(&mut self, lba: u64, record: &R) {
        record.write_prefix(self.at(lba)).unwrap();
    }

    pub fn change<R: Record>(&mut self, lba: u64, change: impl FnOnce(&mut R)) {
        let mut record = self.get(lba);
        change(&mut record);
        self.put(lba, &record);
    }

    /// Changes both GPT headers, and keeps their CRCs right.
    pub fn change_headers(&mut self, change: impl Fn(&mut GptHeader)) {
        for lba in [1, self.last()] {
            self.change(lba, &change);
            self.seal(lba);
        }
    }

    pub fn fill(&mut self, lba: u64, sectors: usize, byte: u8) {
        let length = sectors * self.sector;
        self.at(lba)[..length].fill(byte);
    }

    pub fn resize(&mut self, sectors: u64) {
        self.bytes.resize(sectors as usize * self.sector, 0);
    }

    /// Gives the GPT header at `lba` both its CRCs, as far as its fields allow.
    pub fn seal(&mut self, lba: u64) {
        let mut header: GptHeader = self.get(lba);
        let start = (header.entries_lba as usize).saturating_mul(self.sector);
        let length = header.entry_count as usize * header.entry_size as usize;
        if let Some(array) = self.bytes.get(start..).and_then(|rest| rest.get(..length)) {
            header.entries_crc32 = crc32fast::hash(array);
        }
        let sector = self.sector;
        header.update_checksums(&self.at(lba)[GptHeader::SIZE..sector]).ok();
        self.put(lba, &header);
    }

    /// Writes a FAT12 or FAT16 volume with clusters of one sector.
    pub fn fat(&mut self, start: u64, sectors: u16) {
        let mut boot = self.boot_sector(start);
        let fat = (u32::from(sectors) * 2).div_ceil(self.sector as u32) as u16 + 1;
        (boot.bpb.total_sectors_16, boot.bpb.fat_size_16) = (sectors, fat);
        boot.bpb.root_entries = self.sector as u16 / 32;
        let mut tail = Fat16Tail::default();
        (tail.ebpb.serial, tail.ebpb.file_system) = (0x5eed_0001, "FAT".parse().unwrap());
        boot.tail = BootTail::Fat16(tail);
        self.put(start, &boot);
        for table in [1, 1 + u64::from(fat)] {
            let first: &[u8] = if sectors > 4200 { b"\xf8\xff\xff\xff" } else { b"\xf8\xff\xff" };
            self.at(start + table)[..first.len()].copy_from_slice(first);
        }
    }

    /// Writes a FAT32 volume with 8 reserved sectors and clusters of one, and gives the sector of
    /// its root directory.
    pub fn fat32(&mut self, start: u64, sectors: u32) -> u64 {
        let (mut boot, mut tail) = (self.boot_sector(start), Fat32Tail::default());
        (boot.bpb.total_sectors_32, boot.bpb.reserved_sectors) = (sectors, 8);
        tail.bpb.fat_size_32 = (sectors * 4).div_ceil(self.sector as u32);
        (tail.ebpb.serial, tail.ebpb.file_system) = (0x5eed_0001, "FAT32".parse().unwrap());
        boot.tail = BootTail::Fat32(tail);
        let fat = u64::from(tail.bpb.fat_size_32);
        for (copy, table) in [(0, 8), (6, 8 + fat)] {
            self.put(start + copy, &boot);
            self.put(start + copy + 1, &FsInfo::default());
            self.at(start + table)[..12]
                .copy_from_slice(b"\xf8\xff\xff\x0f\xff\xff\xff\x0f\xff\xff\xff\x0f");
        }
        start + 8 + 2 * fat
    }

    fn boot_sector(&self, start: u64) -> BootSector {
        let mut boot = BootSector::default();
        (boot.bpb.bytes_per_sector, boot.bpb.hidden_sectors) = (self.sector as u16, start as u32);
        (boot.bpb.heads, boot.bpb.sectors_per_track) = (1, 1);
        boot
    }

    /// Writes what marks an ext2 volume, and its size.
    pub fn ext2(&mut self, start: u64, sectors: u32) {
        let blocks = sectors * self.sector as u32 / 1024;
        let superblock = &mut self.at(start)[1024..];
        superblock[4..8].copy_from_slice(&blocks.to_le_bytes());
        superblock[56..58].copy_from_slice(&[0x53, 0xef]);
    }

    pub fn sector_size(&self) -> SectorSize {
        SectorSize::new(self.sector as u64).unwrap()
    }

    pub fn disk(&self) -> Disk<&[u8]> {
        self.sized(Disk::from_device(&self.bytes[..]).unwrap())
    }

    pub fn disk_mut(&mut self) -> Disk<&mut [u8]> {
        let sector_size = self.sector_size();
        let disk = Disk::from_device(&mut self.bytes[..]).unwrap();
        if disk.gpt_header().is_some() { disk } else { disk.with_sector_size(sector_size).unwrap() }
    }

    /// A GPT's sector size is left to be detected.
    pub fn sized<D: diskschema::block::BlockIo>(&self, disk: Disk<D>) -> Disk<D> {
        if disk.gpt_header().is_some() {
            disk
        } else {
            disk.with_sector_size(self.sector_size()).unwrap()
        }
    }
}
