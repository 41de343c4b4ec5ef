//! A file, a directory or a link in a volume.

use std::borrow::Cow;
use std::time::SystemTime;

use super::driver::{FileKind, Node};

/// A file, a directory or a link in a volume.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub(super) path: Vec<u8>,
    pub(super) node: Node,
    pub(super) target: Option<Vec<u8>>,
}

impl Entry {
    /// Its path from the volume's root, which starts with `/` and has no link in it. Bytes that are
    /// not UTF-8 become U+FFFD.
    pub fn path(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.path)
    }

    /// The same as it is, since ext takes any bytes for a name.
    pub fn path_bytes(&self) -> &[u8] {
        &self.path
    }

    /// What it is.
    pub fn kind(&self) -> FileKind {
        self.node.kind
    }

    /// The bytes in a file, or in a link's target. All else has none.
    pub fn size(&self) -> u64 {
        match self.kind() {
            FileKind::File | FileKind::Symlink => self.node.size,
            FileKind::Directory | FileKind::Other => 0,
        }
    }

    /// When it was last written, to the second. FAT has no time zone, and is taken to use UTC.
    pub fn modified(&self) -> Option<SystemTime> {
        let seconds = self.node.modified?;
        let distance = std::time::Duration::from_secs(seconds.unsigned_abs());
        match seconds < 0 {
            true => SystemTime::UNIX_EPOCH.checked_sub(distance),
            false => SystemTime::UNIX_EPOCH.checked_add(distance),
        }
    }

    /// Its Unix permissions, such as `0o644`. FAT has none.
    pub fn mode(&self) -> Option<u16> {
        self.node.mode
    }

    /// What a link points to, as it is written.
    pub fn target(&self) -> Option<Cow<'_, str>> {
        self.target.as_deref().map(String::from_utf8_lossy)
    }
}

/// An object with `path`, `kind`, `size`, `modified` and `target`.
#[cfg(feature = "serde")]
impl serde::Serialize for Entry {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;
        let modified = self.node.modified.and_then(|it| jiff::Timestamp::from_second(it).ok());
        crate::inspect::serialize::object!(serializer, "Entry" {
            "path": self.path(),
            "kind": self.kind(),
            "size": self.size(),
            "modified": modified.map(|time| time.to_string()),
            "target": self.target(),
        })
    }
}
