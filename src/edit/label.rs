//! The label and the serial number of a FAT volume.

use alloc::format;
use core::cell::Cell;

use crate::disk::Error;
use crate::disk::volume::Volume;
use crate::disk::volume::fat::{self, Label, MAX_ROOT_SIZE};
use crate::edit::plan::{EditError, Planner, invalid, refused};
use crate::ondisk::fat::{Geometry, Serial, Slot};
use crate::ondisk::types::{BootSector, DirEntry, Ebpb, EbpbSignature};
use crate::runtime::record::{Escaped, OemText};

/// What mkfs.fat and DOS refuse in a label.
const FORBIDDEN: &str = "*?.,;:/\\|+=<>[]\"";

/// Empty text is no label.
pub fn checked(text: &str) -> Result<Option<OemText<11>>, EditError> {
    let forbidden = text.chars().find(|&c| c.is_control() || FORBIDDEN.contains(c));
    if let Some(c) = forbidden.or(text.chars().next().filter(|&c| c == ' ')) {
        return Err(refused!(
            BadLabel,
            "a FAT label cannot have {c:?} there: no control characters, no leading space, and \
             none of {FORBIDDEN}"
        ));
    }
    let label: OemText<11> =
        text.parse().map_err(|error| refused!(BadLabel, "the label does not fit: {error}"))?;
    Ok((!label.is_empty()).then_some(label))
}

pub fn warn_of_code_page(planner: &mut Planner<'_>, text: &str) {
    if !text.is_ascii() {
        planner.note(
            "the label is written in code page 850; fsck.fat 4.2 treats a label that is not ASCII \
             as invalid",
        );
    }
}

pub fn set_label(planner: &mut Planner<'_>, volume: &Volume, text: &str) -> Result<(), EditError> {
    let label = checked(text)?;
    warn_of_code_page(planner, text);
    match (volume.label, label) {
        (Label::Found(offset, old), Some(label)) => {
            let mut entry = old;
            entry.name = DirEntry::for_label(label).name;
            planner.edit_record("FAT label", offset, &entry)?;
        }
        (Label::Found(offset, old), None) => {
            planner.edit_record("FAT label", offset, &old.deleted())?
        }
        (Label::Absent, Some(label)) => add_entry(planner, volume, label)?,
        (Label::Absent, None) => {}
        _ => {
            return Err(invalid!(
                "the volume's root directory, which has the label, cannot be read"
            ));
        }
    }
    planner.flush();
    if volume.boot.ebpb().signature != EbpbSignature::FULL {
        planner.note("the boot sector is too old to have a copy of the label");
        return Ok(());
    }
    Ok(in_boot_sectors(planner, volume, &|ebpb| {
        ebpb.label = label.unwrap_or(Ebpb::default().label)
    })?)
}

pub fn set_serial(
    planner: &mut Planner<'_>,
    volume: &Volume,
    Serial(serial): Serial,
) -> Result<(), EditError> {
    if volume.serial().is_none() {
        return Err(invalid!("the boot sector is too old to have a serial number"));
    }
    Ok(in_boot_sectors(planner, volume, &|ebpb| ebpb.serial = serial)?)
}

fn add_entry(
    planner: &mut Planner<'_>,
    volume: &Volume,
    label: OemText<11>,
) -> Result<(), EditError> {
    let view = planner.view;
    let find = |test: &dyn Fn(&DirEntry) -> bool| {
        fat::find(view, volume, &mut { MAX_ROOT_SIZE }, &|entry| Some(test(entry)))
    };
    let Label::Found(offset, free) =
        find(&|entry| matches!(entry.slot(), Slot::End | Slot::Deleted))?
    else {
        return Err(refused!(
            RootFull,
            "the root directory has no free entry for a label; remove a file from it"
        ));
    };
    // What follows the directory's end may be any bytes, and would become files.
    let is_past_end = Cell::new(false);
    if free.slot() == Slot::End
        && let Label::Found(next, _) =
            find(&|entry| is_past_end.replace(entry.slot() == Slot::End))?
    {
        planner.edit("end of the root directory", next, &[0])?;
        planner.flush();
    }
    planner.note(format!("give the volume the label \"{}\"", Escaped(label)));
    Ok(planner.edit_record("FAT label", offset, &DirEntry::for_label(label))?)
}

/// A backup that is blank or damaged is left for a repair to judge.
fn in_boot_sectors(
    planner: &mut Planner<'_>,
    volume: &Volume,
    change: &dyn Fn(&mut Ebpb),
) -> Result<(), Error> {
    let places = [
        ("FAT backup boot sector", volume.geometry().backup_boot_offset()),
        ("FAT boot sector", Some(0)),
    ];
    for (purpose, offset) in places {
        let found = fat::record::<BootSector>(planner.pending(), volume, offset)?;
        let is_alike = |boot: &BootSector| {
            Geometry::new(boot).is_ok() && boot.fat32().is_some() == volume.boot.fat32().is_some()
        };
        if let Some((offset, mut boot)) = found.filter(|(_, boot)| is_alike(boot)) {
            change(boot.ebpb_mut());
            planner.edit_record(purpose, offset, &boot)?;
            planner.flush();
        }
    }
    Ok(())
}
