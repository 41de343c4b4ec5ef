//! UTF-16 text on a disk, which ends at a NUL or fills its field.

use core::fmt::{self, Write};
use core::str::FromStr;

use super::escape::write_quoted;
use super::oem::TextError;
use super::place::ByteOrder;
use super::wire::Wire;
use crate::block::pad::{Shown, pad};

/// A `utf16[N]` field: `N` units of UTF-16. The text ends at the first NUL, if there is one, and
/// whatever follows that is kept.
///
/// ```
/// use diskschema::record::Utf16Text;
///
/// let name: Utf16Text<36> = "data 💾".parse()?;
/// assert_eq!(name.to_string(), "data 💾");
/// assert!("too long".parse::<Utf16Text<4>>().is_err());
/// # Ok::<(), diskschema::record::TextError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Utf16Text<const N: usize>([u16; N]);

impl<const N: usize> Utf16Text<N> {
    /// Takes the units as they are on disk.
    pub const fn from_units(units: [u16; N]) -> Self {
        Self(units)
    }

    /// The units on disk, with any after the NUL.
    pub const fn as_units(&self) -> &[u16; N] {
        &self.0
    }

    /// The characters. Half a surrogate pair reads as U+FFFD.
    pub fn chars(&self) -> impl Iterator<Item = char> + '_ {
        chars(self.0.iter().copied())
    }

    /// Whether the text has no characters.
    pub fn is_empty(&self) -> bool {
        self.chars().next().is_none()
    }
}

/// The units that `bytes` hold, before the first NUL.
pub(crate) fn units(bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = u16> {
    bytes.chunks_exact(2).map(move |unit| u16::decode(unit, order)).take_while(|&unit| unit != 0)
}

/// The characters before the first NUL. Half a surrogate pair is an error, with its unit.
pub(crate) fn decode(units: impl Iterator<Item = u16>) -> impl Iterator<Item = Result<char, u16>> {
    char::decode_utf16(units.take_while(|&unit| unit != 0))
        .map(|decoded| decoded.map_err(|half| half.unpaired_surrogate()))
}

/// The same, with U+FFFD for each error.
pub(crate) fn chars(units: impl Iterator<Item = u16>) -> impl Iterator<Item = char> {
    decode(units).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
}

/// The units of `text`, then NULs without end, if the text fits in `capacity` units.
pub(super) fn padded(text: &str, capacity: usize) -> Result<impl Iterator<Item = u16>, TextError> {
    match text.encode_utf16().count() {
        length if length > capacity => Err(TextError::TooLong { length, capacity }),
        _ if text.contains('\0') => Err(TextError::Unrepresentable('\0')),
        _ => Ok(text.encode_utf16().chain(core::iter::repeat(0))),
    }
}

impl<const N: usize> Default for Utf16Text<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> FromStr for Utf16Text<N> {
    type Err = TextError;

    fn from_str(text: &str) -> Result<Self, TextError> {
        let mut units = padded(text, N)?;
        Ok(Self(core::array::from_fn(|_| units.next().unwrap_or(0))))
    }
}

/// The text itself. Wrap it in [`Escaped`](super::Escaped) for a terminal.
impl<const N: usize> fmt::Display for Utf16Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        pad(f, Shown(|f| self.chars().try_for_each(|c| f.write_char(c))))
    }
}

impl<const N: usize> fmt::Debug for Utf16Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_quoted(self.chars(), f)
    }
}

impl<const N: usize> Wire for Utf16Text<N> {
    const WIDTH: usize = 2 * N;

    #[inline]
    fn decode(bytes: &[u8], order: ByteOrder) -> Self {
        Self(Wire::decode(bytes, order))
    }

    #[inline]
    fn encode(&self, bytes: &mut [u8], order: ByteOrder) {
        self.0.encode(bytes, order);
    }
}
