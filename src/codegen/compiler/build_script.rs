//! What a `build.rs` does: a folder of schemas in, Rust in `OUT_DIR` out.

use std::path::Path;
use std::{env, fs, io, process};

use super::model::Model;
use super::source::Source;
use super::{Binrw, Host, Library, compile, emit, emit_layouts};

/// Compiles a user's `folder`, or fails the build with all of its mistakes.
pub fn run(folder: &Path, library: &Library<'_>) {
    let model = model(folder, &sources(folder), library);
    // A build script cannot see which features the library has in the crate that it builds, so
    // it writes both forms, and `include_schemas!` picks.
    for binrw in [Binrw::Derived, Binrw::Absent] {
        write(folder, extension(binrw), &emit(&model, Host::Dependent, binrw));
    }
}

/// Compiles a folder of this library's records, but for the files that are named in `left_out`.
#[allow(dead_code, reason = "only this library's `build.rs` has such a folder")]
pub fn run_own(folder: &str, binrw: Binrw, left_out: &[&str]) {
    let folder = Path::new(folder);
    let mut sources = sources(folder);
    sources.retain(|source| !left_out.iter().any(|name| Path::new(&source.name).ends_with(name)));
    let model = model(folder, &sources, &Library::default());
    write(folder, extension(binrw), &emit(&model, Host::Diskschema, binrw));
}

/// Compiles some of this library's files to types, as if they were a folder with this name.
#[allow(dead_code, reason = "only this library's `build.rs` has such files")]
pub fn run_files(name: &str, paths: &[&str]) {
    paths.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
    let sources = paths.iter().map(Path::new).map(|path| or_fail(path, Source::open(path)));
    let model = model(name.as_ref(), &Vec::from_iter(sources), &Library::default());
    write(name.as_ref(), extension(Binrw::Absent), &emit(&model, Host::Diskschema, Binrw::Absent));
}

fn extension(binrw: Binrw) -> &'static str {
    match binrw {
        Binrw::Derived => "rs",
        Binrw::Absent => "no_alloc.rs",
    }
}

/// Compiles a folder of this library's formats, which may use the records of `shipped`.
#[allow(dead_code, reason = "only this library's `build.rs` has such a folder")]
pub fn run_layouts(folder: &str, shipped: &str) {
    let (folder, shipped) = (Path::new(folder), sources(shipped.as_ref()));
    let model = model(folder, &sources(folder), &Library::new(&shipped));
    write(folder, "rs", &emit_layouts(&model));
}

fn model(folder: &Path, sources: &[Source], library: &Library<'_>) -> Model {
    compile(sources, library).unwrap_or_else(|mistakes| {
        for mistake in &mistakes {
            eprintln!("{mistake}\n");
        }
        let plural = if mistakes.len() == 1 { "" } else { "s" };
        fail(&format!("{} mistake{plural} in the schemas of {}", mistakes.len(), folder.display()))
    })
}

/// Writes the names and texts of the schemas in `folder` as a Rust expression.
#[allow(dead_code, reason = "only this library's `build.rs` embeds its schemas")]
pub fn embed(folder: &str) {
    let folder = Path::new(folder);
    let entry = |source: Source| {
        format!("    ({:?}, {:?}),\n", source.name, source.text.unwrap_or_default())
    };
    let entries: String = sources(folder).into_iter().map(entry).collect();
    write(folder, "texts.rs", &format!("&[\n{entries}]\n"));
}

/// The `*.schema` files of `folder`, in a fixed order, without editors' hidden copies.
fn sources(folder: &Path) -> Vec<Source> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut files: Vec<_> = or_fail(folder, fs::read_dir(folder))
        .map(|entry| or_fail(folder, entry))
        .filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("schema")))
        .collect();
    if files.is_empty() {
        fail(&format!("{} holds no `*.schema` file", folder.display()));
    }
    files.sort_unstable();
    files.iter().map(|path| or_fail(path, Source::open(path))).collect()
}

fn write(folder: &Path, extension: &str, code: &str) {
    let Some(out) = env::var_os("OUT_DIR") else {
        fail("OUT_DIR is not set: schemas are compiled from a build script");
    };
    let mut name = folder.file_name().unwrap_or("schema".as_ref()).to_owned();
    name.push(format!(".{extension}"));
    let path = Path::new(&out).join(name);
    or_fail(&path, fs::write(&path, code));
}

fn or_fail<T>(path: &Path, result: io::Result<T>) -> T {
    result.unwrap_or_else(|error| fail(&format!("{}: {error}", path.display())))
}

/// Exits, where a panic would bury the message under a backtrace.
fn fail(message: &str) -> ! {
    eprintln!("error: {message}");
    process::exit(1)
}
