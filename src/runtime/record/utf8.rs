//! Fixed UTF-8 text, padded with NULs.

use core::fmt::{self, Write};
use core::str::FromStr;

use super::escape::write_quoted;
use super::oem::TextError;
use super::place::ByteOrder;
use super::wire::{Wire, exact};
use crate::block::pad::{Shown, pad};

/// A `text[N]` field: `N` bytes of UTF-8. The text ends at the first NUL, if there is one. Whatever
/// follows that is kept, and so are bytes that are not UTF-8.
///
/// ```
/// use diskschema::record::Utf8Text;
///
/// let label: Utf8Text<16> = "données".parse()?;
/// assert_eq!(label.to_str(), Some("données"));
/// assert!("too long".parse::<Utf8Text<4>>().is_err());
/// # Ok::<(), diskschema::record::TextError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Utf8Text<const N: usize>([u8; N]);

impl<const N: usize> Utf8Text<N> {
    /// Takes the bytes as they are on disk.
    pub const fn from_bytes(bytes: [u8; N]) -> Self {
        Self(bytes)
    }

    /// The bytes on disk, with any after the NUL.
    pub const fn as_bytes(&self) -> &[u8; N] {
        &self.0
    }

    /// The text, if it is valid UTF-8.
    pub fn to_str(&self) -> Option<&str> {
        str::from_utf8(before_nul(&self.0)).ok()
    }

    /// The characters. What is not UTF-8 reads as U+FFFD.
    pub fn chars(&self) -> impl Iterator<Item = char> + '_ {
        chars(&self.0)
    }

    /// Whether the text has no characters.
    pub fn is_empty(&self) -> bool {
        before_nul(&self.0).is_empty()
    }
}

pub(super) fn before_nul(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == 0).next().unwrap_or_default()
}

pub(super) fn chars(bytes: &[u8]) -> impl Iterator<Item = char> + '_ {
    before_nul(bytes).utf8_chunks().flat_map(|chunk| {
        let invalid = (!chunk.invalid().is_empty()).then_some(char::REPLACEMENT_CHARACTER);
        chunk.valid().chars().chain(invalid)
    })
}

/// Puts `text` in `field`, and NULs after it.
pub(super) fn fill(field: &mut [u8], text: &str) -> Result<(), TextError> {
    if text.contains('\0') {
        return Err(TextError::Unrepresentable('\0'));
    }
    let too_long = TextError::TooLong { length: text.len(), capacity: field.len() };
    let (start, rest) = field.split_at_mut_checked(text.len()).ok_or(too_long)?;
    start.copy_from_slice(text.as_bytes());
    rest.fill(0);
    Ok(())
}

impl<const N: usize> Default for Utf8Text<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> FromStr for Utf8Text<N> {
    type Err = TextError;

    fn from_str(text: &str) -> Result<Self, TextError> {
        let mut bytes = [0; N];
        fill(&mut bytes, text).map(|()| Self(bytes))
    }
}

/// The text itself. Wrap it in [`Escaped`](super::Escaped) for a terminal.
impl<const N: usize> fmt::Display for Utf8Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_str() {
            Some(text) => f.pad(text),
            None => pad(f, Shown(|f| self.chars().try_for_each(|c| f.write_char(c)))),
        }
    }
}

impl<const N: usize> fmt::Debug for Utf8Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_quoted(self.chars(), f)
    }
}

impl<const N: usize> Wire for Utf8Text<N> {
    const WIDTH: usize = N;

    #[inline]
    fn decode(bytes: &[u8], _: ByteOrder) -> Self {
        Self(*exact(bytes))
    }

    #[inline]
    fn encode(&self, bytes: &mut [u8], _: ByteOrder) {
        bytes.copy_from_slice(&self.0);
    }
}
