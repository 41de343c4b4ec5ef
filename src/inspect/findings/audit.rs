//! The findings of one disk, as they are gathered.

use alloc::string::String;
use alloc::vec::Vec;

use super::code::Code;
use super::finding::Finding;
use crate::block::Lba;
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
    paths: Vec<String>,
    pub what: String,
    cure: Option<String>,
}

impl Fault {
    pub fn finding(&self) -> Finding {
        let Self { code, offset, paths, what, cure, .. } = self;
        let message =
            cure.as_ref().map_or_else(|| what.clone(), |cure| alloc::format!("{what}; {cure}"));
        Finding {
            code: *code,
            severity: code.severity(),
            offset: *offset,
            message,
            paths: paths.clone(),
        }
    }
}

pub(super) struct Audit<'a> {
    pub view: View<'a>,
    /// That of the findings that are added next.
    pub subject: Subject,
    pub faults: Vec<Fault>,
    /// Each EBR with its index in a dump, by sector.
    pub ebrs: Vec<(Lba, usize)>,
}

impl<'a> Audit<'a> {
    pub fn new(view: View<'a>) -> Self {
        let mut ebrs: Vec<_> = view.tables.ebrs().zip(0..).collect();
        ebrs.sort_by_cached_key(|&(Lba(lba), _)| lba);
        Self { view, subject: Subject::Disk, faults: Vec::new(), ebrs }
    }

    pub fn add(
        &mut self,
        code: Code,
        offset: u64,
        paths: Vec<String>,
        what: String,
        cure: Option<String>,
    ) {
        // Both copies of a damaged record may name the same field.
        let is_new = |&(index, path): &(usize, &String)| !paths[..index].contains(path);
        let paths = paths.iter().enumerate().filter(is_new).map(|(_, it)| it.clone()).collect();
        self.faults.push(Fault { subject: self.subject, code, offset, paths, what, cure });
    }

    pub fn has(&self, code: Code) -> bool {
        self.faults.iter().any(|fault| fault.code == code)
    }
}
