//! Which GPT counts when the primary is damaged, and the disk has had other tables.

use diskschema::types::{GptHeader, Mbr};

use super::After::Restored;
use super::case;
use crate::support::images::{Array, Image, SECTOR_SIZES, entry, guid};
use crate::support::{assert_has, assert_sound, faults, places};

/// An image of 1 MiB with two volumes, copied onto a card of 2 MiB that had a table of its own.
/// With `alike`, that was the same image, grown.
fn copied(sector: usize, alike: bool) -> (Image, u64) {
    let sectors = (1 << 20) / sector as u64;
    let mut image = Image::gpt_with(
        sector,
        sectors,
        Array::USUAL,
        &[(0, entry(1, 64, 64)), (1, entry(2, 128, 64))],
    );
    [64, 128].into_iter().for_each(|start| image.fat(start, 64));
    let earlier = if alike {
        [entry(1, 64, 64), entry(2, 128, 300)]
    } else {
        [entry(8, 64, 100), entry(9, 300, 64)]
    };
    let mut card =
        Image::gpt_with(sector, 2 * sectors, Array::USUAL, &[(0, earlier[0]), (1, earlier[1])]);
    card.change_headers(|header| header.disk_guid = guid(if alike { 0 } else { 99 }));
    card.bytes[..1 << 20].copy_from_slice(&image.bytes);
    (card, image.last())
}

#[test]
fn a_cards_earlier_table_is_never_taken_for_the_images() {
    let losses: [fn(&mut Image); 5] = [
        |it| it.at(1)[20] ^= 1,
        |it| it.at(1)[33] ^= 1,
        |it| it.at(2)[60] ^= 1,
        |it| it.fill(1, 1, 0),
        |it| it.fill(1, 1 + (16 << 10) / it.sector, 0),
    ];
    for (sector, (loss, damage)) in SECTOR_SIZES
        .into_iter()
        .flat_map(|it| losses.iter().enumerate().map(move |loss| (it, loss)))
    {
        for [alike, is_sized, has_backup] in (0..8).map(|bits| [1, 2, 4].map(|bit| bits & bit != 0))
        {
            let (mut card, backup) = copied(sector, alike);
            damage(&mut card);
            if !is_sized {
                card.change(0, |mbr: &mut Mbr| mbr.slots[0].sectors = u32::MAX);
            }
            if !has_backup {
                card.fill(backup, 1, 0);
            }
            let what = format!(
                "{sector}, loss {loss}, alike {alike}, sized {is_sized}, backup {has_backup}"
            );
            // With all of the image's GPT gone, only the slot or a volume can speak.
            let is_mute = loss == 4 && !is_sized;
            if is_mute && !has_backup {
                continue;
            }
            let (before, mut disk) = (card.clone(), card.disk_mut());
            disk.commit(&disk.plan_repair().unwrap().plan).unwrap();
            if (has_backup || loss == 2) && !(is_mute && alike) {
                assert_eq!(places(&disk), [(1, 64, 64), (2, 128, 64)], "{what}");
                assert_sound(&disk);
            } else {
                assert_eq!(faults(&disk), ["gpt-unreadable"], "{what}");
                assert_has!(
                    disk.findings().unwrap()[0],
                    format!("at sector {} lists sectors 64 to", before.last())
                );
                assert!(card == before, "{what}");
            }
        }
    }
}

#[test]
fn a_good_header_takes_the_other_copys_array() {
    let both = ["gpt-primary-damaged", "gpt-backup-damaged"];
    let backup_array = |image: &Image| image.get::<GptHeader>(255).entries_lba;
    case(
        Image::gpt,
        |it| {
            it.at(2)[60] ^= 1;
            it.fill(255, 1, 0);
        },
        &both,
        Restored,
    );
    case(
        Image::gpt,
        |it| {
            it.at(backup_array(it))[60] ^= 1;
            it.fill(1, 1, 0);
        },
        &both,
        Restored,
    );
}

#[test]
fn decay_in_the_primary_array_does_not_outweigh_the_only_backup() {
    for byte in [3, 20, 33, 60] {
        case(
            Image::gpt,
            |it| {
                it.at(2)[byte] ^= 1;
                it.fill(1, 1, 0);
            },
            &["gpt-primary-damaged"],
            Restored,
        );
    }
}

#[test]
fn a_gpt_that_has_only_its_backup_is_exported() {
    for (sector, fill) in SECTOR_SIZES.into_iter().zip([0, 0xb0]) {
        let mut image = Image::gpt(sector);
        let expected = image.disk().export("disk").unwrap().to_string();
        image.fill(0, 34, fill);
        let export = diskschema::Disk::from_device(image.bytes).unwrap().export("disk").unwrap();
        assert_eq!(export.to_string(), expected);
        assert_has!(export.omissions()[0], "has no valid protective MBR");
    }
}
