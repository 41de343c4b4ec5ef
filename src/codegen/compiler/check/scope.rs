//! Every name means one thing, in the schema and in generated code.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::super::diagnostic::{Checked, Mistake, Sink};
use super::super::model::Name;
use super::super::names;
use super::super::source::{Source, Span};
use super::super::syntax::{Body, Item};

/// No declared type may have one of these names. `text` is not here, so a schema may declare it.
pub const BUILT_IN: [&str; 14] = [
    "u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64", "f32", "f64", "bool", "guid", "oem",
    "utf16",
];

/// The Rust names that are taken in one namespace.
#[derive(Default)]
pub struct Namespace(HashMap<String, (String, Span)>);

impl Namespace {
    /// Takes the name `rust` for what was written as `written`.
    pub fn claim(&mut self, written: &str, rust: &str, span: Span) -> Checked<()> {
        let (earlier, first) = match self.0.entry(rust.to_owned()) {
            Entry::Vacant(free) => {
                free.insert((written.to_owned(), span));
                return Ok(());
            }
            Entry::Occupied(taken) => taken.get().clone(),
        };
        let message = if earlier == written {
            format!("`{written}` is used twice")
        } else {
            format!("`{written}` and `{earlier}` both make `{rust}` in generated code")
        };
        Err(Mistake::new(span, message).related(first, "first here").help("rename one of them"))
    }
}

/// The declared types. A user's own hide the shipped ones, but not from one another.
pub struct Scope<'c> {
    items: &'c [&'c Item<'c>],
    sources: &'c [&'c Source],
    /// How many of the sources are the library's.
    shipped: usize,
    names: Vec<Option<Name>>,
    /// Keyed by whether the type is shipped, and by its name.
    declared: HashMap<(bool, &'c str), usize>,
    generated: Namespace,
}

impl<'c> Scope<'c> {
    pub fn new(
        items: &'c [&'c Item<'c>],
        sources: &'c [&'c Source],
        shipped: usize,
        sink: &mut Sink<'_>,
    ) -> Self {
        let mut scope = Self {
            items,
            sources,
            shipped,
            names: Vec::new(),
            declared: HashMap::new(),
            generated: Namespace::default(),
        };
        for (index, item) in items.iter().enumerate() {
            let (written, span) = (item.name.value.as_str(), item.name.span);
            if matches!(item.body, Body::Format(_)) {
                scope.names.push(sink.keep(names::of_format(written, span)));
                continue;
            }
            let name = scope.declare(written, span);
            scope.names.push(sink.keep(name));
            scope.declared.entry((scope.is_shipped(span), written)).or_insert(index);
        }
        scope
    }

    /// Takes a name for a generated type.
    pub fn declare(&mut self, written: &str, span: Span) -> Checked<Name> {
        let name = names::of_type(written, span)?;
        if BUILT_IN.contains(&written) {
            let message = format!("`{written}` is a built-in type");
            return Err(Mistake::new(span, message).help("choose another name"));
        }
        if !self.is_shipped(span) {
            self.generated.claim(written, &name.rust, span)?;
        }
        Ok(name)
    }

    pub fn name(&mut self, index: usize) -> Option<Name> {
        self.names[index].take()
    }

    pub fn is_shipped(&self, span: Span) -> bool {
        span.file < self.shipped
    }

    /// What is written at `span`, fit for a message or a comment.
    pub fn text(&self, span: Span) -> String {
        let text =
            &self.sources[span.file].text.as_deref().unwrap_or_default()[span.start..span.end];
        let shown = |c: char| {
            if c.is_ascii_graphic() || c == ' ' {
                c.to_string()
            } else {
                c.escape_default().to_string()
            }
        };
        text.split_whitespace().collect::<Vec<_>>().join(" ").chars().map(shown).collect()
    }

    /// The item that `name` means where it is written.
    pub fn find(&self, name: &str, span: Span) -> Option<usize> {
        if BUILT_IN.contains(&name) {
            return None;
        }
        let own = self.declared.get(&(self.is_shipped(span), name));
        own.or_else(|| self.declared.get(&(true, name))).copied()
    }

    pub fn known(&self) -> impl Iterator<Item = &'c str> {
        self.items
            .iter()
            .filter(|item| !matches!(item.body, Body::Format(_)))
            .map(|item| item.name.value.as_str())
    }
}
