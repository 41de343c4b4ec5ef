//! The fields that make a copy of a GPT unusable, or unlike the other.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::audit::Audit;
use super::paths::{self, fields};
use crate::Record;
use crate::block::is_zero;
use crate::disk::Error;
use crate::disk::gpt_state::{CopyState, GptState};
use crate::ondisk::gpt::{Damage, PRIMARY_LBA};
use crate::ondisk::types::{GptEntry, GptHeader};
use crate::runtime::record::section::Section;

/// One copy, with its name in a dump.
#[derive(Clone, Copy)]
pub(super) struct Side<'g> {
    name: &'static str,
    copy: &'g CopyState,
}

pub(super) fn sides(gpt: &GptState) -> [Side<'_>; 2] {
    [("primary", &gpt.primary), ("backup", &gpt.backup)].map(|(name, copy)| Side { name, copy })
}

impl Side<'_> {
    fn header(self) -> String {
        format!("gpt.{}.header", self.name)
    }
}

impl Audit<'_> {
    /// A wrong CRC is rarely the field at fault, so the fields that differ from `other` come first.
    pub(super) fn damage_paths(
        &self,
        own: Side<'_>,
        other: Side<'_>,
    ) -> Result<Vec<String>, Error> {
        let header = &own.header();
        Ok(match own.copy.damage {
            Some(Damage::Header(violation)) => {
                let found = self.view.record(self.view.tables.offset(own.copy.lba))?;
                let found: GptHeader = found.unwrap_or_default();
                let mut changed = header_differences(own, found, other);
                let broken = paths::at(header, &found, violation.offset());
                changed.extend(broken.filter(|path| !changed.contains(path)));
                changed
            }
            Some(Damage::ArrayChecksum { .. }) => {
                let crc = |side: Side<'_>| side.copy.header.map(|it| it.entries_crc32);
                let twin = crc(other).filter(|&it| Some(it) != crc(own)).map(|_| other);
                let crcs = [own]
                    .into_iter()
                    .chain(twin)
                    .map(|it| format!("{}.entries_crc32", it.header()));
                self.array_differences(own, other)?.into_iter().chain(crcs).collect()
            }
            Some(Damage::HeaderPastEnd | Damage::WrongPlace(_)) => {
                let has_header = own.copy.damage != Some(Damage::HeaderPastEnd)
                    && (own.copy.lba > PRIMARY_LBA || own.name == "primary");
                let place = has_header.then(|| format!("{header}.my_lba"));
                let link = other.copy.header.map(|_| format!("{}.alternate_lba", other.header()));
                place.into_iter().chain(link).collect()
            }
            Some(Damage::EntrySize(_)) => fields(header, ["entry_size"]),
            Some(Damage::ArrayTooLarge(_)) => fields(header, ["entry_count", "entry_size"]),
            Some(Damage::ArrayPastEnd(_)) => fields(header, ["entries_lba", "entry_count"]),
            None => Vec::new(),
        })
    }

    /// Where two valid copies disagree.
    pub(super) fn disagreement(
        &self,
        [primary, backup]: [Side<'_>; 2],
    ) -> Result<Vec<String>, Error> {
        let mut headers =
            header_differences(backup, backup.copy.header.unwrap_or_default(), primary);
        headers.retain(|path| !path.ends_with(".entries_crc32"));
        // An unused entry has no fields to show, so the copy that has more comes first.
        let used = |side| -> Result<_, Error> {
            Ok(self.array(side)?.map(|it| it.records().filter(|it| !is_zero(it)).count()))
        };
        let entries = match used(primary)? > used(backup)? {
            true => self.array_differences(primary, backup)?,
            false => self.array_differences(backup, primary)?,
        };
        Ok([headers, entries].concat())
    }

    fn array_differences(&self, own: Side<'_>, other: Side<'_>) -> Result<Vec<String>, Error> {
        let both = self.array(own)?.zip(self.array(other)?);
        Ok(both.map(|(own, other)| paths::differences(&own, &other)).unwrap_or_default())
    }

    /// A dump has the array of a valid header.
    pub(super) fn array(
        &self,
        Side { name, copy }: Side<'_>,
    ) -> Result<Option<Section<'static>>, Error> {
        let Some(array) = copy.array else { return Ok(None) };
        let offset = self.view.tables.offset(array.extent().start);
        Ok(self.view.bytes(offset, array.size())?.map(|bytes| Section {
            stride: Some(array.entry_size()),
            ..Section::new(format!("gpt.{name}.entries"), offset, GptEntry::LAYOUT, bytes)
        }))
    }
}

/// The fields of `found` that are not as the other copy's header implies, and those of that header.
fn header_differences(own: Side<'_>, found: GptHeader, other: Side<'_>) -> Vec<String> {
    let Some(mut twin) = other.copy.header else { return Vec::new() };
    (twin.my_lba, twin.alternate_lba) = (own.copy.lba.0, other.copy.lba.0);
    (twin.entries_lba, twin.header_crc32) = (found.entries_lba, found.header_crc32);
    let (own, other) = (own.header(), other.header());
    let mut changed =
        paths::differences(&paths::section(&own, &found), &paths::section(&other, &twin));
    // The other header has these two the other way round.
    changed.retain(|path| !fields(&other, ["my_lba", "alternate_lba"]).contains(path));
    changed
}

/// Words to end a message with, if the first of `paths` is a field that differs between the copies.
/// A signature or a CRC gets none, since the message names those already.
pub(super) fn first_change(paths: &[String]) -> String {
    let label = |path: &str| path.splitn(3, '.').nth(2).map(String::from);
    match paths {
        [first, rest @ ..]
            if !first.ends_with("signature")
                && !first.ends_with("crc32")
                && rest.iter().any(|twin| label(twin) == label(first)) =>
        {
            format!(" (the first difference is in {first})")
        }
        _ => String::new(),
    }
}
