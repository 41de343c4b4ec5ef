//! Makes a module of each schema of the language's tests, since they reuse one another's names.

use std::path::PathBuf;
use std::{env, fs};

const TESTS: &str = "../../tests/language";

fn main() {
    println!("cargo::rerun-if-changed={TESTS}");
    let (out, mut modules) = (PathBuf::from(env::var_os("OUT_DIR").unwrap()), String::new());
    for path in fs::read_dir(TESTS).unwrap().map(|entry| entry.unwrap().path()) {
        let file = path.file_name().unwrap().to_str().unwrap();
        let Some(name) = file.strip_suffix(".schema") else { continue };
        let folder = out.join(name);
        fs::create_dir_all(&folder).and_then(|()| fs::copy(&path, folder.join(file))).unwrap();
        diskschema::schema::build(folder);
        modules += &format!("pub mod {name} {{ diskschema::include_schemas!({name:?}); }}\n");
    }
    fs::write(out.join("modules.rs"), modules).unwrap();
}
