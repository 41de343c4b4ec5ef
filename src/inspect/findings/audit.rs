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

pub(super) struct Audit<'a> {
    pub view: View<'a>,
    /// That of the findings that are added next.
    pub subject: Subject,
    pub findings: Vec<(Subject, Finding)>,
}

impl Audit<'_> {
    pub fn add(&mut self, code: Code, offset: u64, message: String) {
        let finding = Finding { code, severity: code.severity(), offset, message };
        self.findings.push((self.subject, finding));
    }

    pub fn has(&self, code: Code) -> bool {
        self.findings.iter().any(|(_, finding)| finding.code == code)
    }
}
