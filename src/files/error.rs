//! Why a file cannot be read or changed.

use std::path::Path;
use std::{error, fmt, io};

use crate::disk::Error;
use crate::edit::{EditError, Refusal};
use crate::runtime::record::Escaped;

/// Why a file cannot be read or changed. It displays the file's path and the cause.
#[derive(Debug)]
pub struct FileError {
    kind: FileErrorKind,
    /// In the volume, or on this system.
    path: Option<String>,
    cause: Box<dyn error::Error + Send + Sync>,
}

/// The kind of a [`FileError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileErrorKind {
    /// The volume has nothing at that path.
    NotFound,
    /// A directory was needed, and the path is something else.
    NotADirectory,
    /// A plain file was needed, and the path is something else.
    NotAFile,
    /// The directory that is to be removed has something in it.
    NotEmpty,
    /// No partition was named, and several volumes have files.
    SeveralVolumes,
    /// The file system, or this part of it, cannot be read, or cannot be written.
    Unsupported,
    /// The volume contradicts itself, or reaches past its partition or its image.
    Damaged,
    /// The volume was not cleanly unmounted, so it is not written to.
    Dirty,
    /// The volume, or one of its directories, has too little room.
    Full,
    /// FAT cannot hold a file of this size.
    TooLarge,
    /// The name cannot be stored, or it would be taken for another.
    BadName,
    /// A file of this system could not be read or written.
    Host,
    /// The disk could not be read, or cannot be changed.
    Disk,
}

pub(super) type Result<T> = std::result::Result<T, FileError>;

/// Makes a [`FileError`] of a kind, with a message as for `format!`.
macro_rules! fault {
    ($kind:ident, $($message:tt)*) => {
        $crate::files::error::FileError::new(
            $crate::files::error::FileErrorKind::$kind,
            format!($($message)*),
        )
    };
}

/// The same, for a volume that contradicts itself.
macro_rules! damaged {
    ($($message:tt)*) => {
        $crate::files::error::fault!(Damaged, "the volume is damaged: {}", format_args!($($message)*))
    };
}
pub(super) use {damaged, fault};

impl FileError {
    /// Its kind.
    pub fn kind(&self) -> FileErrorKind {
        self.kind
    }

    pub(super) fn new(
        kind: FileErrorKind,
        cause: impl Into<Box<dyn error::Error + Send + Sync>>,
    ) -> Self {
        Self { kind, path: None, cause: cause.into() }
    }

    /// Names the path that it is about, unless it has one.
    pub(super) fn at(self, path: impl AsRef<[u8]>) -> Self {
        let path = self.path.or_else(|| Some(String::from_utf8_lossy(path.as_ref()).into()));
        Self { path, ..self }
    }

    pub(super) fn on_host(self, path: &Path) -> Self {
        self.at(path.as_os_str().as_encoded_bytes())
    }
}

/// For `map_err`, of an operation on a file of this system.
pub(super) fn host(path: &Path) -> impl Fn(io::Error) -> FileError {
    move |error| FileError::new(FileErrorKind::Host, error).on_host(path)
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.iter().try_for_each(|path| write!(f, "{}: ", Escaped(path)))?;
        self.cause.fmt(f)
    }
}

impl error::Error for FileError {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        self.cause.source()
    }
}

impl From<Error> for FileError {
    fn from(error: Error) -> Self {
        Self::new(FileErrorKind::Disk, error)
    }
}

impl From<EditError> for FileError {
    fn from(error: EditError) -> Self {
        let is_small = matches!(error.refusal(), Some(Refusal::FatSize(size)) if size < 1 << 30);
        Self::new(if is_small { FileErrorKind::Full } else { FileErrorKind::Disk }, error)
    }
}

impl From<FileError> for io::Error {
    fn from(error: FileError) -> Self {
        let kind = match error.kind {
            FileErrorKind::NotFound => io::ErrorKind::NotFound,
            FileErrorKind::Damaged => io::ErrorKind::InvalidData,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
