//! What is known so far. The other files here add to it, each with its part of the language.

use std::collections::HashMap;

use super::super::diagnostic::{Mistake, Sink};
use super::super::model::{ItemId, Model};
use super::super::source::Span;
use super::super::{limits, syntax};
use super::scope::Scope;

pub struct Checker<'c, 's, 'a> {
    pub items: &'c [&'c syntax::Item<'a>],
    pub scope: Scope<'c>,
    pub sink: &'c mut Sink<'s>,
    pub model: Model,
    /// Where each of `items` went in the model, if it is sound.
    pub ids: Vec<Option<ItemId>>,
    /// How many levels each item of the model has.
    pub depths: Vec<usize>,
    /// The fields or members of each item of the model, by name.
    pub labels: Vec<HashMap<String, usize>>,
}

pub fn too_deep(span: Span) -> Box<Mistake> {
    Mistake::new(span, format!("this nests past the limit of {} levels", limits::DEPTH))
        .help("each record, array and variant counts as a level")
}

pub fn owned(doc: &[&str]) -> Vec<String> {
    doc.iter().map(|&line| line.to_owned()).collect()
}
