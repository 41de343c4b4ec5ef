//! The listing for firmware, held to `Disk`.

use std::cell::Cell;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use diskschema::block::{BlockIo, OutOfBounds};
use diskschema::list::{self, AsyncSectors, ListError, Listed};
use diskschema::mbr::ChainFault;
use diskschema::types::Mbr;
use diskschema::{Disk, Lba, Partition, SectorSize, Sectors};

use crate::support::images::{Array, Image, entry, slot};
use crate::support::{SOUND_TABLES, assert_has, fixture, fixture_path};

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
    let disk = Disk::from_device(bytes).unwrap();
    let (mut buffer, mut waited) = (vec![0; disk.sector_size().as_usize()], Vec::new());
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
    if outcome != Err(ListError::GptDamaged) {
        assert_eq!(blocking.1, disk.partitions());
    }
    assert!(outcome.iter().all(|table| Some(table.id()) == disk.id()));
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
