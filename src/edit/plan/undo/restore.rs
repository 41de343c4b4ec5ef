//! Plans the return of what an undo file holds.

use std::io::Read;
use std::sync::Arc;

use super::error::UndoError;
use super::file::{self, Batch, Index, UndoKind};
use crate::block::{Extent, Lba};
use crate::disk::Error;
use crate::disk::device::Device;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::edit::plan::guard::{Ranges, Scope};
use crate::edit::plan::{EditError, Input, Plan, Planner, changes};
use crate::runtime::record::crc32::crc32;

pub fn plan_from_reader(view: View<'_>, undo_file: &mut dyn Read) -> Result<Plan, EditError> {
    let bytes = Device::new(file::read(undo_file, view.tables.size)?);
    plan(view, bytes.size, &bytes.into())
}

/// Goes back through the plan's own states, and so is as safe against a power cut as it was.
pub fn plan(view: View<'_>, size: u64, undo_file: &Input) -> Result<Plan, EditError> {
    let index = Index::new(undo_file, size, view.tables.size)?;
    // An image does not remember the sector size that an edit was given.
    let tables = &Tables::new(view.device, Some(index.sector_size))?;
    let view = View { tables, ..view };
    let start = || Planner::new(view, Scope::Undo { changed: None, known: Ranges::default() });
    let mut planner = start()?;
    if let Some(lba) = first_changed(view, &index)? {
        return Err(UndoError::Changed(lba).into());
    }
    for batch in index.batches.iter().rev() {
        match batch.kind {
            UndoKind::FLUSH => planner.flush(),
            UndoKind::WRITE => put_back(&mut planner, batch)?,
            _ => {}
        }
    }
    if !changes_anything(&planner)? {
        planner = start()?;
    }
    note_partitions(&mut planner);
    planner.intent.scope = scope(&planner, &index)?;
    Ok(planner.finish()?)
}

/// A plan may change a sector and then change it back, which looks the same once it is undone.
fn changes_anything(planner: &Planner<'_>) -> Result<bool, Error> {
    for bytes in planner.written() {
        let run = Extent::covering(bytes, planner.view.tables.sector_size);
        if *planner.view.peek(run)? != *planner.pending().peek(run)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The guard describes what changes in the table. This tells what else is undone.
fn note_partitions(planner: &mut Planner<'_>) {
    let written = Ranges::from_iter(planner.written());
    for partition in planner.view.tables.real_partitions() {
        if written.overlaps(&partition.bytes()) {
            planner.note(format!("restore earlier contents of partition {}", partition.number()));
        }
    }
}

/// Visits each sector of a write: as `view` has it, its old contents, and the CRC of its new ones.
fn each_sector(
    view: View<'_>,
    batch: &Batch,
    mut visit: impl FnMut(Lba, &[u8], &[u8], u32),
) -> Result<(), Error> {
    let present = view.peek(batch.extent)?;
    let mut present = present.chunks(view.tables.sector_size.as_usize());
    batch.each(|record, old| {
        visit(Lba(record.lba), present.next().unwrap_or_default(), old, record.crc32);
        Ok(())
    })
}

/// The first sector that is not as any write of the plan found it or left it.
fn first_changed(view: View<'_>, index: &Index) -> Result<Option<Lba>, Error> {
    let mut writes: Vec<_> = index.of_kind(UndoKind::WRITE).collect();
    writes.sort_by_cached_key(|batch| batch.extent.start.0);
    // A sector may be written twice, so it is in doubt until all of its writes are seen.
    let (mut doubted, mut cleared) = (Ranges::default(), Ranges::default());
    for batch in writes {
        let start = batch.extent.start.0;
        if doubted.overlaps(&(0..start)) {
            break;
        }
        let (mut known, mut unknown) = (Vec::new(), Vec::new());
        each_sector(view, batch, |Lba(lba), now, old, new| {
            let is_known = now == old || crc32(now) == new;
            if is_known { &mut known } else { &mut unknown }.push(lba..lba + 1);
        })?;
        cleared = cleared.iter().filter(|run| run.end > start).chain(known).collect();
        doubted = Ranges::from_iter(doubted.iter().chain(unknown)).without(cleared.iter());
    }
    Ok(doubted.iter().next().map(|run| Lba(run.start)))
}

/// Plans the old contents for each sector that has the new ones. The others were never reached.
fn put_back(planner: &mut Planner<'_>, batch: &Batch) -> Result<(), Error> {
    let (mut runs, mut is_open) = (Vec::<Extent>::new(), false);
    each_sector(planner.pending(), batch, |lba, now, old, new| {
        // A run goes on over sectors that are as they were, so that there are few runs.
        if now != old {
            let is_due = crc32(now) == new;
            let run = runs.pop_if(|_| is_due && is_open);
            runs.extend(is_due.then(|| Extent::inclusive(run.map_or(lba, |it| it.start), lba)));
            is_open = is_due;
        }
    })?;
    let size = planner.view.tables.sector_size;
    for run in runs {
        let bytes = run.bytes(size);
        let skip = bytes.start - batch.extent.bytes(size).start;
        planner.depend_on(bytes.clone())?;
        planner.copy("old contents", run, Input(Arc::new(batch.clone())), skip);
        planner.intent.edits.push(bytes);
    }
    Ok(())
}

/// The first sector that the plan left alone and that has changed since, and which of the volumes
/// that are cut or unlisted the file has a record of.
fn scope(planner: &Planner<'_>, index: &Index) -> Result<Scope, Error> {
    let (view, after, mut marks) = (planner.view, planner.preview()?, Vec::new());
    let changes = changes::between(view.tables.real_partitions(), after.real_partitions());
    for old in changes.iter().filter(|change| !change.stays()).filter_map(|change| change.old) {
        marks.extend(view.probe(old.bytes())?.into_iter().flat_map(|format| format.signatures));
    }
    let (marks, mut changed) = (Ranges::from_iter(marks), None);
    let bytes = |extent: Extent| extent.bytes(index.sector_size);
    let mut known: Vec<_> = index.of_kind(UndoKind::WRITE).map(|it| bytes(it.extent)).collect();
    for batch in index.of_kind(UndoKind::WITNESS) {
        batch.each(|record, _| {
            let sector = Extent::sector(Lba(record.lba));
            if changed.is_none() && crc32(&view.peek(sector)?) != record.crc32 {
                changed = Some(sector.start);
            }
            known.extend(Some(bytes(sector)).filter(|it| marks.overlaps(it)));
            Ok(())
        })?;
    }
    Ok(Scope::Undo { changed, known: known.into_iter().collect() })
}
