//! A disk as one bar, in which each part is as wide as it is large.

use anstyle::{AnsiColor, Style};
use diskschema::Extent;

use crate::output::Output;

const WIDTH: usize = 72;

/// A partition's colour, in the map and in the table. Free space has no number.
pub fn style(number: Option<u32>) -> Style {
    use AnsiColor::{Blue, Cyan, Green, Magenta, Yellow};
    number.map_or(Style::new().dimmed(), |number| {
        [Yellow, Green, Blue, Magenta, Cyan][number as usize % 5].on_default()
    })
}

/// `parts` are in disk order. Each gets room for its number if all can, and the rest of the bar
/// is shared out by size.
pub fn draw(parts: &[(Option<u32>, Extent)], out: &Output) -> String {
    let label = |number: Option<u32>| number.map_or(".".into(), |number| format!("|{number}"));
    let reserved: usize = parts.iter().map(|&(number, _)| label(number).len()).sum();
    let is_labelled = reserved <= WIDTH / 2;
    let shared = (if is_labelled { WIDTH - reserved } else { WIDTH }) as u128;
    let total: u128 = parts.iter().map(|(_, extent)| u128::from(extent.sectors.0)).sum();
    let (mut bar, mut passed, mut drawn) = (String::new(), 0, 0);
    for &(number, extent) in parts {
        passed += u128::from(extent.sectors.0);
        let reach = ((passed * shared + total / 2) / total.max(1)) as usize;
        let mut width = reach - std::mem::replace(&mut drawn, reach);
        let mut cells = label(number);
        width += if is_labelled { cells.len() } else { 0 };
        if cells.len() > width {
            cells.clear();
        }
        cells.extend(std::iter::repeat_n(
            if number.is_some() { '=' } else { '.' },
            width - cells.len(),
        ));
        if !cells.is_empty() {
            let edge = if bar.is_empty() && !cells.starts_with('|') { "|" } else { "" };
            bar += &out.paint(style(number), format_args!("{edge}{cells}"));
        }
    }
    bar + "|"
}
