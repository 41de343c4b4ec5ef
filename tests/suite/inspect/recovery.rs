//! The script of a search applies as it is printed: with no refusal, no hazard, no sector size given,
//! and no write inside a volume that it recovers.

use diskschema::edit::{Script, Step};
use diskschema::types::{Ebr, GptType, Mbr, MbrType};
use diskschema::{Disk, Lba, Recovery, Search, TableKind};

use crate::support::images::{Array, Image, SECTOR_SIZES, entry, extent, guid, slot};
use crate::support::{assert_has, assert_sound, files, fixture, places, stem};

const MIB: u64 = 1 << 20;

/// Searches the disk, and applies the script to it.
#[track_caller]
fn recover(search: Search, bytes: Vec<u8>, case: &str) -> (Recovery, Disk<Vec<u8>>) {
    let recovery = search.run(&bytes, |_| {}).unwrap();
    let mut disk = Disk::from_device(bytes).unwrap();
    if recovery.partitions.is_empty() {
        return (recovery, disk);
    }
    let plan = disk.plan_script(&Script::parse(recovery.to_string()).unwrap());
    let plan = plan.unwrap_or_else(|error| panic!("{case}: {error}\n{recovery}"));
    assert!(plan.hazards().is_empty(), "{case}: {:?}\n{recovery}", plan.hazards());
    for step in plan.steps() {
        let Step::Write { extent, .. } = step else { continue };
        let is_hit = recovery.partitions.iter().any(|it| it.extent.overlaps(extent));
        assert!(!is_hit, "{case}: {extent} is in a partition\n{recovery}\n{plan}");
    }
    let was_listed = plan.is_empty();
    disk.commit(&plan).unwrap();
    if was_listed {
        disk = disk.with_sector_size(recovery.sector_size).unwrap();
    }
    let mut listed: Vec<_> = disk.partitions().iter().map(|it| it.extent()).collect();
    listed.sort();
    let found: Vec<_> = recovery.partitions.iter().map(|it| it.extent).collect();
    assert_eq!((listed, disk.sector_size()), (found, recovery.sector_size), "{case}\n{recovery}");
    for found in &recovery.partitions {
        let bytes = found.extent.bytes(recovery.sector_size);
        let size = found.volume.as_ref().and_then(|it| it.size).unwrap_or(0);
        let is_whole = bytes.end >= bytes.start.saturating_add(size).min(disk.size());
        assert!(is_whole, "{case}: a volume is cut\n{recovery}");
    }
    (recovery, disk)
}

#[track_caller]
fn recovered(image: Image) -> (Recovery, Disk<Vec<u8>>) {
    recover(Search::new(), image.bytes, "")
}

/// Sectors of this size in one MiB.
fn mib(sector: usize) -> u64 {
    MIB / sector as u64
}

/// An MBR with ext2 in a primary partition and in two logical ones.
fn logicals(sector: usize) -> Image {
    let m = mib(sector);
    let mut image = Image::mbr(sector, 8 * m, &[slot(0x83, m, m), slot(0x0f, 2 * m, 6 * m)]);
    for (lba, link) in [(2 * m, Some(slot(5, 2 * m, 2 * m))), (4 * m, None)] {
        let mut ebr = Ebr::default();
        (ebr.slots[0], ebr.slots[1]) = (slot(0x83, m, m), link.unwrap_or_default());
        image.put(lba, &ebr);
    }
    [1, 3, 5].into_iter().for_each(|start| image.ext2(start * m, m as u32));
    image
}

/// A GPT with FAT in its first partition and ext2 in its second.
fn gpt(sector: usize) -> Image {
    let m = mib(sector);
    let entries = [(0, entry(1, m, m)), (1, entry(2, 2 * m, 2 * m))];
    let mut image = Image::gpt_with(sector, 6 * m, Array::USUAL, &entries);
    image.fat(m, m as u16);
    image.ext2(2 * m, 2 * m as u32);
    image
}

/// Writes a LUKS volume, which states no size, from `start` to the end of the disk.
fn luks(image: &mut Image, start: u64) {
    let volume = image.at(start);
    volume.fill(0xa7);
    volume[..592].fill(0);
    volume[..8].copy_from_slice(b"LUKS\xba\xbe\0\x01");
}

fn flash(small: &Image, over: &mut Image) {
    over.bytes[..small.bytes.len()].copy_from_slice(&small.bytes);
}

#[test]
fn every_script_applies_to_every_image_however_it_is_damaged() {
    type Damage = (&'static str, fn(&mut Vec<u8>));
    fn wipe(bytes: &mut [u8], length: usize) {
        bytes.iter_mut().take(length).for_each(|byte| *byte = 0);
    }
    fn last_end(bytes: &[u8]) -> usize {
        let disk = Disk::from_device(bytes).unwrap();
        let ends = disk.partitions().iter().map(|it| (it.offset() + it.size()) as usize);
        ends.max().unwrap_or(bytes.len())
    }
    let damages: [Damage; 11] = [
        ("as it is", |_| {}),
        ("sector 0 wiped", |it| wipe(it, 512)),
        ("8 KiB wiped", |it| wipe(it, 8192)),
        ("the first table wiped", |it| wipe(it, 34 * 512)),
        ("1 MiB wiped", |it| wipe(it, 1 << 20)),
        ("cut by a sector", |it| it.truncate(it.len() - 512)),
        ("cut in half", |it| it.truncate(it.len() / 2)),
        ("cut after its partitions", |it| it.truncate(last_end(it))),
        ("cut and wiped", |it| {
            it.truncate(last_end(it) - 4096);
            wipe(it, 1024);
        }),
        ("enlarged", |it| it.resize(it.len() + (3 << 20), 0)),
        ("enlarged and wiped", |it| {
            it.resize(it.len() + (3 << 20), 0x5a);
            wipe(it, 34 * 512);
        }),
    ];
    let paths = files("tests/fixtures", ".img");
    let mut recovered = 0;
    for (how, damage) in damages {
        let fixtures = paths.iter().map(|path| (stem(path).to_string(), fixture(stem(path))));
        let built = SECTOR_SIZES.into_iter().flat_map(|sector| {
            [("logicals", logicals(sector)), ("gpt", gpt(sector))]
                .map(|(name, image)| (format!("{name} at {sector}"), image.bytes))
        });
        for (name, mut bytes) in fixtures.chain(built) {
            damage(&mut bytes);
            let (recovery, _) = recover(Search::new(), bytes, &format!("{name}, {how}"));
            recovered += usize::from(!recovery.partitions.is_empty());
        }
    }
    assert!(recovered > 100, "{recovered}");
}

#[test]
fn a_table_that_is_in_use_is_left_as_it_is() {
    let paths = crate::support::SOUND_TABLES.into_iter().map(fixture);
    let backward = Image::logicals(512, 256, &[8, 128, 64], 16).bytes;
    let nested = Image::mbr(512, 256, &[slot(0x17, 0, 200), slot(0xef, 64, 32)]).bytes;
    for bytes in paths.chain([logicals(512).bytes, logicals(4096).bytes, backward, nested]) {
        let script = Search::new().run(&bytes, |_| {}).unwrap();
        let disk = Disk::from_device(&bytes).unwrap();
        if !disk.partitions().is_empty() {
            let plan = disk.plan_script(&Script::parse(script.to_string()).unwrap()).unwrap();
            assert!(plan.is_empty() && plan.hazards().is_empty(), "{script}\n{plan}");
        }
    }
}

#[test]
fn sectors_of_4096_bytes_stay_so() {
    for (whole, wiped) in [(logicals(4096), 0), (logicals(4096), 1), (gpt(4096), 2), (gpt(4096), 6)]
    {
        let mut image = whole.clone();
        image.fill(0, wiped, 0);
        let (_, disk) = recovered(image);
        assert_eq!((disk.sector_size().bytes(), places(&disk)), (4096, places(&whole.disk())));
    }
    // With both headers gone an array shows the size, and with both arrays a boot sector does.
    for (head, tail) in [(2, 1), (6, 5)] {
        let mut image = gpt(4096);
        image.fill(0, head, 0);
        image.fill(image.last() + 1 - tail as u64, tail, 0);
        let (_, disk) = recovered(image);
        assert_eq!((disk.sector_size().bytes(), places(&disk)), (4096, places(&gpt(4096).disk())));
    }
}

#[test]
fn a_table_of_another_sector_size_is_rescaled_to_the_one_that_is_given() {
    for (image, starts) in [(logicals(4096), &[2048, 6144, 10240][..]), (gpt(4096), &[2048, 4096])]
    {
        let small = Image { sector: 512, ..image };
        let recovery = Search::new().sector_size(small.sector_size()).run(&small.bytes, |_| {});
        let script = Script::parse(recovery.unwrap().to_string()).unwrap();
        let size = small.sector_size();
        let mut disk = Disk::from_device(small.bytes).unwrap().with_sector_size(size).unwrap();
        disk.commit(&disk.plan_script(&script).unwrap()).unwrap();
        assert_eq!(Vec::from_iter(places(&disk).iter().map(|it| it.1)), starts);
    }
}

#[test]
fn a_gpt_is_not_put_where_a_volume_or_a_loader_may_be() {
    let mut image = Image::blank(512, 4 * 2048);
    image.ext2(2048, 2048);
    assert_eq!(recovered(image.clone()).0.table, TableKind::Gpt);
    let mut with_loader = image.clone();
    with_loader.fill(1, 60, 0xb0);
    assert_eq!(recovered(with_loader).0.table, TableKind::Mbr);
    luks(&mut image, 4096);
    assert_eq!(places(&recovered(image.clone()).1), [(1, 2048, 2048), (2, 4096, 4096)]);
    // Also where a GPT has been copied over the start of the disk.
    flash(&Image::gpt(512), &mut image);
    let (recovery, disk) = recovered(image);
    assert_eq!(places(&disk)[3], (4, 4096, 4096));
    assert_has!(recovery, "A GPT would overwrite sectors 8159 to 8191", "to 5242880 bytes");
}

#[test]
fn a_boot_loader_among_the_sectors_of_a_gpt_is_spared() {
    for (lba, entries) in [(2, 56), (64, 128)] {
        let array = Array { lba, ..Array::USUAL };
        let mut image = Image::gpt_with(512, 512, array, &[(0, entry(1, 128, 64))]);
        image.fill(0, 2, 0);
        image.fill(16, 32, 0xb0);
        let (_, disk) = recovered(image.clone());
        let header = disk.gpt_header().unwrap();
        assert_eq!((header.entries_lba, header.entry_count), (lba, entries));
        assert_eq!(disk.device()[16 * 512..48 * 512], image.bytes[16 * 512..48 * 512]);
    }
}

#[test]
fn a_mark_at_the_end_of_the_last_volume_stays() {
    let mut image = Image::blank(512, 3 * 2048);
    image.ext2(2048, 4000);
    let superblock = image.at(3 * 2048 - 16);
    superblock[..8].copy_from_slice(&[0xfc, 0x4e, 0x2b, 0xa9, 1, 0, 0, 0]);
    superblock[144..152].copy_from_slice(&4080_u64.to_le_bytes());
    assert_eq!(places(&recovered(image.clone()).1), [(1, 2048, 4096)]);
    // Version 0.90 does not say where it is, and so reads as the whole disk's too.
    image.fill(3 * 2048 - 16, 1, 0);
    image.ext2(2048, 3960);
    image.at(3 * 2048 - 128)[..12]
        .copy_from_slice(&[0xfc, 0x4e, 0x2b, 0xa9, 0, 0, 0, 0, 90, 0, 0, 0]);
    assert_eq!(places(&recovered(image).1), [(1, 2048, 4096)]);
}

#[test]
fn a_protective_slot_of_a_wrong_type_does_not_replace_its_gpt() {
    let mut image = Image::gpt(512);
    image.change(0, |mbr: &mut Mbr| mbr.slots[0].partition_type = MbrType::LINUX);
    assert_eq!(recovered(image).1.partitions(), Image::gpt(512).disk().partitions());
}

#[test]
fn no_ebr_is_put_inside_a_volume() {
    let mut image = Image::blank(512, 7 * 2048);
    (1..=5).for_each(|start| image.ext2(start * 2048, 2000));
    luks(&mut image, 6 * 2048);
    let (recovery, disk) = recovered(image);
    assert_eq!((places(&disk).len(), recovery.others.len()), (6, 0), "{recovery}");

    let mut image = Image::blank(512, 7 * 2048);
    (1..=6).for_each(|start| luks(&mut image, start * 2048));
    let (recovery, disk) = recovered(image);
    assert_eq!(disk.partitions().len(), 4);
    assert_has!(recovery, "no room for its EBR", "For a GPT, extend the image");
}

#[test]
fn a_cut_gpt_is_fitted_to_the_image_or_gives_way() {
    let mut image = gpt(512);
    image.resize(5 * 2048);
    let (_, disk) = recovered(image.clone());
    assert_eq!(disk.partitions(), gpt(512).disk().partitions());
    assert_sound(&disk);
    image.resize(3 * 2048);
    let (recovery, disk) = recovered(image);
    assert_eq!(places(&disk), [(1, 2048, 2048), (2, 4096, 2048)]);
    assert_has!(recovery, "label: dos", "shortened from 4096", "extend the image to 6291456 bytes");
}

#[test]
fn what_lies_past_a_smaller_image_comes_back() {
    for sector in SECTOR_SIZES {
        let m = mib(sector);
        let mut swap = entry(7, 3 * m, m);
        swap.partition_type = GptType::LINUX_SWAP;
        // The first is overwritten, and the second has a GUID and a number of the small image's.
        let entries = [(0, entry(5, m / 32, m)), (1, entry(2, 2 * m, m)), (2, swap)];
        let mut old = Image::gpt_with(sector, 8 * m, Array::USUAL, &entries);
        old.ext2(5 * m, m as u32);
        let later = [(4096, 2048), (6144, 2048), (10240, 2048)];

        let mut image = old.clone();
        flash(&Image::mbr(512, 256, &[slot(0x0c, 64, 192)]), &mut image);
        let (_, disk) = recovered(image);
        assert_eq!(Vec::from_iter(places(&disk).iter().map(|it| (it.1, it.2)))[1..], later);
        assert_eq!(disk.partitions()[2].partition_type(), MbrType::LINUX_SWAP);

        flash(&Image::gpt(512), &mut old);
        let (_, disk) = recovered(old);
        assert_eq!(places(&disk)[2..], [(3, 6144, 2048), (4, 4096, 2048), (5, 10240, 2048)]);
        assert_eq!(disk.partitions()[2].gpt_entry().unwrap().unique_guid, guid(7));
        assert_sound(&disk);
    }
}

#[test]
fn an_mbr_with_a_bad_status_gives_back_its_slots() {
    let mut image = Image::mbr(512, 256, &[slot(0x83, 64, 64), slot(0xda, 128, 64)]);
    image.bytes[446] = 0x7f;
    let (_, disk) = recovered(image);
    assert_eq!(places(&disk), [(1, 64, 64), (2, 128, 64)]);
    assert_eq!(disk.mbr().map(|mbr: &Mbr| mbr.disk_id), Some(0x1bad_d15c));
}

#[test]
fn the_backup_of_a_boot_sector_is_no_second_volume() {
    let mut boot = [0; 512];
    boot[..14].copy_from_slice(b"\xeb\x52\x90NTFS    \0\x02\x08");
    (boot[40], boot[41], boot[48], boot[64], boot[510], boot[511]) = (0xff, 7, 4, 0xf6, 0x55, 0xaa);
    let mut whole = Image::blank(512, 8 * 2048);
    whole.fat32(2048, 2048);
    [3 * 2048, 4 * 2048 - 1]
        .into_iter()
        .for_each(|lba| whole.at(lba)[..512].copy_from_slice(&boot));
    let record = &mut whole.at(3 * 2048 + 38)[..64];
    record[..4].copy_from_slice(b"FILE");
    record[20] = 24;
    record[24..28].fill(0xff);
    for (wiped, said) in [(0, "1 MiB\n"), (3 * 2048, "by a backup"), (3 * 2048 + 38, "MiB")] {
        let mut image = whole.clone();
        image.fill(wiped, 1, 0);
        for search in [Search::new(), Search::new().deep()] {
            let (recovery, _) = recover(search, image.bytes.clone(), said);
            let found = Vec::from_iter(recovery.partitions.iter().map(|it| it.extent));
            assert_eq!(found, [extent(2048, 2048), extent(3 * 2048, 2048)], "{recovery}");
            assert!(recovery.others.is_empty(), "{recovery}");
            assert!((recovery.partitions[1].evidence.clone() + "\n").contains(said), "{recovery}");
        }
    }
}

#[test]
fn the_table_of_a_mirror_is_not_written_to_one_member() {
    let mut image = Image::gpt(512);
    image.resize(512);
    let superblock = image.at(496);
    superblock[..8].copy_from_slice(&[0xfc, 0x4e, 0x2b, 0xa9, 1, 0, 0, 0]);
    superblock[144..152].copy_from_slice(&496_u64.to_le_bytes());
    let (recovery, _) = recovered(image);
    assert!(recovery.partitions.is_empty(), "{recovery}");
    assert!(recovery.others.iter().any(|it| it.extent.start == Lba(64)));
    assert_has!(recovery, "scan the assembled array");
}
