//! Schema text, and places in it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::{limits, text_file};

/// One schema file.
pub struct Source {
    /// The name that diagnostics give it.
    pub name: String,
    /// The text, or nothing if the file is past the size limit.
    pub text: Option<String>,
}

impl Source {
    pub fn new(name: &str, bytes: &[u8]) -> Self {
        Self {
            name: name.to_owned(),
            text: (bytes.len() <= limits::FILE_SIZE).then(|| text_file::decode(bytes)),
        }
    }

    /// Reads one byte past the limit at most, so that an endless input is refused at once.
    pub fn read(name: &str, reader: impl Read) -> io::Result<Self> {
        let mut bytes = Vec::new();
        reader.take(limits::FILE_SIZE as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Self::new(name, &bytes))
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        Self::read(&path.to_string_lossy(), File::open(path)?)
    }

    /// The file's name, without its folder and its extension.
    pub fn stem(&self) -> &str {
        Path::new(&self.name).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
    }
}

/// A run of bytes of one statement in a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }
}

/// A value, and where it was written.
#[derive(Clone, Copy, Debug)]
pub struct Spanned<T> {
    pub value: T,
    pub span: Span,
}
