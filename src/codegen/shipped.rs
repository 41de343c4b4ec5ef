//! The schemas that this crate ships, and the compiling of a user's own against them.

use std::path::Path;
use std::sync::LazyLock;

use super::compiler::source::Source;
use super::compiler::{Library, build_script};

/// The names and the texts of the shipped schemas.
const SHIPPED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/schema.texts.rs"));

/// Any schema may use their records.
pub static LIBRARY: LazyLock<Library<'static>> = LazyLock::new(|| Library::new(&SOURCES));
pub static SOURCES: LazyLock<Vec<Source>> = LazyLock::new(|| {
    SHIPPED.iter().map(|(name, text)| Source::new(name, text.as_bytes())).collect()
});

/// Compiles the `*.schema` files of a folder, from a `build.rs`.
///
/// [`include_schemas!`](crate::include_schemas) then includes the types. A mistake in a schema
/// prints its diagnostics and ends the build script, which fails the build.
///
/// ```no_run
/// // In the `main` of build.rs:
/// diskschema::schema::build("schema");
/// ```
pub fn build(folder: impl AsRef<Path>) {
    build_script::run(folder.as_ref(), &LIBRARY);
}
