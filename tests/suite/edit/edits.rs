//! Table edits: what they do, what they refuse, and all that they leave alone.

use diskschema::edit::{EditError, NewPartition, NewTable, Step};
use diskschema::types::{Ebr, GptAttributes, GptEntry, GptHeader, GptType, Mbr, MbrType};
use diskschema::{Disk, DiskId, Lba, Record, Sectors};

use crate::support::devices::Sparse;
use crate::support::images::{Array, Image, SECTOR_SIZES, entry, extent, guid, slot};
use crate::support::random::Dice;
use crate::support::{
    apply, assert_has, assert_sound, changed_sectors, edit, files, fixture, place, places, sample,
    stem,
};

const MIB: u64 = 1 << 20;

fn linux() -> NewPartition {
    NewPartition::new(GptType::LINUX_FILESYSTEM)
}

fn dos() -> NewPartition {
    NewPartition::new(MbrType::LINUX)
}

#[test]
fn a_new_gpt_is_usable_right_after_its_array_and_aligns_partitions() {
    for (sector, first_usable) in [(512, 34), (4096, 6)] {
        let mut image = Image::blank(sector, 16 * MIB / sector as u64);
        let (mut disk, mib) = (image.disk_mut(), MIB / sector as u64);
        let mut table = disk.new_table(NewTable::gpt()).unwrap();
        let mut attributes = GptAttributes::default();
        attributes.set_type_specific(0x8001);
        table
            .add(linux().size(MIB + 1).name("one").id(guid(1)).attributes(attributes).bootable())
            .unwrap();
        table.add(linux().start(Lba(8 * mib)).sectors(Sectors(1)).number(9)).unwrap();
        table.add(linux()).unwrap();
        disk.commit(&disk.plan(&table).unwrap()).unwrap();
        assert_eq!(places(&disk), [(1, mib, mib + 1), (2, 9 * mib, 6 * mib), (9, 8 * mib, 1)]);
        assert_eq!(
            (table.partitions(), table.free_space()),
            (disk.partitions().to_vec(), disk.free_space())
        );
        assert_eq!(disk.gpt_header().unwrap().first_usable_lba, first_usable);
        assert_eq!(
            disk.partitions()[0].gpt_entry().unwrap().attributes.to_bytes(),
            [4, 0, 0, 0, 0, 0, 1, 0x80]
        );
        assert_sound(&disk);
    }
}

#[test]
fn a_seed_gives_the_same_bytes_in_every_release() {
    let build = |table: NewTable| {
        let mut disk = Disk::from_device(vec![0; 4 << 20]).unwrap();
        let mut table = disk.new_table(table.entries(20).array_at(Lba(64))).unwrap();
        table.add(linux()).unwrap();
        disk.commit(&disk.plan(&table).unwrap()).unwrap();
        disk
    };
    let seeded = build(NewTable::gpt().seed(0));
    assert!(seeded.device() == build(NewTable::gpt().seed(0)).device());
    // The first two values of SplitMix64 from 0, with a GUID's version and variant.
    assert_eq!(seeded.id().unwrap().to_string(), "e220a839-7b1d-4daf-ae78-9e6aa1b965f4");
    assert_ne!(build(NewTable::gpt()).id(), build(NewTable::gpt()).id());
    let header = seeded.gpt_header().unwrap();
    assert_eq!((header.entries_lba, header.entry_count, header.first_usable_lba), (64, 20, 69));
}

#[test]
fn refusals_have_the_numbers() {
    let image = Image::gpt(512);
    let mut table = image.disk().edit().unwrap();
    let at = |start, sectors| linux().start(Lba(start)).sectors(Sectors(sectors));
    assert_has!(
        table.add(at(60, 5)).unwrap_err(),
        "sectors 60 to 64 would overlap partition 1, in sectors 64 to 127"
    );
    assert_has!(
        table.add(at(200, 24)).unwrap_err(),
        "sectors 200 to 223 would not be within sectors 34 to 222"
    );
    assert!(matches!(table.add(at(200, u64::MAX)), Err(EditError::DoesNotFit { .. })));
    assert!(matches!(table.add(linux().size(u64::MAX)), Err(EditError::NoRoom { .. })));
    assert!(matches!(
        table.resize(1, Sectors(65)),
        Err(EditError::Overlap { partition: Some(2), .. })
    ));
    assert!(matches!(table.add(at(40, 1).number(2)), Err(EditError::NumberUnavailable(2))));
    assert!(matches!(table.set_partition_id(1, guid(2)), Err(EditError::DuplicateId(_))));
    assert_has!(
        table.set_name(1, &"n".repeat(37)).unwrap_err(),
        "takes 37 characters, and the field holds 36"
    );
    assert!(table.add(at(40, 0)).is_err() && table.add(dos()).is_err() && table.remove(3).is_err());
    assert!(image.disk().plan(&table).unwrap().is_empty());
    assert!(matches!(Image::gpt(4096).disk().plan(&table), Err(EditError::OtherDisk)));
    assert_has!(
        Image::blank(512, 67).disk().new_table(NewTable::gpt()).unwrap_err(),
        "needs 68 sectors"
    );

    let mut table =
        Disk::from_device(Sparse::new(3 << 40)).unwrap().new_table(NewTable::mbr()).unwrap();
    assert!(matches!(
        table.add(dos().start(Lba(1 << 32)).size(MIB)),
        Err(EditError::TooLargeForMbr(_))
    ));
    assert!((0..4).all(|_| table.add(dos().size(MIB)).is_ok()));
    assert!(matches!(table.add(dos()), Err(EditError::TableFull(4))));
}

#[test]
fn logical_partitions_are_added_resized_retyped_and_removed() {
    let mut disk = Disk::from_device(vec![0; 32 << 20]).unwrap();
    let mut table = disk.new_table(NewTable::mbr().id(DiskId::Mbr(7))).unwrap();
    table.add(dos().size(MIB).bootable()).unwrap();
    table.add(NewPartition::new(MbrType::EXTENDED_LBA)).unwrap();
    assert_eq!([(); 3].map(|()| table.add(dos().size(2 * MIB)).unwrap()), [5, 6, 7]);
    disk.commit(&disk.plan(&table).unwrap()).unwrap();
    assert_eq!(
        places(&disk),
        [(1, 2048, 2048), (5, 6144, 4096), (6, 12_288, 4096), (7, 18_432, 4096)]
    );
    assert_has!(table.resize(5, Sectors(4097)).unwrap_err(), "the table itself, in sector 10240");
    assert!(
        table.remove(2).is_err()
            && table.resize(2, Sectors(9000)).is_err()
            && table.set_type(5, MbrType::EXTENDED).is_err()
    );
    edit(&mut disk, |table| {
        table.resize(7, Sectors(9000))?;
        table.set_type(6, MbrType::LINUX_SWAP)?;
        table.remove(5)
    });
    assert_eq!(places(&disk)[1..], [(5, 12_288, 4096), (6, 18_432, 9000)]);
    assert_eq!(disk.partition(5).unwrap().partition_type(), MbrType::LINUX_SWAP);
    // Firmware needs a partition in the first EBR.
    assert!(Ebr::from_prefix(&disk.device()[4096 * 512..]).unwrap().slots[0].is_used());
    assert_sound(&disk);
    edit(&mut disk, |table| [6, 5, 2].into_iter().try_for_each(|number| table.remove(number)));
    assert_eq!((places(&disk).len(), disk.id()), (1, Some(DiskId::Mbr(7))));
}

#[test]
fn random_edits_read_back_as_the_editor_has_them() {
    for seed in sample(0..200) {
        let (mut dice, mut image) =
            (Dice::new(seed), Image::blank(SECTOR_SIZES[seed as usize % 2], 256));
        let mut disk = image.disk_mut();
        let mut table =
            disk.new_table(dice.pick(&[NewTable::gpt(), NewTable::mbr()]).seed(seed)).unwrap();
        for _ in 0..6 {
            table.set_alignment(dice.pick(&[1, 4096]));
            (0..5).for_each(|_| dice.edit(&mut table, 24));
            disk.commit(&disk.plan(&table).unwrap()).unwrap();
            assert_eq!(disk.partitions(), table.partitions(), "seed {seed}");
            assert_sound(&disk);
            table = disk.edit().unwrap();
        }
    }
}

#[test]
fn an_edit_of_nothing_writes_nothing_also_on_a_damaged_disk() {
    for path in files("tests/fixtures", ".img").iter().filter(|path| !stem(path).starts_with("fat"))
    {
        let disk = Disk::open(path).unwrap();
        assert!(disk.plan(&disk.edit().unwrap()).unwrap().is_empty(), "{path:?}");
    }
}

#[test]
fn nothing_else_changes_in_a_gpt() {
    for sector in SECTOR_SIZES {
        let mut odd = entry(1, 64, 64);
        (odd.partition_type, odd.attributes) =
            (GptType(guid(77)), GptAttributes::from_bytes(&[0xa8; 8]));
        odd.name = diskschema::record::Utf16Text::from_units(std::array::from_fn(|at| {
            if at == 1 { 0 } else { 65 }
        }));
        let mut leftover = entry(2, 1, 1);
        leftover.partition_type = GptType::UNUSED;
        let array = Array { lba: 20, count: 64, entry_size: 256 };
        let mut image =
            Image::gpt_with(sector, 256, array, &[(0, odd), (1, leftover), (2, entry(3, 128, 8))]);
        image.bytes[..446].fill(0xb0);
        image.change(0, |mbr: &mut Mbr| {
            mbr.slots[..2].copy_from_slice(&[slot(0x0c, 64, 64), slot(0xee, 1, 63)])
        });
        image.fill(2, 18, 0xb0);
        let backup = image.get::<GptHeader>(255).entries_lba;
        [20, backup].into_iter().for_each(|lba| image.at(lba)[2 * 256 + GptEntry::SIZE] = 9);
        image.at(1)[400] = 9;
        image.change_headers(|_| {});
        let mut footer = [0; 512];
        footer[..8].copy_from_slice(b"conectix");
        footer[63] = 2;
        image.bytes.extend(footer);

        let mut disk = Disk::from_device(image.bytes.clone()).unwrap();
        let before = disk.dump().unwrap();
        let script = disk.export("disk").unwrap().to_string();
        apply(&mut disk, &script).unwrap();
        assert!(*disk.device() == image.bytes, "an export applies as nothing");
        edit(&mut disk, |table| table.resize(3, Sectors(9)));
        let paths: Vec<_> = before
            .diff(&disk.dump().unwrap())
            .map(|it| it.path.replace("backup", "primary"))
            .collect();
        let expected = ["header.header_crc32", "header.entries_crc32", "entries[2].last_lba"]
            .map(|it| format!("gpt.primary.{it}"));
        assert_eq!(paths, [expected.clone(), expected].concat());
        assert_eq!(changed_sectors(&image.bytes, disk.device()).len(), 4);
    }
}

#[test]
fn nothing_else_changes_in_an_mbr() {
    let mut image = Image::logicals(512, 64, &[8, 40, 24], 7);
    for lba in [0, 8, 24, 40] {
        image.at(lba)[..446].fill(0xb0);
    }
    let original = image.clone();
    edit(&mut image.disk_mut(), |table| table.set_bootable(6, true));
    let changed: Vec<_> =
        (0..image.bytes.len()).filter(|&at| image.bytes[at] != original.bytes[at]).collect();
    assert_eq!(changed, [40 * 512 + 446]);
    // A damaged chain is kept as it is, and primary partitions can still be edited.
    image.fill(24, 1, 0);
    assert_has!(image.disk().edit().unwrap().remove(5).unwrap_err(), "damaged or unusual");
    edit(&mut image.disk_mut(), |table| table.add(dos().start(Lba(1)).sectors(Sectors(7))));
    assert_eq!(changed_sectors(&original.bytes, &image.bytes), [0, 24, 40]);
}

#[test]
fn a_hybrid_mbr_is_written_on_request_and_follows_its_partitions() {
    let mut image = Image::gpt(512);
    let mut disk = image.disk_mut();
    let slots =
        |disk: &Disk<_>| disk.mbr().unwrap().slots.map(|it| (it.partition_type.0, it.extent()));
    edit(&mut disk, |table| table.set_hybrid(&[(1, MbrType::FAT32_LBA)]));
    assert_eq!(slots(&disk)[..2], [(0x0c, extent(64, 64)), (0xee, extent(1, 63))]);
    edit(&mut disk, |table| table.resize(1, Sectors(8)));
    assert_eq!(slots(&disk)[0], (0x0c, extent(64, 8)));
    assert_sound(&disk);
    edit(&mut disk, |table| table.remove(1));
    assert_eq!(slots(&disk)[..2], [(0, extent(0, 0)), (0xee, extent(1, 255))]);
}

#[test]
fn a_boot_loader_in_the_way_of_an_array_is_a_hazard() {
    let loader = 8192..12_288;
    let images =
        [Image::gpt(512), Image::mbr(512, 256, &[slot(0x83, 64, 64)]), Image::blank(512, 256)];
    for mut image in images {
        image.bytes[loader.clone()].fill(0xb0);
        let original = image.clone();
        let mut disk = image.disk_mut();
        let plan = disk.plan(&disk.new_table(NewTable::gpt()).unwrap()).unwrap();
        assert_has!(
            disk.commit(&plan).unwrap_err(),
            "from byte 8192 on",
            "boot loader",
            "at sector 24"
        );
        assert!(**disk.device() == original.bytes);
        disk.commit(
            &disk.plan(&disk.new_table(NewTable::gpt().array_at(Lba(24))).unwrap()).unwrap(),
        )
        .unwrap();
        assert_sound(&disk);
        assert_eq!(image.bytes[loader.clone()], original.bytes[loader.clone()]);
        image = original;
        image.disk_mut().commit(&plan.force()).unwrap();
        assert_eq!(image.bytes[loader.start], 0);
    }
}

#[test]
fn a_new_table_clears_what_would_shadow_it_and_says_so() {
    let mut ext4 = Image::blank(512, 256);
    ext4.bytes[1080..1082].copy_from_slice(&[0x53, 0xef]);
    let mut fat32 = Image::blank(512, 256);
    fat32.fat32(0, 256);
    let mut iso = Image::blank(512, 256);
    iso.bytes[32_769..32_774].copy_from_slice(b"CD001");
    let olds = [
        (fixture("fat12-tiny"), "FAT"),
        (fat32.bytes, "FAT"),
        (ext4.bytes, "ext2"),
        (iso.bytes, "ISO 9660"),
        (Image::gpt(4096).bytes, "GPT"),
    ];
    for (old, name) in olds {
        for new in [NewTable::mbr(), NewTable::gpt().entries(8)] {
            let mut disk = Disk::from_device(old.clone())
                .unwrap()
                .with_sector_size(Default::default())
                .unwrap();
            let plan = disk.plan(&disk.new_table(new).unwrap()).unwrap();
            assert_has!(plan, "clear the signature of an old", name);
            disk.commit(&plan).unwrap();
            let mut bytes = disk.into_device();
            assert_sound(&Disk::from_device(&bytes[..]).unwrap());
            // With the new table wiped, nothing of the old disk shows.
            let (size, end) = (bytes.len(), bytes.len() - 512);
            [446..1024, end..size].into_iter().for_each(|table| bytes[table].fill(0));
            assert_eq!(
                crate::support::faults(&Disk::from_device(bytes).unwrap()),
                ["nothing-recognised"],
                "{name}"
            );
        }
    }
}

#[test]
fn cutting_into_a_fat_volume_is_a_hazard() {
    let disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    let mut table = disk.edit().unwrap();
    table.resize(1, Sectors(127)).unwrap();
    assert_has!(
        disk.plan(&table).unwrap().hazards()[0],
        "shrinks to 65024 bytes, but the FAT volume in it has 65536"
    );
}

#[test]
fn a_plan_is_refused_once_the_disk_has_changed() {
    let mut image = Image::logicals(512, 64, &[8, 24], 7);
    let mut disk = image.disk_mut();
    let mut table = disk.edit().unwrap();
    table.resize(5, Sectors(15)).unwrap();
    let plan = disk.plan(&table).unwrap();
    assert!(
        matches!(plan.steps().collect::<Vec<_>>()[..], [Step::Write { extent: at, .. }, Step::Flush] if at == extent(8, 1))
    );
    edit(&mut disk, |table| table.set_bootable(6, true));
    assert!(matches!(disk.commit(&plan), Err(EditError::Changed(Lba(24)))));
    assert_eq!(place(disk.partition(5).unwrap()), (5, 9, 7));
}

#[test]
fn replacing_a_valid_backup_that_differs_is_a_hazard() {
    let mut image = Image::gpt(512);
    image.put(2, &entry(1, 64, 8));
    image.seal(1);
    let disk = image.disk();
    for plan in [
        disk.plan_grow(Some(2)),
        disk.plan_set([("gpt.primary.entries[0].name", "x")]),
        disk.plan_convert(NewTable::mbr()),
    ] {
        assert_has!(plan.unwrap().hazards()[0], "differ in their entries");
    }
    let script = disk.export("disk").unwrap().to_string();
    apply(&mut image.disk_mut(), &script).unwrap();
    assert_sound(&image.disk());
}

#[test]
fn an_editor_is_refused_once_another_has_changed_the_table() {
    for mut image in [Image::gpt(512), Image::logicals(512, 64, &[8, 24], 7)] {
        let mut disk = image.disk_mut();
        let number = disk.partitions()[1].number();
        let mut first = disk.edit().unwrap();
        // Its own commits do not make it stale, nor does a plan that is only looked at.
        for sectors in [4, 5] {
            first.resize(number, Sectors(1)).unwrap();
            assert!(!disk.plan(&first).unwrap().is_empty());
            first.resize(number, Sectors(sectors)).unwrap();
            disk.commit(&disk.plan(&first).unwrap()).unwrap();
        }
        disk.commit(&disk.plan_grow(Some(number)).unwrap()).unwrap();
        first.set_bootable(number, true).unwrap();
        assert!(matches!(disk.plan(&first), Err(EditError::Changed(_))));
    }
}

#[test]
fn a_disk_that_was_changed_through_another_handle_plans_nothing() {
    let scratch = crate::support::Scratch::new();
    scratch.write("disk.img", Image::gpt(512).bytes);
    let stale = Disk::open(scratch.path("disk.img")).unwrap();
    edit(&mut Disk::open_writable(scratch.path("disk.img")).unwrap(), |table| table.remove(1));
    assert!(matches!(stale.plan_grow(Some(2)), Err(EditError::Changed(_))));
}
