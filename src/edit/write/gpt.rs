//! Writes a GPT one copy at a time, so that there is always one that can be read.

use super::foreign_data;
use crate::Record;
use crate::block::Extent;
use crate::edit::EditError;
use crate::edit::editor::Origin;
use crate::edit::error::invalid;
use crate::edit::planner::Planner;
use crate::edit::table::{GptCopy, GptTable};
use crate::types::GptEntry;

const PURPOSES: [[&str; 2]; 2] =
    [["primary GPT entries", "primary GPT header"], ["backup GPT entries", "backup GPT header"]];

pub(in crate::edit) fn write(
    planner: &mut Planner<'_>,
    table: &GptTable,
    origin: Origin,
) -> Result<(), EditError> {
    let scan = planner.view.scan;
    if origin != Origin::New && scan.gpt.as_ref().is_some_and(|gpt| gpt.primary_ignored) {
        return Err(invalid!(
            "the primary GPT is switched off by IGNOREME, so no change is safe from a power cut; \
             use ChromeOS's cgpt"
        ));
    }
    check_places(table, scan.extent())?;
    if origin != Origin::New {
        planner.doubt_primary();
    }

    let old = scan.gpt.as_ref().filter(|gpt| gpt.good().is_some());
    // The copy that readers use now goes last.
    let order = if old.is_some_and(|gpt| gpt.primary.damage.is_some()) { [0, 1] } else { [1, 0] };
    let moved_backup = old.map(|gpt| gpt.backup).filter(|backup| backup.lba != table.copies[1].lba);
    let crc = table.array.checksum(&table.entries);
    for index in order {
        let (copy, [entries, header]) = (&table.copies[index], PURPOSES[index]);
        let mut steps = [
            (entries, table.array_of(copy).start, &table.entries),
            (header, copy.lba, &sector(copy, crc)?),
        ];
        // Between these two the primary is invalid, and its header must lead to a sound backup.
        if index == 0 && order == [1, 0] && moved_backup.is_some() {
            steps.reverse();
        }
        for (purpose, lba, bytes) in steps {
            planner.write(purpose, scan.offset(lba), bytes)?;
            planner.flush();
        }
    }
    foreign_data::check(planner, table, origin)?;
    planner.write_record(
        if table.mbr.is_hybrid() { "hybrid MBR" } else { "protective MBR" },
        0,
        &table.mbr,
    )?;
    planner.flush();
    if let Some(old) = moved_backup.filter(|backup| backup.header.is_some()) {
        let is_in_use = table.own_sectors().iter().any(|own| own.contains(old.lba))
            || scan.partitions.iter().any(|partition| partition.extent().contains(old.lba));
        if !is_in_use {
            planner.zero(
                "old backup GPT header, cleared",
                scan.offset(old.lba),
                scan.sector_size.bytes(),
            )?;
        }
    }
    Ok(())
}

/// The header's whole sector, with both CRCs.
fn sector(copy: &GptCopy, entries_crc32: u32) -> Result<alloc::vec::Vec<u8>, EditError> {
    let mut header = copy.header;
    header.entries_crc32 = entries_crc32;
    header
        .update_checksums(&copy.rest)
        .map_err(|violation| invalid!("the GPT header's {violation}"))?;
    Ok([&header.to_bytes(), &copy.rest[..]].concat())
}

/// The table's sectors are on the disk, and are neither one another's nor a partition's.
fn check_places(table: &GptTable, disk: Extent) -> Result<(), EditError> {
    let own = table.own_sectors();
    for (index, &wanted) in own.iter().enumerate() {
        if !disk.encloses(wanted) {
            return Err(invalid!(
                "the GPT needs {wanted}, and the disk has {}; if all partitions fit, run `grow` \
                 first",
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
            return Err(invalid!(
                "partition {number}, in {extent}, would overlap the GPT's own {wanted}"
            ));
        }
    }
    Ok(())
}
