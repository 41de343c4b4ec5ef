//! JSON that is safe inside a `<script>`.

use core::fmt::{self, Display, Formatter, Write};

use crate::block::pad::Shown;

/// A string. Nothing in it can end the element, or open a comment.
pub struct Text<T>(pub T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        write!(Escaper(f), "{}", self.0)?;
        f.write_char('"')
    }
}

struct Escaper<'f, 'a>(&'f mut Formatter<'a>);

impl Write for Escaper<'_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(self.0, "\\{c}"),
            '<' | '>' | '&' | '\0'..' ' => write!(self.0, "\\u{:04x}", u32::from(c)),
            _ => self.0.write_char(c),
        })
    }
}

/// An array of values that display as JSON.
pub fn list(items: impl IntoIterator<Item: Display> + Clone) -> impl Display {
    Shown(move |f| {
        f.write_char('[')?;
        for (index, item) in items.clone().into_iter().enumerate() {
            write!(f, "{}{item}", if index == 0 { "" } else { "," })?;
        }
        f.write_char(']')
    })
}

/// An object of values that display as JSON, each after its key. One after `if` is an `Option`,
/// and is left out if it is none.
macro_rules! object {
    ($($key:ident: $value:expr),* $(; if $($optional:ident: $option:expr),*)?) => {{
        let members = [
            $(Some(alloc::format!("\"{}\":{}", stringify!($key), $value)),)*
            $($($option.map(|it| alloc::format!("\"{}\":{it}", stringify!($optional))),)*)?
        ];
        alloc::format!("{{{}}}", alloc::vec::Vec::from_iter(members.into_iter().flatten()).join(","))
    }};
}
pub(super) use object;
