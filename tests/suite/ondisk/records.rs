//! Every shipped record, on any bytes.

use diskschema::fat::Timestamp;
use diskschema::record::{CodePage, OemText, TextError, Utf16Text};
use diskschema::schema::Schema;
use diskschema::types::*;
use diskschema::{Extent, Lba, Record, Sectors};
use proptest::prelude::*;

use crate::support::images::extent;
use crate::support::programs::Program;
use crate::support::{assert_has, random};

/// Rust cannot list the types of a module, so the program that names them is made here.
#[test]
fn any_bytes_decode_and_encode_back_and_binrw_agrees() {
    let (schema, cases) = (Schema::shipped(), random::config(1024).cases);
    let calls: String = (schema.to_rust().lines())
        .filter_map(|line| line.split_once("Record for ")?.1.strip_suffix(" {"))
        .map(|name| format!("diskschema::types::{name}"))
        .map(|record| {
            format!("agrees(&schema, {cases}, {record}::from_bytes, {record}::to_bytes);\n")
        })
        .collect();
    let property = include_str!("../../ui/pass/any_bytes.rs");
    let main = format!("{property}\nfn main() {{\nlet schema = Schema::shipped();\n{calls}}}");
    let tested = Program::new("records").run(&main, &["diskschema", "proptest"]);
    let declared: Vec<_> = schema.layouts().iter().map(|layout| layout.name()).collect();
    assert_eq!(Vec::from_iter(tested.lines()), declared);
}

#[test]
fn partition_types_have_names() {
    assert!(GptType::known().count() > 200 && MbrType::known().count() >= 101);
    assert_eq!(GptType::EFI_SYSTEM.0.to_string(), "c12a7328-f81f-11d2-ba4b-00a0c93ec93b");
    assert_eq!(format!("{} {:?}", GptType::EFI_SYSTEM, MbrType(0x83)), "EFI System LINUX");
    assert_eq!((MbrType(0x99).name(), MbrType(0x99).to_string()), (None, "0x99".into()));
}

#[test]
fn a_slot_is_built_changed_and_cleared() {
    assert!(!MbrSlot::default().is_used());
    let mut slot = MbrSlot::new(MbrType::FAT32_LBA, extent(2048, 1 << 25)).unwrap();
    slot.status.set_bootable(true);
    assert_eq!(slot.to_bytes(), *b"\x80\x20\x21\x00\x0c\xfe\xff\xff\x00\x08\0\0\0\0\0\x02");
    assert_eq!(slot.extent().last(), Some(Lba(2047 + (1 << 25))));
    assert_eq!(slot.extent().sectors.bytes(Default::default()), Some(16 << 30));
    assert!(slot.extent().contains(Lba(2048)) && !slot.extent().contains(Lba(2047)));
    assert!(slot.extent().overlaps(extent(0, 2049)) && !slot.extent().overlaps(extent(0, 2048)));
    assert_has!(
        slot,
        "status.bootable = true",
        "partition_type = 0x0c (W95 FAT32 (LBA))",
        "start = 2048"
    );
    slot.clear();
    assert_eq!(slot, MbrSlot::default());
    assert_eq!(MbrSlot::new(MbrType::LINUX, extent(1 << 32, 1)), None);
}

#[test]
fn chs_has_a_cylinder_of_ten_bits_and_setters_do_not_panic() {
    let mut chs = Chs::new(0x2ab, 7, 9).unwrap();
    assert_eq!((chs.to_bytes(), chs.cylinder()), ([7, 0x89, 0xab], 0x2ab));
    assert_eq!(
        chs.set_sector(64).unwrap_err().to_string(),
        "64 does not fit the 6 bits of `sector`"
    );
    assert_eq!((chs.sector(), Chs::new(1024, 0, 1)), (9, None));
}

#[test]
fn a_boot_record_is_read_from_a_longer_slice_and_written_back_in_place() {
    let mut sector = [0xaa; 4096];
    Mbr::protective(Sectors(1 << 40)).write_prefix(&mut sector).unwrap();
    let mut mbr = Mbr::from_prefix(&sector).unwrap();
    assert!(mbr.is_protective() && !mbr.is_hybrid());
    assert_eq!(mbr.slots[0].to_bytes(), *b"\0\0\x02\0\xee\xff\xff\xff\x01\0\0\0\xff\xff\xff\xff");
    (mbr.disk_id, mbr.boot_code[0]) = (0x0403_0201, 0xfa);
    assert_eq!(mbr.write_prefix(&mut sector).unwrap(), [0xaa; 3584]);
    assert_eq!(
        (sector[0], &sector[440..444], &sector[510..512]),
        (0xfa, &[1, 2, 3, 4][..], &[0x55, 0xaa][..])
    );
    assert_eq!((Mbr::from_prefix(&sector[..511]), mbr.write_prefix(&mut [0; 511])), (None, None));
}

#[test]
fn a_longer_header_has_its_crc_over_the_bytes_that_follow() {
    let (mut header, following) = (GptHeader::default(), [7; 16]);
    header.header_size = 100;
    assert_has!(header.update_checksums(&[]).unwrap_err(), "over 100 bytes, more than there are");
    header.update_checksums(&following).unwrap();
    let mut covered = [&header.to_bytes()[..], &following[..8]].concat();
    covered[16..20].fill(0);
    assert_eq!(header.header_crc32, crc32fast::hash(&covered));
    assert!(
        header.check_followed_by(&following).is_ok() && header.check_followed_by(&[0; 16]).is_err()
    );
    assert_has!(header, "signature = \"EFI PART\"", "header_size = 100");
}

#[test]
fn text_is_transcoded_or_refused() {
    assert_eq!(
        OemText::<6>::encode("ДИСК", CodePage::Cp866).unwrap().as_bytes(),
        b"\x84\x88\x91\x8a  "
    );
    assert_eq!("ДИСК".parse::<OemText<6>>(), Err(TextError::Unrepresentable('Д')));
    assert_eq!(OemText::from_bytes(*b"A B\0xx").to_string(), "A B");
    assert_eq!("a💾".parse::<Utf16Text<2>>(), Err(TextError::TooLong { length: 3, capacity: 2 }));
    assert_eq!(Utf16Text::from_units([0xd83d, 65, 0, 66]).to_string(), "\u{fffd}A");
}

#[test]
fn timestamps_decode_to_10_ms_and_impossible_ones_are_refused() {
    let mut entry = DirEntry::default();
    (entry.created_date, entry.created_time) =
        (FatDate::from_bytes(&[0x5d, 0x58]), FatTime::from_bytes(&[0x7d, 0xbf]));
    entry.created_10ms = 199;
    let created = entry.created().unwrap();
    assert_eq!((created.date(), created.time()), ((2024, 2, 29), (23, 59, 59, 990)));
    assert_eq!(created.encode(), (entry.created_date, entry.created_time, 199));
    assert_eq!(entry.modified().unwrap_err().to_string(), "the month is 0, expected 1 to 12");
    assert!(Timestamp::decode(entry.created_date, entry.created_time, 200).is_err());
    for (year, month, day) in
        [(1979, 12, 31), (2108, 1, 1), (2100, 2, 29), (2023, 2, 29), (2024, 4, 31)]
    {
        assert!(Timestamp::new(year, month, day).is_err(), "{year}-{month}-{day}");
    }
    assert!(Timestamp::MIN.at(24, 0, 0, 0).is_err() && Timestamp::new(2000, 2, 29).is_ok());
}

proptest! {
    #![proptest_config(random::config(256))]

    #[test]
    fn subtracting_extents_leaves_exactly_the_sectors_that_are_free(
        [free, used] in [(); 2].map(|()| prop::collection::vec((0..60_u64, 0..20_u64), 0..6))
    ) {
        let [free, used] = [free, used].map(|list| list.iter().map(|&(start, length)| extent(start, length)).collect::<Vec<_>>());
        let left = Extent::subtract(free.clone(), used.clone());
        let count = |list: &[Extent], lba| list.iter().filter(|it| it.contains(Lba(lba))).count();
        prop_assert!(left.is_sorted());
        for lba in 0..80 {
            prop_assert_eq!(count(&left, lba), usize::from(count(&free, lba) > 0 && count(&used, lba) == 0));
        }
    }
}

#[test]
fn type_specific_attributes_are_picked_by_the_type() {
    use diskschema::types::{GptAttributes, GptEntry, GptType, TypeAttributes};

    let of = |partition_type, bits: u64| {
        let mut entry = GptEntry::default();
        (entry.partition_type, entry.attributes) =
            (partition_type, GptAttributes::from_bytes(&bits.to_le_bytes()));
        entry.type_attributes()
    };
    let TypeAttributes::ChromeOs(kernel) =
        of(GptType::CHROMEOS_KERNEL, 1 << 56 | 15 << 52 | 3 << 48)
    else {
        panic!()
    };
    assert_eq!((kernel.successful(), kernel.tries(), kernel.priority()), (true, 15, 3));
    let TypeAttributes::BasicData(data) = of(GptType::MICROSOFT_BASIC_DATA, 1 << 62 | 1 << 60)
    else {
        panic!()
    };
    assert!(data.hidden() && data.read_only() && !data.shadow_copy() && !data.no_drive_letter());
    for partition_type in
        [GptType::LINUX_ROOT_X86_64, GptType::LINUX_USR_VERITY_ARM64, GptType::LINUX_HOME]
    {
        let TypeAttributes::Discoverable(flags) = of(partition_type, 1 << 63 | 1 << 59) else {
            panic!()
        };
        assert!(flags.no_auto() && flags.grow_file_system() && !flags.read_only());
    }
    assert_eq!(of(GptType::EFI_SYSTEM, 1 << 63), TypeAttributes::Other(0x8000));
}
