//! Fixed text in a DOS code page, padded with spaces.

use core::fmt::{self, Write};
use core::str::FromStr;

use yore::code_pages as pages;

use super::escape::write_quoted;
use super::place::ByteOrder;
use super::wire::Wire;
use crate::block::pad::{Shown, pad};

/// Why text does not fit a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextError {
    /// The text is longer than the field.
    TooLong {
        /// The text's length, in bytes or in UTF-16 units.
        length: usize,
        /// The field's length.
        capacity: usize,
    },
    /// The field has no way to hold this character.
    Unrepresentable(char),
}

impl fmt::Display for TextError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLong { length, capacity } => {
                write!(f, "the text takes {length} characters, and the field holds {capacity}")
            }
            Self::Unrepresentable(c) => write!(f, "the field cannot hold the character {c:?}"),
        }
    }
}

impl core::error::Error for TextError {}

macro_rules! code_pages {
    ($($(#[$attribute:meta])* $name:ident = $page:ident,)*) => {
        /// A DOS code page. A volume does not record which it uses; dosfstools assumes 850, and so
        /// does this crate wherever none is given.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum CodePage {
            $($(#[$attribute])* $name,)*
        }

        impl CodePage {
            /// The character that a byte stands for.
            pub fn decode(self, byte: u8) -> char {
                match self {
                    $(Self::$name => pages::$page.decode_byte(byte),)*
                }
            }

            /// The byte that stands for a character, if the code page has one.
            pub fn encode(self, c: char) -> Option<u8> {
                (0..=u8::MAX).find(|&byte| self.decode(byte) == c)
            }
        }
    };
}

code_pages! {
    /// United States.
    Cp437 = CP437,
    /// Greek.
    Cp737 = CP737,
    /// Western European.
    #[default]
    Cp850 = CP850,
    /// Central European.
    Cp852 = CP852,
    /// Cyrillic, as in Serbia and Bulgaria.
    Cp855 = CP855,
    /// Portuguese.
    Cp860 = CP860,
    /// Icelandic.
    Cp861 = CP861,
    /// Hebrew.
    Cp862 = CP862,
    /// Canadian French.
    Cp863 = CP863,
    /// Nordic.
    Cp865 = CP865,
    /// Russian.
    Cp866 = CP866,
}

/// An `oem[N]` field: `N` bytes of text in a [`CodePage`], padded with spaces.
///
/// ```
/// use diskschema::record::{CodePage, OemText};
///
/// let label: OemText<11> = "CAFÉ".parse()?;
/// assert_eq!(label.as_bytes(), b"CAF\x90       ");
/// assert_eq!(label.to_string(), "CAFÉ");
/// assert_eq!(label.chars(CodePage::Cp866).last(), Some('Р'));
/// # Ok::<(), diskschema::record::TextError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct OemText<const N: usize>([u8; N]);

impl<const N: usize> OemText<N> {
    /// Takes the bytes as they are on disk.
    pub const fn from_bytes(bytes: [u8; N]) -> Self {
        Self(bytes)
    }

    /// The bytes on disk, padding included.
    pub const fn as_bytes(&self) -> &[u8; N] {
        &self.0
    }

    /// Encodes `text`, and pads it with spaces.
    pub fn encode(text: &str, code_page: CodePage) -> Result<Self, TextError> {
        let mut bytes = [0; N];
        fill(&mut bytes, text, code_page).map(|()| Self(bytes))
    }

    /// The characters, up to any NUL and without the spaces at the end.
    pub fn chars(&self, code_page: CodePage) -> impl Iterator<Item = char> + '_ {
        trimmed(&self.0).iter().map(move |&byte| code_page.decode(byte))
    }

    /// Whether there is nothing but padding.
    pub fn is_empty(&self) -> bool {
        trimmed(&self.0).is_empty()
    }
}

pub(super) fn trimmed(bytes: &[u8]) -> &[u8] {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    &text[..text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)]
}

pub(super) fn fill(bytes: &mut [u8], text: &str, code_page: CodePage) -> Result<(), TextError> {
    let (length, capacity) = (text.chars().count(), bytes.len());
    if length > capacity {
        return Err(TextError::TooLong { length, capacity });
    }
    for (byte, c) in bytes.iter_mut().zip(text.chars().chain(core::iter::repeat(' '))) {
        *byte = code_page.encode(c).ok_or(TextError::Unrepresentable(c))?;
    }
    Ok(())
}

impl<const N: usize> Default for OemText<N> {
    fn default() -> Self {
        Self([b' '; N])
    }
}

impl<const N: usize> FromStr for OemText<N> {
    type Err = TextError;

    fn from_str(text: &str) -> Result<Self, TextError> {
        Self::encode(text, CodePage::default())
    }
}

/// The text itself. Wrap it in [`Escaped`](super::Escaped) for a terminal.
impl<const N: usize> fmt::Display for OemText<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        pad(f, Shown(|f| self.chars(CodePage::default()).try_for_each(|c| f.write_char(c))))
    }
}

impl<const N: usize> fmt::Debug for OemText<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_quoted(self.0.iter().map(|&byte| CodePage::default().decode(byte)), f)
    }
}

impl<const N: usize> Wire for OemText<N> {
    const WIDTH: usize = N;

    #[inline]
    fn decode(bytes: &[u8], order: ByteOrder) -> Self {
        Self(Wire::decode(bytes, order))
    }

    #[inline]
    fn encode(&self, bytes: &mut [u8], _: ByteOrder) {
        bytes.copy_from_slice(&self.0);
    }
}
