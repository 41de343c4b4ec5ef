//! What generated code stands on: records, their layouts as data, and the links between them. It
//! may use `codegen` and `block`.
//!
//! Start at [`record::Record`]. `link` follows links over a device, and `schema` makes the same
//! layouts at run time, from a schema that was not compiled in.

pub mod link;
pub mod record;
#[cfg(feature = "compiler")]
pub(crate) mod schema;
