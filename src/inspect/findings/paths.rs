//! The dump paths of what a finding is about. `dump` gives the records these names.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::audit::Audit;
use crate::Record;
use crate::block::Lba;
use crate::disk::{Entry, Partition};
use crate::ondisk::types::MbrSlot;
use crate::runtime::record::section::Section;

pub(super) const PRIMARY: &str = "gpt.primary.header";
pub(super) const BACKUP: &str = "gpt.backup.header";

/// The most fields that are named where two copies differ.
const MOST_DIFFERENCES: usize = 32;

pub(super) fn fields<const N: usize>(record: &str, labels: [&str; N]) -> Vec<String> {
    labels.iter().map(|label| format!("{record}.{label}")).collect()
}

pub(super) fn mbr_slot(index: usize, label: &str) -> String {
    format!("mbr.slots[{index}].{label}")
}

pub(super) fn section<R: Record>(path: &str, record: &R) -> Section<'static> {
    Section::new(path.into(), 0, R::LAYOUT, record.encoded().as_ref().into())
}

/// The field that has this byte of a record.
pub(super) fn at<R: Record>(path: &str, record: &R, offset: usize) -> Option<String> {
    section(path, record).path_at(offset as u64)
}

/// The fields in which `suspect` differs from `other`, and then the same ones of `other`.
pub(super) fn differences(suspect: &Section<'_>, other: &Section<'_>) -> Vec<String> {
    let renamed = Section { path: suspect.path.clone(), ..other.clone() };
    let own = suspect.diff(&renamed).take(MOST_DIFFERENCES).map(|it| {
        // A variant may have another case in each.
        let twin = it.new.map(|_| format!("{}{}", other.path, &it.path[suspect.path.len()..]));
        (it.old.map(|_| it.path), twin)
    });
    let (own, twins): (Vec<_>, Vec<_>) = own.unzip();
    own.into_iter().chain(twins).flatten().collect()
}

impl Audit<'_> {
    /// The MBR or the EBR in this sector.
    pub(super) fn table_path(&self, lba: Lba) -> String {
        let first = self.ebrs.get(self.ebrs.partition_point(|&(own, _)| own < lba));
        first.filter(|(own, _)| *own == lba).map_or("mbr".into(), |(_, at)| format!("ebr[{at}]"))
    }

    /// The header of the GPT that is used.
    pub(super) fn header_path(&self) -> &'static str {
        let gpt = self.view.tables.gpt.as_ref();
        match gpt.and_then(|gpt| Some(gpt.good()?.0.my_lba != gpt.primary.lba.0)) {
            Some(true) => BACKUP,
            _ => PRIMARY,
        }
    }

    /// A field of a partition's entry, by its label in a GPT and in an MBR.
    pub(super) fn entry_field(&self, partition: &Partition, [gpt, mbr]: [&str; 2]) -> String {
        match partition.entry {
            Entry::Mbr { table, index, .. } => {
                format!("{}.slots[{index}].{mbr}", self.table_path(table))
            }
            Entry::Gpt(_) => {
                let copy = self.header_path().trim_end_matches(".header");
                format!("{copy}.entries[{}].{gpt}", partition.number() - 1)
            }
        }
    }

    pub(super) fn start_of(&self, partition: &Partition) -> String {
        self.entry_field(partition, ["first_lba", "start"])
    }

    pub(super) fn end_of(&self, partition: &Partition) -> String {
        self.entry_field(partition, ["last_lba", "sectors"])
    }

    pub(super) fn type_of(&self, partition: &Partition) -> String {
        self.entry_field(partition, ["partition_type"; 2])
    }

    /// The start of the first slot in use, which depends on the sector size.
    pub(super) fn first_start(&self) -> Option<String> {
        let index = self.view.tables.mbr.as_ref()?.slots.iter().position(MbrSlot::is_used)?;
        Some(mbr_slot(index, "start"))
    }
}
