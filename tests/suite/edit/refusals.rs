//! A refusal has a kind for those who ask, and is `Invalid` for all others.

use diskschema::edit::{Change, EditError, NewPartition, NewTable, NewVolume, Refusal, Script};
use diskschema::fat::FatType;
use diskschema::types::{GptType, MbrType};
use diskschema::{Disk, Lba, Sectors, TableKind};

use crate::support::images::{Image, extent};
use crate::support::{Scratch, apply, assert_has, fixture};

type Memory = Disk<Vec<u8>>;

#[track_caller]
fn assert_refused<T>(bytes: &[u8], kind: Refusal, call: impl Fn(&Memory) -> Result<T, EditError>) {
    let disk = Disk::from_device(bytes.to_vec()).unwrap();
    let plain = call(&disk).err().unwrap();
    let typed = call(&disk.with_typed_errors()).err().unwrap();
    assert_eq!((plain.refusal(), typed.refusal()), (None, Some(kind)), "{typed}");
    assert_eq!(plain.to_string(), typed.to_string());
    let cause = if let EditError::Script { cause, .. } = plain { *cause } else { plain };
    let EditError::Invalid(message) = cause else { panic!("{cause:?}") };
    assert!(typed.to_string().ends_with(&message));
}

/// A disk of 16,384 sectors.
fn disk_of(script: &str) -> Vec<u8> {
    let mut disk = Disk::from_device(vec![0; 8 << 20]).unwrap();
    apply(&mut disk, script).unwrap();
    disk.into_device()
}

fn script(text: &str) -> Script {
    Script::parse(text).unwrap()
}

#[test]
fn a_gpt_refuses_by_kind() {
    let gpt = disk_of("label: gpt\nsize=2048, name=a\nsize=2048, name=a");
    assert_refused(&gpt, Refusal::NoMatch, |it| it.choose_partition("b"));
    assert_refused(&gpt, Refusal::Ambiguous(1, 2), |it| it.choose_partition("a"));
    assert_refused(&gpt, Refusal::EmptyPartition, |it| it.edit()?.resize(1, Sectors(0)));
    let unused = Refusal::ReservedType(GptType::UNUSED.into());
    assert_refused(&gpt, unused, |it| it.edit()?.set_type(1, GptType::UNUSED));
    assert_refused(&gpt, unused, |it| it.plan_add(NewPartition::new(GptType::UNUSED)));
    assert_refused(&gpt, Refusal::ScriptIsFor(TableKind::Mbr), |it| {
        it.plan_append(&script("label: dos\n,1"))
    });
    assert_refused(&gpt, Refusal::InputTooLarge(5), |it| {
        it.plan_insert(1, Disk::from_device(vec![1; (1 << 20) + 5])?)
    });
    assert_refused(&gpt[..4 << 20], Refusal::GptPastEnd(extent(16_383, 1)), |it| it.plan_delete(1));
    assert_refused(&gpt[..2 << 20], Refusal::DiskTooSmall(Sectors(6177)), |it| it.plan_grow(None));
    assert_refused(&[0; 4096], Refusal::DiskTooSmall(Sectors(68)), |it| {
        it.new_table(NewTable::gpt())
    });
}

#[test]
fn an_mbr_refuses_by_kind() {
    let plain = disk_of("label: dos\n1,2048");
    let logical = || NewPartition::new(MbrType::LINUX).logical();
    assert_refused(&plain, Refusal::NoExtendedPartition, |it| it.edit()?.add(logical()));
    assert_refused(&plain, Refusal::NoExtendedPartition, |it| {
        it.new_table(NewTable::mbr())?.add(logical())
    });
    assert_refused(&plain, Refusal::NoRoomForTable(extent(1, 1)), |it| {
        it.plan_convert(NewTable::gpt())
    });
    assert_refused(&plain, Refusal::NoRoomForEbr(Lba(2048)), |it| {
        it.plan_script(&script("2048,,E\n2048,8"))
    });
    assert_refused(&disk_of(",,E\n,8"), Refusal::ExtendedInUse(1), |it| it.edit()?.remove(1));

    let mut broken = Image::logicals(512, 4096, &[100, 200], 10);
    broken.fill(200, 1, 0);
    let broken = broken.disk().into_device();
    assert_refused(broken, Refusal::DamagedChain, |it| it.edit()?.set_bootable(5, true));
    assert_refused(broken, Refusal::DamagedChain, |it| it.plan_convert(NewTable::gpt()));
}

#[test]
fn a_volume_refuses_by_kind() {
    let (gpt, volume) = (disk_of("label: gpt\n,2048"), || NewVolume::in_partition(1));
    assert_refused(&gpt, Refusal::FatSize(1 << 20), |it| {
        it.plan_format(volume().fat_type(FatType::Fat32))
    });
    assert_refused(&gpt, Refusal::BadLabel, |it| it.plan_format(volume().label("A*B")));
    assert_refused(&gpt, Refusal::NoFatVolume, |it| {
        it.plan_change(Change::partition(1).label("A"))
    });
}

#[test]
fn a_script_that_is_data_keeps_the_kind() {
    let data: Script = serde_json::from_str(r#"{"partitions": [{"size": 0}]}"#).unwrap();
    assert_refused(&[0; 1 << 16], Refusal::EmptyPartition, |it| it.plan_script(&data));
}

#[test]
fn the_command_advises_by_the_kind() {
    let scratch = Scratch::new();
    scratch.write("cut.img", &disk_of("label: gpt\n,2048")[..4 << 20]);
    assert_has!(
        scratch.run("diskschema delete cut.img --partition 1").refusal(),
        "`grow` fits the table"
    );
    assert!(!scratch.run("diskschema add cut.img --size 0").refusal().contains("grow"));
    scratch.write("gpt.img", fixture("gpt-tiny"));
    assert_has!(
        scratch.run("diskschema change gpt.img --uuid 1badd15c").refusal(),
        "a GPT's id is a GUID"
    );
}

#[test]
fn a_hazard_quotes_all_of_a_fault_and_none_of_its_cure() {
    let disk = Disk::from_device(fixture("gpt-tiny")).unwrap();
    let plan = disk.plan_set([("gpt.primary.header.signature", "NOT GPT")]).unwrap();
    let hazard = plan.hazards().iter().find(|it| it.contains("gpt-unreadable")).unwrap();
    assert_has!(hazard, "; backup: ");
    assert!(!hazard.contains("`scan`"), "{hazard}");
}
