//! Compiles `schema/` to the record types that the library includes, and generates nothing that
//! its features leave out.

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

use compiler::{Binrw, build_script};

fn main() {
    let binrw = if cfg!(feature = "disk") { Binrw::Derived } else { Binrw::Absent };
    build_script::run_own("schema", binrw, &[]);
    let left_out = [
        #[cfg(not(feature = "disk"))]
        "containers.schema",
        #[cfg(not(feature = "alloc"))]
        "type_codes.schema",
    ];
    build_script::run_own("schema/internal", Binrw::Absent, &left_out);
    #[cfg(feature = "std")]
    build_script::run_own("schema/undo", Binrw::Derived, &[]);
    #[cfg(feature = "decompress")]
    build_script::run_own("schema/containers", Binrw::Absent, &[]);
    #[cfg(feature = "disk")]
    build_script::run_layouts("schema/formats", "schema");
    #[cfg(feature = "files")]
    build_script::run_files("ext", &["schema/formats/ext.schema", "schema/files/ext.schema"]);
    #[cfg(feature = "codegen")]
    build_script::embed("schema");
}
