//! What the tests share.

pub mod choices;
pub mod claims;
pub mod containers;
pub mod devices;
pub mod images;
pub mod marked;
pub mod programs;
pub mod random;
pub mod schemas;
pub mod volumes;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;

use diskschema::block::{BlockIo, BlockWrite};
use diskschema::edit::{EditError, Editor, Script};
use diskschema::{Disk, Partition};
use tempfile::TempDir;

/// Compares with the snapshot of this name in `snapshots/`.
macro_rules! snapshot {
    ($name:expr, $value:expr) => {
        insta::with_settings!(
            { snapshot_path => concat!(env!("CARGO_MANIFEST_DIR"), "/snapshots"), prepend_module_to_snapshot => false, omit_expression => true },
            { insta::assert_snapshot!($name, $value) }
        )
    };
}
pub(crate) use snapshot;

/// Asserts that the text of a value contains each of the parts.
macro_rules! assert_has {
    ($text:expr, $($part:expr),+ $(,)?) => {{
        let text = $text.to_string();
        $(assert!(text.contains(&*$part), "no {:?} in:\n{text}", $part);)+
    }};
}
pub(crate) use assert_has;

/// The fixtures that have a partition table with no fault.
pub const SOUND_TABLES: [&str; 9] = [
    "gpt-4k",
    "gpt-esp",
    "gpt-gaps",
    "gpt-hybrid",
    "gpt-moved-array",
    "gpt-tiny",
    "mbr-empty",
    "mbr-logical",
    "mbr-primary",
];

/// The cases of a long test: every eleventh, or all with `THOROUGH=1`, as in CI.
pub fn sample<T>(cases: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    cases.into_iter().step_by(if std::env::var_os("THOROUGH").is_some() { 1 } else { 11 })
}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files of a folder of the package whose names contain `part`, in order.
pub fn files(folder: &str, part: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        paths.filter(|path| path.file_name().unwrap().to_str().unwrap().contains(part)).collect();
    assert!(!files.is_empty());
    files.sort();
    files
}

/// A file's name up to its first dot.
pub fn stem(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap().split('.').next().unwrap()
}

pub fn fixture_path(name: &str) -> PathBuf {
    files("tests/fixtures", &format!("{name}.img")).remove(0)
}

/// A fixture's raw bytes. Each is unpacked once, and its zeros take no memory until they are touched.
pub fn fixture(name: &str) -> Vec<u8> {
    type Pages = (usize, Vec<(usize, Vec<u8>)>);
    static UNPACKED: Mutex<BTreeMap<String, Pages>> = Mutex::new(BTreeMap::new());
    let mut unpacked = UNPACKED.lock().unwrap();
    let (size, pages) = unpacked.entry(name.into()).or_insert_with(|| {
        let disk = Disk::open(fixture_path(name)).unwrap();
        let mut bytes = vec![0; disk.size() as usize];
        disk.device().read_at(0, &mut bytes).unwrap();
        let pages =
            (0..).step_by(4096).zip(bytes.chunks(4096)).filter(|(_, page)| *page != [0; 4096]);
        (bytes.len(), pages.map(|(at, page)| (at, page.to_vec())).collect())
    });
    let mut bytes = vec![0; *size];
    pages.iter().for_each(|(at, page)| bytes[*at..][..page.len()].copy_from_slice(page));
    bytes
}

/// The number, the start and the length of each partition.
pub fn places<D>(disk: &Disk<D>) -> Vec<(u32, u64, u64)> {
    disk.partitions().iter().map(place).collect()
}

pub fn place(partition: &Partition) -> (u32, u64, u64) {
    (partition.number(), partition.start().0, partition.sectors().0)
}

/// The codes of the warnings and errors.
pub fn faults<D: BlockIo>(disk: &Disk<D>) -> Vec<&'static str> {
    disk.findings()
        .unwrap()
        .iter()
        .filter(|it| it.needs_attention())
        .map(|it| it.code.as_str())
        .collect()
}

#[track_caller]
pub fn assert_sound<D: BlockIo>(disk: &Disk<D>) {
    assert!(faults(disk).is_empty(), "{:#?}", disk.findings());
}

/// Changes the table, and commits that.
pub fn edit<D: BlockWrite, T>(
    disk: &mut Disk<D>,
    change: impl FnOnce(&mut Editor) -> Result<T, EditError>,
) {
    let mut table = disk.edit().unwrap();
    change(&mut table).unwrap();
    disk.commit(&disk.plan(&table).unwrap()).unwrap();
}

pub fn apply<D: BlockWrite>(disk: &mut Disk<D>, script: &str) -> Result<(), EditError> {
    disk.commit(&disk.plan_script(&Script::parse(script)?)?)
}

/// The sectors of 512 bytes in which two images differ.
pub fn changed_sectors(old: &[u8], new: &[u8]) -> Vec<usize> {
    old.chunks(512)
        .zip(new.chunks(512))
        .enumerate()
        .filter(|(_, (old, new))| old != new)
        .map(|(at, _)| at)
        .collect()
}

/// A temporary folder, in which programs run.
pub struct Scratch(TempDir);

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    /// The output of a program that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// The one line of a command that could not run.
    #[track_caller]
    pub fn refusal(self) -> String {
        assert_eq!((self.status, self.err.lines().count()), (2, 1), "{}{}", self.out, self.err);
        self.err
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Makes a sparse, blank file.
    pub fn blank(&self, name: &str, size: u64) {
        fs::File::create(self.path(name)).unwrap().set_len(size).unwrap();
    }

    /// Runs a line of words. `diskschema` is the one that was just built.
    pub fn run(&self, line: &str) -> Ran {
        self.feed(line, [])
    }

    pub fn feed(&self, line: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self
            .command(line)
            .stdin(Stdio::piped())
            .spawn()
            .unwrap_or_else(|error| panic!("{line}: {error}"));
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = std::thread::scope(|scope| {
            // A program may well end without reading it all.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let [out, err] = [&output.stdout, &output.stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Ran { status: output.status.code().expect("it was not killed"), out, err }
    }

    pub fn command(&self, line: &str) -> Command {
        let mut words = line
            .split_whitespace()
            .map(|word| if word == "diskschema" { env!("CARGO_BIN_EXE_diskschema") } else { word });
        let mut command = Command::new(words.next().unwrap());
        command
            .args(words)
            .current_dir(self.0.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.env("LC_ALL", "C.UTF-8").env_remove("CLICOLOR_FORCE").env_remove("COLUMNS");
        command
    }
}
