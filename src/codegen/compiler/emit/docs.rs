//! Schema comments as rustdoc, where they stay text.

use super::super::model::{Field, Item, Record};
use super::Emitter;

impl Emitter<'_> {
    /// Writes the author's comment, and then `summary`, so that every item has documentation.
    pub(super) fn doc(&mut self, lines: &[String], summary: &str) {
        for line in lines {
            let line = as_text(line);
            put!(self, "///{}{line}", if line.is_empty() { "" } else { " " });
        }
        if !lines.is_empty() {
            put!(self, "///");
        }
        put!(self, "/// {summary}");
    }

    pub(super) fn record_doc(&mut self, item: &Item, record: &Record, unit: &str) {
        self.doc(&item.doc, &format!("A record of {}.", count(item.size, "byte")));
        put!(self, "///");
        put!(self, "/// | First {unit} | Size | Type | Field |");
        put!(self, "/// |--:|--:|---|---|");
        for field in &record.fields {
            let (first, size) = extent(field);
            put!(
                self,
                "/// | {first} | {size} | `{}` | `{}` |",
                field.type_name,
                field.label.written
            );
        }
    }

    pub(super) fn field_doc(&mut self, field: &Field, unit: &str) {
        let (first, size) = extent(field);
        self.doc(&field.doc, &format!("{} at {unit} {first}.", count(size, unit)));
    }
}

fn extent(field: &Field) -> (usize, usize) {
    match &field.place.bits {
        Some(bits) => (bits.start as usize, bits.len()),
        None => (field.place.offset, field.place.size),
    }
}

fn count(amount: usize, unit: &str) -> String {
    format!("{amount} {unit}{}", if amount == 1 { "" } else { "s" })
}

/// One line of Markdown that shows `line` as it is. Spans in single backticks are the only markup
/// kept, so no line opens a code block, and none becomes a doctest, a link or HTML.
pub fn as_text(line: &str) -> String {
    let words: Vec<_> = line.split_whitespace().collect();
    let line = words.join(" ");
    let keeps_spans = line.matches('`').count().is_multiple_of(2) && !line.contains("``");
    let mut text = String::new();
    let (mut in_span, mut only_digits) = (false, true);
    for c in line.chars() {
        let starts_block = only_digits && matches!(c, '-' | '+' | '=' | '.' | ')' | ':');
        only_digits &= c.is_ascii_digit();
        match c {
            '`' if keeps_spans => in_span = !in_span,
            // rustc refuses the characters that reverse the direction of text.
            '\u{202a}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
            | '\0'..='\u{1f}'
            | '\u{7f}'..='\u{9f}' => {
                text.push(char::REPLACEMENT_CHARACTER);
                continue;
            }
            _ if in_span => {}
            '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '#' | '~' | '|' | '&' => {
                text.push('\\')
            }
            _ if starts_block => text.push('\\'),
            _ => {}
        }
        text.push(c);
    }
    text
}
