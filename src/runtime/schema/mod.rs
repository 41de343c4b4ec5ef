//! Schemas that are read at run time.

#[cfg(test)]
mod c_tests;

use std::fmt;
use std::io::{self, Read};

use bumpalo::Bump;

use crate::codegen::c;
pub use crate::codegen::compiler::diagnostic::Diagnostic;
use crate::codegen::compiler::diagnostic::Sink;
use crate::codegen::compiler::lower::Lowering;
use crate::codegen::compiler::model::Model;
use crate::codegen::compiler::source::Source;
use crate::codegen::compiler::{self, Binrw, Host, Library};
use crate::codegen::shipped::{LIBRARY, SOURCES};
use crate::runtime::record::{Format, Layout};

/// The text of one schema file, in any encoding that an editor saves.
pub struct SchemaFile(Source);

impl SchemaFile {
    /// `name` is what diagnostics call the file. Bare field lines make a struct named after it.
    pub fn new(name: &str, text: impl AsRef<[u8]>) -> Self {
        Self(Source::new(name, text.as_ref()))
    }

    /// Reads the text from `reader`, but not much past the limit on a schema's size.
    pub fn read(name: &str, reader: impl Read) -> io::Result<Self> {
        Source::read(name, reader).map(Self)
    }
}

impl fmt::Debug for SchemaFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SchemaFile").field(&self.0.name).finish()
    }
}

/// Schemas that were checked at run time.
///
/// ```
/// use diskschema::schema::Schema;
///
/// let schema = Schema::parse("ebpb", "B drive\n1x reserved\n4s serial")?;
/// let layout = schema.layout("Ebpb").unwrap();
/// assert_eq!(layout.format(), "<B1x4s");
/// assert!(layout.labels().eq(["drive", "serial"]));
///
/// let dump = layout.dump(b"\x80\0ABCD", 0).unwrap();
/// assert_eq!(dump.get("drive").as_deref(), Some("128"));
/// # Ok::<(), diskschema::schema::SchemaError>(())
/// ```
#[derive(Debug)]
pub struct Schema {
    model: Model,
    /// For the diagnostics of C.
    files: Vec<SchemaFile>,
    /// Holds the layouts that were asked for.
    arena: Bump,
}

impl Schema {
    /// Checks one schema. See [`SchemaFile::new`] for the arguments.
    pub fn parse(name: &str, text: impl AsRef<[u8]>) -> Result<Self, SchemaError> {
        Self::from_files([SchemaFile::new(name, text)])
    }

    /// Checks files that may use one another's records.
    pub fn from_files(files: impl IntoIterator<Item = SchemaFile>) -> Result<Self, SchemaError> {
        let sources: Vec<_> = files.into_iter().map(|file| file.0).collect();
        let model = compiler::compile(&sources, &LIBRARY);
        let files = sources.into_iter().map(SchemaFile).collect();
        Ok(Self { model: model.map_err(SchemaError)?, files, arena: Bump::new() })
    }

    /// The schemas that this crate ships, from which [`types`](crate::types) is generated.
    pub fn shipped() -> Self {
        let model = compiler::compile(&SOURCES, &Library::default());
        Self {
            model: model.expect("the build compiled the same text"),
            files: Vec::new(),
            arena: Bump::new(),
        }
    }

    /// The layouts of the structs and bit groups, in the order written. They are made on each
    /// call, and live as long as the schema does.
    pub fn layouts(&self) -> Vec<&Layout<'_>> {
        let lowered = Lowering::new(&self.model, &self.arena, true);
        self.model.declared.iter().filter_map(|&id| lowered.layout(id)).collect()
    }

    /// The layout of one record. If none has exactly that name, case and `_` do not matter.
    pub fn layout(&self, name: &str) -> Option<&Layout<'_>> {
        let loose = |name: &str| name.replace(['_', '-'], "").to_ascii_lowercase();
        let layouts = self.layouts();
        let exact = layouts.iter().find(|layout| layout.name() == name);
        exact.or_else(|| layouts.iter().find(|layout| loose(layout.name()) == loose(name))).copied()
    }

    /// The `format` blocks, in the order written. They are made on each call, as layouts are.
    pub fn formats(&self) -> &[Format<'_>] {
        Lowering::new(&self.model, &self.arena, true).formats()
    }

    /// The same, for [`Disk::with_formats`](crate::Disk::with_formats). The schema's memory is never
    /// freed, so call this once and share the result.
    pub fn leak_formats(self) -> &'static [Format<'static>] {
        Box::leak(Box::new(self)).formats()
    }

    /// The Rust source that [`build`](crate::schema::build) makes of these schemas.
    pub fn to_rust(&self) -> String {
        compiler::emit(&self.model, Host::Dependent, Binrw::Derived)
    }

    /// One freestanding C99 header with the same records. It fails where two names would be the same
    /// in C. `docs/c-header.md` says what it has.
    ///
    /// ```
    /// let schema = diskschema::schema::Schema::parse("slot", "u32 priority")?;
    /// assert!(schema.to_c()?.contains("uint32_t slot_get_priority(const void *bytes)"));
    /// # Ok::<(), diskschema::schema::SchemaError>(())
    /// ```
    pub fn to_c(&self) -> Result<String, SchemaError> {
        let sources: Vec<_> = SOURCES.iter().chain(self.files.iter().map(|file| &file.0)).collect();
        let mut sink = Sink::new(&sources);
        let header = c::emit(&self.model, &mut sink);
        sink.finish().map(|()| header).map_err(SchemaError)
    }
}

/// All the mistakes in some schemas. It displays as the diagnostics, one after another.
#[derive(Clone, Debug)]
pub struct SchemaError(Vec<Diagnostic>);

impl SchemaError {
    /// The mistakes, in the order of their places.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(index, diagnostic)| {
            write!(f, "{}{diagnostic}", if index == 0 { "" } else { "\n\n" })
        })
    }
}

impl std::error::Error for SchemaError {}
