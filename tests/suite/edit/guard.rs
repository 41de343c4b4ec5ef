//! What a plan says of all that it overwrites, cuts or unlists, whichever operation made it.

use diskschema::edit::{EditError, NewPartition, NewTable, NewVolume, Plan, Script};
use diskschema::types::{GptType, Mbr, MbrType};
use diskschema::{Disk, Lba, SectorSize, Sectors};

use crate::support::images::{Array, Fault, Image, entry, slot};
use crate::support::random::Dice;
use crate::support::{Scratch, apply, assert_has, assert_sound, fixture, marked, places, sample};

fn scripted(image: &Image, text: &str) -> Plan {
    image.disk().plan_script(&Script::parse(text).unwrap()).unwrap()
}

#[track_caller]
fn hazards(plan: Plan) -> String {
    assert!(!plan.hazards().is_empty(), "{plan}");
    plan.hazards().join("\n")
}

#[track_caller]
fn allowed(plan: Plan) -> String {
    assert!(plan.hazards().is_empty(), "{plan}");
    plan.to_string()
}

/// Only the MBR lists the volume in sectors 128 to 191.
fn hybrid() -> Image {
    let mut image = Image::gpt_with(512, 256, Array::USUAL, &[(0, entry(1, 64, 32))]);
    image.change(0, |mbr: &mut Mbr| {
        mbr.slots[..2].copy_from_slice(&[slot(0xee, 1, 63), slot(1, 128, 64)])
    });
    image.fat(128, 64);
    image
}

#[test]
fn a_partition_that_only_a_hybrid_mbr_lists() {
    let (image, named) = (hybrid(), "slot 2 of the hybrid MBR, sectors 128 to 191");
    let disk = image.disk();
    let mut plain = disk.edit().unwrap();
    plain.set_hybrid(&[]).unwrap();
    let unasked = [
        disk.plan(&plain),
        disk.plan_grow(Some(1)),
        disk.plan_convert(NewTable::mbr()),
        disk.plan_format(NewVolume::on_whole_disk()),
    ];
    for plan in unasked {
        assert_has!(hazards(plan.unwrap()), named);
    }
    for script in ["label: dos\n64,32", "label: gpt\n64,100"] {
        assert_has!(allowed(scripted(&image, script)), named, "a FAT12 volume");
    }
    let mut kept = image.clone();
    apply(&mut kept.disk_mut(), "label: gpt\n64,40").unwrap();
    assert_eq!(kept.get::<Mbr>(0), image.get::<Mbr>(0));
    // On a larger disk, it lies where the backup would go.
    let mut grown = hybrid();
    grown.resize(400);
    grown.change(0, |mbr: &mut Mbr| mbr.slots[1] = slot(0x83, 300, 100));
    assert_has!(
        hazards(grown.disk().plan_grow(None).unwrap()),
        "is overwritten within sectors 367 to 399"
    );
}

#[test]
fn boot_code_stays_although_an_old_bpb_is_in_it() {
    let mut image = Image::blank(512, 256);
    image.fat(0, 256);
    image.bytes[62..440].fill(0xb0);
    image.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(0x83, 64, 64));
    for script in
        ["label: dos", "label: dos\n72,8", "label: gpt\nfirst-lba: 64\ntable-length: 4\n72,8"]
    {
        let (mut copy, plan) = (image.clone(), scripted(&image, script).force());
        assert_has!(plan, "old FAT volume at byte 11");
        copy.disk_mut().commit(&plan).unwrap();
        assert!(copy.bytes[62..440] == image.bytes[62..440] && copy.disk().table().is_some());
    }
}

#[test]
fn a_loader_from_sector_1_is_not_saved_by_moving_the_array() {
    let mut image = Image::mbr(512, 512, &[slot(0x83, 256, 64)]);
    image.fill(1, 100, 0xb0);
    let script = Script::parse("label: gpt\n256,64").unwrap();
    let refusal = hazards(image.disk().plan_script(&script).unwrap());
    assert!(!refusal.contains("put the entry array"), "{refusal}");
    let moved = image.disk().plan_script(&script.clone().array_at(Lba(200))).unwrap();
    assert_has!(hazards(moved), "sector 1 holds other data");
    image.fill(1, 1, 0);
    assert_has!(hazards(image.disk().plan_script(&script).unwrap()), "at sector 101");
    allowed(image.disk().plan_script(&script.array_at(Lba(101))).unwrap());
}

#[test]
fn a_loader_in_the_array_of_a_stale_gpt() {
    let mut image = Image::gpt(512);
    image.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(0x83, 64, 64));
    allowed(scripted(&image, "label: gpt"));
    image.fill(16, 8, 0xb0);
    assert_has!(hazards(scripted(&image, "label: gpt")), "sectors 16 to 23 hold other data");
}

#[test]
fn a_gpt_of_another_sector_size_is_no_loader() {
    for (old, new) in [(4096, SectorSize::B512), (512, SectorSize::B4096)] {
        let image = Image::gpt(old);
        let script = image.disk().export("disk").unwrap().to_string();
        let mut disk = Disk::from_device(image.bytes).unwrap().with_sector_size(new).unwrap();
        apply(&mut disk, &script).unwrap();
        assert_eq!(disk.partitions()[0].offset(), 64 * old as u64);
        assert_sound(&disk);
    }
}

#[test]
fn a_table_of_another_kind() {
    let marks: [(usize, &[u8], &str); 3] =
        [(508, b"\xda\xbe", "Sun"), (0, b"\x0b\xe5\xa9\x41", "SGI"), (512, b"WEV\x82", "BSD")];
    for (offset, mark, name) in marks {
        let mut image = Image::blank(512, 256);
        image.bytes[offset..][..mark.len()].copy_from_slice(mark);
        let refusal = hazards(image.disk().plan_format(NewVolume::on_whole_disk()).unwrap());
        assert!(refusal.contains(name) && !refusal.contains("--partition"), "{refusal}");
        assert_has!(allowed(scripted(&image, "label: dos")), name);
    }
}

#[test]
fn format_says_what_the_partition_holds() {
    let mut image = Image::gpt(512);
    let plan = |image: &Image| {
        allowed(image.disk().plan_format(NewVolume::in_partition(1).seed(1)).unwrap())
    };
    assert_has!(plan(&image), "Linux filesystem, \"part 1\", looks blank");
    image.at(100)[7] = 1;
    assert_has!(plan(&image), "erase partition 1, sectors 64 to 127", "data of no known format");
    image.fat(64, 64);
    assert_has!(
        plan(&image),
        "holds a FAT12 volume of 32 KiB",
        "UUID of the volume in partition 1 changes from 5EED-0001"
    );
    image.fat(64, 100);
    let next = image.disk().plan_format(NewVolume::in_partition(2)).unwrap();
    assert_has!(hazards(next), "reaches past the end of partition 1");
}

#[test]
fn ids_that_change_and_the_logical_partition_that_really_goes() {
    let image = Image::gpt(512);
    let (old, plan) = (image.disk().partitions()[1].id(), scripted(&image, "64,64\n128,64"));
    let mut after = image.clone();
    after.disk_mut().commit(&plan).unwrap();
    assert_has!(
        plan,
        format!(
            "PARTUUID of partition 2 changes from {old} to {}",
            after.disk().partitions()[1].id()
        )
    );

    let plan = allowed(scripted(&Image::logicals(512, 64, &[8, 16, 24], 7), "8,56,f\n9,7\n25,7"));
    assert_has!(
        plan,
        "remove partition 6: sectors 17 to 23",
        "partition 7 becomes partition 6",
        "from 1badd15c-07 to 1badd15c-06"
    );
    assert!(!plan.contains("remove partition 7"), "{plan}");
}

#[test]
fn a_volume_is_cut_at_either_end_only_by_force_or_by_a_new_table() {
    let disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    for (field, value) in [("last_lba", "100"), ("first_lba", "48")] {
        let plan = disk.plan_set([(format!("gpt.primary.entries[0].{field}"), value)]).unwrap();
        assert_has!(hazards(plan), "a FAT12 volume");
    }
    let plan = disk.plan_script(&Script::parse("40,64").unwrap()).unwrap();
    assert_has!(
        allowed(plan),
        "it loses sectors 104 to 167",
        "this cuts off the end of a FAT12 volume"
    );
}

#[test]
fn damage_that_only_comes_to_light_is_no_hazard() {
    let mut image = Image::gpt(512);
    image.fill(0, 34, 0);
    let fields = [
        ("mbr.signature", "0xaa55"),
        ("mbr.slots[0].partition_type", "0xee"),
        ("mbr.slots[0].start", "1"),
        ("mbr.slots[0].sectors", "255"),
    ];
    assert_has!(allowed(image.disk().plan_set(fields).unwrap()), "error[gpt-primary-damaged]");

    let mut image = Image::mbr(512, 256, &[]);
    image.fat(64, 128);
    let mut table = image.disk().edit().unwrap();
    table.add(NewPartition::new(MbrType::LINUX).start(Lba(64)).sectors(Sectors(8))).unwrap();
    assert_has!(allowed(image.disk().plan(&table).unwrap()), "error[fat-exceeds-partition]");
}

#[test]
fn a_signature_is_cleared_once_no_partition_has_it() {
    let mut image = Image::mbr(512, 256, &[slot(0x17, 64, 64)]);
    image.bytes[32_769..32_774].copy_from_slice(b"CD001");
    assert_has!(scripted(&image, "label: gpt\n64,64"), "ISO 9660 at byte 32769 stays");
    assert_has!(
        allowed(scripted(&image, "label: gpt\n128,64")),
        "old ISO 9660 volume at byte 32769"
    );
}

#[test]
fn a_rename_reads_nothing_but_the_table() {
    let mut disk = Disk::from_device(crate::support::devices::Sparse::new(1 << 30)).unwrap();
    let mut table = disk.new_table(NewTable::gpt()).unwrap();
    (0..100).for_each(|_| _ = table.add(NewPartition::new(GptType::LINUX_HOME).size(1 << 20)));
    disk.commit(&disk.plan(&table).unwrap()).unwrap();
    let mut table = disk.edit().unwrap();
    table.set_name(7, "renamed").unwrap();
    disk.device().reads.take();
    allowed(disk.plan(&table).unwrap());
    assert!(disk.device().reads.get().0 < 30 && places(&disk).len() == 100);
}

#[test]
fn a_refused_plan_is_printed_with_all_of_its_hazards() {
    let scratch = Scratch::new();
    scratch.write("disk.img", fixture("gpt-tiny"));
    let ran = scratch.run("diskschema format disk.img --write");
    assert_has!(ran.out, "hazard: partition 1", "hazard: partition 2");
    assert_has!(ran.refusal(), "(and 2 more)", "--force");
    assert!(scratch.read("disk.img") == fixture("gpt-tiny"));
}

#[test]
fn any_plan_names_every_marker_that_it_changes_and_every_finding_that_it_adds() {
    let tried = |seed| {
        let mut dice = Dice::new(seed);
        marked::guard(&[(); 96].map(|()| dice.below(256) as u8))
    };
    assert!(sample(0..800).map(tried).sum::<usize>() > sample(0..800).count());
}

#[test]
fn a_hybrid_slot_is_named_when_its_table_is_voided() {
    marked::guard(&[
        0xff, 0xff, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b,
        0x9b, 0xff, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0xff, 0x01, 0x9b, 0x9b, 0x9b, 0x9b,
        0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0x9b, 0xff, 0x3e, 0x00, 0x14, 0x00, 0x00,
        0x00, 0x00, 0x0e, 0x0e, 0x0e, 0x0e, 0x0e, 0x0e, 0x1b,
    ]);
}

#[test]
fn a_volume_under_the_slot_of_an_unreadable_gpt_is_judged() {
    marked::guard(&[
        0xbd, 0xff, 0x90, 0xdf, 0x88, 0x0d, 0x96, 0xf7, 0x24, 0x74, 0x65, 0x0a, 0x0a, 0x00, 0x00,
        0x00, 0x74, 0x76, 0x69, 0x26, 0x4a, 0xae, 0x6d, 0x62, 0x20, 0x00, 0x77, 0xf2, 0x00, 0x69,
        0x0a, 0x24, 0x8c, 0x9a, 0xf5, 0xf5, 0xff, 0xff, 0xff, 0xda, 0x00, 0x0a, 0x0a, 0x0a,
    ]);
}

#[test]
fn appending_replaces_nothing() {
    let mbr = || Image::mbr(512, 8192, &[slot(0x83, 2048, 2048)]);
    let blank = || Image::blank(512, 8192);
    let cases: [(Image, Fault); 8] = [
        (Image::gpt(512), |it| it.fill(0, 1, 0)),
        (Image::gpt(4096), |it| it.fill(0, 34, 0)),
        (mbr(), |it| it.bytes[446] = 1),
        (mbr(), |it| it.bytes[511] = 0),
        (blank(), |it| it.ext2(2048, 2048)),
        (blank(), |it| it.ext2(0, 8192)),
        (blank(), |it| it.fat(0, 8192)),
        (blank(), |it| it.bytes[508..510].copy_from_slice(b"\xda\xbe")),
    ];
    let script = Script::parse(",8").unwrap();
    for (mut image, change) in cases {
        change(&mut image);
        let planned = image.disk().plan_append(&script);
        assert!(matches!(planned, Err(EditError::NoTable)), "{planned:?}");
    }
    let mut with_loader = blank();
    with_loader.fill(16, 64, 0xb0);
    assert_has!(allowed(with_loader.disk().plan_append(&script).unwrap()), "add partition 1");
}

#[test]
fn the_end_of_a_raid_member_is_not_taken() {
    let marks: [fn(&mut Image); 3] = [
        |it| crate::disk::formats::raid(it, 0, 496),
        |it| it.at(384)[..12].copy_from_slice(b"\xfc\x4e\x2b\xa9\0\0\0\0\x5a\0\0\0"),
        |it| it.at(510)[..24].copy_from_slice(b"Intel Raid ISM Cfg Sig. "),
    ];
    for mark in marks {
        let (mut gpt, mut mbr) = (Image::gpt(512), Image::mbr(512, 512, &[slot(0x83, 64, 64)]));
        gpt.resize(512);
        mark(&mut gpt);
        mark(&mut mbr);
        let export = gpt.disk().export("disk").unwrap().to_string();
        let plans = [
            gpt.disk().plan_grow(None),
            gpt.disk().plan_append(&Script::parse("200,8").unwrap()),
            gpt.disk().plan_script(&Script::parse(export).unwrap()),
            mbr.disk().plan_grow(Some(1)),
            mbr.disk().plan_convert(NewTable::gpt()),
        ];
        for plan in plans {
            assert_has!(hazards(plan.unwrap()), "the end of the disk belongs to", "RAID");
        }
        assert!(gpt.disk().plan_repair().unwrap().plan.is_empty());
        let findings = gpt.disk().findings().unwrap();
        assert!(findings.iter().all(|it| !it.message.contains("`grow`")), "{findings:?}");
        assert_has!(allowed(scripted(&gpt, "label: gpt\n40,8")), "clear the signature");
    }
}

#[test]
fn a_partition_over_unlisted_data_says_so() {
    let mut image = Image::mbr(512, 16_384, &[slot(0x83, 8192, 2048)]);
    let plans = |image: &Image| {
        let disk = image.disk();
        let plans = [
            disk.plan_add(NewPartition::new(MbrType::LINUX).size(2 << 20)),
            disk.plan_append(&Script::parse("2048,4096").unwrap()),
            disk.plan_grow(Some(1)),
        ];
        plans.map(|plan| allowed(plan.unwrap()))
    };
    assert!(plans(&image).iter().all(|plan| !plan.contains("covers")));
    image.at(5000)[3] = 1;
    image.at(12_000)[0] = 1;
    let [added, appended, grown] = plans(&image);
    for plan in [added, appended] {
        assert_has!(plan, "partition 2 covers data", "boot loader, from byte 2560003 on");
    }
    assert_has!(
        grown,
        "partition 1 covers data that was outside every partition, from byte 6144000 on"
    );
    image.ext2(2048, 4096);
    assert!(!plans(&image)[0].contains("covers"));
}

#[test]
fn a_new_table_spares_the_end_of_a_volume_that_it_lists() {
    let volumes: [fn(&mut Image); 2] =
        [|it| it.ext2(64, 192), |it| it.at(64)[..8].copy_from_slice(b"LUKS\xba\xbe\0\x01")];
    for volume in volumes {
        let mut image = Image::blank(512, 256);
        image.fill(200, 56, 0xda);
        allowed(scripted(&image, "label: gpt\n64,128"));
        volume(&mut image);
        assert_has!(
            hazards(scripted(&image, "label: gpt\n64,128")),
            "the backup GPT's entry array"
        );
        allowed(scripted(&image, "label: dos\n64,192"));
    }
}
