//! Records, dumps and layouts as data.

use core::fmt;

use serde::ser::{Serialize, SerializeMap, SerializeSeq, Serializer};

use super::dump::Dump;
use super::layout::{Field, Kind, Layout, Link, Member};
use super::oem::{self, CodePage};
use super::place::Place;
use super::section::{Line, Verdict};
use super::value::Value;
use super::{Record, utf8, walk};

/// A list with an object for each line: `offset`, `size`, `path`, `value`, `name`, `hex`, `valid`.
impl Serialize for Dump<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(None)?;
        self.lines(|line| list.serialize_element(line))?;
        list.end()
    }
}

impl Serialize for Line<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = self.leaf.value();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("offset", &self.offset())?;
        map.serialize_entry("size", &value.bytes().len())?;
        map.serialize_entry("path", &Text(self.leaf.path))?;
        map.serialize_entry("value", &value)?;
        if let Kind::Enum(members) = value.kind {
            map.serialize_entry("name", &Member::name_in_dump(members, value.number()))?;
        }
        if !matches!(value.kind, Kind::Record(_)) {
            map.serialize_entry("hex", &Text(PackedHex(value.bytes())))?;
        }
        let holds = self.verdicts().map(|verdict| !matches!(verdict, Verdict::Broken(_)));
        if let Some(valid) = holds.reduce(|a, b| a && b) {
            map.serialize_entry("valid", &valid)?;
        }
        map.end()
    }
}

/// Numbers, flags and text as themselves. Plain bytes are null, since `hex` has them.
impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let text = |chars: &mut dyn Iterator<Item = char>| chars.collect::<alloc::string::String>();
        match (self.kind, self.integer(), self.guid()) {
            (Kind::Bool, Some(value), _) => serializer.serialize_bool(value != 0),
            (Kind::Signed, ..) => serializer.serialize_i64(self.place.signed(self.record)),
            (_, Some(_), _) => serializer.serialize_u64(self.place.unsigned(self.record)),
            (_, _, Some(guid)) => serializer.collect_str(&guid),
            (Kind::Float, ..) => serializer.serialize_f64(self.float()),
            (Kind::Chars, ..) => self.ascii().serialize(serializer),
            (Kind::Oem, ..) => {
                let bytes = oem::trimmed(self.bytes()).iter();
                text(&mut bytes.map(|&byte| CodePage::default().decode(byte))).serialize(serializer)
            }
            (Kind::Utf8, ..) => text(&mut utf8::chars(self.bytes())).serialize(serializer),
            (Kind::Utf16, ..) => text(&mut super::utf16::chars(self.units())).serialize(serializer),
            _ => serializer.serialize_none(),
        }
    }
}

/// Serialises a record as a map of its fields, without padding. An enum is its number or its GUID,
/// plain bytes are text in hex, and a variant is a map of its one case.
///
/// The shipped records are `Serialize` by this. For one of your own, write
/// `#[serde(serialize_with = "diskschema::record::serialize")]`.
pub fn serialize<R: Record, S: Serializer>(record: &R, serializer: S) -> Result<S::Ok, S::Error> {
    let (kind, place) =
        (Kind::Record(R::LAYOUT), Place::new(0, R::LAYOUT.size(), record.byte_order()));
    Tree(Value { kind, place, hex: false, record: record.encoded().as_ref() }).serialize(serializer)
}

/// A value with all that is inside it.
struct Tree<'v>(Value<'v>);

impl Serialize for Tree<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = self.0;
        match value.kind {
            Kind::Record(layout) => {
                let record = &value.record[value.place.range()];
                let layout = layout.in_order(value.place.order).for_bytes(record);
                let fields = layout.fields().iter().filter(|field| !field.is_padding());
                serializer.collect_map(fields.map(|field| {
                    (
                        field.label(),
                        Tree(Value { kind: field.kind, place: field.place, hex: false, record }),
                    )
                }))
            }
            Kind::Array(&kind, count) => serializer.collect_seq(
                walk::elements(value.place, count)
                    .map(|place| Tree(Value { kind, place, ..value })),
            ),
            Kind::Variant(selector, cases) => {
                let case = walk::chosen(selector, cases, value.record).map(|field| {
                    let place = Place { offset: value.place.offset, ..field.place };
                    (field.label(), Tree(Value { kind: field.kind, place, ..value }))
                });
                serializer.collect_map(case)
            }
            Kind::Bytes | Kind::Padding => serializer.collect_str(&PackedHex(value.bytes())),
            Kind::Chars if value.ascii().is_none() => {
                serializer.collect_str(&PackedHex(value.bytes()))
            }
            _ => value.serialize(serializer),
        }
    }
}

/// An object with `name`, `size`, `labels`, `format` and `fields`, and `links` if it has any.
impl Serialize for Layout<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(5 + usize::from(!self.links().is_empty())))?;
        map.serialize_entry("name", self.name())?;
        map.serialize_entry("size", &self.size())?;
        map.serialize_entry("labels", &self.labels().collect::<alloc::vec::Vec<_>>())?;
        map.serialize_entry("format", self.format())?;
        map.serialize_entry("fields", self.fields())?;
        if !self.links().is_empty() {
            map.serialize_entry("links", self.links())?;
        }
        map.end()
    }
}

/// An object with `label` and `type`.
impl Serialize for Link<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([("label", self.label()), ("type", self.type_name())])
    }
}

/// An object with `label`, `type`, `offset`, `size`, `padding`, and in a bit group `bits`.
impl Serialize for Field<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("label", self.label())?;
        map.serialize_entry("type", self.type_name())?;
        map.serialize_entry("offset", &self.offset())?;
        map.serialize_entry("size", &self.size())?;
        map.serialize_entry("padding", &self.is_padding())?;
        if let Some(bits) = self.bits() {
            map.serialize_entry("bits", &bits)?;
        }
        map.end()
    }
}

/// Serialises as the string that it displays.
pub(crate) struct Text<T>(pub T);

impl<T: fmt::Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

struct PackedHex<'b>(&'b [u8]);

impl fmt::Display for PackedHex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
