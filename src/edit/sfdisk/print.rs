//! Prints headers and partitions as `sfdisk --dump` and `sfdisk --json` do. It reads no disk.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::values;
use crate::block::Extent;
use crate::disk::{DiskId, PartitionType};
use crate::ondisk::types::{GptEntry, MbrSlot};
use crate::runtime::record::Escaped;

/// Values, each with its key in a script.
pub type Fields = Vec<(&'static str, Value)>;

#[derive(Clone, Debug)]
pub enum Value {
    Number(u64),
    Word(String),
    /// In quotes, also in a script.
    Text(Vec<u8>),
    Flag,
}

pub fn word(text: impl ToString) -> Value {
    Value::Word(text.to_string())
}

pub fn id(id: DiskId) -> Value {
    Value::Word(match id {
        DiskId::Mbr(id) => format!("{id:#010x}"),
        DiskId::Gpt(guid) => format!("{guid:X}"),
    })
}

pub fn placed(extent: Extent, partition_type: PartitionType) -> Fields {
    let [start, size] = [extent.start.0, extent.sectors.0].map(Value::Number);
    let code = match partition_type {
        PartitionType::Gpt(guid) => format!("{:X}", guid.0),
        PartitionType::Mbr(byte) => format!("{:x}", byte.0),
    };
    [("start", start), ("size", size), ("type", Value::Word(code))].into()
}

pub fn slot_fields(extent: Extent, slot: &MbrSlot) -> Fields {
    let mut fields = placed(extent, slot.partition_type.into());
    fields.extend(slot.status.bootable().then_some(("bootable", Value::Flag)));
    fields
}

pub fn entry_fields(entry: &GptEntry) -> Fields {
    let mut fields = placed(entry.extent(), entry.partition_type.into());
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

pub fn headers(headers: &Fields, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    headers.iter().try_for_each(|(key, value)| match value {
        Value::Word(word) => writeln!(f, "{key}: {}", device_name(word)),
        _ => writeln!(f, "{key}: {value}"),
    })
}

pub fn partition(node: &str, fields: &Fields, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(f, "{} :", device_name(node))?;
    for (index, (key, value)) in fields.iter().enumerate() {
        write!(f, "{} {key}", if index == 0 { "" } else { "," })?;
        match value {
            Value::Number(number) => write!(f, "={number:12}")?,
            Value::Word(word) => write!(f, "={word}")?,
            Value::Text(bytes) => write_quoted(bytes, f)?,
            Value::Flag => {}
        }
    }
    writeln!(f)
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
pub struct Json<'e> {
    pub headers: &'e Fields,
    pub partitions: &'e [(String, Fields)],
}

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("{\n   \"partitiontable\": {")?;
        for (index, &(key, ref value)) in self.headers.iter().enumerate() {
            let key = match key {
                "label-id" => "id".into(),
                "table-length" => key.into(),
                _ => key.replace('-', ""),
            };
            write!(f, "{}\n      \"{key}\": {value}", if index == 0 { "" } else { "," })?;
        }
        for (index, (node, fields)) in self.partitions.iter().enumerate() {
            f.write_str(if index == 0 { ",\n      \"partitions\": [\n         {" } else { ",{" })?;
            write!(f, "\n            \"node\": {}", Value::Word(node.clone()))?;
            fields
                .iter()
                .try_for_each(|(key, value)| write!(f, ",\n            \"{key}\": {value}"))?;
            f.write_str("\n         }")?;
        }
        f.write_str(if self.partitions.is_empty() { "" } else { "\n      ]" })?;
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
