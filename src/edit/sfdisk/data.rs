//! A script as data, with the keys of `sfdisk --json`.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::line::{self, Line, Sign};
use super::parse::MAX_PARTITIONS;
use super::script::{Script, on_line};
use super::values::{self, Amount};

use crate::edit::plan::{EditError, invalid};

/// Declares a struct whose keys may all be left out, and that has no others.
macro_rules! keys {
    ($name:ident { $($(#[$attribute:meta])* $key:ident: $ty:ty,)* }) => {
        #[derive(Default, Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields)]
        struct $name {
            $($(#[$attribute])* #[serde(skip_serializing_if = "Option::is_none")] $key: Option<$ty>,)*
        }
    };
}

keys!(Table {
    /// sfdisk has all the rest inside this.
    partitiontable: Box<Table>,
    label: Scalar,
    id: Scalar,
    device: Scalar,
    unit: Scalar,
    firstlba: Scalar,
    lastlba: Scalar,
    #[serde(rename = "table-length")]
    table_length: Scalar,
    grain: Scalar,
    sectorsize: Scalar,
    partitions: Vec<Partition>,
});

keys!(Partition {
    node: String,
    number: u32,
    start: Scalar,
    size: Scalar,
    r#type: Scalar,
    uuid: Scalar,
    name: String,
    attrs: Scalar,
    bootable: bool,
});

/// A number or text, as a script would spell it.
struct Scalar(String);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Scalar;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a whole number or text")
            }

            fn visit_i64<E>(self, number: i64) -> Result<Scalar, E> {
                Ok(text(number))
            }

            fn visit_u64<E>(self, number: u64) -> Result<Scalar, E> {
                Ok(text(number))
            }

            fn visit_str<E>(self, own: &str) -> Result<Scalar, E> {
                Ok(text(own))
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

impl Serialize for Scalar {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.parse::<u64>().ok().filter(|number| number.to_string() == self.0) {
            Some(number) => serializer.serialize_u64(number),
            None => serializer.serialize_str(&self.0),
        }
    }
}

fn text(value: impl ToString) -> Scalar {
    Scalar(value.to_string())
}

impl<'de> Deserialize<'de> for Script {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (table, mut script) =
            (Table::deserialize(deserializer)?, Self { is_data: true, ..Self::default() });
        match table.fill(&mut script) {
            Ok(()) => Ok(script),
            Err(error) => Err(de::Error::custom(script.located(error))),
        }
    }
}

impl Table {
    fn fill(self, script: &mut Script) -> Result<(), EditError> {
        if let Some(inner) = self.partitiontable {
            inner.fill(script)?;
        }
        let headers = [
            ("label", self.label),
            ("label-id", self.id),
            ("unit", self.unit),
            ("first-lba", self.firstlba),
            ("last-lba", self.lastlba),
            ("table-length", self.table_length),
            ("grain", self.grain),
            ("sector-size", self.sectorsize),
        ];
        for (key, value) in headers {
            value.map_or(Ok(()), |value| script.header(0, key, &value.0))?;
        }
        for (number, partition) in (1..).zip(self.partitions.unwrap_or_default()) {
            script.lines.push((number, on_line(number, partition.line())?));
        }
        match script.lines.len() {
            0 if script.label.is_none() => {
                Err(invalid!("the table has no `label` and no `partitions`"))
            }
            0..=MAX_PARTITIONS => Ok(()),
            _ => Err(invalid!("this is past the limit of {MAX_PARTITIONS} partitions")),
        }
    }
}

impl Partition {
    fn line(self) -> Result<Line, EditError> {
        let mut line = Line {
            number: self
                .number
                .map(Ok)
                .or(self.node.as_deref().map(line::number_in))
                .transpose()?,
            name: self.name.map(|name| name.parse()).transpose()?,
            is_bootable: self.bootable == Some(true),
            clears_bootable: self.bootable == Some(false),
            ..Line::default()
        };
        let fields = [
            ("start", self.start),
            ("size", self.size),
            ("type", self.r#type),
            ("uuid", self.uuid),
            ("attrs", self.attrs),
        ];
        for (field, value) in fields {
            value.map_or(Ok(()), |value| line.set(field, &value.0))?;
        }
        Ok(line)
    }

    fn of(line: &Line) -> Self {
        Self {
            node: None,
            number: line.number,
            start: spelled(line.signs[0], line.start),
            size: spelled(line.signs[1], line.size),
            r#type: line.partition_type.as_ref().map(text),
            uuid: line.uuid.map(text),
            name: line.name.map(|name| name.to_string()),
            attrs: line.attributes.map(values::attributes_text).map(Scalar),
            bootable: (line.is_bootable || line.clears_bootable).then_some(line.is_bootable),
        }
    }
}

fn spelled(sign: Option<Sign>, amount: Option<Amount>) -> Option<Scalar> {
    let sign = sign.map(|sign| if sign == Sign::Plus { "+" } else { "-" });
    let amount = amount.map(|amount| match amount {
        Amount::Sectors(count) => count.to_string(),
        Amount::Bytes(bytes) if bytes.is_multiple_of(1 << 20) => format!("{}MiB", bytes >> 20),
        Amount::Bytes(bytes) => format!("{}.{:03}KB", bytes / 1000, bytes % 1000),
    });
    (sign.is_some() || amount.is_some())
        .then(|| Scalar(format!("{}{}", sign.unwrap_or(""), amount.unwrap_or_default())))
}

/// Without its seed and its array's place, which are no part of a script's text either.
impl Serialize for Script {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let table = Table {
            label: self.label.map(values::label).map(text),
            id: self.id.as_ref().map(|(_, id)| text(id)),
            firstlba: spelled(None, self.first_lba),
            lastlba: spelled(None, self.last_lba),
            table_length: self.table_length.map(text),
            grain: self.grain.map(text),
            sectorsize: self.sector_size.map(text),
            partitions: Some(self.lines.iter().map(|(_, line)| Partition::of(line)).collect()),
            ..Table::default()
        };
        table.serialize(serializer)
    }
}
