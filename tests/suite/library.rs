//! What a program needs of the library's types: finding, parsing, printing and serialising.

use diskschema::Disk;
use diskschema::block::HumanSize;
use diskschema::record::Escaped;
use diskschema::types::{GptType, MbrType};

use crate::support::fixture;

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
