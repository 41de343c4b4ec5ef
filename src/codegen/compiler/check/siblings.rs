//! The fields of one struct, as other lines of it name them.

use std::collections::HashMap;

use super::super::diagnostic::{Checked, Mistake};
use super::super::model::Field;
use super::super::syntax::Word;

/// The fields of a struct that are checked so far.
#[derive(Default)]
pub struct Siblings<'a> {
    pub fields: Vec<Field>,
    /// `None` for a label whose field had a mistake.
    pub by_label: HashMap<&'a str, Option<usize>>,
    /// Whether a line was unreadable, so that its label is not known.
    pub incomplete: bool,
}

impl Siblings<'_> {
    /// Nothing, and no new mistake, where the label may be that of a field that had one.
    pub fn find(&self, label: Word<'_>, missing: &str) -> Checked<Option<&Field>> {
        match self.by_label.get(label.value) {
            Some(index) => Ok(index.map(|index| &self.fields[index])),
            None if self.incomplete => Ok(None),
            None => Err(Mistake::new(label.span, format!("{missing} `{}`", label.value))
                .help("name a field of this struct by its label")
                .suggest(label.value, self.fields.iter().map(|field| &*field.label.written))),
        }
    }
}
