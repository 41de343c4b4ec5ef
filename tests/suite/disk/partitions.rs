//! Opening disks, and the partitions on them.

use std::io::{Cursor, ErrorKind, Read, Seek, SeekFrom, Write};

use diskschema::block::BlockIo;
use diskschema::types::{Ebr, Mbr, MbrSlot};
use diskschema::{Contents, Disk, DiskId, Error, Lba, TableKind};

use crate::support::devices::Sparse;
use crate::support::images::{Image, extent, slot};
use crate::support::{apply, assert_has, changed_sectors, fixture, fixture_path, places};

#[test]
fn partitions_are_found_by_number_with_gaps() {
    let disk = Disk::new(Cursor::new(fixture("mbr-logical"))).unwrap();
    assert_eq!((disk.table(), disk.id()), (Some(TableKind::Mbr), Some(DiskId::Mbr(0x1bad_d15c))));
    assert_eq!(
        places(&disk),
        [(1, 2048, 4096), (5, 8192, 4096), (6, 14_336, 6144), (7, 22_528, 10_240)]
    );
    let fifth = disk.partition(5).unwrap();
    assert_eq!(
        format!("{} {} {} {}", fifth.label(), fifth.partition_type(), fifth.id(), fifth.size()),
        "Partition 5 FAT12 1badd15c-05 2097152"
    );
    assert!(fifth.is_logical() && matches!(disk.partition(3), Err(Error::NoSuchPartition(3))));
    assert!(matches!(disk.partition(2), Err(Error::ExtendedPartition(2))));
    assert_eq!(
        disk.partition_contents(5).unwrap().fat().unwrap().label().unwrap().to_string(),
        "LOGICAL"
    );

    let disk = Disk::new(std::fs::File::open(fixture_path("gpt-tiny")).unwrap()).unwrap();
    assert_eq!(
        (disk.partition(2).unwrap().label(), disk.contents().unwrap()),
        ("root".into(), Contents::Unknown)
    );
    assert_eq!(disk.free_space(), [extent(34, 6), extent(216, 7)]);
}

#[test]
fn a_partition_of_a_slice_is_not_copied() {
    let mut bytes = fixture("gpt-tiny");
    let expected = &raw const bytes[168 * 512..216 * 512];
    let mut disk = Disk::from_device(&mut bytes[..]).unwrap();
    assert!(std::ptr::eq(disk.partition_bytes(2).unwrap(), expected));
    disk.partition_bytes_mut(2).unwrap()[0] = 7;
    assert_eq!(bytes[168 * 512], 7);
    let cut = Disk::from_device(&bytes[..200 * 512]).unwrap();
    assert!(matches!(cut.partition_bytes(2), Err(Error::OutOfBounds(_))));
}

#[test]
fn a_stream_cannot_leave_its_partition() {
    let original = fixture("gpt-tiny");
    let mut disk = Disk::from_device(original.clone()).unwrap();
    let mut stream = disk.partition_stream_mut(2).unwrap();
    assert_eq!(stream.write_all(&[1; 49 * 512]).unwrap_err().kind(), ErrorKind::WriteZero);
    assert_eq!(
        stream.seek(SeekFrom::Current(-48 * 512 - 1)).unwrap_err().kind(),
        ErrorKind::InvalidInput
    );
    for outside in [SeekFrom::End(0), SeekFrom::End(1), SeekFrom::Start(u64::MAX)] {
        stream.seek(outside).unwrap();
        assert_eq!((stream.write(&[2]).unwrap(), stream.read(&mut [0]).unwrap()), (0, 0));
    }
    assert!(changed_sectors(&original, disk.device()).into_iter().eq(168..216));
}

#[test]
fn a_stream_fails_where_the_image_is_cut() {
    let disk = Disk::from_device(fixture("gpt-tiny")[..170 * 512 + 3].to_vec()).unwrap();
    let mut bytes = Vec::new();
    let error = disk.partition_stream(2).unwrap().read_to_end(&mut bytes).unwrap_err();
    assert_eq!((error.kind(), bytes.len()), (ErrorKind::UnexpectedEof, 1027));
}

#[test]
fn a_device_with_sectors_is_only_asked_for_whole_ones() {
    let mut disk = Disk::from_device(Sparse::new(8 << 20)).unwrap();
    apply(&mut disk, ",1M").unwrap();
    let (mut stream, mut read) = (disk.partition_stream_mut(1).unwrap(), [9; 6]);
    stream.seek(SeekFrom::Start(510)).and_then(|_| stream.write_all(b"span")).unwrap();
    stream.seek(SeekFrom::Current(-5)).and_then(|_| stream.read_exact(&mut read)).unwrap();
    assert_eq!(&read, b"\0span\0");
}

#[test]
fn fatfs_reads_and_writes_files_through_a_stream() {
    let read = |disk: &Disk<Vec<u8>>, name| {
        let stream = disk.partition_stream(1).unwrap().deny_writes();
        let volume = fatfs::FileSystem::new(stream, fatfs::FsOptions::new()).unwrap();
        assert_eq!(
            volume.root_dir().create_file("NO").err().unwrap().kind(),
            ErrorKind::PermissionDenied
        );
        std::io::read_to_string(volume.root_dir().open_file(name).unwrap()).unwrap()
    };
    let mut disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    assert_eq!(read(&disk, "HELLO.TXT"), "Hello from the ESP.\n");
    let volume =
        fatfs::FileSystem::new(disk.partition_stream_mut(1).unwrap(), fatfs::FsOptions::new())
            .unwrap();
    volume.root_dir().create_file("new.txt").unwrap().write_all(b"new").unwrap();
    volume.unmount().unwrap();
    assert_eq!(read(&disk, "new.txt"), "new");
}

#[test]
fn opening_a_gpt_takes_two_reads_at_any_size() {
    for size in [1 << 20, 1 << 60] {
        let mut disk = Disk::from_device(Sparse::new(size)).unwrap();
        apply(&mut disk, "label: gpt\n,").unwrap();
        let device = disk.into_device();
        device.reads.take();
        assert_eq!(Disk::from_device(&device).unwrap().partitions().len(), 1);
        assert_eq!(device.reads.get(), (2, 67 * 512));
    }
}

#[test]
fn an_ebr_may_hold_two_partitions_and_its_link_in_any_slot() {
    let mut image = Image::logicals(512, 64, &[8, 32], 4);
    image.change(8, |ebr: &mut Ebr| {
        ebr.slots = [ebr.slots[1], slot(0x83, 1, 4), slot(0x83, 9, 4), slot(0x83, 999, 4)]
    });
    assert_eq!(places(&image.disk()), [(5, 9, 4), (6, 17, 4), (7, 33, 4)]);
}

#[test]
fn sector_zero_is_told_apart_in_the_order_of_the_rules() {
    let mut volume = Image::blank(512, 128);
    volume.fat(0, 128);
    let with = |change: &dyn Fn(&mut Mbr)| {
        let mut image = volume.clone();
        image.change(0, change);
        let disk = image.disk();
        (disk.table(), disk.contents().unwrap().fat().is_some())
    };
    assert_eq!(with(&|_| {}), (None, true));
    assert_eq!(with(&|mbr| mbr.slots[0] = slot(1, 0, 128)), (None, true));
    assert_eq!(with(&|mbr| mbr.slots[0] = slot(0x83, 8, 8)), (Some(TableKind::Mbr), false));
    assert_eq!(with(&|mbr| (mbr.slots[0], mbr.signature) = (slot(0x83, 8, 8), 0)), (None, true));
    let boot_code = MbrSlot::from_bytes(b"Missing system\r\n");
    assert_eq!(with(&|mbr| mbr.slots[0] = boot_code), (None, true));
    assert_eq!(with(&|mbr| mbr.boot_code[3..11].copy_from_slice(b"NTFS    ")), (None, false));
}

#[test]
fn a_failing_device_is_an_error_that_says_where() {
    struct Failing(Vec<u8>);
    impl BlockIo for Failing {
        type Error = std::io::Error;
        fn size(&self) -> u64 {
            self.0.size()
        }
        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> std::io::Result<()> {
            let bad = (Lba(12_288).offset(Default::default()) == Some(offset))
                .then(|| std::io::Error::other("bad sector"));
            bad.map_or_else(|| self.0.read_at(offset, buffer).map_err(std::io::Error::other), Err)
        }
    }
    let error = Disk::from_device(Failing(fixture("mbr-logical"))).err().unwrap();
    assert!(matches!(error, Error::Read { offset: 6_291_456, .. }));
    assert_has!(std::error::Error::source(&error).unwrap(), "bad sector");
}
