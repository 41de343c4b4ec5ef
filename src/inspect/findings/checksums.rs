//! The checksums over links that someone has added to the schemas of tables and of FAT. Opening a
//! disk judges only what lies in a record, and the array of a GPT.

use alloc::vec::Vec;

use super::audit::Audit;
use crate::Record;
use crate::disk::Error;
use crate::inspect::dump::{self, Formats, Owner};
use crate::ondisk::types::{BootSector, DirEntry, Ebr, GptHeader, Mbr};
use crate::runtime::record::layout::Kind;
use crate::runtime::record::section::Verdict;
use crate::runtime::record::{Escaped, Field, Layout, Link};

/// The records that a dump of a table or of a FAT volume starts from.
const ROOTS: [&Layout<'_>; 5] =
    [Mbr::LAYOUT, Ebr::LAYOUT, GptHeader::LAYOUT, BootSector::LAYOUT, DirEntry::LAYOUT];

/// The checksum that has findings of its own.
const JUDGED: &str = "entries_crc32";

impl Audit<'_> {
    pub(super) fn added_checksums(&mut self) -> Result<(), Error> {
        // A dump costs as much as all the other findings, so it is spared if it can show none.
        let seen = &mut Vec::new();
        if !ROOTS.iter().any(|root| leads_to_one(root, seen)) {
            return Ok(());
        }
        let (dump, owners) = dump::with_owners(self.view, Formats::Own)?;
        let is_in_use = |it: &Owner| matches!(it, Owner::Mbr | Owner::Gpt | Owner::Fat(_));
        for (section, _) in dump.sections().iter().zip(owners).filter(|(_, it)| is_in_use(it)) {
            for &((offset, _), verdict) in &section.verdicts {
                if let Verdict::Broken(violation) = verdict
                    && violation.is_of_checksum()
                    && violation.field() != JUDGED
                    && !violation.is_advisory()
                {
                    let offset = section.offset.saturating_add(offset as u64);
                    found!(self, ChecksumWrong, offset
                        => section.path_at(offset),
                        "in {}, the checksum {violation}",
                        Escaped(&section.path));
                }
            }
        }
        Ok(())
    }
}

fn leads_to_one<'a>(layout: &'a Layout<'a>, seen: &mut Vec<&'a str>) -> bool {
    if seen.contains(&layout.name()) {
        return false;
    }
    seen.push(layout.name());
    layout.fields().iter().any(|field| is_or_holds_one(field, seen))
        || layout.links().iter().filter_map(Link::layout).any(|target| leads_to_one(target, seen))
}

fn is_or_holds_one<'a>(field: &'a Field<'a>, seen: &mut Vec<&'a str>) -> bool {
    let mut kind = field.kind;
    while let Kind::Array(element, _) = kind {
        kind = *element;
    }
    match kind {
        Kind::Record(layout) => leads_to_one(layout, seen),
        Kind::Variant(_, cases) => cases.iter().any(|(_, case)| is_or_holds_one(case, seen)),
        _ => field.checksum().is_some() && field.needs_area() && field.label() != JUDGED,
    }
}
