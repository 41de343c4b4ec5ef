//! `scan` finds lost partitions, and its script brings them back.

use std::io;

use diskschema::block::BlockIo;
use diskschema::edit::Script;
use diskschema::{Disk, Recovery, Search, TableKind};

use crate::support::images::{Array, Image, entry};
use crate::support::{Scratch, assert_has, fixture, places};

fn found(recovery: &Recovery) -> Vec<(u64, u64)> {
    recovery.partitions.iter().map(|it| (it.extent.start.0, it.extent.sectors.0)).collect()
}

/// The disk with the script of a search applied, which must need no force.
fn recovered(search: Search, bytes: Vec<u8>) -> Disk<Vec<u8>> {
    let recovery = search.run(&bytes, |_| {}).unwrap();
    let mut disk =
        Disk::from_device(bytes).unwrap().with_sector_size(recovery.sector_size).unwrap();
    let plan = disk.plan_script(&Script::parse(recovery.to_string()).unwrap());
    disk.commit(&plan.unwrap_or_else(|error| panic!("{error}\n{recovery}"))).unwrap();
    assert_eq!(
        places(&disk)
            .iter()
            .map(|&(_, start, size)| (start, size))
            .collect::<std::collections::BTreeSet<_>>(),
        found(&recovery).into_iter().collect()
    );
    disk
}

#[test]
fn what_is_left_of_a_gpt_gives_back_names_and_ids() {
    for (name, sector) in [("gpt-tiny", 512), ("gpt-gaps", 512), ("gpt-4k", 4096)] {
        let whole = Disk::from_device(fixture(name)).unwrap();
        let mut bytes = whole.device().clone();
        bytes[..3 * sector].fill(0);
        assert_eq!(
            recovered(Search::new(), bytes.clone()).partitions(),
            whole.partitions(),
            "{name}"
        );
        let end = bytes.len() - sector;
        bytes[end..].fill(0);
        let search = Search::new().sector_size(whole.sector_size());
        assert_eq!(
            recovered(search, bytes).partitions(),
            whole.partitions(),
            "{name}, with no header"
        );
    }
}

#[test]
fn ebrs_give_back_their_logical_partitions() {
    let whole = Disk::from_device(fixture("mbr-logical")).unwrap();
    let mut bytes = whole.device().clone();
    bytes[..512].fill(0);
    let logicals = |disk: &Disk<Vec<u8>>| {
        places(disk).into_iter().filter(|place| place.0 >= 5).collect::<Vec<_>>()
    };
    assert_eq!(logicals(&recovered(Search::new(), bytes)), logicals(&whole));
}

#[test]
fn a_backup_counts_for_its_volume_and_an_image_inside_one_does_not() {
    let mut image = Image::blank(512, 7 * 2048);
    image.fat32(2048, 2048);
    image.fill(2048, 1, 0);
    image.ext2(4096, 3 * 2048 - 8);
    image.fat(3 * 2048, 512);
    image.fat(5 * 2048, 100);
    image.fat(5 * 2048 + 100, 100);
    image.fat(6 * 2048 + 7, 100);
    let quick = Search::new().run(&image.bytes, |_| {}).unwrap();
    assert_eq!(
        found(&quick),
        [(2048, 2048), (4096, 3 * 2048), (5 * 2048, 100), (5 * 2048 + 100, 100)]
    );
    assert_has!(
        quick,
        "found only by a backup",
        "# start=6144, size=512: FAT12 of 256 KiB; it lies inside",
        "is a guess"
    );
    let disk = recovered(Search::new().deep(), image.bytes);
    assert_eq!(
        (disk.table(), places(&disk).len(), places(&disk)[4].1),
        (Some(TableKind::Gpt), 5, 6 * 2048 + 7)
    );
}

#[test]
fn an_earlier_table_that_the_volumes_contradict_is_left_out() {
    let mut image = Image::gpt_with(512, 5 * 2048, Array::USUAL, &[(0, entry(1, 2048, 4000))]);
    image.fill(0, 34, 0);
    image.ext2(4096, 4096);
    let recovery = Search::new().run(&image.bytes, |_| {}).unwrap();
    assert_eq!(found(&recovery), [(4096, 4096)]);
    assert_has!(recovery, "entry 1 of a GPT; it conflicts with the intact volume at sector 4096");
}

/// Fails to read sectors 0 and 2049, and has a hole of nearly a TiB.
struct Failing(Image);

impl BlockIo for Failing {
    type Error = io::Error;

    fn size(&self) -> u64 {
        1 << 40
    }

    fn data_from(&self, offset: u64) -> Option<std::ops::Range<u64>> {
        self.0.bytes.data_from(offset)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if [0, 2049 * 512].iter().any(|bad| (offset..offset + buffer.len() as u64).contains(bad)) {
            return Err(io::Error::other("bad sector"));
        }
        let held = self.0.bytes.get(offset as usize..).unwrap_or_default();
        buffer.fill(0);
        buffer.iter_mut().zip(held).for_each(|(byte, held)| *byte = *held);
        Ok(())
    }
}

#[test]
fn bad_sectors_and_holes_are_passed() {
    let mut image = Image::blank(512, 3 * 2048);
    [2048, 4096].into_iter().for_each(|start| image.ext2(start, 2048));
    for search in [Search::new(), Search::new().deep()] {
        let recovery = search.run(Failing(image.clone()), |_| {}).unwrap();
        assert_eq!(found(&recovery), [(2048, 2048), (4096, 2048)]);
        assert_has!(recovery, "# sector 0 could not be read\n# sector 2049 could not be read");
    }
}

#[test]
fn the_command_only_reads_and_exits_with_1_for_nothing() {
    let scratch = Scratch::new();
    scratch.blank("blank.img", 1 << 30);
    scratch.write("bare.img", fixture("fat16"));
    for name in ["blank.img", "bare.img"] {
        let ran = scratch.run(&format!("diskschema scan {name} --deep"));
        assert!(
            ran.status == 1 && ran.out.lines().all(|line| line.is_empty() || line.starts_with('#')),
            "{}",
            ran.out
        );
    }
    assert_eq!(scratch.read("bare.img"), fixture("fat16"));
    scratch.write("disk.img", fixture("gpt-esp"));
    assert_eq!(
        scratch.run("diskschema scan disk.img --json").json()["partitions"][0]["volume"]["label"],
        "ESP"
    );
}
