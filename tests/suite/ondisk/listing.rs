//! The listing for firmware, held to `Disk`.

use std::cell::Cell;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use diskschema::block::{BlockIo, OutOfBounds, SectorIo};
use diskschema::fat::Geometry;
use diskschema::gpt::{self, HeaderAt};
use diskschema::list::{self, AsyncSectors, ListError, Listed};
use diskschema::mbr::ChainFault;
use diskschema::types::{BootSector, Mbr};
use diskschema::{Disk, Lba, Partition, SectorSize, Sectors, TableKind};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::images::{Array, Image, entry, slot};
use crate::support::random::config;
use crate::support::{SOUND_TABLES, assert_has, claims, fixture, fixture_path};

type Outcome = (Result<Listed, ListError<OutOfBounds>>, Vec<Partition>);

/// Each read is pending once.
struct Slow<'a>(&'a [u8], SectorSize);

impl AsyncSectors for Slow<'_> {
    type Error = OutOfBounds;

    fn sector_size(&self) -> SectorSize {
        self.1
    }

    fn sectors(&self) -> Sectors {
        Sectors::within(self.0.size(), self.1)
    }

    async fn read(&mut self, lba: Lba, buffer: &mut [u8]) -> Result<(), OutOfBounds> {
        let mut polls = [Poll::Pending, Poll::Ready(())].into_iter();
        std::future::poll_fn(|_| polls.next().unwrap()).await;
        self.0.read_at(lba.offset(self.1).unwrap(), buffer)
    }
}

/// Both ways, which have to agree with each other and with `Disk`.
#[track_caller]
fn listed(bytes: &[u8]) -> Result<Listed, ListError<OutOfBounds>> {
    let disk = Disk::from_raw_device(bytes).unwrap();
    let (mut buffer, mut waited) = (vec![0; 4096], Vec::new());
    let blocking = blocking(bytes, &mut buffer);
    let outcome = {
        let mut device = Slow(bytes, disk.sector_size());
        let mut listing =
            pin!(list::partitions_async(&mut device, &mut buffer, |it| waited.push(it.clone())));
        loop {
            if let Poll::Ready(outcome) =
                listing.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                break outcome;
            }
        }
    };
    assert_eq!(blocking, (outcome, waited));
    let findings = disk.findings().unwrap();
    let has = |code: &str| findings.iter().any(|finding| finding.code.to_string() == code);
    match outcome {
        // `Disk` may still piece a table together, but no copy is sound.
        Err(ListError::GptDamaged) => {
            assert!(blocking.1.is_empty() && disk.mbr().unwrap().is_protective());
            assert!(findings.iter().any(|finding| finding.needs_attention()));
            return outcome;
        }
        // It may also refuse a backup that the rest of the disk speaks against.
        Ok(table) if table.is_damaged() && disk.gpt_header().is_none() => {
            let io = SectorIo::with_sector_size(bytes, disk.sector_size());
            assert!(gpt::read_copy(&io, HeaderAt::Primary, &mut vec![0; 4 << 20]).is_err());
            return outcome;
        }
        Ok(table) => assert_eq!(Some(table.id()), disk.id()),
        Err(ListError::NoTable) => assert_eq!(disk.table(), None),
        Err(ListError::Chain(_)) => assert_eq!(disk.table(), Some(TableKind::Mbr)),
        Err(other) => panic!("{other}"),
    }
    assert_eq!(blocking.1, disk.partitions());
    assert_eq!(matches!(outcome, Err(ListError::Chain(ChainFault::Loop(_)))), has("ebr-loop"));
    outcome
}

fn blocking(device: &(impl BlockIo<Error = OutOfBounds> + ?Sized), buffer: &mut [u8]) -> Outcome {
    let mut found = Vec::new();
    (list::partitions(device, buffer, |partition| found.push(partition.clone())), found)
}

#[test]
fn every_kind_of_table_is_listed_in_one_sector() {
    for name in SOUND_TABLES {
        assert!(!listed(&fixture(name)).unwrap().is_damaged(), "{name}");
    }
    for name in ["gpt-primary-lost", "gpt-cut-short"] {
        assert!(listed(&fixture(name)).unwrap().is_damaged(), "{name}");
    }
    for name in ["fat12-floppy", "fat32"] {
        assert_eq!(listed(&fixture(name)), Err(ListError::NoTable));
    }
    for size in [136, 200, 1024] {
        let entries: Vec<_> =
            (0..9).map(|index| (index, entry(index as u128 + 1, 40 + index as u64, 1))).collect();
        listed(
            &Image::gpt_with(
                512,
                128,
                Array { count: 9, entry_size: size, ..Array::USUAL },
                &entries,
            )
            .bytes,
        )
        .unwrap();
    }
    assert_eq!(blocking(&fixture("gpt-tiny"), &mut [0; 511]).0, Err(ListError::Buffer));
}

#[test]
fn each_of_the_four_crcs_is_checked_and_the_backup_stands_in() {
    let (sound, end) = (fixture("gpt-tiny"), 128 << 10);
    let flipped = |places: &[usize], size| {
        let mut bytes = sound.clone();
        places.iter().for_each(|&at| bytes[at] ^= 1);
        bytes.resize(size, 0);
        listed(&bytes).map(|table| table.is_damaged())
    };
    let (primary, backup) = ([512 + 60, 33 * 512 + 500], [end - 512 + 60, end - 600]);
    for size in [end, 2 * end] {
        for (first, second) in primary.into_iter().zip(backup) {
            assert_eq!([[first], [second]].map(|one| flipped(&one, size)), [Ok(true); 2]);
            assert_eq!(flipped(&[first, second], size), Err(ListError::GptDamaged));
        }
    }
}

/// Fails at one sector, and gives other bytes at another once it has been read.
struct Flaky(Vec<u8>, u64, Cell<Option<bool>>);

impl BlockIo for Flaky {
    type Error = OutOfBounds;

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), OutOfBounds> {
        self.0.read_at(if offset == self.1 { u64::MAX } else { offset }, buffer)?;
        if offset == 1024 && self.2.replace(self.2.get().map(|_| true)) == Some(true) {
            buffer[40] ^= 1;
        }
        Ok(())
    }
}

#[test]
fn a_bad_sector_costs_one_copy_and_a_second_answer_is_noticed() {
    let list = |bad, changes| {
        blocking(&Flaky(fixture("gpt-tiny"), bad, Cell::new(changes)), &mut [0; 512])
    };
    assert!(
        matches!(list(2048, None), (Ok(table), found) if table.is_damaged() && found.len() == 2)
    );
    assert!(matches!(list(0, None).0, Err(ListError::Device(_))));
    assert_eq!(list(1, Some(false)).0, Err(ListError::GptChanged));
}

#[test]
fn a_chain_may_go_backward_and_a_loop_lists_nothing_twice() {
    listed(&Image::logicals(512, 128, &[8, 96, 32, 64, 16], 7).bytes).unwrap();
    for back in [8, 32, 64] {
        let mut image = Image::logicals(512, 128, &[8, 32, 64], 7);
        image.change(64, |ebr: &mut Mbr| ebr.slots[1] = slot(0x05, back - 8, 8));
        assert_eq!(listed(&image.bytes), Err(ListError::Chain(ChainFault::Loop(Lba(back)))));
        assert_eq!(
            listed(&image.bytes[..40 * 512]),
            Err(ListError::Chain(ChainFault::PastEnd(Lba(64))))
        );
    }
}

#[test]
fn a_sound_primary_outweighs_a_backup_of_another_sector_size() {
    let mut image = Image::gpt_with(4096, 64, Array::USUAL, &[(0, entry(7, 8, 8))]).bytes;
    let old = Image::gpt_with(512, 1024, Array::USUAL, &[(0, entry(1, 64, 64))]).bytes;
    image.extend(&old[image.len()..]);
    assert!(!listed(&image).unwrap().is_damaged());
}

#[test]
fn a_gpt_that_is_cut_after_its_first_sectors_is_damaged_and_not_absent() {
    let mut image = Image::gpt(512);
    image.fill(1, 1, 0);
    for length in [512, 1024, 3072] {
        assert_eq!(listed(&image.bytes[..length]), Err(ListError::GptDamaged));
    }
}

proptest! {
    #![proptest_config(config(2000))]

    #[test]
    fn both_agree_on_any_damaged_disk(data in vec(any::<u8>(), 3..40)) {
        _ = listed(&claims::image(&data).bytes);
    }

    /// The EBRs link anywhere: forward, backward, to themselves, to no EBR and off the disk.
    #[test]
    fn both_follow_any_links_until_one_repeats(links in vec(0..26u64, 24), first in 0..4u64) {
        let mut image = Image::mbr(512, 33, &[slot(5, 8 + first, 20)]);
        for (lba, &link) in (8..).zip(&links) {
            let next = if link == 25 { slot(0, 0, 0) } else { slot(5, link, 2) };
            image.put(lba, &Image::mbr(512, 1, &[slot(0x83, 0, 1), next]).get::<Mbr>(0));
        }
        let (mut seen, mut at) = (Vec::new(), 8 + first);
        let fault = loop {
            match links.get(at as usize - 8) {
                _ if seen.contains(&at) => break Some(ChainFault::Loop(Lba(at))),
                None if at == 32 => break Some(ChainFault::NotAnEbr(Lba(at))),
                None => break Some(ChainFault::PastEnd(Lba(at))),
                Some(&link) => {
                    seen.push(std::mem::replace(&mut at, 8 + first + link));
                    if link == 25 {
                        break None;
                    }
                }
            }
        };
        prop_assert_eq!(listed(&image.bytes).err(), fault.map(ListError::Chain));
        let disk = image.disk();
        prop_assert_eq!(Vec::from_iter(disk.partitions().iter().map(|it| it.start().0)), seen);
    }

    #[test]
    fn sector_0_is_no_table_just_when_it_has_a_fat_geometry(
        is_fat32: bool,
        changes in vec((11..40usize, prop_oneof![0..3u8, any::<u8>()]), 0..3),
    ) {
        let mut image = Image::blank(512, 64);
        if is_fat32 { _ = image.fat32(0, 64) } else { image.fat(0, 64) }
        changes.into_iter().for_each(|(at, value)| image.bytes[at] = value);
        let boot = image.get::<BootSector>(0);
        let most = if boot.fat32().is_some() { 0x0fff_fff5 } else { 65_524 };
        let is_fat = boot.check().err().is_none_or(|it| it.is_advisory())
            && boot.clusters().is_some_and(|count| (1..=most).contains(&count));
        prop_assert_eq!(Geometry::new(&boot).is_ok(), is_fat);
        prop_assert_eq!(listed(&image.bytes) == Err(ListError::NoTable), is_fat);
    }
}

#[test]
fn a_download_is_read_only_as_far_as_its_table() {
    for name in SOUND_TABLES {
        let (bytes, packed) = (fixture(name), std::fs::read(fixture_path(name)).unwrap());
        let (disk, mut rest) = (Disk::from_device(&bytes).unwrap(), &bytes[..]);
        assert_eq!(diskschema::list::from_reader(&mut rest).unwrap(), disk.partitions(), "{name}");
        assert_eq!(
            diskschema::list::from_reader(&packed[..]).unwrap(),
            disk.partitions(),
            "{name}"
        );
        let first = disk.partitions().iter().map(Partition::offset).max().unwrap_or(512);
        assert!((bytes.len() - rest.len()) as u64 <= first, "{name}");
    }
    assert_has!(
        diskschema::list::from_reader(&fixture("gpt-tiny")[..9000]).unwrap_err(),
        "ends inside"
    );
    assert_has!(
        diskschema::list::from_reader(&fixture("gpt-primary-lost")[..]).unwrap_err(),
        "damaged"
    );
}
