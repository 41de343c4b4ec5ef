//! The schema compiler: text, then syntax, then a checked model, then Rust.
//!
//! It knows nothing of disks, and `build.rs` loads it by path, so it stands on nothing in the
//! library but `text_file`.

pub mod build_script;
mod check;
mod crc_catalogue;
pub mod diagnostic;
mod emit;
mod lex;
mod limits;
pub mod model;
mod names;
mod parse;
pub mod source;
mod syntax;

use super::text_file;
use diagnostic::{Diagnostic, Sink};
pub use emit::{Binrw, emit};
use model::Model;
use source::Source;

/// The crate that will include the generated code.
#[derive(Clone, Copy)]
pub enum Host<'a> {
    /// This library.
    #[allow(dead_code, reason = "only `build.rs` compiles for this host")]
    Diskschema,
    /// A crate that depends on it, and may name the records of the shipped schemas.
    Dependent { shipped: &'a [(&'a str, &'a str)] },
}

/// Checks `sources` together, and gives their model or all of their mistakes.
pub fn compile(mut sources: Vec<Source>, host: Host<'_>) -> Result<Model, Vec<Diagnostic>> {
    if let Host::Dependent { shipped } = host {
        sources.extend(shipped.iter().map(|(name, text)| Source::shipped(name, text)));
    }
    let mut sink = Sink::new(&sources);
    let mut items = Vec::new();
    for (file, source) in sources.iter().enumerate() {
        let lines = lex::lines(file, source, &mut sink);
        items.extend(parse::items(source, lines, &mut sink));
    }
    let model = check::model(&items, &sources, &mut sink);
    sink.finish().map(|()| model)
}
