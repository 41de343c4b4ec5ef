//! Schemas that are read at run time.

#[cfg(test)]
mod c_tests;

use std::fmt;
use std::io::{self, Read};
use std::sync::{Mutex, PoisonError};

use bumpalo::Bump;
use self_cell::{MutBorrow, self_cell};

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

/// Schemas that were checked at run time. It owns its layouts, frees them when it is dropped, and
/// can be shared between threads.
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
    compiled: Compiled,
    /// For the diagnostics of C.
    files: Vec<SchemaFile>,
}

self_cell! {
    /// A model, and the layouts that borrow from it and from their arena.
    struct Compiled {
        owner: (Model, MutBorrow<Bump>),
        #[covariant]
        dependent: Lowered,
    }
}

struct Lowered<'a> {
    layouts: Vec<&'a Layout<'a>>,
    formats: &'a [Format<'a>],
}

impl Compiled {
    fn of(model: Model) -> Self {
        Self::new((model, MutBorrow::new(Bump::new())), |(model, arena)| {
            let lowered = Lowering::new(model, arena.borrow_mut(), true);
            let layouts = model.declared.iter().filter_map(|&id| lowered.layout(id)).collect();
            Lowered { layouts, formats: lowered.formats() }
        })
    }

    fn model(&self) -> &Model {
        &self.borrow_owner().0
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.model().fmt(f)
    }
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
        Ok(Self { compiled: Compiled::of(model.map_err(SchemaError)?), files })
    }

    /// The schemas that this crate ships, from which [`types`](crate::types) is generated.
    pub fn shipped() -> Self {
        let model = compiler::compile(&SOURCES, &Library::default());
        Self {
            compiled: Compiled::of(model.expect("the build compiled the same text")),
            files: Vec::new(),
        }
    }

    /// The layouts of the structs and bit groups, in the order written.
    pub fn layouts(&self) -> Vec<&Layout<'_>> {
        self.compiled.borrow_dependent().layouts.clone()
    }

    /// The layout of one record. If none has exactly that name, case and `_` do not matter.
    pub fn layout(&self, name: &str) -> Option<&Layout<'_>> {
        let loose = |name: &str| name.replace(['_', '-'], "").to_ascii_lowercase();
        let layouts = &self.compiled.borrow_dependent().layouts;
        let exact = layouts.iter().find(|layout| layout.name() == name);
        exact.or_else(|| layouts.iter().find(|layout| loose(layout.name()) == loose(name))).copied()
    }

    /// The `format` blocks, in the order written. [`Site::dump_formats`](crate::link::Site::dump_formats)
    /// tries them on any device.
    pub fn formats(&self) -> &[Format<'_>] {
        self.compiled.borrow_dependent().formats
    }

    /// The same, for [`Disk::with_formats`](crate::Disk::with_formats), whose reports and dumps
    /// outlive the disk. The schema's memory is never freed, but schemas of the same text share it,
    /// so a program may load one again and again.
    pub fn leak_formats(self) -> &'static [Format<'static>] {
        static LEAKED: Mutex<Vec<&'static Schema>> = Mutex::new(Vec::new());
        let mut leaked = LEAKED.lock().unwrap_or_else(PoisonError::into_inner);
        let index = leaked.iter().position(|other| other.texts().eq(self.texts()));
        let index = index.unwrap_or_else(|| {
            leaked.push(Box::leak(Box::new(self)));
            leaked.len() - 1
        });
        leaked[index].formats()
    }

    fn texts(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.files.iter().map(|SchemaFile(source)| (&*source.name, source.text.as_deref()))
    }

    /// The Rust source that [`build`](crate::schema::build) makes of these schemas.
    pub fn to_rust(&self) -> String {
        compiler::emit(self.compiled.model(), Host::Dependent, Binrw::Derived)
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
        let header = c::emit(self.compiled.model(), &mut sink);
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
