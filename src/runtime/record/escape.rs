//! Text from a disk, made safe for a terminal.

use core::fmt::{self, Write};

use crate::block::pad::{Shown, pad};

/// Displays text with its control characters, its invisible ones and its backslashes escaped, so
/// that a name from a disk cannot drive a terminal or pass for another name.
///
/// ```
/// use diskschema::record::Escaped;
///
/// assert_eq!(Escaped("café\x1b[2J").to_string(), r"café\u{1b}[2J");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Escaped<T>(
    /// Anything that displays as the text.
    pub T,
);

impl<T: fmt::Display> fmt::Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        pad(f, Shown(|f| write!(Escaper(f), "{}", self.0)))
    }
}

struct Escaper<'f, 'a>(&'f mut fmt::Formatter<'a>);

impl Write for Escaper<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| escaped(c, self.0))
    }
}

pub(super) fn write_quoted(
    mut text: impl Iterator<Item = char>,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    f.write_char('"')?;
    text.try_for_each(|c| quoted(c, f))?;
    f.write_char('"')
}

/// Writes a character that stands between double quotes.
pub(super) fn quoted(c: char, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if c == '"' { f.write_str("\\\"") } else { escaped(c, f) }
}

fn escaped(c: char, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match c {
        '\\' | '\0' | '\t' | '\n' | '\r' => write!(f, "{}", c.escape_debug()),
        _ if c.is_control() || is_invisible(c) => write!(f, "{}", c.escape_unicode()),
        _ => f.write_char(c),
    }
}

/// A fixed list, where `escape_debug` follows the toolchain's Unicode and would move snapshots.
fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{a0}'
            | '\u{ad}'
            | '\u{61c}'
            | '\u{200b}'..='\u{200f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{206f}'
            | '\u{feff}'
            | '\u{fff9}'..='\u{fffb}'
            | '\u{fffe}'..='\u{ffff}'
            | '\u{e0000}'..='\u{e007f}'
    )
}
