//! `grow` and `convert`.

use diskschema::block::BlockWrite;
use diskschema::edit::{EditError, NewTable, NewVolume, Remedy};
use diskschema::types::{GptHeader, GptType, MbrType};
use diskschema::{Disk, TableKind};

use crate::support::devices::Sparse;
use crate::support::images::{Array, Image, SECTOR_SIZES, entry, slot};
use crate::support::{apply, assert_has, assert_sound, changed_sectors, fixture, places};

fn grow<D: BlockWrite>(disk: &mut Disk<D>, partition: Option<u32>) {
    disk.commit(&disk.plan_grow(partition).unwrap()).unwrap();
    assert_sound(disk);
    assert!(disk.plan_grow(partition).unwrap().is_empty());
}

fn convert<D: BlockWrite>(disk: &mut Disk<D>, kind: TableKind) -> Result<String, EditError> {
    let plan = disk.plan_convert(NewTable::new(kind))?;
    disk.commit(&plan)?;
    assert_eq!(disk.table(), Some(kind));
    assert_sound(disk);
    Ok(plan.to_string())
}

fn scripted(script: &str) -> Disk<Sparse> {
    let mut disk = Disk::from_device(Sparse::new(64 << 20)).unwrap();
    apply(&mut disk, script).unwrap();
    disk
}

#[test]
fn a_gpt_grows_over_whatever_the_larger_disk_held() {
    for (sector, array) in SECTOR_SIZES.into_iter().zip([32, 4]) {
        let mut image = Image::gpt(sector);
        image.bytes.resize(1000 * sector, 0x5a);
        grow(&mut image.disk_mut(), Some(2));
        assert_eq!(places(&image.disk()), [(1, 64, 64), (2, 128, 1000 - 128 - array - 1)]);
        assert!(!image.at(255).starts_with(b"EFI PART"), "the old backup is gone");
    }
}

#[test]
fn a_gpt_fits_a_smaller_disk_only_if_its_partitions_do() {
    let mut image = Image::gpt(512);
    image.resize(225);
    grow(&mut image.disk_mut(), None);
    image.resize(224);
    assert_has!(
        image.disk().plan_grow(None).unwrap_err(),
        "need 225 sectors, and the disk has 224"
    );
}

#[test]
fn a_logical_partition_grows_with_its_container() {
    let mut image = Image::logicals(512, 64, &[8, 24], 7);
    image.resize(500);
    grow(&mut image.disk_mut(), Some(6));
    grow(&mut image.disk_mut(), Some(5));
    assert_eq!(places(&image.disk()), [(5, 9, 15), (6, 25, 475)]);
    assert_eq!(image.disk().mbr().unwrap().slots[0].sectors, 492);
}

#[test]
fn an_mbr_grows_as_far_as_it_can_address() {
    let mut disk = Disk::from_device(Sparse::new(3 << 40)).unwrap();
    apply(&mut disk, ",1M").unwrap();
    assert_has!(disk.plan_grow(Some(1)).unwrap(), "convert the disk to GPT");
    grow(&mut disk, Some(1));
    assert_eq!(places(&disk), [(1, 2048, (1 << 32) - 2048)]);
}

#[test]
fn there_and_back_keeps_numbers_types_flags_boot_code_and_data() {
    let mut original = fixture("mbr-logical");
    original.resize(original.len() + 33 * 512, 0);
    original[..440].fill(0xb0);
    original[446] = 0x80;
    let mut disk = Disk::from_device(original.clone()).unwrap();
    let describe = |disk: &Disk<_>| {
        disk.partitions()
            .iter()
            .map(|it| (it.id(), it.partition_type(), it.is_bootable()))
            .collect::<Vec<_>>()
    };
    let (before, listed) = (describe(&disk), places(&disk));
    convert(&mut disk, TableKind::Gpt).unwrap();
    assert_eq!(places(&disk), listed);
    assert_eq!(disk.partition(5).unwrap().partition_type(), GptType::MICROSOFT_BASIC_DATA);
    assert!(disk.plan_convert(NewTable::gpt()).unwrap().is_empty());
    convert(&mut disk, TableKind::Mbr).unwrap();
    assert_eq!((describe(&disk), places(&disk)), (before, listed));
    assert_eq!(disk.device()[..446], original[..446]);
    let is_data = |&sector: &usize| {
        disk.partitions().iter().any(|it| it.extent().contains(diskschema::Lba(sector as u64)))
    };
    assert!(!changed_sectors(&original, disk.device()).iter().any(is_data));
}

#[test]
fn more_than_four_partitions_become_logical_where_there_are_gaps() {
    let mut disk = scripted(
        "label: gpt\n,1M,U\n,1M\n,1M\n8193,1M\n12289,1M,S\nx9: size=1M, start=30M, name=n",
    );
    assert_has!(
        convert(&mut disk, TableKind::Mbr).unwrap(),
        "partition 9 becomes partition 7",
        "names"
    );
    assert_eq!(places(&disk).iter().map(|it| it.0).collect::<Vec<_>>(), [1, 2, 3, 5, 6, 7]);
    assert_eq!(disk.partition(1).unwrap().partition_type(), MbrType::EFI_SYSTEM);
}

#[test]
fn no_room_and_no_equivalent_are_refused() {
    let refusal = |script, kind| convert(&mut scripted(script), kind).unwrap_err();
    assert_has!(refusal(",", TableKind::Gpt), "no room", "sector 131071", "partition 1");
    assert_has!(refusal("8,1M", TableKind::Gpt), "no room", "sectors 2 to 33");
    assert_has!(refusal("2,8M,E\n4096,1M", TableKind::Gpt), "no room", "an EBR");
    assert_has!(refusal(",1M,42", TableKind::Gpt), "partition 1 has the type SFS", "no equivalent");
    assert_has!(
        refusal("label: gpt\n,1M,\"BIOS boot\"", TableKind::Mbr),
        "BIOS boot",
        "no equivalent"
    );
    assert_has!(
        refusal("label: gpt\n,1M\n,1M\n,1M\n,1M\n,1M", TableKind::Mbr),
        "no room",
        "partition 5 has none"
    );
    let mut large = Disk::from_device(Sparse::new(3 << 40)).unwrap();
    apply(&mut large, "label: gpt\n,").unwrap();
    assert!(matches!(convert(&mut large, TableKind::Mbr), Err(EditError::TooLargeForMbr(_))));
    let mut with_grub = Image::mbr(512, 256, &[slot(0x83, 64, 64)]);
    with_grub.fill(1, 40, 0xb0);
    assert!(matches!(
        convert(&mut with_grub.disk_mut(), TableKind::Gpt),
        Err(EditError::Hazard(_))
    ));
    let moved =
        with_grub.disk().plan_convert(NewTable::gpt().entries(8).array_at(diskschema::Lba(48)));
    assert_has!(moved.unwrap(), "sector 1 holds other data");
}

#[test]
fn an_image_with_large_sectors_keeps_them_through_a_conversion_and_is_not_edited_at_512() {
    let mut disk = Disk::from_device(fixture("gpt-4k")).unwrap();
    let plan = disk.plan_convert(NewTable::mbr()).unwrap();
    assert_has!(
        convert(&mut disk, TableKind::Mbr).unwrap(),
        "read this image with a sector size of 4096"
    );
    assert_eq!(plan.remedies(), [Remedy::SectorSize(disk.sector_size())]);
    assert!(disk.partition_contents(1).unwrap().fat().is_some());
    let reopened = Disk::from_device(disk.into_device()).unwrap();
    for plan in [
        reopened.plan_grow(Some(1)),
        reopened.plan_format(NewVolume::in_partition(1)),
        reopened.plan_convert(NewTable::gpt()),
    ] {
        assert_has!(plan.unwrap().hazards()[0], "seems to have a sector size of 4096");
    }
}

#[test]
fn a_short_array_keeps_its_reserve() {
    for (sector, reserve) in SECTOR_SIZES.into_iter().zip([32, 4]) {
        let array = Array { count: 32, ..Array::USUAL };
        let mut image = Image::gpt_with(sector, 256, array, &[(0, entry(1, 64, 64))]);
        let (usual, start) = (image.get::<GptHeader>(255).entries_lba, 255 - reserve);
        let entries = image.at(usual)[..4096].to_vec();
        image.at(usual)[..4096].fill(0);
        image.at(start)[..4096].copy_from_slice(&entries);
        image.change(255, |header: &mut GptHeader| header.entries_lba = start);
        image.change_headers(|header| header.last_usable_lba = start - 1);
        let original = image.clone();
        let script = image.disk().export("disk").unwrap().to_string();
        apply(&mut image.disk_mut(), &script).unwrap();
        assert!(image == original, "its export plans nothing");
        for lost in [1, 1 + reserve] {
            image.fill(256 - lost, lost as usize, 0);
            let mut disk = image.disk_mut();
            disk.commit(&disk.plan_repair().unwrap().plan).unwrap();
            assert!(image == original, "{lost} sectors lost");
        }
        image.resize(512);
        grow(&mut image.disk_mut(), Some(1));
        assert_eq!(image.get::<GptHeader>(511).entries_lba, 511 - reserve);
    }
}

#[test]
fn common_types_have_an_answer_and_the_rest_say_what_to_do() {
    let converted = |script: &str, to: NewTable| {
        let mut disk = Disk::from_device(vec![0; 8 << 20]).unwrap();
        crate::support::apply(&mut disk, script).unwrap();
        let plan = disk.plan_convert(to).map_err(|error| error.to_string())?;
        disk.commit(&plan).unwrap();
        Ok::<_, String>(disk.partitions()[0].partition_type().to_string())
    };
    let to_mbr =
        |name| converted(&format!("label: gpt\nsize=1M, type=\"{name}\""), NewTable::mbr());
    let to_gpt = |byte| converted(&format!("label: dos\n,1M,{byte}"), NewTable::gpt());
    let answers = [
        (to_mbr("FreeBSD ZFS"), "FreeBSD"),
        (to_mbr("Apple APFS"), "HFS / HFS+"),
        (to_mbr("U-Boot environment"), "Non-FS data"),
        (to_gpt("de"), "Microsoft basic data"),
        (to_gpt("a9"), "NetBSD FFS"),
        (to_gpt("da"), "Linux reserved"),
    ];
    for (found, expected) in answers {
        assert_eq!(found.as_deref(), Ok(expected));
    }
    assert_has!(to_mbr("BIOS boot").unwrap_err(), "remove it, and install GRUB again");
    assert_has!(to_mbr("Microsoft reserved").unwrap_err(), "holds no files");
    assert_has!(to_gpt("42").unwrap_err(), "dynamic disk");
}
