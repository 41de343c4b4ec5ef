//! Schemas after checking: every name resolved, every size and offset known.

mod logic;

use std::ops::{Range, RangeInclusive};

pub use super::layout::Method;
use super::program::{Encoding, Shape, Usage};
use super::source::Span;
pub use logic::{Expr, Let, Link, Logic, Needs, Node, Requirement, Ty, Until, Weight};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
    /// That of its record, which a `big if` chooses when it is read.
    Chosen,
}

/// An index into [`Model::items`].
pub type ItemId = usize;

#[derive(Debug, Default)]
pub struct Model {
    /// Each item comes after the items that it holds. Those that it links to may come later.
    pub items: Vec<Item>,
    /// The items of the user's own files, in the order written.
    pub declared: Vec<ItemId>,
    /// In the order written.
    pub formats: Vec<Format>,
}

#[derive(Debug)]
pub struct Format {
    /// A record with no fields, which has its links. Its name is the format's type.
    pub item: ItemId,
    pub name: String,
    pub family: Option<String>,
    pub usage: Usage,
    pub signatures: Vec<Signature>,
    pub requirements: Vec<Requirement>,
    pub erased: Vec<Expr>,
    pub size: Option<Expr>,
    pub behind: Option<Expr>,
    pub label: Vec<(Expr, Encoding)>,
    pub uuid: Vec<(Expr, Encoding)>,
    /// How a UUID is spelled: each `#` takes a character, and none means decimal.
    pub spelling: Option<String>,
    pub partition_types: Option<(u128, u8)>,
    pub partitions: Vec<Partitions>,
}

/// All but `list` have an element of it in hand.
#[derive(Debug)]
pub struct Partitions {
    pub list: Expr,
    pub condition: Option<Expr>,
    pub start: Expr,
    pub size: Expr,
    pub number: Expr,
    pub kind: Option<Shown>,
    pub name: Option<Shown>,
}

/// Text, a number, or a member of this enum.
pub type Shown = (Expr, Encoding, Option<ItemId>);

/// A field of the record that `holder` gives.
#[derive(Debug)]
pub struct Signature {
    pub holder: Expr,
    /// Its offset, if that is a constant.
    pub at: Option<u64>,
    pub record: ItemId,
    pub field: usize,
}

#[derive(Debug)]
pub struct Item {
    pub name: Name,
    pub doc: Vec<String>,
    pub shipped: bool,
    pub size: usize,
    pub body: Body,
}

/// A name as the schema spells it, and as Rust does.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub written: String,
    pub rust: String,
    #[allow(dead_code, reason = "`build.rs` has no use for it")]
    pub span: Span,
}

#[derive(Debug)]
pub enum Body {
    Struct(Record),
    Bits(Record),
    Enum(Enum),
}

#[derive(Debug)]
pub struct Record {
    pub order: ByteOrder,
    /// Whether a `big if` of its own chooses that order, and not the record that holds it or
    /// links to it.
    pub has_order_test: bool,
    pub fields: Vec<Field>,
    /// The layout as a Python `struct` format.
    pub format: String,
    pub has_variants: bool,
    pub logic: Logic,
}

#[derive(Debug)]
pub struct Enum {
    /// [`Type::Integer`] or [`Type::Guid`].
    pub base: Type,
    /// In the order of their values.
    pub members: Vec<Member>,
    /// Each name, and the values that it stands for.
    pub sets: Vec<(String, Vec<u128>)>,
}

#[derive(Debug)]
pub struct Member {
    pub name: Name,
    pub doc: Vec<String>,
    /// An integer, or a GUID in the order of its text.
    pub value: u128,
    pub display: String,
    /// Other names that it is taken by, and never shown by.
    pub aliases: Vec<String>,
    pub is_dumped: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// Repeated padding has its offset added to both spellings.
    pub label: Name,
    pub doc: Vec<String>,
    pub ty: Type,
    pub type_name: String,
    pub place: Place,
    pub hex: bool,
    pub default: Option<Value>,
    pub rule: Option<Rule>,
    /// The rule applies only where this holds.
    pub condition: Option<Expr>,
    pub advisory: bool,
    /// Whether it is a shipped record in one that is not.
    pub opaque: bool,
}

/// Where a value lies in its record.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub offset: usize,
    pub size: usize,
    pub order: ByteOrder,
    /// For part of a bit group: which bits of those bytes, the lowest being 0.
    pub bits: Option<Range<u32>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    /// In a bit group, `size` is that of the smallest Rust integer that holds it.
    Integer {
        size: usize,
        signed: bool,
    },
    Float {
        size: usize,
    },
    Bool,
    Guid,
    /// `u8[N]`, or with `text`, `Ns`.
    Bytes {
        size: usize,
        text: bool,
    },
    Padding {
        size: usize,
    },
    Oem {
        size: usize,
    },
    Utf8 {
        size: usize,
    },
    Utf16 {
        units: usize,
    },
    Array {
        element: Box<Type>,
        count: usize,
    },
    Item(ItemId),
    Variant(Box<Variant>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    pub name: Name,
    /// The field that chooses, as its path was written.
    pub by: String,
    pub selector: Place,
    /// The selector as a Rust expression, starting from a variable named as its first field.
    /// Nothing for a byte of the cases themselves.
    pub selector_rust: Option<String>,
    /// The last case has no ranges, and takes all that the others leave.
    pub cases: Vec<Case>,
    /// The case that the selector's default chooses.
    pub default_case: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// A GUID is the number with the bits of its text.
    pub when: Vec<RangeInclusive<i128>>,
    pub field: Field,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integer(i128),
    Guid(u128),
    /// The bytes on disk: `start`, then `fill` to the end of the field.
    Bytes {
        start: Vec<u8>,
        fill: u8,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    Integers(Vec<RangeInclusive<i128>>),
    /// Only [`Value::Guid`] or only [`Value::Bytes`].
    OneOf(Vec<Value>),
    Checksum(Checksum),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Checksum {
    pub method: Method,
    /// Never empty.
    pub parts: Vec<Coverage>,
    /// Each from one offset up to another, in ascending order.
    pub except: Vec<(u64, u64)>,
    pub init: Option<Expr>,
    pub inverted: bool,
    pub negated: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Coverage {
    Bytes(Range<usize>),
    /// From the record's start, as many bytes as the field here says.
    Counted(Place),
    /// All that the link with this index leads to.
    Link(usize),
    /// A number, as this many bytes in the checksum's byte order.
    Number(Expr, u8),
    /// The bytes that a path leads to.
    Path(Expr),
}

impl Body {
    pub fn record(&self) -> Option<&Record> {
        match self {
            Self::Struct(record) | Self::Bits(record) => Some(record),
            Self::Enum(_) => None,
        }
    }

    pub fn record_mut(&mut self) -> Option<&mut Record> {
        match self {
            Self::Struct(record) | Self::Bits(record) => Some(record),
            Self::Enum(_) => None,
        }
    }
}

impl Record {
    /// Whether it has the byte order of the record that holds it or links to it.
    pub fn follows_order(&self) -> bool {
        self.order == ByteOrder::Chosen && !self.has_order_test
    }
}

impl Place {
    /// Whether the number here is a GUID.
    pub fn is_guid(&self) -> bool {
        self.size == 16 && self.bits.is_none()
    }
}

impl Value {
    /// An integer, or the number with the bits of a GUID.
    pub fn number(&self) -> Option<i128> {
        match *self {
            Self::Integer(value) => Some(value),
            Self::Guid(value) => Some(value.cast_signed()),
            Self::Bytes { .. } => None,
        }
    }
}

impl Type {
    pub fn is_padding(&self) -> bool {
        matches!(self, Self::Padding { .. })
    }

    /// The element of an array, however deep. Any other type is its own.
    pub fn innermost(&self) -> &Self {
        match self {
            Self::Array { element, .. } => element.innermost(),
            other => other,
        }
    }
}

impl Model {
    /// Saturates, so that the size limit can refuse any product of lengths.
    pub fn size_of(&self, ty: &Type) -> usize {
        match ty {
            Type::Bool => 1,
            Type::Guid => 16,
            Type::Integer { size, .. }
            | Type::Float { size }
            | Type::Bytes { size, .. }
            | Type::Padding { size }
            | Type::Oem { size }
            | Type::Utf8 { size } => *size,
            Type::Utf16 { units } => units.saturating_mul(2),
            Type::Array { element, count } => self.size_of(element).saturating_mul(*count),
            Type::Item(id) => self.items[*id].size,
            Type::Variant(variant) => variant.cases.first().map_or(0, |case| case.field.place.size),
        }
    }

    /// Whether a value of this type is a variant, or has one anywhere inside it.
    pub fn holds_variant(&self, ty: &Type) -> bool {
        match ty.innermost() {
            Type::Variant(_) => true,
            Type::Item(id) => {
                matches!(&self.items[*id].body, Body::Struct(inner) if inner.has_variants)
            }
            _ => false,
        }
    }

    /// The item, which the checker knows to be a struct or a bit group.
    pub fn record(&self, id: ItemId) -> &Record {
        self.items[id].body.record().expect("an expression names fields of records only")
    }

    /// The struct or the bit group that `ty` is.
    pub fn record_of(&self, ty: &Type) -> Option<ItemId> {
        match *ty {
            Type::Item(id) => self.items[id].body.record().map(|_| id),
            _ => None,
        }
    }

    /// Whether `ty` is or has elements of a record that [follows](Record::follows_order).
    pub fn follows_order(&self, ty: &Type) -> bool {
        self.record_of(ty.innermost()).is_some_and(|id| self.record(id).follows_order())
    }

    /// The link by which the chain that `link` starts goes on.
    pub fn next_of(&self, link: &Link) -> Option<(ItemId, &Link)> {
        let id = self.record_of(&link.element.ty).filter(|_| link.shape == Shape::Chain)?;
        Some((id, self.record(id).logic.links.iter().find(|it| it.shape == Shape::Next)?))
    }

    /// The tests that end what `link` leads to: its own `until`, and that of its chain.
    pub fn ends<'m>(&'m self, link: &'m Link) -> impl Iterator<Item = &'m Expr> {
        let links = [link].into_iter().chain(self.next_of(link).map(|(_, next)| next));
        links.filter_map(|link| link.until.as_ref()?.test())
    }

    /// Whether a value of this expression is given with its site, for its own links to use.
    pub fn keeps_site(&self, value: &Expr) -> bool {
        let holds_records =
            matches!(&value.ty, Ty::Stored(ty, _) if self.record_of(ty.innermost()).is_some());
        holds_records && value.is_placed && value.needs > Needs::Nothing
    }

    pub fn enum_of(&self, ty: &Type) -> Option<&Enum> {
        match ty {
            Type::Item(id) => match &self.items[*id].body {
                Body::Enum(named) => Some(named),
                Body::Struct(_) | Body::Bits(_) => None,
            },
            _ => None,
        }
    }

    /// The type that is stored: an enum's base, or `ty` itself.
    pub fn stored<'a>(&'a self, ty: &'a Type) -> &'a Type {
        self.enum_of(ty).map_or(ty, |named| &named.base)
    }
}

/// A value as the bytes that start its field, and the byte that fills the rest.
pub fn on_disk(value: &Value, place: &Place) -> (Vec<u8>, u8) {
    let (mut bytes, little_endian_groups) = match value {
        Value::Bytes { start, fill } => return (start.clone(), *fill),
        Value::Integer(value) => {
            (value.to_be_bytes()[16 - place.size..].to_vec(), vec![place.size])
        }
        Value::Guid(value) => (value.to_be_bytes().to_vec(), vec![4, 2, 2]),
    };
    if place.order != ByteOrder::Big {
        let mut rest = &mut bytes[..];
        for length in little_endian_groups {
            rest.split_off_mut(..length).unwrap_or_default().reverse();
        }
    }
    (bytes, 0)
}

/// UTF-16 in the other byte order.
pub fn swapped(units: &[u8]) -> Vec<u8> {
    units.chunks(2).flat_map(|unit| unit.iter().rev()).copied().collect()
}

/// The lines of a comment, as one.
pub fn paragraph(lines: &[String]) -> String {
    lines.iter().flat_map(|line| line.split_whitespace()).collect::<Vec<_>>().join(" ")
}
