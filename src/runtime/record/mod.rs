//! What every generated type stands on: the [`Record`] trait, [`Layout`]s, text fields and dumps.

pub(crate) mod area;
#[cfg(feature = "alloc")]
mod assign;
mod checksum;
pub(crate) mod crc32;
#[cfg(feature = "alloc")]
mod diff;
mod digest;
#[cfg(feature = "alloc")]
pub(crate) mod dump;
mod escape;
pub(crate) mod expression;
#[cfg(feature = "alloc")]
pub(crate) mod follow;
mod large_stack;
pub(crate) mod layout;
pub(crate) mod loop_guard;
mod oem;
#[cfg(feature = "alloc")]
pub(crate) mod outline;
#[cfg(feature = "alloc")]
pub(crate) mod patch;
pub(crate) mod place;
mod problem;
mod rules;
#[cfg(feature = "alloc")]
pub(crate) mod section;
mod sectors;
#[cfg(feature = "serde")]
pub(crate) mod serialize;
#[doc(hidden)]
pub mod support;
pub(crate) mod update;
pub(crate) mod utf16;
mod utf8;
mod value;
mod violation;
mod walk;
pub(crate) mod wire;

#[cfg(feature = "alloc")]
pub use self::{assign::SetError, diff::Difference, dump::Dump};
pub use crate::codegen::program::Usage;
pub use escape::Escaped;
pub use layout::{ByteOrder, Field, Format, Layout, Link};
pub use oem::{CodePage, OemText, TextError};
#[cfg(feature = "serde")]
pub use serialize::serialize;
pub use support::OutOfRange;
pub use utf8::Utf8Text;
pub use utf16::Utf16Text;
pub use violation::Violation;
pub use wire::{ByteBool, Wire};

use area::Frame;
use large_stack::with_large_stack;

/// A struct or a bit group that the schema compiler made.
///
/// Each record also has `SIZE`, `from_bytes`, `to_bytes` and `check` of its own, which need no
/// import. Only generated code implements this trait.
///
/// ```
/// use diskschema::{Record, types::GptHeader};
///
/// let mut header = GptHeader::default();
/// header.entry_count = 64;
/// assert_eq!(header.check().unwrap_err().field(), "header_crc32");
///
/// header.update_checksums(&[])?;
/// assert!(header.check().is_ok());
///
/// let mut sector = [0; 512];
/// header.write_prefix(&mut sector).expect("a sector holds a header");
/// assert_eq!(GptHeader::from_prefix(&sector), Some(header));
/// # Ok::<(), diskschema::record::Violation>(())
/// ```
pub trait Record: Wire + Copy + Default {
    /// The record's fields, as data.
    const LAYOUT: &'static Layout<'static>;

    #[doc(hidden)]
    const HAS_VARIANTS: bool = false;

    #[doc(hidden)]
    type Bytes: wire::Buffer;

    #[doc(hidden)]
    fn encoded(&self) -> Self::Bytes;

    /// The byte order that was chosen for it, if any is.
    #[doc(hidden)]
    fn byte_order(&self) -> ByteOrder {
        ByteOrder::Little
    }

    /// Its bytes, unless they would read back with another case in a variant.
    #[doc(hidden)]
    fn checked_bytes(&self) -> Result<Self::Bytes, Violation<'static>> {
        let bytes = self.encoded();
        if Self::HAS_VARIANTS
            && let Some(offset) = self.stray_case(&Self::decode(bytes.as_ref(), self.byte_order()))
            && let Some(violation) = layout_of(self).stray_case(bytes.as_ref(), offset)
        {
            return Err(violation);
        }
        Ok(bytes)
    }

    /// Decodes the record that `bytes` start with, if there are enough of them.
    #[inline]
    fn from_prefix(bytes: &[u8]) -> Option<Self> {
        with_large_stack::<Self, _>(|| {
            Some(Self::decode(bytes.get(..Self::WIDTH)?, ByteOrder::Little))
        })
    }

    /// Encodes the record over the start of `bytes`, and gives the bytes after it, untouched.
    /// With too few bytes it writes nothing.
    #[inline]
    fn write_prefix<'b>(&self, bytes: &'b mut [u8]) -> Option<&'b mut [u8]> {
        let (own, rest) = bytes.split_at_mut_checked(Self::WIDTH)?;
        with_large_stack::<Self, _>(|| self.encode(own, self.byte_order()));
        Some(rest)
    }

    /// As `check`, for a record whose checksum may reach into the bytes `following` it.
    ///
    /// It gives the first broken rule, and an [advisory](Violation::is_advisory) one only if
    /// there is no other.
    fn check_followed_by(&self, following: &[u8]) -> Result<(), Violation<'static>> {
        with_large_stack::<Self, _>(|| {
            let bytes = self.checked_bytes()?;
            layout_of(self).first_violation(Frame::alone(bytes.as_ref(), following))
        })
    }

    /// Recomputes every checksum but those over links, which need the device and are left to
    /// `Placed::write`. It fails, and changes nothing, if one reaches past the bytes
    /// `following` the record; most records need none.
    fn update_checksums(&mut self, following: &[u8]) -> Result<(), Violation<'static>> {
        with_large_stack::<Self, _>(|| {
            let mut bytes = self.encoded();
            update::checksums(layout_of(self), bytes.as_mut(), Frame::alone(&[], following))?;
            *self = Self::decode(bytes.as_ref(), self.byte_order());
            Ok(())
        })
    }

    /// Every field, one a line, with offsets from the record's start.
    #[cfg(feature = "alloc")]
    fn dump(&self) -> Dump<'static> {
        let mut dump = Dump::default();
        with_large_stack::<Self, _>(|| dump.push("", 0, layout_of(self), self.encoded().as_ref()));
        dump
    }
}

/// The layout of the bytes that `record` encodes to.
#[inline]
pub(crate) fn layout_of<R: Record>(record: &R) -> &'static Layout<'static> {
    R::LAYOUT.in_order(record.byte_order())
}

/// A bit group as one integer. This is a trait so that no field's getter can clash with it.
///
/// ```
/// use diskschema::{record::BitGroup, types::GptAttributes};
///
/// let mut attributes = GptAttributes::from_bits(1 << 60);
/// attributes.set_required(true);
/// assert_eq!(attributes.to_bits(), 1 << 60 | 1);
/// ```
pub trait BitGroup: Record {
    /// The narrowest unsigned integer that holds the group.
    type Bits;

    /// All its bits, with its first field in the lowest.
    fn to_bits(self) -> Self::Bits;

    /// The reverse. Bits past the group's size are dropped.
    fn from_bits(bits: Self::Bits) -> Self;
}
