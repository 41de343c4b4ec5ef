//! Changing a GPT in memory.

use std::io::Cursor;

use diskschema::block::SectorIo;
use diskschema::gpt::{EntryArray, HeaderAt, read_header, write_header};
use diskschema::types::Mbr;
use diskschema::{Disk, Record};
use gpt_disk_io::BlockIoAdapter;
use gpt_disk_io::gpt_disk_types::{BlockSize, GptHeader, GptPartitionEntryArray};

use crate::disks::{self, SECTORS, total};
use crate::race::{Contender, race};
use crate::read::in_memory;

/// Writes to an image, and takes a name that differs from one go to the next.
type Writer<'w> = (&'w str, &'w mut dyn FnMut(&mut [u8], &str));

/// Each writer gets an image of its own, which has to be sound afterwards.
fn race_writers(
    work: &str,
    count: u64,
    writers: &mut [Writer<'_>],
) -> Vec<(Disk<Vec<u8>>, &'static str)> {
    let mut images = vec![(disks::gpt(count), ["odd", "even"]); writers.len()];
    let mut goes: Vec<_> = (writers.iter_mut().zip(&mut images))
        .map(|((name, write), (image, names))| {
            (*name, move || {
                names.reverse();
                write(image, names[0]);
            })
        })
        .collect();
    race(
        work,
        &mut goes.iter_mut().map(|(name, go)| -> Contender<'_> { (name, go) }).collect::<Vec<_>>(),
    );
    drop(goes);
    let check = |(image, names): (_, [_; 2])| {
        let disk = Disk::from_device(image).unwrap();
        assert!(total(disk.partitions()) == count * SECTORS && disk.findings().unwrap().is_empty());
        (disk, names[0])
    };
    images.into_iter().map(check).collect()
}

/// Each crate opens the disk, renames a partition, and writes both copies.
pub fn rename(count: u64) {
    let work = format!("rename in a GPT of {count}");
    let written = race_writers(
        &work,
        count,
        &mut [
            ("diskschema", &mut |image, name| {
                let mut disk = Disk::from_device(image).unwrap();
                let mut table = disk.edit().unwrap();
                table.set_name(1, name).unwrap();
                disk.commit(&disk.plan(&table).unwrap()).unwrap();
            }),
            ("gptman", &mut |image, name| {
                let mut device = Cursor::new(image);
                let mut table = gptman::GPT::read_from(&mut device, 512).unwrap();
                table[1].partition_name = name.into();
                table.write_into(&mut device).unwrap();
            }),
            ("gpt", &mut |image, name| {
                let mut table = gpt::GptConfig::new()
                    .writable(true)
                    .open_from_device(Cursor::new(image))
                    .unwrap();
                let mut partitions = table.take_partitions();
                partitions.get_mut(&1).unwrap().name = name.into();
                table.update_partitions(partitions).unwrap();
                table.write().unwrap();
            }),
            ("gpt_disk_io", &mut |image, name| {
                let mut disk =
                    gpt_disk_io::Disk::new(BlockIoAdapter::new(image, BlockSize::BS_512)).unwrap();
                let (mut sector, mut storage) = ([0; 512], [0; 16_384]);
                let headers = [
                    disk.read_primary_gpt_header(&mut sector),
                    disk.read_secondary_gpt_header(&mut sector),
                ];
                let headers = headers.map(Result::unwrap);
                let layout = headers[0].get_partition_entry_array_layout().unwrap();
                let mut array = disk.read_gpt_partition_entry_array(layout, &mut storage).unwrap();
                assert!(array.calculate_crc32() == headers[0].partition_entry_array_crc32);
                array.get_partition_entry_mut(0).unwrap().name = name.parse().unwrap();
                write_copies(&mut disk, headers, &mut storage);
            }),
            ("hadris-part", &mut |image, name| {
                let mut device = in_memory(image);
                let mut disk = hadris_part::sync::read(&mut device).unwrap();
                let hadris_part::PartitionTable::Gpt(table) = disk.table_mut() else { panic!() };
                table.set_name(0, hadris_part::PartitionName::new(name).unwrap()).unwrap();
                hadris_part::sync::write(&mut device, &disk).unwrap();
            }),
        ],
    );
    let is_renamed = |(disk, name): &(Disk<_>, _)| disk.partitions()[0].label() == *name;
    assert!(!crate::race::is_wanted(&work) || written.iter().all(is_renamed));
}

fn write_copies(
    disk: &mut gpt_disk_io::Disk<impl gpt_disk_io::BlockIo>,
    headers: [GptHeader; 2],
    entries: &mut [u8],
) {
    let mut crc = None;
    for mut header in headers {
        let layout = header.get_partition_entry_array_layout().unwrap();
        let array = GptPartitionEntryArray::new(layout, BlockSize::BS_512, entries).unwrap();
        header.partition_entry_array_crc32 = *crc.get_or_insert_with(|| array.calculate_crc32());
        header.update_header_crc32();
        disk.write_gpt_partition_entry_array(&array).ok().unwrap();
        disk.write_gpt_header(header.my_lba.into(), &header, &mut [0; 512]).ok().unwrap();
    }
}

/// Each crate starts from its own table in memory, wipes both copies on the disk, and writes them.
pub fn whole_table() {
    let (original, mut sector) = (disks::gpt(128), [0; 512]);
    let wiped = |image: &mut [u8]| {
        let size = image.len();
        [512..34 * 512, size - 33 * 512..size].into_iter().for_each(|copy| image[copy].fill(0));
    };
    let ours = disks::gpt_table(&disks::blank(128), 128);
    let source = SectorIo::new(&original[..]);
    let our_headers = [HeaderAt::Backup, HeaderAt::Primary]
        .map(|at| (at, read_header(&source, at, &mut sector).unwrap()));
    let mut gptman = gptman::GPT::read_from(&mut Cursor::new(&original), 512).unwrap();
    let gpt = gpt::GptConfig::new()
        .writable(true)
        .open_from_device(Cursor::new(original.clone()))
        .unwrap();
    let mut source =
        gpt_disk_io::Disk::new(BlockIoAdapter::new(&original[..], BlockSize::BS_512)).unwrap();
    let headers = [
        source.read_primary_gpt_header(&mut sector),
        source.read_secondary_gpt_header(&mut sector),
    ]
    .map(Result::unwrap);
    let mut entries = original[1024..34 * 512].to_vec();
    let hadris = hadris_part::sync::read(&mut in_memory(&original[..])).unwrap();
    race_writers(
        "write a GPT of 128",
        128,
        &mut [
            // As gpt_disk_io does below: from an array that is ready, and with no look at the disk.
            ("diskschema, block layer", &mut |image, _| {
                wiped(image);
                let (mut io, entries, mut crc) =
                    (SectorIo::new(image), &original[1024..34 * 512], None);
                for (at, mut header) in our_headers {
                    let array = EntryArray::new(&header, io.sector_size()).unwrap();
                    header.entries_crc32 = *crc.get_or_insert_with(|| array.checksum(entries));
                    header.update_checksums(&[]).unwrap();
                    array.write(&mut io, entries).unwrap();
                    write_header(&mut io, at, &header, &mut sector).unwrap();
                }
                let mbr = Mbr::protective(io.sectors());
                diskschema::mbr::write(&mut io, &mbr, &mut sector).unwrap();
            }),
            ("diskschema, plan", &mut |image, _| {
                wiped(image);
                image[..512].fill(0);
                let mut disk = Disk::from_device(image).unwrap();
                disk.commit(&disk.plan(&ours).unwrap()).unwrap();
            }),
            ("gptman", &mut |image, _| {
                wiped(image);
                gptman.write_into(&mut Cursor::new(image)).unwrap();
            }),
            ("gpt", &mut |image, _| {
                wiped(image);
                gpt.with_disk_device(Cursor::new(image), true).write().unwrap();
            }),
            ("gpt_disk_io", &mut |image, _| {
                wiped(image);
                let mut disk =
                    gpt_disk_io::Disk::new(BlockIoAdapter::new(image, BlockSize::BS_512)).unwrap();
                write_copies(&mut disk, headers, &mut entries);
            }),
            ("hadris-part", &mut |image, _| {
                wiped(image);
                hadris_part::sync::write(&mut in_memory(image), &hadris).unwrap();
            }),
        ],
    );
}
