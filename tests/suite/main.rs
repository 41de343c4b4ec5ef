//! The tests, as one program so that they link once. Those that need an outside tool, root, or
//! minutes of building are ignored, with the reason; `.ci/run` runs them too, and all the cases of
//! the long ones.
//!
//! The folders are those of `src/`. `hostile` tries all of them on bad input, `judges` holds them
//! to other tools, and `docs` to the manual.

mod support;

mod bin;
mod block;
mod build;
mod codegen;
mod container;
mod disk;
mod docs;
mod edit;
mod files;
mod hostile;
mod inspect;
mod judges;
mod ondisk;
mod runtime;
