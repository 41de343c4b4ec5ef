//! The schema compiler: text, then syntax, then a checked model, then Rust.
//!
//! It knows nothing of disks, and `build.rs` loads it by path, so it stands on nothing in the
//! library but `program` and `text_file`.

pub mod build_script;
mod check;
mod crc_catalogue;
pub mod diagnostic;
mod emit;
mod lex;
mod limits;
pub mod lower;
pub mod model;
mod names;
mod parse;
pub mod source;
pub mod steps;
pub mod syntax;

use super::{layout, program, text_file};
use diagnostic::{Diagnostic, Sink};
pub use emit::{Binrw, Host, emit, emit_layouts};
use model::Model;
use source::Source;

/// The shipped schemas, whose records others may name. They are parsed once, for any number of
/// compilations.
#[derive(Default)]
pub struct Library<'a> {
    sources: &'a [Source],
    items: Vec<syntax::Item<'a>>,
}

impl<'a> Library<'a> {
    /// `sources` have no mistakes, or the library would not have been built.
    pub fn new(sources: &'a [Source]) -> Self {
        let all: Vec<_> = sources.iter().collect();
        Self { sources, items: parsed(&all, 0, &mut Sink::new(&all)) }
    }
}

/// The items of the sources from the index `first` on.
fn parsed<'a>(sources: &[&'a Source], first: usize, sink: &mut Sink<'_>) -> Vec<syntax::Item<'a>> {
    let own = sources.iter().enumerate().skip(first);
    let files = own.map(|(file, &source)| (source, lex::lines(file, source, sink))).collect();
    parse::items(files, sink)
}

/// Checks `sources` together, and gives their model or all of their mistakes.
pub fn compile(sources: &[Source], library: &Library<'_>) -> Result<Model, Vec<Diagnostic>> {
    let sources: Vec<_> = library.sources.iter().chain(sources).collect();
    let mut sink = Sink::new(&sources);
    let own = parsed(&sources, library.sources.len(), &mut sink);
    let items: Vec<_> = own.iter().chain(&library.items).collect();
    let model = check::model(&items, &sources, library.sources.len(), &mut sink);
    sink.finish().map(|()| model)
}
