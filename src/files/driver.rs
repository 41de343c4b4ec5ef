//! What each file system must be able to say, and the bytes that it says it from.

use std::ops::Range;

use super::error::{Result, damaged, fault};
use crate::disk::Error;
use crate::disk::device::AnyDevice;

/// The most bytes in a path or in a link's target, as in Linux.
pub const MAX_PATH: usize = 4096;

/// Whether it can be one step of a path.
pub fn is_name(name: &[u8]) -> bool {
    !matches!(name, b"" | b"." | b"..") && !name.contains(&b'/') && !name.contains(&0)
}

/// What an entry of a directory is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum FileKind {
    /// A plain file.
    File,
    /// A directory.
    Directory,
    /// A symbolic link.
    Symlink,
    /// A device, a pipe or a socket.
    Other,
}

/// A file or a directory, apart from its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    /// Its inode, or its first cluster. No two directories have the same.
    pub id: u32,
    pub kind: FileKind,
    pub size: u64,
    /// In seconds since 1970.
    pub modified: Option<i64>,
    pub mode: Option<u16>,
}

/// A name in a directory. One that leads to damage does not hide the others.
pub type Child = (Vec<u8>, Result<Node>);

pub trait Driver {
    fn root(&self) -> Result<Node>;

    /// Without `.` and `..`.
    fn children(&self, directory: &Node) -> Result<Vec<Child>>;

    fn child(&self, directory: &Node, name: &[u8]) -> Result<Option<Child>>;

    /// Of a file, or the target of a link.
    fn content(&self, node: &Node) -> Result<Content>;
}

pub enum Content {
    /// In the order of the file. What lies between them is zeros.
    Runs(Vec<Run>),
    /// A small file may lie in its inode.
    Inline(Vec<u8>),
}

/// Bytes of a file that lie together.
pub struct Run {
    pub in_file: Range<u64>,
    /// Where they start in the volume.
    pub at: u64,
}

/// The bytes of a partition, or of a whole disk. Nothing of a volume is read from outside them.
#[derive(Clone, Copy)]
pub struct Area<'d> {
    pub device: AnyDevice<'d>,
    pub start: u64,
    pub size: u64,
}

impl Area<'_> {
    pub fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.holds(offset, buffer.len() as u64)?;
        let read = self.device.read_at(self.start.saturating_add(offset), buffer);
        read.map_err(|error| match error {
            Error::OutOfBounds(_) => {
                fault!(
                    Damaged,
                    "the image ends before byte {offset} of the volume, and is cut short"
                )
            }
            other => other.into(),
        })
    }

    /// The caller bounds `length`.
    pub fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.fill(offset, &mut bytes).map(|()| bytes)
    }

    fn holds(&self, offset: u64, length: u64) -> Result<()> {
        match offset.checked_add(length) {
            Some(end) if end <= self.size => Ok(()),
            _ => Err(damaged!(
                "it refers to byte {offset}, but its partition or image has only {} bytes",
                self.size
            )),
        }
    }
}

impl Content {
    /// Fills `buffer` with its bytes from `offset` on.
    pub fn fill(&self, area: Area<'_>, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let runs = match self {
            Self::Runs(runs) => runs,
            Self::Inline(bytes) => {
                let from = usize::try_from(offset).unwrap_or(usize::MAX);
                let bytes = bytes.iter().skip(from).copied().chain(std::iter::repeat(0));
                buffer.iter_mut().zip(bytes).for_each(|(to, byte)| *to = byte);
                return Ok(());
            }
        };
        let (end, mut done) = (offset.saturating_add(buffer.len() as u64), 0);
        let first = runs.partition_point(|run| run.in_file.end <= offset);
        for Run { in_file, at } in runs[first..].iter().take_while(|run| run.in_file.start < end) {
            let start = in_file.start.max(offset);
            let part = (start - offset) as usize..(in_file.end.min(end) - offset) as usize;
            buffer[done..part.start].fill(0);
            done = part.end;
            area.fill(at.saturating_add(start - in_file.start), &mut buffer[part])?;
        }
        buffer[done..].fill(0);
        Ok(())
    }

    /// The parts of a file of `size` bytes that are not holes.
    pub fn data(&self, size: u64) -> Vec<Range<u64>> {
        let Self::Runs(runs) = self else { return Vec::from_iter(Some(0..size)) };
        let mut parts: Vec<Range<u64>> = Vec::new();
        for Run { in_file, .. } in runs.iter().take_while(|run| run.in_file.start < size) {
            match parts.last_mut().filter(|last| last.end == in_file.start) {
                Some(last) => last.end = in_file.end.min(size),
                None => parts.push(in_file.start..in_file.end.min(size)),
            }
        }
        parts
    }
}
