//! Writes a GPT so that its primary is valid after every sector, since Linux reads no other.

use crate::Record;
use crate::block::{Extent, Lba};
use crate::disk::record;
use crate::disk::tables::Tables;
use crate::edit::plan::{EditError, Planner, invalid, refused};
use crate::edit::table::{GptCopy, GptTable};
use crate::ondisk::types::GptEntry;

pub(crate) fn write(planner: &mut Planner<'_>, table: &GptTable) -> Result<(), EditError> {
    let tables = planner.view.tables;
    if !planner.intent.scope.replaces_table()
        && tables.gpt.as_ref().is_some_and(|gpt| gpt.primary_ignored)
    {
        return Err(refused!(
            PrimaryIgnored,
            "the primary GPT is disabled by the signature IGNOREME, so a power cut during a change \
             could leave no valid GPT; use ChromeOS's cgpt"
        ));
    }
    check_places(table, tables.extent())?;
    let old = tables.gpt.as_ref().filter(|gpt| gpt.good().is_some());
    let moved_backup = old.map(|gpt| gpt.backup).filter(|backup| backup.lba != table.copies[1].lba);
    write_copies(planner, table)?;
    planner.write_record(
        if table.mbr.is_hybrid() { "hybrid MBR" } else { "protective MBR" },
        0,
        &table.mbr,
    )?;
    planner.flush();
    if let Some(old) = moved_backup.filter(|backup| backup.header.is_some()) {
        let is_in_use = table.own_sectors().iter().any(|own| own.contains(old.lba))
            || tables.partitions.iter().any(|partition| partition.extent().contains(old.lba));
        if !is_in_use {
            planner.zero(
                "old backup GPT header, cleared",
                tables.offset(old.lba),
                tables.sector_size.bytes(),
            )?;
        }
    }
    Ok(())
}

/// The array that readers use now is not touched until the primary header has left it.
fn write_copies(planner: &mut Planner<'_>, table: &GptTable) -> Result<(), EditError> {
    let view = planner.view;
    let [primary, backup] = &table.copies;
    let crc = table.array.checksum(&table.entries);
    let in_use = view.tables.good_copy().map(|(_, array)| array.extent()).unwrap_or_default();
    let is_damaged = view
        .tables
        .gpt
        .as_ref()
        .is_some_and(|gpt| gpt.good().is_some() && gpt.primary.damage.is_some());
    let mut put = |purpose, lba, bytes: &[u8]| {
        planner.write(purpose, view.tables.offset(lba), bytes).map(|()| planner.flush())
    };
    let (home, away) = (table.array_of(primary), table.array_of(backup));
    let to_primary = [
        ("primary GPT entries", home.start, &table.entries),
        ("primary GPT header", primary.lba, &sector(view.tables, primary, home.start, crc)?),
    ];
    let to_backup = [
        ("backup GPT entries", away.start, &table.entries),
        ("backup GPT header", backup.lba, &sector(view.tables, backup, away.start, crc)?),
    ];
    if is_damaged {
        // Under no valid header, new entries would speak against the backup that still counts.
        let old = GptTable::read(view)?;
        if in_use.overlaps(home) || old.entries != table.entries {
            let restored = sector(
                view.tables,
                &old.copies[0],
                in_use.start,
                old.array.checksum(&old.entries),
            )?;
            put("primary GPT header, pointing at the surviving entries", primary.lba, &restored)?;
        }
    }
    if !in_use.overlaps(home) && (is_damaged || in_use.overlaps(away)) {
        let mut steps = to_primary.into_iter().chain(to_backup);
        return Ok(steps.try_for_each(|(purpose, lba, bytes)| put(purpose, lba, bytes))?);
    }
    to_backup.into_iter().try_for_each(|(purpose, lba, bytes)| put(purpose, lba, bytes))?;
    if in_use.overlaps(home) && !view.peek(home)?.starts_with(&table.entries) {
        let borrowing = sector(view.tables, primary, away.start, crc)?;
        put("primary GPT header, pointing at the backup's entries", primary.lba, &borrowing)?;
    }
    Ok(to_primary.into_iter().try_for_each(|(purpose, lba, bytes)| put(purpose, lba, bytes))?)
}

/// The header's whole sector, for an array at `entries`, with both CRCs.
fn sector(
    tables: &Tables,
    copy: &GptCopy,
    entries: Lba,
    entries_crc32: u32,
) -> Result<alloc::vec::Vec<u8>, EditError> {
    let mut header = copy.header;
    (header.entries_lba, header.entries_crc32) = (entries.0, entries_crc32);
    header
        .update_checksums(&copy.rest)
        .map_err(|violation| invalid!("the GPT header's {violation}"))?;
    Ok([&record::write(&header, tables.offset(copy.lba))?[..], &copy.rest].concat())
}

/// The table's sectors are on the disk, and are neither one another's nor a partition's.
fn check_places(table: &GptTable, disk: Extent) -> Result<(), EditError> {
    let own = table.own_sectors();
    for (index, &wanted) in own.iter().enumerate() {
        if !disk.encloses(wanted) {
            return Err(refused!(
                GptPastEnd(wanted),
                "the GPT needs {wanted}, and the disk has {}; fit the table to the disk first",
                disk.sectors
            ));
        }
        if let Some(&taken) = own[..index].iter().find(|taken| taken.overlaps(wanted)) {
            return Err(EditError::Overlap { wanted, partition: None, taken });
        }
    }
    let usable = table.header().usable();
    let clear = Some(usable)
        .filter(|&usable| !own.iter().any(|own| own.overlaps(usable)))
        .unwrap_or_default();
    for (number, bytes) in table.array.used_slots(&table.entries) {
        let extent = GptEntry::from_bytes(bytes).extent();
        if !clear.encloses(extent)
            && let Some(wanted) = own.iter().find(|own| own.overlaps(extent))
        {
            return Err(refused!(
                NoRoomForTable(*wanted),
                "partition {number}, in {extent}, would overlap the GPT's own {wanted}"
            ));
        }
    }
    Ok(())
}
