//! The findings of one disk, as they are gathered.

use alloc::string::String;
use alloc::vec::Vec;

use super::code::Code;
use super::finding::Finding;
use crate::disk::view::View;

/// What a finding is about, in terms that stay the same when a table is rewritten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Disk,
    /// The partition that starts at this byte.
    Partition(u64),
    /// The volume that starts at this byte.
    Volume(u64),
}

/// A finding in its parts.
pub(crate) struct Fault {
    pub subject: Subject,
    pub code: Code,
    pub offset: u64,
    pub what: String,
    cure: Option<String>,
}

impl Fault {
    pub fn finding(&self) -> Finding {
        let Self { code, offset, what, cure, .. } = self;
        let message =
            cure.as_ref().map_or_else(|| what.clone(), |cure| alloc::format!("{what}; {cure}"));
        Finding { code: *code, severity: code.severity(), offset: *offset, message }
    }
}

pub(super) struct Audit<'a> {
    pub view: View<'a>,
    /// That of the findings that are added next.
    pub subject: Subject,
    pub faults: Vec<Fault>,
}

impl Audit<'_> {
    pub fn add(&mut self, code: Code, offset: u64, what: String, cure: Option<String>) {
        self.faults.push(Fault { subject: self.subject, code, offset, what, cure });
    }

    pub fn has(&self, code: Code) -> bool {
        self.faults.iter().any(|fault| fault.code == code)
    }
}
