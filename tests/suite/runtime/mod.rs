//! Layouts and links, from schemas that are read at run time.

mod links;
pub mod schema_files;
