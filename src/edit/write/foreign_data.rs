//! Keeps an entry array from being written over somebody's data.

use alloc::format;
use alloc::vec::Vec;

use crate::block::Extent;
use crate::disk::Error;
use crate::disk::view::View;
use crate::edit::editor::Origin;
use crate::edit::planner::Planner;
use crate::edit::table::{GptTable, Table};
use crate::gpt::EntryArray;
use crate::record::is_zero;
use crate::types::{Ebr, GptEntry, Mbr};

pub fn check(planner: &mut Planner<'_>, table: &GptTable, origin: Origin) -> Result<(), Error> {
    for (index, copy) in table.copies.iter().enumerate() {
        let (place, is_primary) = (table.array_of(copy), index == 0);
        if planner.found_blank(place) {
            continue;
        }
        let Some(offset) = first_foreign(planner.view, table, place, origin)? else {
            continue;
        };
        let found = format!("{place} hold other data, from byte {offset} on");
        if is_primary {
            planner.hazard(format!(
                "{found}, such as a boot loader, and the GPT's entries would overwrite it; put \
                 them past that data with `--array-lba`, on `apply` or `convert`"
            ));
        } else if origin == Origin::New || origin == Origin::Grown {
            // A used disk has something in its last sectors, and a backup can go nowhere else.
            planner.note(format!("{found}; the backup GPT replaces it"));
        } else {
            planner.hazard(format!(
                "{found}, and the backup GPT would overwrite it; copy it elsewhere if it is needed"
            ));
        }
    }
    Ok(())
}

fn first_foreign(
    view: View<'_>,
    table: &GptTable,
    place: Extent,
    origin: Origin,
) -> Result<Option<u64>, Error> {
    let scan = view.scan;
    let copies = || scan.gpt.iter().flat_map(|gpt| [&gpt.primary, &gpt.backup]);
    let mut ours: Vec<_> = copies().filter_map(|copy| Some(copy.sound()?.1.extent())).collect();
    if ours.iter().any(|array| array.encloses(place)) {
        return Ok(None);
    }
    let found = view.peek(place)?;

    ours.extend(copies().map(|copy| Extent::sector(copy.lba)));
    // In the place of a damaged array, what is in the slots of partitions is that array's remains.
    match (&scan.gpt, scan.good_copy()) {
        (Some(gpt), Some((header, array))) => {
            let entries = view.sectors(array.extent())?;
            for old in view
                .array_places(gpt, header, array, array.own(&entries))?
                .into_iter()
                .filter(|it| it.overlaps(place))
            {
                match view.foreign_data(old, array, array.own(&entries))? {
                    None => ours.push(old),
                    foreign if old == place => return Ok(foreign),
                    Some(_) => {}
                }
            }
        }
        (Some(_), None) => return view.foreign_data(place, table.array, &table.entries),
        _ => {}
    }
    for stray in view.stray_headers()? {
        let bytes = EntryArray::new(&stray.header, stray.sector_size)
            .map(|it| it.extent().bytes(stray.sector_size));
        let covering =
            [bytes.unwrap_or_default(), Extent::sector(stray.lba).bytes(stray.sector_size)];
        ours.extend(covering.map(|bytes| Extent::covering(bytes, scan.sector_size)));
    }
    if origin == Origin::New {
        ours.extend(replaced(view)?);
    }
    let start = scan.offset(place.start);
    for run in Extent::subtract([place], ours) {
        let bytes = run.bytes(scan.sector_size);
        let (from, to) = (
            (bytes.start - start) as usize,
            ((bytes.end - start) as usize).min(table.entries.len()),
        );
        for at in (from..to).step_by(GptEntry::SIZE) {
            let slot = &found[at..to.min(at + GptEntry::SIZE)];
            if let Some(first) =
                slot.iter().position(|&byte| byte != 0).filter(|_| !view.is_old_entry(slot))
            {
                return Ok(Some(start + (at + first) as u64));
            }
        }
    }
    Ok(None)
}

/// What a new table is meant to replace: the old table's partitions, or a whole disk that had
/// some other use. Data on a disk that is otherwise blank was put there to be kept.
fn replaced(view: View<'_>) -> Result<Vec<Extent>, Error> {
    let scan = view.scan;
    let fills_sector_zero =
        view.record::<Mbr>(0)?.is_some_and(|mbr| mbr.slots != Mbr::default().slots);
    let is_volume = match view.bare_area() {
        Some(area) => view.contents_of(&area)? != crate::Contents::Unknown,
        None => false,
    };
    if is_volume || (scan.mbr.is_none() && fills_sector_zero) {
        return Ok([scan.extent()].into());
    }
    let is_data = |it: &&crate::Partition| it.mbr_slot().is_none_or(|slot| !slot.is_protective());
    Ok(scan
        .partitions
        .iter()
        .filter(is_data)
        .map(|it| it.extent())
        .chain(scan.ebrs().map(Extent::sector))
        .collect())
}

/// A conversion has no choice of sector for a header, and next to none for an EBR, so what these
/// replace is only mentioned.
pub fn mention_single_sectors(planner: &mut Planner<'_>, table: &Table) -> Result<(), Error> {
    let sectors: Vec<_> = match table {
        Table::Gpt(table) => table.copies.iter().map(|copy| (copy.lba, "a GPT header")).collect(),
        Table::Mbr(table) => table
            .chain()
            .iter()
            .flat_map(|chain| &chain.0)
            .map(|node| (node.lba, "an EBR"))
            .collect(),
    };
    let view = planner.view;
    for (lba, what) in sectors {
        let is_old_table = view.has_gpt_signature(view.scan.offset(lba))?
            || view.record::<Ebr>(view.scan.offset(lba))?.is_some_and(|ebr| ebr.has_signature());
        if !is_old_table && !is_zero(&view.sector(lba)?) {
            planner.note(format!(
                "sector {lba} holds other data, such as a boot loader's, and {what} replaces it"
            ));
        }
    }
    Ok(())
}
