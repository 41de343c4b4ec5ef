//! A whole format: where its records lie, and how it is recognised.

use super::super::program::{Encoding, Expression, Usage};
use super::{Kind, Layout, Requirement, Target};

/// One `format` block of a schema. Several may share a type, one for each place or version.
///
/// Give yours to `Disk::with_formats`: `FORMATS` among the types that your `build.rs` generates, or
/// `Schema::leak_formats` at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format<'a> {
    /// Its links, under its type.
    #[doc(hidden)]
    pub layout: Layout<'a>,
    #[doc(hidden)]
    pub name: &'a str,
    /// What `Contents::Foreign` and a plain dump call it.
    #[doc(hidden)]
    pub family: Option<&'a str>,
    #[doc(hidden)]
    pub usage: Usage,
    #[doc(hidden)]
    pub signatures: &'a [Signature<'a>],
    #[doc(hidden)]
    pub requirements: &'a [Requirement<'a>],
    /// What is cleared together with its signatures.
    #[doc(hidden)]
    pub erased: &'a [Expression<'a>],
    #[doc(hidden)]
    pub size: Option<Expression<'a>>,
    /// For a backup: how much earlier its volume starts.
    #[doc(hidden)]
    pub behind: Option<Expression<'a>>,
    #[doc(hidden)]
    pub label: &'a [(Expression<'a>, Encoding)],
    #[doc(hidden)]
    pub uuid: &'a [(Expression<'a>, Encoding)],
    /// Each `#` takes a character of the UUID. With none, it is decimal.
    #[doc(hidden)]
    pub spelling: Option<&'a str>,
    /// What its partition usually is in a GPT, and in an MBR.
    #[doc(hidden)]
    pub partition_types: Option<(u128, u8)>,
    #[doc(hidden)]
    pub partitions: &'a [Partitions<'a>],
}

/// A `partitions` block. All its expressions after `next` have an element of the list in hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partitions<'a> {
    /// An array, or the first record of a chain.
    pub list: Expression<'a>,
    /// The size of an element.
    pub element: usize,
    /// In a chain, the record that follows the one in hand.
    pub next: Option<Expression<'a>>,
    /// An element is a partition only where this holds.
    pub condition: Option<Expression<'a>>,
    /// In bytes, from the area's start.
    pub start: Expression<'a>,
    /// In bytes.
    pub size: Expression<'a>,
    /// The partition's number.
    pub number: Expression<'a>,
    /// Its type.
    pub kind: Option<Shown<'a>>,
    /// Its name.
    pub name: Option<Shown<'a>>,
}

/// A value that is shown as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shown<'a> {
    /// A number, or bytes.
    pub value: Expression<'a>,
    /// Which of the two, and how it is read.
    pub encoding: Encoding,
    /// [`Kind::Enum`] if its values have names, and otherwise [`Kind::Bytes`].
    pub names: Kind<'a>,
}

impl<'a> Format<'a> {
    /// The type, such as `ext4`.
    pub const fn type_name(&self) -> &'a str {
        self.layout.name()
    }

    /// The name for people.
    pub const fn name(&self) -> &'a str {
        self.name
    }

    /// What it is for.
    pub const fn usage(&self) -> Usage {
        self.usage
    }

    /// Its links, as those of a record that has no bytes and lies at the start of the area.
    pub const fn layout(&self) -> &Layout<'a> {
        &self.layout
    }
}

/// A field that holds its rule wherever the format is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature<'a> {
    /// Finds the record.
    pub holder: Expression<'a>,
    /// Its offset, if that is a constant, which spares a probe the expression.
    pub at: Option<u64>,
    /// Its layout.
    pub record: Target<'a>,
    /// The field's index in that.
    pub field: usize,
}
