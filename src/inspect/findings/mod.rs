//! What is wrong with a disk. Rules on one record come from its schema; those across records are
//! the small functions here, a file for each subject.

/// Adds a finding: a code, a byte offset, the dump paths that it is about, and what is wrong, as
/// for `format!`. After a semicolon comes the rest of its message, which says what to do.
macro_rules! found {
    ($audit:expr, $code:ident, $offset:expr => $paths:expr, $what:literal $(, $value:expr)* $(; $cure:literal $(, $more:expr)*)?) => {{
        let cure = None$(.or(Some(alloc::format!($cure $(, $more)*))))?;
        let paths = $paths.into_iter().collect();
        $audit.add($crate::inspect::Code::$code, $offset, paths, alloc::format!($what $(, $value)*), cure)
    }};
}

mod audit;
mod backups;
mod checksums;
mod code;
mod fat;
mod fat_paths;
mod fat_readers;
mod finding;
mod formats;
mod gpt;
mod gpt_copies;
mod gpt_paths;
mod inner;
mod mbr;
mod partitions;
mod paths;
mod skipped;
mod volume_paths;

use alloc::vec::Vec;

use audit::Audit;
pub(crate) use audit::{Fault, Subject};
pub use code::{Code, Severity};
pub(crate) use fat::fsinfo_fault;
pub use finding::Finding;
pub(super) use mbr::slot_offset;

use super::sector_size;
use crate::disk::view::View;
use crate::disk::volume::contents::{self, Survey};
use crate::disk::{Error, TableKind};

pub(crate) fn all(view: View<'_>) -> Result<Vec<Finding>, Error> {
    findings_of(view, &contents::survey(view)?)
}

pub(super) fn findings_of(view: View<'_>, survey: &Survey<'_>) -> Result<Vec<Finding>, Error> {
    Ok(audit(view, survey)?.iter().map(Fault::finding).collect())
}

/// The findings of the table, and of the volumes in `survey`, the most severe first.
pub(crate) fn audit(view: View<'_>, survey: &Survey<'_>) -> Result<Vec<Fault>, Error> {
    let mut audit = Audit::new(view);
    let (current, other) = (view.tables.sector_size, sector_size::other(view)?);
    if let Some(size) = other {
        let what =
            if view.tables.gpt.is_some() { "the GPT is" } else { "the EBRs or the volumes are" };
        found!(audit, SectorSizeMismatch, 0 => audit.first_start(),
            "{what} found with sectors of {size} bytes, and not with {current}";
            "read the disk with `--sector-size {size}`");
    }
    // At the wrong size all of an MBR disk seems broken, and nothing else is worth saying. A
    // GPT that cannot be read at its device's size is an error still.
    if other.is_none() || view.tables.gpt.is_some() {
        match &view.tables.gpt {
            Some(gpt) => audit.gpt(gpt)?,
            None => audit.stale_gpt(survey)?,
        }
        match view.tables.table() {
            Some(TableKind::Gpt) => audit.protective_mbr(),
            Some(TableKind::Mbr) => audit.chains()?,
            None => audit.missing_table(survey)?,
        }
        audit.added_checksums()?;
        audit.skipped()?;
        audit.partitions();
        audit.volumes(survey)?;
        audit.lost_superblocks(survey)?;
        for (area, held) in survey.areas.iter().chain(&survey.beside_table) {
            audit.formats(area, held)?;
        }
        audit.inner_partitions(survey)?;
    }
    audit.faults.sort_by_cached_key(|it| Severity::Error as u64 - it.code.severity() as u64);
    Ok(audit.faults)
}
