//! Compiles `schema/` to the record types that the library includes.

extern crate alloc;

#[allow(dead_code, reason = "the rest serves the `compiler` feature")]
#[path = "src/codegen/compiler/mod.rs"]
mod compiler;
#[allow(dead_code, reason = "the rest serves `runtime`")]
#[path = "src/codegen/layout/mod.rs"]
mod layout;
#[allow(dead_code, reason = "the rest serves `runtime`")]
#[path = "src/codegen/program.rs"]
mod program;
#[path = "src/codegen/text_file.rs"]
mod text_file;

use compiler::{Host, Library, build_script};

fn main() {
    build_script::run("schema", Host::Diskschema, &Library::default());
    build_script::run("schema/internal", Host::Diskschema, &Library::default());
    if cfg!(feature = "decompress") {
        build_script::run("schema/containers", Host::Diskschema, &Library::default());
    }
    build_script::run_layouts("schema/formats", "schema");
    build_script::embed("schema");
}
