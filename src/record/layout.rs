//! A record's fields as data. Checks, dumps, diffs and `set` all work from this.

use super::checksum::Checksum;
use super::place::Place;

/// The fields of a record, whether it was compiled in or read from a schema at run time.
///
/// ```
/// use diskschema::{Record, types::MbrSlot};
///
/// assert_eq!(MbrSlot::LAYOUT.size(), 16);
/// assert_eq!(MbrSlot::LAYOUT.format(), "<B3sB3sII");
/// assert_eq!(MbrSlot::LAYOUT.labels().last(), Some("sectors"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout<'a> {
    name: &'a str,
    size: usize,
    format: &'a str,
    fields: &'a [Field<'a>],
}

impl<'a> Layout<'a> {
    #[doc(hidden)]
    pub const fn new(name: &'a str, size: usize, format: &'a str, fields: &'a [Field<'a>]) -> Self {
        Self { name, size, format, fields }
    }

    /// The record's name.
    pub const fn name(&self) -> &'a str {
        self.name
    }

    /// The record's size in bytes.
    pub const fn size(&self) -> usize {
        self.size
    }

    /// The layout as a format for Python's `struct` module, with its byte-order prefix.
    ///
    /// What a format cannot say is given as bytes: a nested record, a GUID, or a field in the
    /// other byte order. A bit group is one value.
    pub const fn format(&self) -> &'a str {
        self.format
    }

    /// The fields in order, padding included.
    pub const fn fields(&self) -> &'a [Field<'a>] {
        self.fields
    }

    /// Where a field of a shipped record starts, for messages that point at it.
    #[cfg(feature = "alloc")]
    pub(crate) fn offset_of(&self, label: &str) -> u64 {
        self.fields
            .iter()
            .find(|field| field.label == label)
            .map_or(0, |field| field.offset() as u64)
    }

    /// The labels of the fields that are not padding.
    pub fn labels(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.fields.iter().filter(|field| !field.is_padding()).map(Field::label)
    }
}

/// One field of a [`Layout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field<'a> {
    label: &'a str,
    type_name: &'a str,
    pub(crate) place: Place,
    pub(crate) kind: Kind<'a>,
    pub(crate) hex: bool,
    pub(crate) rule: Option<Rule<'a>>,
    pub(crate) is_advisory: bool,
}

impl<'a> Field<'a> {
    #[doc(hidden)]
    pub const fn new(label: &'a str, type_name: &'a str, place: Place, kind: Kind<'a>) -> Self {
        Self { label, type_name, place, kind, hex: false, rule: None, is_advisory: false }
    }

    #[doc(hidden)]
    pub const fn in_hex(self) -> Self {
        Self { hex: true, ..self }
    }

    #[doc(hidden)]
    pub const fn with_rule(self, rule: Rule<'a>) -> Self {
        Self { rule: Some(rule), ..self }
    }

    #[doc(hidden)]
    pub const fn advisory(self) -> Self {
        Self { is_advisory: true, ..self }
    }

    /// The label, as dumps give it.
    pub const fn label(&self) -> &'a str {
        self.label
    }

    /// The type, as the schema spells it.
    pub const fn type_name(&self) -> &'a str {
        self.type_name
    }

    /// The first byte, counted from the record's start. In a bit group it is 0.
    pub const fn offset(&self) -> usize {
        self.place.offset
    }

    /// The size in bytes. In a bit group it is that of the whole group.
    pub const fn size(&self) -> usize {
        self.place.size
    }

    /// In a bit group, the bits that the field takes, where bit 0 is the lowest.
    pub fn bits(&self) -> Option<core::ops::Range<u8>> {
        self.place.bits.map(|(first, width)| first..first + width)
    }

    /// Whether the field is unused bytes or bits.
    pub const fn is_padding(&self) -> bool {
        matches!(self.kind, Kind::Padding)
    }
}

/// Inclusive ranges of integers.
pub type Ranges<'a> = &'a [(i128, i128)];

#[inline]
pub(crate) fn contains(ranges: Ranges<'_>, value: i128) -> bool {
    ranges.iter().any(|&(first, last)| (first..=last).contains(&value))
}

/// What a field's bytes mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(
    missing_docs,
    reason = "only generated code names these, one for each type of the language"
)]
pub enum Kind<'a> {
    Unsigned,
    Signed,
    Float,
    Bool,
    Guid,
    Bytes,
    /// Bytes that are shown as text if they can be.
    Chars,
    Padding,
    Oem,
    Utf8,
    Utf16,
    /// Over a GUID if the field has 16 bytes, and otherwise over an integer.
    Enum(&'a [Member<'a>]),
    Record(&'a Layout<'a>),
    Array(&'a Kind<'a>, usize),
    /// The selector, and the cases. The last case takes all that the others leave.
    Variant(Place, &'a [(Ranges<'a>, Field<'a>)]),
}

/// A named value of an enum. A list of them is sorted by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Member<'a> {
    pub(crate) value: u128,
    pub(crate) label: &'a str,
    pub(crate) display: &'a str,
    aliases: &'a [&'a str],
}

impl<'a> Member<'a> {
    /// A GUID's value is in the order of its text.
    pub const fn new(
        value: u128,
        label: &'a str,
        display: &'a str,
        aliases: &'a [&'a str],
    ) -> Self {
        Self { value, label, display, aliases }
    }

    /// The names that people may call it by.
    #[cfg(feature = "alloc")]
    pub(crate) fn titles(&self) -> impl Iterator<Item = &'a str> {
        [self.display].into_iter().chain(self.aliases.iter().copied())
    }

    pub(crate) fn find(members: &'a [Self], value: u128) -> Option<&'a Self> {
        members.get(members.binary_search_by_key(&value, |member| member.value).ok()?)
    }
}

/// What the schema expects of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule<'a> {
    /// An integer in one of these ranges.
    Integers(Ranges<'a>),
    /// Bytes that match one of these.
    OneOf(&'a [Pattern<'a>]),
    /// The checksum of some bytes.
    Checksum(&'a Checksum<'a>),
}

/// The bytes that start a field, and the byte that fills the rest of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pattern<'a>(pub &'a [u8], pub u8);

impl Pattern<'_> {
    #[inline]
    pub(crate) fn matches(self, bytes: &[u8]) -> bool {
        // Most patterns fail at their first byte, sooner than a call to `memcmp` would start.
        let expected = self.0.iter().chain(core::iter::repeat(&self.1));
        bytes.iter().zip(expected).all(|(found, expected)| found == expected)
    }
}
