//! Turns the text of schemas into Rust or C. It knows nothing of disks, and uses no other folder.
//!
//! Start at [`compiler::compile`], which goes from text to a checked model. `build.rs` loads
//! `compiler`, `program` and `text_file` by path, to generate this crate's own types.

#[cfg(feature = "compiler")]
pub(crate) mod c;
#[cfg(feature = "codegen")]
#[cfg_attr(not(feature = "compiler"), allow(dead_code, reason = "the rest serves `Schema` and C"))]
pub(crate) mod compiler;
pub(crate) mod layout;
pub(crate) mod program;
#[cfg(feature = "codegen")]
pub(crate) mod shipped;
#[cfg(any(feature = "alloc", feature = "codegen"))]
pub(crate) mod text_file;
