//! What a program needs of the library's types: finding, parsing, printing and serialising.

use diskschema::block::{BlockIo, HumanSize};
use diskschema::edit::Script;
use diskschema::record::Escaped;
use diskschema::types::{GptType, MbrType};
use diskschema::{Disk, DiskId, PartitionId, PartitionType};
use serde_json::json;

use crate::support::devices::Sparse;
use crate::support::{SOUND_TABLES, apply, assert_has, edit, fixture};

#[test]
fn every_value_displays_in_the_width_that_is_asked_for() {
    let [gpt, mbr] =
        ["gpt-tiny", "mbr-primary"].map(|name| Disk::from_device(fixture(name)).unwrap());
    let (boot, slot) = (&gpt.partitions()[0], &mbr.partitions()[0]);
    let report = gpt.report().unwrap();
    let volume = report.partitions[0].contents.fat().unwrap();
    let values: [&dyn std::fmt::Display; 21] = [
        &boot.gpt_entry().unwrap().name,
        &boot.gpt_entry().unwrap().attributes,
        &boot.id(),
        &slot.id(),
        &gpt.id().unwrap(),
        &mbr.id().unwrap(),
        &boot.partition_type(),
        &boot.partition_type().code(),
        &slot.partition_type().code(),
        &GptType(diskschema::Uuid::max()),
        &MbrType(0x99),
        &boot.extent(),
        &HumanSize(1536),
        &Escaped("é\n"),
        &volume.label().unwrap(),
        &volume.serial().unwrap(),
        &volume.geometry().fat_type(),
        report.partitions[0].volume.as_ref().unwrap(),
        &diskschema::fat::Timestamp::MIN,
        &diskschema::Container::Xz,
        &gpt.table().unwrap(),
    ];
    for value in values {
        let text = value.to_string();
        assert_eq!(
            format!("{value:<140}|{value:>140}|{value:*^141}|{value:1}"),
            format!("{text:<140}|{text:>140}|{text:*^141}|{text}")
        );
    }
}

#[test]
fn debug_leaves_out_the_image() {
    let disk = Disk::from_device(fixture("mbr-primary")).unwrap();
    assert!(format!("{disk:?}{:?}", disk.partition_stream(1)).len() < 10_000);
}

#[test]
fn a_type_is_taken_as_people_know_it_in_either_table() {
    let guid = "0657FD6D-A4AB-43C4-84E5-0933C84B4F4F";
    for text in [
        "Linux swap",
        "LINUX_SWAP",
        "linux-swap",
        "swap",
        "S",
        "8200",
        "0x8200",
        "82",
        "0x82",
        guid,
    ] {
        assert_eq!(text.parse::<GptType>().unwrap(), GptType::LINUX_SWAP, "{text}");
        assert_eq!(text.parse::<MbrType>().unwrap(), MbrType::LINUX_SWAP, "{text}");
    }
    assert_eq!("0c00".parse::<MbrType>().unwrap(), MbrType::FAT32_LBA);
    assert_eq!("0c".parse::<GptType>().unwrap(), GptType::MICROSOFT_BASIC_DATA);
    assert_eq!("EF02".parse::<GptType>().unwrap(), GptType::BIOS_BOOT);
    assert_has!("ef02".parse::<MbrType>().unwrap_err(), "is not a known MBR type; expected");
    for (typed, meant) in [("linux swpa", "Linux swap"), ("basic data", "Microsoft basic data")] {
        assert_has!(typed.parse::<GptType>().unwrap_err(), "did you mean", format!("`{meant}`"));
    }
    let all =
        GptType::known().map(PartitionType::from).chain((0..=255).map(|byte| MbrType(byte).into()));
    for known in all {
        assert_eq!(known.code().to_string().parse::<PartitionType>().unwrap(), known);
    }
}

#[test]
fn a_partition_is_found_by_name_type_or_id() {
    for name in ["gpt-tiny", "mbr-logical"] {
        let disk = Disk::from_device(fixture(name)).unwrap();
        assert_eq!(disk.id().unwrap().to_string().parse::<DiskId>().ok(), disk.id());
        for partition in disk.partitions() {
            assert_eq!(partition.id().to_string().parse::<PartitionId>().unwrap(), partition.id());
            assert_eq!(
                disk.choose_partition(&format!("PARTUUID={}", partition.id())).unwrap(),
                partition.number()
            );
        }
    }
    let mut disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    assert_eq!(
        disk.partitions_of_type(GptType::EFI_SYSTEM).collect::<Vec<_>>(),
        [&disk.partitions()[0]]
    );
    assert_eq!(disk.choose_partition("root").unwrap(), 2);
    assert_has!(disk.choose_partition("Root").unwrap_err(), "no partition is called `Root`");
    edit(&mut disk, |table| table.set_name(1, "2"));
    assert_eq!(["2", "PARTLABEL=2"].map(|text| disk.choose_partition(text).unwrap()), [2, 1]);
    edit(&mut disk, |table| table.set_name(1, "root"));
    assert_has!(disk.choose_partition("root").unwrap_err(), "partitions 1 and 2");
}

#[test]
fn set_takes_types_and_serial_numbers_as_people_write_them() {
    let mut disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    let fields = [
        ("gpt.primary.entries[1].partition_type", "8200"),
        ("partition1.fat.boot.tail.fat16.ebpb.serial", "00C0-FFEE"),
    ];
    disk.commit(&disk.plan_set(fields).unwrap()).unwrap();
    assert_eq!(disk.partitions()[1].partition_type(), GptType::LINUX_SWAP);
    assert_eq!(disk.partition_contents(1).unwrap().fat().unwrap().serial().unwrap().0, 0xc0_ffee);
}

#[test]
fn partitions_and_records_serialise_as_their_fields() {
    let disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    let (boot, contents) = (&disk.partitions()[0], disk.partition_contents(1).unwrap());
    let all = json!([boot, boot.gpt_entry(), contents.fat().unwrap().boot_sector()]);
    assert_eq!((&all[0]["name"], &all[0]["start"]), (&json!("boot"), &json!(40)));
    assert_eq!(
        (&all[1]["name"], &all[1]["attributes"]["required"]),
        (&json!("boot"), &json!(false))
    );
    assert_eq!(all[1]["partition_type"], all[0]["type"]);
    assert_eq!(
        (&all[2]["jump"], &all[2]["tail"]["fat16"]["ebpb"]["label"]),
        (&json!("eb3c90"), &json!("BOOT"))
    );
    assert_eq!(json!(disk.mbr())["slots"][0]["partition_type"], 0xee);
}

#[test]
fn a_table_is_the_same_as_a_script_as_sfdisk_s_json_and_as_its_own() {
    for name in SOUND_TABLES {
        let disk = Disk::from_device(fixture(name)).unwrap();
        let export = disk.export("disk").unwrap();
        let script = Script::parse(export.to_string()).unwrap();
        let others = [export.json().to_string(), json!(script).to_string()]
            .map(|text| serde_json::from_str(&text).unwrap());
        let [first, rest @ ..] = [&script, &others[0], &others[1]].map(|script| {
            let mut new = Disk::from_device(vec![0; disk.size() as usize])
                .unwrap()
                .with_sector_size(disk.sector_size())
                .unwrap();
            new.commit(&new.plan_script(script).unwrap()).unwrap();
            new.into_device()
        });
        assert!(rest.iter().all(|bytes| *bytes == first), "{name}");
    }
    let read = |value| serde_json::from_value::<Script>(value).map_err(|error| error.to_string());
    let layout = json!({"label": "gpt", "partitions": [{"size": "2MiB", "type": "uefi"}, {"size": "0.001KB", "name": "x"}]});
    assert_eq!(json!(read(layout.clone()).unwrap()), layout);
    assert_has!(read(json!({"partitions": [{"sise": 1}]})).unwrap_err(), "unknown field `sise`");
    assert_has!(
        read(json!({"partitions": [{}, {"size": "big"}]})).unwrap_err(),
        "entry 2 of `partitions`: the size is `big`"
    );
    assert_has!(read(json!({})).unwrap_err(), "no `label`");
}

#[test]
fn a_hole_is_not_read_and_zeros_are_no_format() {
    /// It has data only before and after its partitions.
    struct Hollow(Sparse, bool);
    impl BlockIo for Hollow {
        type Error = std::convert::Infallible;

        fn size(&self) -> u64 {
            self.0.size()
        }

        fn sector_size(&self) -> Option<diskschema::SectorSize> {
            self.0.sector_size()
        }

        fn data_from(&self, offset: u64) -> Option<std::ops::Range<u64>> {
            let is_hole = self.1 && (1 << 20..101 << 20).contains(&offset);
            Some(if is_hole { 101 << 20 } else { offset }..self.size())
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Self::Error> {
            self.0.read_at(offset, buffer)
        }
    }
    let [(told, few), (untold, many)] = [true, false].map(|has_holes| {
        let mut disk = Disk::from_device(Sparse::new(128 << 20)).unwrap();
        apply(&mut disk, &format!("label: gpt\n{}", ",1M,U\n".repeat(100))).unwrap();
        disk.device().reads.take();
        let disk = Disk::from_device(Hollow(disk.into_device(), has_holes)).unwrap();
        let report = disk.report().unwrap();
        assert!(report.partitions.iter().all(|it| it.volume.is_none()));
        (report.findings, disk.device().0.reads.get().0)
    });
    assert_eq!((told.len(), &told), (100, &untold));
    assert!(few < 50 && many > 500, "{few} and {many}");
}
