//! Gives a `Display` that is written in parts the width that its caller asks for.

use core::fmt::{self, Alignment, Display, Formatter, Write};

/// Writes `text` as a `str` is: to the left, unless another alignment is asked for.
pub(crate) fn pad(f: &mut Formatter<'_>, text: impl Display) -> fmt::Result {
    let Some(width) = f.width() else { return write!(f, "{text}") };
    let mut length = Length(0);
    write!(length, "{text}")?;
    let (room, fill) = (width.saturating_sub(length.0), f.fill());
    let before = match f.align() {
        Some(Alignment::Right) => room,
        Some(Alignment::Center) => room / 2,
        Some(Alignment::Left) | None => 0,
    };
    (0..before).try_for_each(|_| f.write_char(fill))?;
    write!(f, "{text}")?;
    (before..room).try_for_each(|_| f.write_char(fill))
}

/// Displays by calling a function.
pub(crate) struct Shown<F: Fn(&mut Formatter<'_>) -> fmt::Result>(pub F);

impl<F: Fn(&mut Formatter<'_>) -> fmt::Result> Display for Shown<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}

struct Length(usize);

impl Write for Length {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0 += text.chars().count();
        Ok(())
    }
}
