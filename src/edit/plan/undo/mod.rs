//! Saves the sectors that a plan will overwrite, and plans their return.

pub(super) mod error;
mod file;
mod restore;

use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::path::Path;

pub use error::UndoError;
pub use restore::{plan, plan_from_reader};

use super::changes;
use super::error::EditError;
use super::overlay::Overlay;
use super::writes::Plan;
use crate::block::{Extent, Lba, NewFile};
use crate::disk::probe::Recognised;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::runtime::record::crc32::crc32;
use file::{UndoKind, Writer};

pub fn to_file(view: View<'_>, plan: &Plan, path: &Path) -> Result<(), EditError> {
    plan.check(view)?;
    let (new, file) = NewFile::create(path).map_err(UndoError::Io)?;
    to_writer(view, plan, &mut &file)?;
    Ok(new.finish(file).map_err(UndoError::Io)?)
}

pub fn to_writer(view: View<'_>, plan: &Plan, writer: &mut dyn Write) -> Result<(), EditError> {
    plan.check(view)?;
    let tables = &Tables::new(view.device, Some(plan.sector_size))?;
    save(View { tables, ..view }, plan, BufWriter::new(writer))
}

fn save(view: View<'_>, plan: &Plan, writer: impl Write) -> Result<(), EditError> {
    let sector_size = plan.sector_size;
    let witnesses = witnesses(view, plan)?;
    let steps =
        plan.writes.iter().map(|write| write.extent.sectors.0 + u64::from(write.then_flush));
    let records = steps.sum::<u64>() + witnesses.len() as u64;
    let mut out = Writer::start(writer, plan.disk_size, sector_size, records)?;
    for lba in witnesses {
        out.record(UndoKind::WITNESS, lba, crc32(&view.sector(lba)?), &[])?;
    }
    let mut overlay = Overlay::new(view.device, sector_size);
    for write in &plan.writes {
        for piece in write.pieces(sector_size) {
            let (extent, new) = piece?;
            let old = View { device: &overlay, ..view }.peek(extent)?;
            let sectors =
                old.chunks(sector_size.as_usize()).zip(new.chunks(sector_size.as_usize()));
            for (lba, (old, new)) in (extent.start.0..).zip(sectors) {
                out.record(UndoKind::WRITE, Lba(lba), crc32(new), old)?;
            }
        }
        if write.then_flush {
            out.record(UndoKind::FLUSH, Lba(0), 0, &[])?;
        }
        overlay.push(write.clone());
    }
    Ok(out.finish()?)
}

/// The sectors that the plan leaves alone, by which a later change shows: those of the table, the
/// first of each partition, the marks of each volume that an undo would cut or unlist, and any
/// that the plan names.
fn witnesses(view: View<'_>, plan: &Plan) -> Result<BTreeSet<Lba>, EditError> {
    let mut overlay = Overlay::new(view.device, plan.sector_size);
    plan.writes.iter().for_each(|write| overlay.push(write.clone()));
    let after = Tables::new(&overlay, Some(plan.sector_size))?;
    let table = after.metadata().flat_map(|extent| (extent.start.0..extent.end().0).map(Lba));
    let mut sectors: BTreeSet<_> =
        table.chain(after.partitions.iter().map(|it| it.start())).chain([Lba(0)]).collect();
    let later = View { device: &overlay, tables: &after, ..view };
    for change in changes::between(view.tables.real_partitions(), after.real_partitions()) {
        let Some(new) = change.new.filter(|_| !change.stays()) else { continue };
        let room = change.old.map(|old| old.size());
        let fitted = |it: &Recognised| room.is_some_and(|room| it.info.size.unwrap_or(0) <= room);
        let formats = later.probe(new.bytes())?.into_iter().filter(|it| !fitted(it));
        let marks = formats.flat_map(|it| it.signatures);
        sectors.extend(marks.map(|mark| Extent::covering(mark, plan.sector_size).start));
    }
    for &(extent, step) in &plan.witnesses {
        sectors.extend((extent.start.0..extent.end().0).step_by(step).map(Lba));
    }
    sectors.retain(|&lba| after.extent().contains(lba));
    for extent in plan.writes.iter().map(|write| write.extent) {
        while let Some(&written) = sectors.range(extent.start..extent.end()).next() {
            sectors.remove(&written);
        }
    }
    Ok(sectors)
}
