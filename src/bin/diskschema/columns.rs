//! Rows of text in aligned columns.

use std::io::{self, Write};

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use crate::output::Output;

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Right,
}

/// Prints the rows under their headings. A column that is empty in every row is left out.
pub fn print<const N: usize>(
    columns: [(&str, Align); N],
    rows: &[(Style, [String; N])],
    out: &mut Output,
) -> io::Result<()> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widest = rows.iter().map(|(_, cells)| cells[column].width()).max().unwrap_or(0);
        if widest == 0 { 0 } else { widest.max(columns[column].0.width()) }
    });
    let headings = (Style::new().bold(), columns.map(|(heading, _)| heading.to_owned()));
    for (style, cells) in [&headings].into_iter().chain(rows) {
        let mut line = String::new();
        for ((cell, width), (_, align)) in
            cells.iter().zip(widths).zip(columns).filter(|((_, width), _)| *width > 0)
        {
            let padding = " ".repeat(width - cell.width());
            line.extend(if align == Align::Left {
                ["  ", cell, &padding]
            } else {
                ["  ", &padding, cell]
            });
        }
        let line = out.paint(*style, line.trim_end());
        writeln!(out, "{line}")?;
    }
    Ok(())
}
