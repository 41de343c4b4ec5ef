//! A disk's table as a script: first all that is read, then what to say of it. `print` has the form.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use super::print::{self, Fields, Json, Value, word};
use super::rounding::default_grain;
use super::values;
use crate::block::{Lba, SectorSize};
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::edit::new_partition::Grid;
use crate::edit::plan::EditError;
use crate::inspect::{leftovers, rebuild, sector_size};
use crate::ondisk::gpt::USUAL_ARRAY;
use crate::ondisk::types::{GptAttributes, GptEntry, GptHeader};

/// A disk's table. It displays as the script that `sfdisk --dump` prints.
#[derive(Clone, Debug)]
pub struct Export {
    headers: Fields,
    partitions: Vec<(String, Fields)>,
    omissions: Vec<String>,
}

pub fn export(view: View<'_>, device: &str) -> Result<Export, EditError> {
    let Some(tables) = leftovers::unannounced_gpt(view)? else {
        return Export::of(view, device);
    };
    let mut export = Export::of(View { tables: &tables, ..view }, device)?;
    export.omissions.push(
        "sector 0 has no valid protective MBR, so this GPT may be left from an earlier use".into(),
    );
    Ok(export)
}

impl Export {
    pub(super) fn of(view: View<'_>, device: &str) -> Result<Self, EditError> {
        let array = rebuild::arrays(view)?.map(|arrays| arrays.places[0].start);
        let other_size = sector_size::other(view)?;
        Ok(Self {
            headers: headers(view.tables, device).ok_or(EditError::NoTable)?,
            partitions: partitions(view.tables, device),
            omissions: omissions(view.tables, array, other_size),
        })
    }

    /// Displays what `sfdisk --json` prints.
    pub fn json(&self) -> impl fmt::Display + '_ {
        Json { headers: &self.headers, partitions: &self.partitions }
    }

    /// What the disk has, or may have, that the script does not say.
    pub fn omissions(&self) -> &[String] {
        &self.omissions
    }
}

impl fmt::Display for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print::headers(&self.headers, f)?;
        f.write_str(if self.partitions.is_empty() { "" } else { "\n" })?;
        self.partitions.iter().try_for_each(|(node, fields)| print::partition(node, fields, f))
    }
}

fn headers(tables: &Tables, device: &str) -> Option<Fields> {
    let mut headers = Vec::from([
        ("label", word(values::label(tables.table()?))),
        ("label-id", print::id(tables.id()?)),
        ("device", word(device)),
        ("unit", word("sectors")),
    ]);
    if let Some((header, _)) = tables.good_copy() {
        headers.push(("first-lba", Value::Number(header.first_usable_lba)));
        headers.push(("last-lba", Value::Number(header.last_usable_lba)));
        let is_unusual = header.entry_count != GptHeader::default().entry_count;
        headers.extend(is_unusual.then(|| ("table-length", word(header.entry_count))));
    }
    let grain = default_grain(tables.sectors(), tables.sector_size);
    headers.extend((grain != Grid::DEFAULT_BYTES).then(|| ("grain", word(grain))));
    headers.push(("sector-size", Value::Number(tables.sector_size.bytes())));
    Some(headers)
}

/// By number, with the extended ones.
fn partitions(tables: &Tables, device: &str) -> Vec<(String, Fields)> {
    let mut rows = Vec::new();
    for it in &tables.partitions {
        rows.extend(it.mbr_slot().map(|slot| (it.number(), print::slot_fields(it.extent(), slot))));
        rows.extend(it.gpt_entry().map(|entry| (it.number(), print::entry_fields(entry))));
    }
    for chain in &tables.chains {
        let fields =
            tables.mbr.map(|mbr| print::slot_fields(chain.container, &mbr.slots[chain.slot]));
        rows.extend(fields.map(|fields| (chain.slot as u32 + 1, fields)));
    }
    rows.sort_by_cached_key(|&(number, _)| u64::from(number));
    rows.into_iter().map(|(number, fields)| (node(device, number), fields)).collect()
}

/// `array` is the primary's start, and `other_size` another at which the disk lines up.
fn omissions(tables: &Tables, array: Option<Lba>, other_size: Option<SectorSize>) -> Vec<String> {
    let mut all = Vec::new();
    if let Some(start) = array.filter(|&start| start > USUAL_ARRAY) {
        all.push(format!(
            "the primary GPT's entry array is at sector {start}, perhaps to leave room for a boot \
             loader, and a script cannot express that; on another disk, `apply` the script with \
             `--array-lba {start}`"
        ));
    }
    let none = GptAttributes::default();
    let has_unnamed = |entry: &GptEntry| values::respelled(entry.attributes, none) != none;
    for partition in tables.partitions.iter().filter(|it| it.gpt_entry().is_some_and(has_unnamed)) {
        all.push(format!(
            "partition {} has reserved attribute bits set (among bits 3 to 47), which a script \
             cannot express, so they are left out",
            partition.number()
        ));
    }
    let faults = tables.chains.iter().filter_map(|chain| chain.fault);
    all.extend(faults.map(|fault| format!("{fault}, so logical partitions may be missing")));
    if tables.gpt.is_some() && tables.good_copy().is_none() {
        all.push("the GPT cannot be read, so this is only its protective MBR".into());
    }
    if let Some(size) = other_size {
        all.push(format!(
            "the disk seems to have a sector size of {size} bytes, so this script may be wrong; \
             try `--sector-size {size}`"
        ));
    }
    all
}

/// The name that Linux and udev give a partition of `device`.
fn node(device: &str, number: u32) -> String {
    let is_link = ["/dev/disk/by-", "/dev/mapper/"].iter().any(|folder| device.starts_with(folder));
    let joint = if is_link {
        "-part"
    } else if device.ends_with(|c: char| c.is_ascii_digit()) {
        "p"
    } else {
        ""
    };
    format!("{device}{joint}{number}")
}
