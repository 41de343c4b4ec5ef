//! Mends a GPT from the copy that counts.

use alloc::format;
use alloc::string::{String, ToString};

use crate::block::Lba;
use crate::edit::plan::{EditError, Planner, Scope};
use crate::edit::table::GptTable;
use crate::edit::write;
use crate::inspect::Code;
use crate::ondisk::gpt::Damage;

pub fn mend(planner: &mut Planner<'_>, has: impl Fn(Code) -> bool) -> Result<(), EditError> {
    let tables = planner.view.tables;
    let Some(gpt) = tables.gpt.as_ref().filter(|gpt| gpt.good().is_some()) else {
        return Ok(());
    };
    let mut table = GptTable::read(planner.view)?;
    let arrays = table.copies.each_ref().map(|copy| table.array_of(copy));
    let mut claimed = tables.partitions.iter().map(|it| it.extent()).chain(arrays);
    if has(Code::ProtectiveMbr) && !claimed.any(|extent| extent.contains(Lba(0))) {
        table.fit_protective_slot(tables.sectors());
    }
    if Some(table.mbr) != tables.mbr {
        planner.note("make the protective MBR cover the disk");
    }
    let is_damaged = [Code::GptPrimaryDamaged, Code::GptBackupDamaged, Code::GptUpdateInterrupted]
        .into_iter()
        .any(&has);
    let is_misplaced = has(Code::GptBackupMisplaced) || gpt.backup.lba <= gpt.primary.lba;
    let is_unread = [&gpt.primary, &gpt.backup]
        .iter()
        .any(|it| matches!(it.damage, Some(Damage::ArrayTooLarge(_))));
    let mended = if !is_damaged && !is_misplaced {
        None
    } else if is_unread || has(Code::GptCopiesDiffer) || has(Code::GptBadLayout) {
        planner.note("leave the GPT alone: it is not certain which of its values are right");
        None
    } else {
        let moved = if is_misplaced { moved(planner, &table)? } else { None };
        if moved.is_none() && is_damaged { in_place(planner, &table)? } else { moved }
    };
    let Some(mended) = mended else {
        return Ok(planner.write_record("protective MBR", 0, &table.mbr)?);
    };
    if has(Code::GptUpdateInterrupted) {
        planner.note(
            "finish the interrupted edit: point the primary GPT header at its own entry array \
             again",
        );
    }
    if has(Code::GptPrimaryDamaged) && has(Code::GptBackupDamaged) {
        planner.note(
            "restore both copies of the GPT from the header and the entry array that are intact",
        );
    } else if has(Code::GptPrimaryDamaged) {
        planner.note("restore the primary GPT from the backup");
    } else if has(Code::GptBackupDamaged) {
        planner.note("restore the backup GPT from the primary");
    }
    write::gpt(planner, &mended)
}

/// The table with its backup in the last sector, if nothing is in the way.
fn moved(planner: &mut Planner<'_>, table: &GptTable) -> Result<Option<GptTable>, EditError> {
    let mut moved = table.clone();
    let obstacle = match moved.fit(planner.view.tables.sectors()) {
        Ok(()) => obstacle(planner, &moved)?,
        Err(refusal) => Some(refusal.to_string()),
    };
    planner.note(match &obstacle {
        Some(obstacle) => format!("leave the backup GPT where it is: {obstacle}"),
        None => format!("move the backup GPT to the last sector, {}", moved.copies[1].lba),
    });
    Ok(obstacle.is_none().then_some(moved))
}

fn in_place(planner: &mut Planner<'_>, table: &GptTable) -> Result<Option<GptTable>, EditError> {
    let Some(obstacle) = obstacle(planner, table)? else {
        return Ok(Some(table.clone()));
    };
    planner.note(format!("leave the damaged GPT alone: {obstacle}"));
    Ok(None)
}

/// Why the table cannot be written without doubt, as a trial plan shows.
fn obstacle(planner: &Planner<'_>, table: &GptTable) -> Result<Option<String>, EditError> {
    let view = planner.view;
    let mut trial = Planner::new(view, Scope::Damage)?;
    match write::gpt(&mut trial, table) {
        Ok(()) => {}
        Err(error @ EditError::Disk(_)) => return Err(error),
        Err(refusal) => return Ok(Some(refusal.to_string())),
    }
    let usable = table.header().usable();
    if let Some(own) = table.own_sectors().iter().find(|own| own.overlaps(usable)) {
        return Ok(Some(format!("it would need {own}, inside the range for partitions, {usable}")));
    }
    Ok(trial.finish()?.hazards().first().cloned())
}
