//! Turns the text of schemas into Rust or C. It knows nothing of disks, and uses no other folder.
//!
//! Start at [`compiler::compile`], which goes from text to a checked model. `build.rs` loads
//! `compiler`, `program` and `text_file` by path, to generate this crate's own types.

#[cfg(feature = "compiler")]
pub(crate) mod c;
#[cfg(feature = "compiler")]
pub(crate) mod compiler;
pub(crate) mod program;
#[cfg(feature = "alloc")]
pub(crate) mod text_file;
