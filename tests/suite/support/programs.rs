//! Programs whose text a test makes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use super::root;

const TEMPORARY: &str = env!("CARGO_TARGET_TMPDIR");

/// The library and its dependencies by name, as cargo built them for these tests.
static LIBRARIES: LazyLock<BTreeMap<String, PathBuf>> = LazyLock::new(|| {
    // An example has the same dependencies as a test, so this finds them all up to date.
    let messages = output(
        Command::new(env!("CARGO"))
            .args(["build", "--offline", "--example", "list_and_read", "--message-format=json"])
            .arg("--target-dir")
            .arg(Path::new(TEMPORARY).parent().unwrap()),
    );
    let library = |line| {
        let message: serde_json::Value = serde_json::from_str(line).unwrap();
        let mut files = message["filenames"].as_array()?.iter().filter_map(|file| file.as_str());
        let file = files.find(|file| file.ends_with(".rlib"))?;
        Some((message["target"]["name"].as_str()?.into(), file.into()))
    };
    messages.lines().filter_map(library).collect()
});

#[track_caller]
fn output(command: &mut Command) -> String {
    let output = command.current_dir(root()).output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?}\n{out}{err}");
    out.into_owned()
}

/// A program that links against the libraries that are built already. trybuild would build them all
/// again.
pub struct Program {
    folder: PathBuf,
}

impl Program {
    pub fn new(name: &str) -> Self {
        let folder = Path::new(TEMPORARY).join(name);
        fs::create_dir_all(&folder).unwrap();
        Self { folder }
    }

    /// Writes the file that `mod name;` loads.
    pub fn module(&self, name: &str, text: &str) {
        fs::write(self.folder.join(name).with_extension("rs"), text).unwrap();
    }

    /// Compiles `main` with no warning, runs it to success, and gives what it printed.
    #[track_caller]
    pub fn run(&self, main: &str, dependencies: &[&str]) -> String {
        self.module("main", main);
        let program = self.folder.join("main").with_extension(env::consts::EXE_EXTENSION);
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.args(["--edition=2024", "-Dwarnings"]).arg(self.folder.join("main.rs"));
        for &name in dependencies {
            let library = &LIBRARIES[name];
            rustc.arg(format!("--extern={name}={}", library.display()));
            rustc.arg(format!("-Ldependency={}", library.parent().unwrap().display()));
        }
        output(rustc.arg("-o").arg(&program));
        output(&mut Command::new(program))
    }
}
