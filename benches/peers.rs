//! diskschema beside other crates, on the same images. `docs/performance.md` has the results.

mod support;

use std::fs::File;
use std::io::{Cursor, Read, Seek, Write};

use criterion::{BatchSize, Criterion};
use diskschema::block::SectorIo;
use diskschema::gpt::{EntryArray, HeaderAt, read_header, write_header};
use diskschema::types::Mbr;
use diskschema::{Disk, Record};
use gpt_disk_io::gpt_disk_types::{BlockSize, GptHeader, GptPartitionEntryArray};
use gpt_disk_io::{BlockIo, BlockIoAdapter};
use support::{SECTORS, total};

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

fn read_gpt_in_memory(criterion: &mut Criterion) {
    for count in [4, 128] {
        let (mut image, expected) = (support::gpt(count), count * SECTORS);
        let mut group = criterion.benchmark_group(format!("gpt-{count}-memory"));
        let mut run = |name, read: fn(&mut [u8]) -> u64| {
            group.bench_function(name, |bencher| {
                bencher.iter(|| assert_eq!(read(&mut image), expected))
            });
        };
        run("diskschema", |image| total(Disk::new(Cursor::new(image)).unwrap().partitions()));
        run("gptman", |image| gptman(Cursor::new(image)));
        run("gpt", |image| gpt(Cursor::new(image)));
        run("gpt_disk_io", |image| gpt_disk_io(BlockIoAdapter::new(image, BlockSize::BS_512)));
    }
}

fn read_gpt_from_file(criterion: &mut Criterion) {
    for count in [4, 128] {
        let (file, expected) = (tempfile::NamedTempFile::new().unwrap(), count * SECTORS);
        std::fs::write(&file, support::gpt(count)).unwrap();
        let open = || File::open(file.path()).unwrap();
        let mut group = criterion.benchmark_group(format!("gpt-{count}-file"));
        let mut run = |name, read: &dyn Fn() -> u64| {
            group.bench_function(name, |bencher| bencher.iter(|| assert_eq!(read(), expected)));
        };
        run("diskschema", &|| total(Disk::open(file.path()).unwrap().partitions()));
        run("gptman", &|| gptman(open()));
        run("gpt", &|| gpt(open()));
        run("gpt_disk_io", &|| gpt_disk_io(BlockIoAdapter::new(open(), BlockSize::BS_512)));
        #[cfg(unix)]
        group.bench_function("bare system calls", |bencher| {
            use std::os::unix::fs::FileExt;
            let (mut head, mut tail) = ([0; 34 * 512], [0; 33 * 512]);
            bencher.iter(|| {
                let file = open();
                let size = file.metadata().unwrap().len();
                file.read_exact_at(&mut head, 0).unwrap();
                file.read_exact_at(&mut tail, size - 33 * 512).unwrap();
                assert_eq!(head[512..520], tail[32 * 512..][..8]);
            });
        });
    }
}

fn read_logicals(criterion: &mut Criterion) {
    let (image, expected) = (support::logicals(56), 56 * SECTORS);
    let mut group = criterion.benchmark_group("logicals-56-memory");
    group.bench_function("diskschema", |bencher| {
        bencher.iter(|| {
            assert_eq!(total(Disk::new(Cursor::new(&image)).unwrap().partitions()), expected)
        });
    });
    group.bench_function("mbrman", |bencher| {
        bencher.iter(|| {
            let table = mbrman::MBR::read_from(&mut Cursor::new(&image), 512).unwrap();
            let logicals = table.iter().filter(|&(number, _)| number > 4);
            assert_eq!(logicals.map(|(_, slot)| u64::from(slot.sectors)).sum::<u64>(), expected);
        });
    });
}

/// Each crate starts from its own table in memory, and writes both copies to a blank disk.
fn write_gpt(criterion: &mut Criterion) {
    let mut image = support::gpt(128);
    let mut group = criterion.benchmark_group("write-gpt-128-memory");
    let (size, original) = (image.len(), image.clone());
    let mut run = |name, write: &mut dyn FnMut(&mut [u8])| {
        let image = std::cell::RefCell::new(&mut image[..]);
        let wipe = || {
            [512..34 * 512, size - 33 * 512..size]
                .into_iter()
                .for_each(|copy| image.borrow_mut()[copy].fill(0))
        };
        let wipe_all = || {
            wipe();
            image.borrow_mut()[..512].fill(0);
        };
        group.bench_function(name, |bencher| {
            bencher.iter_batched(
                wipe_all,
                |()| write(&mut image.borrow_mut()),
                BatchSize::PerIteration,
            );
        });
        wipe_all();
        write(&mut image.borrow_mut());
        let mut written = image.borrow().to_vec();
        written[..512].copy_from_slice(&original[..512]);
        let disk = Disk::from_device(written).unwrap();
        assert!(
            total(disk.partitions()) == 128 * SECTORS && disk.findings().unwrap().is_empty(),
            "{name}"
        );
    };

    let table = support::gpt_table(&support::blank(128), 128);
    run("diskschema plan", &mut |image| {
        let mut disk = Disk::new(Cursor::new(image)).unwrap();
        disk.commit(&disk.plan(&table).unwrap()).unwrap();
    });
    // As gpt_disk_io does below: from an array that is ready, and with no look at the disk.
    let (source, mut sector) = (SectorIo::new(&original[..]), [0; 512]);
    let headers = [HeaderAt::Backup, HeaderAt::Primary]
        .map(|at| (at, read_header(&source, at, &mut sector).unwrap()));
    run("diskschema block layer", &mut |image| {
        let (mut io, entries, mut crc) = (SectorIo::new(image), &original[1024..34 * 512], None);
        for (at, mut header) in headers {
            let array = EntryArray::new(&header, io.sector_size()).unwrap();
            header.entries_crc32 = *crc.get_or_insert_with(|| array.checksum(entries));
            header.update_checksums(&[]).unwrap();
            array.write(&mut io, entries).unwrap();
            write_header(&mut io, at, &header, &mut sector).unwrap();
        }
        let mbr = Mbr::protective(io.sectors());
        diskschema::mbr::write(&mut io, &mbr, &mut sector).unwrap();
    });
    let mut table = gptman::GPT::read_from(&mut Cursor::new(&original), 512).unwrap();
    run("gptman", &mut |image| _ = table.write_into(&mut Cursor::new(image)).unwrap());
    let table = gpt::GptConfig::new()
        .writable(true)
        .open_from_device(Cursor::new(original.clone()))
        .unwrap();
    run("gpt", &mut |image| {
        _ = table.with_disk_device(Cursor::new(image), true).write().unwrap();
    });
    let mut source =
        gpt_disk_io::Disk::new(BlockIoAdapter::new(&original[..], BlockSize::BS_512)).unwrap();
    let (mut sector, mut storage) = ([0; 512], original[1024..34 * 512].to_vec());
    let headers = [
        source.read_primary_gpt_header(&mut sector),
        source.read_secondary_gpt_header(&mut sector),
    ];
    let headers: [GptHeader; 2] = headers.map(Result::unwrap);
    run("gpt_disk_io", &mut |image| {
        let mut disk =
            gpt_disk_io::Disk::new(BlockIoAdapter::new(image, BlockSize::BS_512)).unwrap();
        disk.write_protective_mbr(&mut sector).unwrap();
        let mut crc = None;
        for mut header in headers {
            let layout = header.get_partition_entry_array_layout().unwrap();
            let array =
                GptPartitionEntryArray::new(layout, BlockSize::BS_512, &mut storage).unwrap();
            header.partition_entry_array_crc32 =
                *crc.get_or_insert_with(|| array.calculate_crc32());
            header.update_header_crc32();
            disk.write_gpt_partition_entry_array(&array).unwrap();
            disk.write_gpt_header(header.my_lba.into(), &header, &mut sector).unwrap();
        }
    });
}

fn main() {
    let mut criterion = support::criterion().configure_from_args();
    for benchmark in [read_gpt_in_memory, read_gpt_from_file, read_logicals, write_gpt] {
        benchmark(&mut criterion);
    }
    criterion.final_summary();
}
