//! A table as `sfdisk --dump` and `sfdisk --json` print it.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::rounding::default_grain;
use super::values;
use crate::block::{Extent, Lba};
use crate::disk::DiskId;
use crate::disk::view::View;
use crate::edit::new_partition::Grid;
use crate::edit::plan::EditError;
use crate::edit::table::GptTable;
use crate::inspect::{leftovers, sector_size};
use crate::ondisk::gpt::USUAL_ARRAY;
use crate::ondisk::types::{GptAttributes, GptEntry, GptHeader, MbrSlot};
use crate::runtime::record::Escaped;

/// A disk's table. It displays as the script that `sfdisk --dump` prints.
#[derive(Clone, Debug)]
pub struct Export {
    /// Each with its key in a script, and in JSON.
    pub(super) headers: Vec<(&'static str, &'static str, Value)>,
    pub(super) partitions: Vec<(String, Vec<(&'static str, Value)>)>,
    pub(super) omissions: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(u64),
    Word(String),
    /// In quotes, also in a script.
    Text(Vec<u8>),
    Flag,
}

pub fn export(view: View<'_>, device: &str) -> Result<Export, EditError> {
    let Some(tables) = leftovers::unannounced_gpt(view)? else {
        return Export::of(view, device);
    };
    let mut export = Export::of(View { tables: &tables, ..view }, device)?;
    export
        .omissions
        .push("sector 0 does not announce this GPT, so it may be left from an earlier use".into());
    Ok(export)
}

impl Export {
    pub(super) fn of(view: View<'_>, device: &str) -> Result<Self, EditError> {
        let tables = view.tables;
        let word = |text: &dyn fmt::Display| Value::Word(text.to_string());
        let (label, id) = match tables.id().ok_or(EditError::NoTable)? {
            DiskId::Mbr(id) => ("dos", format!("{id:#010x}")),
            DiskId::Gpt(guid) => ("gpt", format!("{guid:X}")),
        };
        let mut export =
            Export { headers: Vec::new(), partitions: Vec::new(), omissions: Vec::new() };
        export.headers.extend([
            ("label", "label", word(&label)),
            ("label-id", "id", word(&id)),
            ("device", "device", word(&device)),
            ("unit", "unit", word(&"sectors")),
        ]);
        if let Some((header, _)) = tables.good_copy() {
            export.headers.push(("first-lba", "firstlba", Value::Number(header.first_usable_lba)));
            export.headers.push(("last-lba", "lastlba", Value::Number(header.last_usable_lba)));
            let is_unusual = header.entry_count != GptHeader::default().entry_count;
            export.headers.extend(
                is_unusual.then(|| ("table-length", "table-length", word(&header.entry_count))),
            );
        }
        if let Some(start) = moved_array(view)? {
            export.omissions.push(format!(
                "the primary array is at sector {start}, perhaps to leave room for a boot loader, \
                 and a script cannot say so; on another disk, `apply` it with `--array-lba {start}`"
            ));
        }
        let grain = default_grain(tables.sectors(), tables.sector_size);
        export
            .headers
            .extend((grain != Grid::DEFAULT_BYTES).then(|| ("grain", "grain", word(&grain))));
        export.headers.push((
            "sector-size",
            "sectorsize",
            Value::Number(tables.sector_size.bytes()),
        ));
        let mut rows = Vec::new();
        for partition in &tables.partitions {
            let (number, extent) = (partition.number(), partition.extent());
            rows.extend(partition.mbr_slot().map(|slot| (number, slot_fields(extent, slot))));
            if let Some(entry) = partition.gpt_entry() {
                rows.push((number, entry_fields(entry)));
                if values::respelled(entry.attributes, GptAttributes::default())
                    != GptAttributes::default()
                {
                    export.omissions.push(format!(
                        "partition {number} has attribute bits from 3 to 47, which a script \
                         cannot hold"
                    ));
                }
            }
        }
        for (chain, mbr) in
            tables.chains.iter().flat_map(|chain| tables.mbr.as_ref().map(|mbr| (chain, mbr)))
        {
            rows.push((
                chain.slot as u32 + 1,
                slot_fields(chain.container, &mbr.slots[chain.slot]),
            ));
            export.omissions.extend(
                chain.fault.map(|fault| format!("{fault}, so logical partitions may be missing")),
            );
        }
        if tables.gpt.is_some() && tables.good_copy().is_none() {
            export
                .omissions
                .push("the GPT cannot be read, so this is only its protective MBR".into());
        }
        if let Some(size) = sector_size::other(view)? {
            export
                .omissions
                .push(format!("the disk lines up at {size} bytes a sector, so this may be wrong"));
        }
        rows.sort_by_cached_key(|&(number, _)| u64::from(number));
        export.partitions =
            rows.into_iter().map(|(number, fields)| (node(device, number), fields)).collect();
        Ok(export)
    }

    /// Displays what `sfdisk --json` prints.
    pub fn json(&self) -> impl fmt::Display + '_ {
        Json(self)
    }

    /// What the disk has, or may have, that the script does not say.
    pub fn omissions(&self) -> &[String] {
        &self.omissions
    }
}

fn moved_array(view: View<'_>) -> Result<Option<Lba>, EditError> {
    if view.tables.good_copy().is_none() || view.tables.mbr.is_none() {
        return Ok(None);
    }
    let start = Lba(GptTable::read(view)?.header().entries_lba);
    Ok(Some(start).filter(|&start| start > USUAL_ARRAY))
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

pub(super) fn placed(extent: Extent, partition_type: String) -> Vec<(&'static str, Value)> {
    let [start, size] = [extent.start.0, extent.sectors.0].map(Value::Number);
    [("start", start), ("size", size), ("type", Value::Word(partition_type))].into()
}

pub(super) fn slot_fields(extent: Extent, slot: &MbrSlot) -> Vec<(&'static str, Value)> {
    let mut fields = placed(extent, format!("{:x}", slot.partition_type.0));
    fields.extend(slot.status.bootable().then_some(("bootable", Value::Flag)));
    fields
}

pub(super) fn entry_fields(entry: &GptEntry) -> Vec<(&'static str, Value)> {
    let mut fields = placed(entry.extent(), format!("{:X}", entry.partition_type.0));
    fields.push(("uuid", Value::Word(format!("{:X}", entry.unique_guid))));
    let texts = [
        ("name", values::name_bytes(&entry.name)),
        ("attrs", values::attributes_text(entry.attributes).into_bytes()),
    ];
    fields.extend(
        texts
            .into_iter()
            .filter(|(_, text)| !text.is_empty())
            .map(|(key, text)| (key, Value::Text(text))),
    );
    fields
}

/// A file's name, on one line and with no quote that a parser would take for a string's.
fn device_name(name: &str) -> String {
    if name.contains(|c: char| c.is_control() || c == '"') {
        Escaped(name).to_string().replace('"', "\\x22")
    } else {
        name.into()
    }
}

impl fmt::Display for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (key, _, value) in &self.headers {
            match value {
                Value::Number(number) => writeln!(f, "{key}: {number}")?,
                Value::Word(word) => writeln!(f, "{key}: {}", device_name(word))?,
                Value::Text(_) | Value::Flag => {}
            }
        }
        for (index, (node, fields)) in self.partitions.iter().enumerate() {
            write!(f, "{}{} :", if index == 0 { "\n" } else { "" }, device_name(node))?;
            for (index, (key, value)) in fields.iter().enumerate() {
                write!(f, "{} {key}", if index == 0 { "" } else { "," })?;
                match value {
                    Value::Number(number) => write!(f, "={number:12}")?,
                    Value::Word(word) => write!(f, "={word}")?,
                    Value::Text(bytes) => write_quoted(bytes, f)?,
                    Value::Flag => {}
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

fn write_quoted(bytes: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str("=\"")?;
    bytes.iter().try_for_each(|&byte| match byte {
        b' '..=b'~' if !b"\"\\$`".contains(&byte) => f.write_char(byte.into()),
        _ => write!(f, "\\x{byte:02x}"),
    })?;
    f.write_char('"')
}

/// Written out here to match sfdisk's layout, and so that it needs no JSON library.
struct Json<'e>(&'e Export);

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("{\n   \"partitiontable\": {")?;
        for (index, (_, key, value)) in self.0.headers.iter().enumerate() {
            write!(f, "{}\n      \"{key}\": {value}", if index == 0 { "" } else { "," })?;
        }
        for (index, (node, fields)) in self.0.partitions.iter().enumerate() {
            f.write_str(if index == 0 { ",\n      \"partitions\": [\n         {" } else { ",{" })?;
            write!(f, "\n            \"node\": {}", Value::Word(node.clone()))?;
            fields
                .iter()
                .try_for_each(|(key, value)| write!(f, ",\n            \"{key}\": {value}"))?;
            f.write_str("\n         }")?;
        }
        f.write_str(if self.0.partitions.is_empty() { "" } else { "\n      ]" })?;
        f.write_str("\n   }\n}\n")
    }
}

/// As JSON.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Number(number) => return number.fmt(f),
            Self::Flag => return f.write_str("true"),
            Self::Word(word) => word.into(),
            Self::Text(bytes) => String::from_utf8_lossy(bytes),
        };
        f.write_char('"')?;
        text.chars().try_for_each(|c| match c {
            '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default()),
            _ if c.is_control() => write!(f, "\\u{:04x}", u32::from(c)),
            _ => f.write_char(c),
        })?;
        f.write_char('"')
    }
}
