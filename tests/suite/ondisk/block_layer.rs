//! MBRs, GPTs, chains and FAT geometry, with the caller's buffers.

use std::io::Cursor;

use diskschema::block::{BlockError, BlockIo, BlockWrite, HumanSize, SectorIo, Stream};
use diskschema::fat::{BootError, Cluster, FatType, Geometry, Root};
use diskschema::gpt::{self, Damage, EntryArray, GptError, HeaderAt};
use diskschema::mbr::{self, ChainError, ChainFault, EbrChain};
use diskschema::types::{BootSector, BootTail, GptEntry, GptHeader, Mbr};
use diskschema::{Lba, Record, SectorSize};

use crate::support::images::{Array, Image, SECTOR_SIZES, entry, slot};
use crate::support::{assert_has, fixture};

#[test]
fn a_gpt_is_copied_a_sector_at_a_time_whatever_its_entry_size() {
    for (sector, entry_size) in [(512, 128), (512, 136), (512, 1024), (4096, 128), (4096, 264)] {
        let entries = [(0, entry(1, 64, 8)), (3, entry(4, 72, 8)), (12, entry(13, 80, 8))];
        let image = Image::gpt_with(sector, 128, Array { count: 13, entry_size, lba: 2 }, &entries);
        let source = SectorIo::with_sector_size(&image.bytes[..], image.sector_size());
        let mut copy = Stream::new(Cursor::new(vec![0; image.bytes.len()])).unwrap();
        let mut target = SectorIo::with_sector_size(&mut copy, image.sector_size());
        let (mut reading, mut writing) = (vec![0xff; sector], vec![0xff; sector]);
        mbr::write(&mut target, &mbr::read(&source, &mut reading).unwrap(), &mut writing).unwrap();
        for at in [HeaderAt::Primary, HeaderAt::Backup] {
            let header = gpt::read_header(&source, at, &mut reading).unwrap();
            let array = EntryArray::new(&header, image.sector_size()).unwrap();
            let mut entries = array.read_entries(&source, &mut reading);
            let crc = array
                .write_entries(&mut target, &mut writing, |_| entries.next().unwrap().unwrap());
            assert_eq!((crc.unwrap(), entries.next()), (header.entries_crc32, None));
            gpt::write_header(&mut target, at, &header, &mut writing).unwrap();
        }
        drop(target);
        assert!(copy.into_inner().into_inner() == image.bytes, "{sector} {entry_size}");
    }
}

#[test]
fn a_whole_array_is_read_changed_and_written() {
    for sector in SECTOR_SIZES {
        let mut image = Image::gpt(sector);
        let sector_size = image.sector_size();
        let (mut io, mut buffer) =
            (SectorIo::with_sector_size(&mut image.bytes[..], sector_size), [0; 16384]);
        let mut header = gpt::read_header(&io, HeaderAt::Lba(Lba(255)), &mut buffer).unwrap();
        let array = EntryArray::new(&header, sector_size).unwrap();
        let bytes = array.read(&io, &mut buffer).unwrap();
        GptEntry::default().write_prefix(bytes).unwrap();
        array.write(&mut io, bytes).unwrap();
        header.entries_crc32 = array.checksum(bytes);
        let stale = gpt::read_copy(&io, HeaderAt::Backup, &mut buffer).unwrap_err();
        assert!(matches!(
            stale,
            GptError::Damaged { lba: Lba(255), damage: Damage::ArrayChecksum { .. } }
        ));
        header.update_checksums(&[]).unwrap();
        gpt::write_header(&mut io, HeaderAt::Backup, &header, &mut buffer).unwrap();
        let copy = gpt::read_copy(&io, HeaderAt::Backup, &mut buffer).unwrap();
        assert!(copy.header() == &header && copy.partitions().eq([(2, entry(2, 128, 64))]));
    }
}

#[test]
fn errors_say_where_and_how_much() {
    let image = Image::gpt(512);
    let io = SectorIo::new(&image.bytes[..]);
    let short = gpt::read_copy(&io, HeaderAt::Primary, &mut [0; 512]).unwrap_err();
    assert_eq!(short, GptError::Io(BlockError::Buffer { given: 512, needed: 16384 }));
    assert_has!(
        io.read(Lba(256), &mut [0; 512]).unwrap_err(),
        "512 bytes at byte 131072 reach past the end"
    );
    assert!(matches!(io.read(Lba(u64::MAX), &mut [0; 512]), Err(BlockError::OutOfBounds(_))));
    assert_has!(
        gpt::read_copy(&io, HeaderAt::Lba(Lba(2)), &mut [0; 512]).unwrap_err(),
        "at sector 2",
        "`signature`"
    );
    assert_eq!(gpt::check_header(&image.bytes[512..1024], Lba(9)), Err(Damage::WrongPlace(Lba(1))));
    let mut header = GptHeader::default();
    header.entry_count = u32::MAX;
    assert_has!(
        EntryArray::new(&header, SectorSize::B512).unwrap_err(),
        "past the limit of 4194304"
    );
}

#[test]
fn unflushed_writes_are_flushed_on_drop() {
    struct Flushes(usize);
    impl BlockIo for Flushes {
        type Error = std::fmt::Error;
        fn size(&self) -> u64 {
            512
        }
        fn read_at(&self, _: u64, _: &mut [u8]) -> std::fmt::Result {
            Err(std::fmt::Error)
        }
    }
    impl BlockWrite for Flushes {
        fn write_at(&mut self, _: u64, _: &[u8]) -> std::fmt::Result {
            Ok(())
        }
        fn flush(&mut self) -> std::fmt::Result {
            self.0 += 1;
            Ok(())
        }
    }
    let (mut device, buffer) = (Flushes(0), &mut [0; 512]);
    let failed = mbr::read(&SectorIo::new(&mut device), buffer);
    assert_eq!(
        (failed, device.0),
        (Err(BlockError::Device { lba: Lba(0), source: std::fmt::Error }), 0)
    );
    mbr::write(&mut SectorIo::new(&mut device), &Mbr::default(), buffer).unwrap();
    assert_eq!(device.0, 1);
    let mut io = SectorIo::new(&mut device);
    mbr::write(&mut io, &Mbr::default(), buffer).and_then(|()| io.flush()).unwrap();
    drop(io);
    assert_eq!(device.0, 2);
}

#[test]
fn a_chain_gives_each_ebr_once_wherever_it_loops_to() {
    for length in 1..12 {
        // Out of disk order, so that links go both ways.
        let ebrs: Vec<u64> = (0..length).map(|index| 8 + 2 * (index * 5 % 13)).collect();
        for target in ebrs.iter().copied().map(Some).chain([None]) {
            let mut image = Image::logicals(512, 64, &ebrs, 1);
            if let Some(target) = target {
                image.change(ebrs[ebrs.len() - 1], |ebr: &mut Mbr| {
                    ebr.slots[1] = slot(5, target - 8, 2)
                });
            }
            let (io, mut buffer) = (SectorIo::new(&image.bytes[..]), [0; 512]);
            let chain = EbrChain::new(&io, &image.get::<Mbr>(0).slots[0], &mut buffer);
            let found: Vec<_> = chain
                .map(|link| link.map(|link| link.partitions().next().unwrap().1.start.0 - 1))
                .collect();
            let end = target.map(|target| Err(ChainError::Fault(ChainFault::Loop(Lba(target)))));
            assert_eq!(found, ebrs.iter().copied().map(Ok).chain(end).collect::<Vec<_>>());
        }
    }
}

#[test]
fn geometry_has_the_values_that_fsck_reports() {
    let volume = fixture("fat32");
    let mut boot = BootSector::from_prefix(&volume).unwrap();
    let geometry = Geometry::new(&boot).unwrap();
    assert_eq!(
        (geometry.fat_type(), geometry.fat_type().bits(), geometry.size()),
        (FatType::Fat32, 32, 40 << 20)
    );
    assert_eq!(
        (geometry.clusters(), geometry.cluster_size(), geometry.data_offset()),
        (80_628, 512, 661_504)
    );
    assert_eq!([0, 1, 2].map(|fat| geometry.fat_offset(fat)), [Some(16_384), Some(338_944), None]);
    assert_eq!((geometry.fsinfo_offset(), geometry.backup_boot_offset()), (Some(512), Some(3072)));
    assert_eq!(
        [1, 2, 80_629, 80_630].map(|it| geometry.contains(Cluster(it))),
        [false, true, true, false]
    );
    assert_eq!(
        (geometry.root(), geometry.is_mirrored(), geometry.active_fat()),
        (Root::Chain(Cluster(2)), true, 0)
    );
    assert_eq!(&volume[geometry.cluster_offset(Cluster(3)).unwrap() as usize..][..9], b"One file.");
    let BootTail::Fat32(tail) = &mut boot.tail else { panic!("it is FAT32") };
    tail.bpb.flags.set_active_fat(1).unwrap();
    tail.bpb.flags.set_mirroring_disabled(true);
    let second = Geometry::new(&boot).unwrap();
    assert_eq!(
        (second.is_mirrored(), second.active_entry(Cluster(3)).unwrap().offset()),
        (false, 338_944 + 12)
    );
}

#[test]
fn entries_of_12_bits_share_bytes() {
    let geometry =
        Geometry::new(&BootSector::from_prefix(&fixture("fat12-floppy")).unwrap()).unwrap();
    assert_eq!(geometry.root(), Root::Region { offset: 9728, entries: 224 });
    let [even, odd] = [2, 3].map(|cluster| geometry.active_entry(Cluster(cluster)).unwrap());
    assert_eq!((even.offset(), odd.offset(), odd.size()), (515, 516, 2));
    let mut bytes = [0x23, 0x61, 0x45];
    assert_eq!((even.get(&bytes), odd.replace(&mut bytes[1..], 0xabc)), (Some(0x123), Some(0x456)));
    assert_eq!((even.replace(&mut bytes, 0x1000), bytes), (None, [0x23, 0xc1, 0xab]));
}

#[test]
fn the_cluster_count_tells_fat12_from_fat16_and_never_makes_fat32() {
    let mut boot = BootSector::from_prefix(&fixture("fat12-floppy")).unwrap();
    let mut with = |clusters: u32| {
        (boot.bpb.total_sectors_16, boot.bpb.total_sectors_32) = (0, 33 + clusters);
        Geometry::new(&boot).map(|geometry| geometry.fat_type())
    };
    assert_eq!(
        [with(4084), with(4085), with(65_524)],
        [Ok(FatType::Fat12), Ok(FatType::Fat16), Ok(FatType::Fat16)]
    );
    assert_eq!(
        [with(0), with(65_525)],
        [Err(BootError::NoClusters), Err(BootError::TooManyClusters(65_525, FatType::Fat16))]
    );
    boot.bpb.sectors_per_cluster = 3;
    assert_has!(Geometry::new(&boot).unwrap_err(), "`sectors_per_cluster` is 3, expected 1 or 2");
}

#[test]
fn sizes_are_shown_and_read_as_people_write_them() {
    let shown =
        [0, 1023, 1536, (8 << 20) - 1, 8 << 20, u64::MAX].map(|bytes| HumanSize(bytes).to_string());
    assert_eq!(shown, ["0 B", "1023 B", "1.5 KiB", "8.0 MiB", "8 MiB", "16.0 EiB"]);
    let read = ["512", "64M", "1.5 GiB", "2kb", "16E", "M", "1Q", "-1"]
        .map(|text| text.parse().ok().map(|HumanSize(it)| it));
    assert_eq!(
        read,
        [Some(512), Some(64 << 20), Some(3 << 29), Some(2000), None, None, None, None]
    );
}

#[test]
fn a_device_that_lends_its_bytes_opens_as_one_that_copies_them() {
    for name in crate::support::SOUND_TABLES {
        let bytes = fixture(name);
        let stream = Stream::new(Cursor::new(&bytes)).unwrap();
        assert_eq!((bytes.lend(510, 2), stream.lend(510, 2)), (Some(&[0x55, 0xaa][..]), None));
        assert_eq!((bytes.lend(bytes.size() - 1, 2), bytes.lend(u64::MAX, 2)), (None, None));
        let lent = diskschema::Disk::from_device(&bytes[..]).unwrap();
        let copied = diskschema::Disk::from_device(stream).unwrap();
        assert_eq!(lent.partitions(), copied.partitions(), "{name}");
        assert_eq!(lent.dump().unwrap().to_string(), copied.dump().unwrap().to_string(), "{name}");
    }
}
