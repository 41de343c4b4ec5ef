//! Faults of an MBR and of its chain.

use diskschema::Disk;
use diskschema::block::BlockWrite;
use diskschema::types::{Ebr, Mbr, MbrSlot};

use super::After::Untouched;
use super::{case, notes};
use crate::support::devices::Sparse;
use crate::support::images::{Image, SECTOR_SIZES, slot};
use crate::support::{assert_has, faults, places};

pub fn chain(sector: usize) -> Image {
    Image::logicals(sector, 64, &[8, 16, 24], 7)
}

pub fn link(image: &mut Image, from: u64, to: u64) {
    image.change(from, |ebr: &mut Ebr| ebr.slots[1] = slot(5, to - 8, 8));
}

#[test]
fn sound_but_unusual_chains() {
    let backward =
        case(|sector| Image::logicals(sector, 64, &[8, 24, 16], 7), |_| {}, &[], Untouched);
    assert_eq!(places(&backward[1].disk()), [(5, 9, 7), (6, 25, 7), (7, 17, 7)]);
    let empty_first =
        case(chain, |it| it.change(8, |ebr: &mut Ebr| ebr.slots[0].clear()), &[], Untouched);
    assert_eq!(places(&empty_first[1].disk()), [(5, 17, 7), (6, 25, 7)]);
    let long = |sector| Image::logicals(sector, 256, &(8..248).step_by(2).collect::<Vec<_>>(), 1);
    assert_eq!(places(&case(long, |_| {}, &[], Untouched)[1].disk())[119], (124, 247, 1));
}

#[test]
fn a_chain_beyond_4_gib() {
    for sector in SECTOR_SIZES {
        let (mut device, far) = (Sparse::new(8 << 30), (5 << 30) / sector as u64);
        let mut image = chain(sector);
        image.change(0, |mbr: &mut Mbr| mbr.slots[0].start += far as u32);
        device.write_at(0, &image.bytes[..512]).unwrap();
        device.write_at(5 << 30, &image.bytes).unwrap();
        let disk = image.sized(Disk::from_device(device).unwrap());
        assert_eq!((places(&disk)[2], faults(&disk)), ((7, far + 25, 7), vec![]));
    }
}

#[test]
fn broken_chains_keep_what_comes_before() {
    assert_eq!(
        case(chain, |it| link(it, 24, 16), &["ebr-loop"], Untouched)[1].disk().partitions().len(),
        3
    );
    assert_eq!(
        case(chain, |it| it.fill(24, 1, 0), &["ebr-broken"], Untouched)[1]
            .disk()
            .partitions()
            .len(),
        2
    );
    case(chain, |it| link(it, 24, 999), &["ebr-broken"], Untouched);
    case(
        chain,
        |it| it.change(8, |ebr: &mut Ebr| ebr.slots[0].sectors = 8),
        &["ebr-overlap"],
        Untouched,
    );
    case(chain, |it| it.resize(20), &["partition-past-end"], Untouched);
}

#[test]
fn containers() {
    let with = |index: usize, new: MbrSlot| {
        move |image: &mut Image| image.change(0, |mbr: &mut Mbr| mbr.slots[index] = new)
    };
    case(chain, with(0, slot(5, 8, 20)), &["ebr-incompatible"], Untouched);
    case(chain, with(1, slot(0x83, 48, 8)), &["partition-overlap"], Untouched);
}

#[test]
fn slots() {
    let past_end =
        |sector| Image::mbr(sector, 64, &[slot(0x83, 8, 8), slot(0x83, 16, u32::MAX.into())]);
    assert_eq!(
        case(past_end, |_| {}, &["partition-past-end"], Untouched)[1].disk().partitions().len(),
        2
    );
    case(chain, |it| it.bytes[446] = 0x81, &["mbr-bad-status"], Untouched);
    let iso = |sector| Image::mbr(sector, 64, &[slot(0, 0, 64), slot(0x83, 8, 8)]);
    assert_eq!(
        notes(&case(iso, |_| {}, &[], Untouched)[0]),
        ["partition-skipped", "partition-covers-mbr"]
    );
    assert_eq!(
        notes(&Image::mbr(512, 64, &[slot(0x0c, 9, 8)])),
        ["partition-misaligned", "partition-unformatted"]
    );
    case(|sector| Image::blank(sector, 64), |_| {}, &["nothing-recognised"], Untouched);
}

#[test]
fn over_a_stale_bpb_or_with_a_jump() {
    let base = |sector| {
        let mut image = Image::blank(sector, 128);
        image.fat(0, 128);
        image.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(1, 64, 64));
        image.fat(64, 64);
        image
    };
    for image in case(base, |_| {}, &[], Untouched).into_iter().chain(case(
        base,
        |it| it.bytes[3..90].fill(0),
        &[],
        Untouched,
    )) {
        let report = image.disk().report().unwrap();
        assert!(report.contents.fat().is_none() && report.partitions[0].contents.fat().is_some());
    }
}

#[test]
fn the_wrong_sector_size_is_named_and_nothing_else() {
    let mut with_volume = Image::mbr(4096, 128, &[slot(1, 8, 64)]);
    with_volume.fat(8, 64);
    for (image, size) in [(chain(4096), 4096), (chain(2048), 2048), (with_volume, 4096)] {
        let findings = Disk::from_device(image.bytes).unwrap().findings().unwrap();
        assert_eq!(findings.len(), 1, "{findings:#?}");
        assert_has!(findings[0], "sector-size-mismatch", format!("`--sector-size {size}`"));
    }
}
