//! What is wrong with a disk. Rules on one record come from its schema; those across records are
//! the small functions here, a file for each subject.

/// Adds a finding: a code, a byte offset, then its message as for `format!`.
macro_rules! found {
    ($audit:expr, $code:ident, $offset:expr, $($message:tt)*) => {
        $audit.add($crate::inspect::Code::$code, $offset, alloc::format!($($message)*))
    };
}

mod code;
mod fat;
mod fat_readers;
mod gpt;
mod mbr;
mod partitions;
mod skipped;

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

pub use code::{Code, Severity};
pub(crate) use fat::fsinfo_fault;

use super::sector_size;
use crate::disk::view::View;
use crate::disk::{Error, TableKind};
use crate::volume::contents::{self, Survey};

/// Something that is wrong with a disk, or unusual.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Finding {
    /// What it is about.
    pub code: Code,
    /// How much it matters.
    pub severity: Severity,
    /// The byte of the disk where it is.
    pub offset: u64,
    /// What was found, what was expected, and what to do. Text from the disk is escaped in it.
    pub message: String,
}

impl Finding {
    /// Whether it is a warning or an error, and not only a note.
    pub fn needs_attention(&self) -> bool {
        self.severity > Severity::Note
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}] at byte {}: {}", self.severity, self.code, self.offset, self.message)
    }
}

/// What a finding is about, in terms that stay the same when a table is rewritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Disk,
    /// The partition that starts at this byte.
    Partition(u64),
    /// The volume that starts at this byte.
    Volume(u64),
}

struct Audit<'a> {
    view: View<'a>,
    /// That of the findings that are added next.
    subject: Subject,
    findings: Vec<(Subject, Finding)>,
}

impl Audit<'_> {
    fn add(&mut self, code: Code, offset: u64, message: String) {
        let finding = Finding { code, severity: code.severity(), offset, message };
        self.findings.push((self.subject, finding));
    }

    fn has(&self, code: Code) -> bool {
        self.findings.iter().any(|(_, finding)| finding.code == code)
    }
}

pub(crate) fn all(view: View<'_>) -> Result<Vec<Finding>, Error> {
    findings_of(view, &contents::survey(view)?)
}

pub(super) fn findings_of(view: View<'_>, survey: &Survey<'_>) -> Result<Vec<Finding>, Error> {
    Ok(audit(view, survey)?.into_iter().map(|(_, finding)| finding).collect())
}

/// The findings of the table, and of the volumes in `survey`, the most severe first.
pub(crate) fn audit(view: View<'_>, survey: &Survey<'_>) -> Result<Vec<(Subject, Finding)>, Error> {
    let mut audit = Audit { view: view, subject: Subject::Disk, findings: Vec::new() };
    let (current, other) = (view.scan.sector_size, sector_size::other(view)?);
    if let Some(size) = other {
        let what =
            if view.scan.gpt.is_some() { "the GPT lines" } else { "EBRs or boot sectors line" };
        found!(
            audit,
            SectorSizeMismatch,
            0,
            "{what} up at {size} bytes a sector, not at {current}; read the disk with \
                 `--sector-size {size}`"
        );
    }
    // At the wrong size all of an MBR disk seems broken, and nothing else is worth saying. A
    // GPT that cannot be read at its device's size is an error still.
    if other.is_none() || view.scan.gpt.is_some() {
        match &view.scan.gpt {
            Some(gpt) => audit.gpt(gpt)?,
            None => audit.stale_gpt(survey)?,
        }
        match view.scan.table() {
            Some(TableKind::Gpt) => audit.protective_mbr(),
            Some(TableKind::Mbr) => audit.chains(),
            None => audit.missing_table(survey)?,
        }
        audit.skipped()?;
        audit.partitions();
        audit.volumes(survey)?;
    }
    audit.findings.sort_by_key(|(_, finding)| core::cmp::Reverse(finding.severity));
    Ok(audit.findings)
}
