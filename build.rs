//! Compiles `schema/` to the record types that the library includes.

extern crate alloc;

#[allow(dead_code, reason = "the rest serves the `compiler` feature")]
#[path = "src/compiler/mod.rs"]
mod compiler;
#[path = "src/text_file.rs"]
mod text_file;

fn main() {
    compiler::build_script::run("schema", compiler::Host::Diskschema);
    compiler::build_script::run("schema/internal", compiler::Host::Diskschema);
    compiler::build_script::embed("schema");
}
