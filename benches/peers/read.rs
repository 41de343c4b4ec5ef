//! Opening a disk, and adding up the lengths of its partitions.

use std::fs::File;
use std::hint::black_box;
use std::io::{Cursor, Read, Seek, Write};

use diskschema::{Disk, list};
use gpt_disk_io::gpt_disk_types::BlockSize;
use gpt_disk_io::{BlockIo, BlockIoAdapter};
use hadris_storage::sync::BlockDevice;

use crate::disks::{self, SECTORS, total};
use crate::race::race;

/// It reads the primary copy, and the backup only if that is damaged.
fn gptman(mut reader: impl Read + Seek) -> u64 {
    let table = gptman::GPT::read_from(&mut reader, 512).unwrap();
    table.iter().filter(|(_, entry)| entry.is_used()).map(|(_, entry)| entry.size().unwrap()).sum()
}

/// It validates both headers, and one array.
fn gpt(device: impl Read + Write + Seek + std::fmt::Debug) -> u64 {
    let table = gpt::GptConfig::new().open_from_device(device).unwrap();
    table.partitions().values().map(|partition| partition.sectors_len().unwrap()).sum()
}

/// It validates nothing itself, so both copies are checked here, with its own CRC functions.
fn gpt_disk_io(device: impl BlockIo) -> u64 {
    let mut disk = gpt_disk_io::Disk::new(device).ok().unwrap();
    let (mut sector, mut storage) = ([0; 512], [0; 16_384]);
    let headers = [
        disk.read_secondary_gpt_header(&mut sector).ok(),
        disk.read_primary_gpt_header(&mut sector).ok(),
    ];
    let mut sum = 0;
    for header in headers.map(Option::unwrap) {
        assert!(
            header.is_signature_valid() && header.header_crc32 == header.calculate_header_crc32()
        );
        let layout = header.get_partition_entry_array_layout().unwrap();
        let array = disk.read_gpt_partition_entry_array(layout, &mut storage).ok().unwrap();
        assert!(array.calculate_crc32() == header.partition_entry_array_crc32);
        if header.my_lba.to_u64() == 1 {
            let entries =
                (0..layout.num_entries).filter_map(|index| array.get_partition_entry(index));
            sum = entries
                .filter(|entry| entry.is_used())
                .map(|entry| entry.lba_range().unwrap().num_blocks())
                .sum();
        }
    }
    sum
}

/// It validates both copies, as diskschema does.
fn hadris(mut device: impl BlockDevice) -> u64 {
    let disk = hadris_part::sync::read(&mut device).ok().unwrap();
    disk.partitions().map(|partition| partition.len()).sum()
}

pub fn in_memory<B: hadris_storage::MemBuffer>(image: B) -> hadris_storage::MemDevice<B> {
    hadris_storage::MemDevice::new(image, hadris_storage::BlockSize::new(512).unwrap())
}

/// The two listings that need no allocator.
fn listed(image: &[u8]) -> u64 {
    let mut sum = 0;
    list::partitions(image, &mut [0; 512], |partition| sum += partition.sectors().0).unwrap();
    sum
}

fn scanned(image: &[u8]) -> u64 {
    let mut sum = 0;
    let add = |partition: hadris_part::Partition| {
        sum += partition.len();
        std::ops::ControlFlow::Continue(())
    };
    hadris_part::sync::scan(&mut in_memory(image), add).unwrap();
    sum
}

pub fn gpt_in_memory(count: u64) {
    let (image, check) = (disks::gpt(count), |sum| assert_eq!(sum, count * SECTORS));
    let (mut copy, image) = (image.clone(), || black_box(&image[..]));
    race(
        &format!("read a GPT of {count}, in memory"),
        &mut [
            ("diskschema", &mut || check(total(Disk::from_device(image()).unwrap().partitions()))),
            ("diskschema, by a Cursor", &mut || {
                check(total(Disk::new(Cursor::new(image())).unwrap().partitions()))
            }),
            ("diskschema, list", &mut || check(listed(image()))),
            ("gptman", &mut || check(gptman(Cursor::new(image())))),
            ("gpt", &mut || check(gpt(Cursor::new(&mut copy[..])))),
            ("gpt_disk_io", &mut || {
                check(gpt_disk_io(BlockIoAdapter::new(image(), BlockSize::BS_512)))
            }),
            ("hadris-part", &mut || check(hadris(in_memory(image())))),
            ("hadris-part, scan", &mut || check(scanned(image()))),
        ],
    );
}

pub fn gpt_from_file(count: u64) {
    let (file, check) =
        (tempfile::NamedTempFile::new().unwrap(), |sum| assert_eq!(sum, count * SECTORS));
    std::fs::write(&file, disks::gpt(count)).unwrap();
    let open = || File::open(file.path()).unwrap();
    #[cfg(unix)]
    let read_ends = |(head, tail): &mut ([u8; 34 * 512], [u8; 33 * 512])| {
        use std::os::unix::fs::FileExt;
        let file = open();
        let size = file.metadata().unwrap().len();
        file.read_exact_at(head, 0).unwrap();
        file.read_exact_at(tail, size - 33 * 512).unwrap();
        assert_eq!(head[512..520], tail[32 * 512..][..8]);
    };
    let [mut bare, mut checked] = [([0; 34 * 512], [0; 33 * 512]); 2];
    race(
        &format!("read a GPT of {count}, from a cached file"),
        &mut [
            ("diskschema", &mut || check(total(Disk::open(file.path()).unwrap().partitions()))),
            ("gptman", &mut || check(gptman(open()))),
            ("gpt", &mut || check(gpt(open()))),
            ("gpt_disk_io", &mut || {
                check(gpt_disk_io(BlockIoAdapter::new(open(), BlockSize::BS_512)))
            }),
            ("hadris-part", &mut || {
                check(hadris(hadris_storage::host::FileDevice::open(file.path()).unwrap()))
            }),
            #[cfg(unix)]
            ("bare system calls", &mut || read_ends(&mut bare)),
            // The least that any reader must add to check both arrays and keep the entries.
            #[cfg(unix)]
            ("with CRC, compare and copy", &mut || {
                read_ends(&mut checked);
                let (header, array) = checked.0[512..].split_at(512);
                assert_eq!(crc32fast::hash(array).to_le_bytes(), header[88..92]);
                assert!(*array == checked.1[..array.len()]);
                black_box(array[..count as usize * 128].to_vec());
            }),
        ],
    );
}

pub fn logicals() {
    let (image, check) = (disks::logicals(56), |sum| assert_eq!(sum, 56 * SECTORS));
    let image = || black_box(&image[..]);
    race(
        "read 56 logical partitions, in memory",
        &mut [
            ("diskschema", &mut || check(total(Disk::from_device(image()).unwrap().partitions()))),
            ("diskschema, list", &mut || check(listed(image()))),
            ("hadris-part", &mut || check(hadris(in_memory(image())))),
            ("hadris-part, scan", &mut || check(scanned(image()))),
            ("mbrman", &mut || {
                let table = mbrman::MBR::read_from(&mut Cursor::new(image()), 512).unwrap();
                let logicals = table.iter().filter(|&(number, _)| number > 4);
                check(logicals.map(|(_, slot)| u64::from(slot.sectors)).sum());
            }),
        ],
    );
}
