//! A record's fields as data. Checks, dumps, diffs and `set` all work from this.
//!
//! The compiler makes these of its model. `emit` prints them as constants, and `runtime` reads them.

mod format;
mod place;

use core::fmt;
use core::panic::RefUnwindSafe;

pub use super::program::{Expression, Pattern, Ranges, Shape};
pub use format::{Format, Partitions, Shown, Signature};
pub use place::{ByteOrder, Place};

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
    #[doc(hidden)]
    pub name: &'a str,
    #[doc(hidden)]
    pub size: usize,
    #[doc(hidden)]
    pub format: &'a str,
    #[doc(hidden)]
    pub fields: &'a [Field<'a>],
    #[doc(hidden)]
    pub links: &'a [Link<'a>],
    #[doc(hidden)]
    pub requirements: &'a [Requirement<'a>],
    /// The schema's comment. Without an allocator it is left out, as a field's is.
    #[doc(hidden)]
    pub doc: &'a str,
    #[doc(hidden)]
    pub big_endian: Option<&'a BigEndian<'a>>,
}

/// The other form of a record whose byte order is chosen. Its own [`Layout`] is the little-endian one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BigEndian<'a> {
    /// The same fields and links, big-endian.
    pub layout: Layout<'a>,
    /// Its `big if`. With none, it has the order of the field or the link that it is the type of.
    pub test: Option<Expression<'a>>,
}

impl<'a> Layout<'a> {
    #[doc(hidden)]
    pub const fn new(name: &'a str, size: usize, format: &'a str, fields: &'a [Field<'a>]) -> Self {
        Self {
            name,
            size,
            format,
            fields,
            links: &[],
            requirements: &[],
            doc: "",
            big_endian: None,
        }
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

    /// The links, in the order written.
    pub const fn links(&self) -> &'a [Link<'a>] {
        self.links
    }

    /// The layout of this record in a field or a link of this byte order.
    pub(crate) fn in_order(&self, order: ByteOrder) -> &Self {
        match self.big_endian {
            Some(BigEndian { layout, test: None }) if order == ByteOrder::Big => layout,
            _ => self,
        }
    }

    /// The labels of the fields that are not padding.
    pub fn labels(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.fields.iter().filter(|field| !field.is_padding()).map(Field::label)
    }
}

/// One field of a [`Layout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field<'a> {
    #[doc(hidden)]
    pub label: &'a str,
    #[doc(hidden)]
    pub type_name: &'a str,
    #[doc(hidden)]
    pub place: Place,
    #[doc(hidden)]
    pub kind: Kind<'a>,
    #[doc(hidden)]
    pub hex: bool,
    #[doc(hidden)]
    pub rule: Option<Rule<'a>>,
    /// The rule applies only where this holds.
    #[doc(hidden)]
    pub condition: Option<&'a Expression<'a>>,
    #[doc(hidden)]
    pub is_advisory: bool,
    /// Whether it is a shipped record in a user's. Its links are not followed, so that a new link
    /// in a shipped schema changes no user's dump.
    #[doc(hidden)]
    pub is_opaque: bool,
    #[doc(hidden)]
    pub doc: &'a str,
}

impl<'a> Field<'a> {
    #[doc(hidden)]
    pub const fn new(label: &'a str, type_name: &'a str, place: Place, kind: Kind<'a>) -> Self {
        Self {
            label,
            type_name,
            place,
            kind,
            hex: false,
            rule: None,
            condition: None,
            is_advisory: false,
            is_opaque: false,
            doc: "",
        }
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

    /// The cases of a variant, in the order written. Any other field has none.
    pub fn cases(&self) -> impl Iterator<Item = &'a Self> + use<'a> {
        let cases = if let Kind::Variant(_, cases) = self.kind { cases } else { &[] };
        cases.iter().map(|(_, case)| case)
    }

    /// Whether the field is unused bytes or bits.
    pub const fn is_padding(&self) -> bool {
        matches!(self.kind, Kind::Padding)
    }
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
    #[doc(hidden)]
    pub value: u128,
    #[doc(hidden)]
    pub label: &'a str,
    #[doc(hidden)]
    pub display: &'a str,
    #[doc(hidden)]
    pub aliases: &'a [&'a str],
    #[doc(hidden)]
    pub is_dumped: bool,
}

impl<'a> Member<'a> {
    /// A GUID's value is in the order of its text.
    pub const fn new(
        value: u128,
        label: &'a str,
        display: &'a str,
        aliases: &'a [&'a str],
    ) -> Self {
        Self { value, label, display, aliases, is_dumped: true }
    }

    /// What a dump calls `value`.
    pub(crate) fn name_in_dump(members: &'a [Self], value: u128) -> Option<&'a str> {
        Self::find(members, value).filter(|member| member.is_dumped).map(|member| member.display)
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

/// What a schema says of a checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum<'a> {
    /// How it is computed.
    pub method: Method,
    /// Of which bytes, one part after another. Its own count as zeros.
    pub parts: &'a [Coverage<'a>],
    /// The bytes that are left out, each from one offset up to another, in ascending order.
    pub except: &'a [(u64, u64)],
    /// Its value before the first byte.
    pub init: Option<Expression<'a>>,
    /// Whether the result's bits are flipped.
    pub inverted: bool,
    /// Whether the result is subtracted from zero.
    pub negated: bool,
}

/// How a checksum is computed. A number is the size of a word, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// A CRC of the catalogue.
    Crc(&'static crc::Algorithm<u64>),
    /// The words, added.
    Sum(u8),
    /// Their exclusive or.
    Xor(u8),
    /// The sum is rotated right by a bit before each word is added.
    RotateSum(u8),
}

/// The bytes that a checksum covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage<'a> {
    /// From one offset in the record up to another.
    Bytes(usize, usize),
    /// From the record's start, as many as the integer at this place says.
    Counted(Place),
    /// All that the link with this index leads to.
    Link(usize),
    /// A number, as this many bytes in the checksum's byte order.
    Number(Expression<'a>, u8),
    /// The bytes that a path leads to.
    Path(Expression<'a>),
}

/// A rule across fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Requirement<'a> {
    /// As the schema spells it.
    pub text: &'a str,
    /// What must hold.
    pub test: Expression<'a>,
    /// It applies only where this holds.
    pub condition: Option<Expression<'a>>,
    /// Whether a record that breaks it is still usable.
    pub is_advisory: bool,
    /// The index of the field that it is reported at, which is the first that it names.
    pub field: usize,
    /// The byte of the record, and the bit, where the value that it names starts.
    pub position: (usize, u8),
}

/// A record or an array that lies elsewhere, and that a [`Layout`]'s fields lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link<'a> {
    /// One element. If that is a record, `target` has its layout.
    #[doc(hidden)]
    pub element: Field<'a>,
    #[doc(hidden)]
    pub target: Option<Target<'a>>,
    #[doc(hidden)]
    pub shape: Shape,
    /// Nothing, where the link is absent.
    #[doc(hidden)]
    pub at: Expression<'a>,
    #[doc(hidden)]
    pub count: Option<Expression<'a>>,
    #[doc(hidden)]
    pub stride: Option<Expression<'a>>,
    /// Its name in a dump, where it stands beside its holder and not under it.
    #[doc(hidden)]
    pub alias: Option<&'a str>,
    /// How many elements come before the one that ends it, if it has an `until`.
    #[doc(hidden)]
    pub length: Option<Expression<'a>>,
    /// The values that it supplies, each with its slot.
    #[doc(hidden)]
    pub with: &'a [(u8, Expression<'a>)],
    #[doc(hidden)]
    pub is_dumped: bool,
}

impl<'a> Link<'a> {
    /// The label.
    pub const fn label(&self) -> &'a str {
        self.element.label
    }

    /// The type, as the schema spells it, with its count.
    pub const fn type_name(&self) -> &'a str {
        self.element.type_name
    }

    /// The record that it leads to, unless it leads to plain values.
    pub fn layout(&self) -> Option<&'a Layout<'a>> {
        Some(self.target?.0.layout()?.in_order(self.element.place.order))
    }
}

/// A layout that is found only when it is wanted, since links may lead back to their own record.
#[derive(Clone, Copy)]
pub struct Target<'a>(pub &'a dyn Lookup);

/// What a [`Target`] asks.
pub trait Lookup: Sync + RefUnwindSafe {
    /// The layout.
    fn layout(&self) -> Option<&Layout<'_>>;
}

#[doc(hidden)]
impl Lookup for Layout<'_> {
    fn layout(&self) -> Option<&Layout<'_>> {
        Some(self)
    }
}

/// By its name alone, which ends any circle.
impl fmt::Debug for Target<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.layout().map(Layout::name).fmt(f)
    }
}

impl PartialEq for Target<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.layout().map(Layout::name) == other.0.layout().map(Layout::name)
    }
}

impl Eq for Target<'_> {}
