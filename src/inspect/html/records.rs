//! A dump as the page's data. `data.js` has its types.
//!
//! A large table has thousands of records with the same fields. So the paths and the places of those
//! are written once, as a *shape*, and a record is only its values.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Formatter};

use super::json::{Text, list, object};
use crate::runtime::record::layout::Kind;
use crate::runtime::record::outline::{Content, Remark, Row};
use crate::runtime::record::section::{Element, Section};
use crate::runtime::record::{Dump, Escaped, Field, Layout};

/// Writes the keys `sections`, `shapes` and `types`.
pub fn write(dump: &Dump<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let (mut types, mut shapes) = (Types::default(), Shapes::default());
    f.write_str(r#""sections":["#)?;
    for (index, section) in dump.sections().iter().enumerate() {
        let element = match section.element {
            Element::Record(layout) => {
                object!(typeName: Text(layout.name()), type: types.of(layout))
            }
            Element::Plain(field) => types.field(field),
        };
        let (gap, path, offset) =
            (if index == 0 { "" } else { ",\n" }, Text(&section.path), section.offset);
        let records = records(section, &mut shapes);
        write!(
            f,
            r#"{gap}{{"path":{path},"offset":{offset},"element":{element},"records":{},"hex":""#,
            list(&records)
        )?;
        section.bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))?;
        f.write_str("\"}")?;
    }
    write!(f, r#"],"shapes":{},"types":{}"#, list(&shapes.all), list(&types.all))
}

/// The index of each is as in a path, and empty outside an array.
fn records(section: &Section<'_>, shapes: &mut Shapes) -> Vec<String> {
    let (mut records, mut open) = (Vec::new(), None::<Open>);
    section.rows(&mut |row| {
        let path = row.path.to_string();
        let own = &path[section.path.len()..];
        let (index, inner) = own.split_at(section.stride.and(own.find(']')).map_or(0, |at| at + 1));
        records.extend(open.take_if(|open| open.index != index).map(|done| done.close(shapes)));
        open.get_or_insert_with(|| Open::new(index, row.bytes.start)).add(inner, &row);
    });
    records.extend(open.map(|last| last.close(shapes)));
    records
}

/// A record whose rows are being gathered.
struct Open {
    index: String,
    offset: usize,
    shape: Vec<String>,
    values: Vec<String>,
}

impl Open {
    fn new(index: &str, offset: usize) -> Self {
        Self { index: index.into(), offset, shape: Vec::new(), values: Vec::new() }
    }

    fn add(&mut self, path: &str, row: &Row<'_>) {
        let (offset, size) = (row.bytes.start - self.offset, row.bytes.len());
        let bits = row.bits.map(|(first, width)| object!(first: first, width: width));
        self.shape.push(object!(path: Text(path), offset: offset, size: size; if bits: bits));
        self.values.push(match &row.content {
            Content::Link(target) => object!(target: target),
            Content::Value(value, None) => Text(value).to_string(),
            Content::Value(value, Some(remark)) => {
                let (grade, verdict) = match remark {
                    Remark::ChecksumHolds => ("good", "checksum holds".into()),
                    Remark::Wrong(how, true) => ("warning", format!("wrong: {how}")),
                    Remark::Wrong(how, false) => ("error", format!("wrong: {how}")),
                };
                object!(text: Text(value), grade: Text(grade), verdict: Text(verdict))
            }
        });
    }

    fn close(self, shapes: &mut Shapes) -> String {
        let shape = shapes.number(list(&self.shape).to_string());
        let Self { index, offset, values, .. } = self;
        object!(index: Text(index), offset: offset, shape: shape, values: list(&values))
    }
}

#[derive(Default)]
struct Shapes {
    all: Vec<String>,
    numbers: BTreeMap<String, usize>,
}

impl Shapes {
    fn number(&mut self, shape: String) -> usize {
        *self.numbers.entry(shape).or_insert_with_key(|shape| {
            self.all.push(shape.clone());
            self.all.len() - 1
        })
    }
}

/// The comment and the fields of each record, and of the cases of each variant.
#[derive(Default)]
struct Types {
    all: Vec<String>,
    /// By the address of the layout, since names may repeat from one schema to another.
    numbers: BTreeMap<usize, usize>,
}

impl Types {
    fn of(&mut self, layout: &Layout<'_>) -> usize {
        let address = core::ptr::from_ref(layout).addr();
        if let Some(&number) = self.numbers.get(&address) {
            return number;
        }
        let links = layout.links().iter().map(|link| &link.element);
        let number = self.add(layout.doc, &mut layout.fields().iter().chain(links));
        self.numbers.insert(address, number);
        number
    }

    fn add(&mut self, doc: &str, fields: &mut dyn Iterator<Item = &Field<'_>>) -> usize {
        let fields: Vec<_> = fields.map(|field| self.field(field)).collect();
        self.all.push(object!(doc: Text(Escaped(doc)), fields: list(&fields)));
        self.all.len() - 1
    }

    fn field(&mut self, field: &Field<'_>) -> String {
        let mut kind = field.kind;
        while let Kind::Array(element, _) = kind {
            kind = *element;
        }
        let inner = match kind {
            Kind::Record(layout) => Some(self.of(layout)),
            Kind::Variant(_, cases) => Some(self.add("", &mut cases.iter().map(|(_, case)| case))),
            _ => None,
        };
        let is_unnamed = field.label().split('@').next() == Some("padding");
        let is_undescribed = (field.is_padding() && is_unnamed).then_some(true);
        object!(
            label: Text(field.label()), typeName: Text(field.type_name()), doc: Text(Escaped(field.doc));
            if type: inner, isUndescribed: is_undescribed
        )
    }
}
