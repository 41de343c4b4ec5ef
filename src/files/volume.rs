//! [`Files`]: paths, listings and contents, whatever the file system.

use std::collections::HashSet;
use std::{fmt, io};

use super::choice;
use super::driver::{Area, Child, Content, Driver, FileKind, MAX_PATH, is_name};
use super::entry::Entry;
use super::error::{FileError, Result, damaged, fault};
use super::ext::Ext;
use super::fat::Fat;
use crate::disk::view::View;
use crate::disk::volume::Contents;
use crate::disk::volume::contents::{self, Held};
use crate::runtime::record::Escaped;

/// The most links on one path, as in Linux.
const MAX_LINKS: usize = 40;
/// The most faults that one listing reports.
const MAX_FAULTS: usize = 100;

/// The files of a FAT or an ext volume, from [`Disk::files`](crate::Disk::files).
///
/// A path is text or bytes, with `/` between its names, and counts from the volume's root. Links
/// are followed inside the volume. FAT ignores case.
pub struct Files<'d> {
    pub(super) area: Area<'d>,
    pub(super) driver: Box<dyn Driver + 'd>,
    warning: Option<&'static str>,
}

impl<'d> Files<'d> {
    pub(super) fn new(view: View<'d>, place: &contents::Area<'_>, held: &Held) -> Result<Self> {
        let (start, end) = (place.bytes.start, place.bytes.end);
        let area = Area { device: view.device, start, size: end - start };
        let first = held
            .volumes()
            .into_iter()
            .find(|it| matches!(it.type_name, "vfat" | "ext2" | "ext3" | "ext4"));
        let (driver, warning): (Box<dyn Driver>, _) = match (first, &held.contents) {
            (Some(it), Contents::Fat(fat)) if it.type_name == "vfat" => {
                let dirty = "the volume was not cleanly unmounted, so files may be incomplete";
                (Box::new(Fat::new(area, fat.geometry)), fat.is_dirty().then_some(dirty))
            }
            (Some(_), _) => {
                let ext = Ext::new(area)?;
                let warning = ext.warning();
                (Box::new(ext), warning)
            }
            (None, Contents::DamagedFat(_)) => {
                return Err(fault!(Damaged, "{}", choice::holding(place, held)));
            }
            (None, _) => {
                let what = choice::holding(place, held);
                return Err(fault!(Unsupported, "{what}; only files in FAT and ext can be read"));
            }
        };
        Ok(Self { area, driver, warning })
    }

    /// Why what is read may be out of date, such as a journal that needs to be replayed.
    pub fn warning(&self) -> Option<&str> {
        self.warning
    }

    /// What is at a path. A link at its end is followed too.
    pub fn entry(&self, path: impl AsRef<[u8]>) -> Result<Entry> {
        self.resolve(path.as_ref(), true).map_err(|error| error.at(path))
    }

    /// The entries of a directory, by name. Anything else lists itself.
    pub fn list(&self, path: impl AsRef<[u8]>) -> Result<Entries<'_>> {
        self.entries(path.as_ref(), false)
    }

    /// The same, and after each directory, all that is in it. Links below `path` are not followed.
    pub fn walk(&self, path: impl AsRef<[u8]>) -> Result<Entries<'_>> {
        self.entries(path.as_ref(), true)
    }

    /// Opens a file. Memory does not grow with its size.
    pub fn open(&self, path: impl AsRef<[u8]>) -> Result<FileReader<'_>> {
        let Entry { path, node, .. } = self.entry(path)?;
        let content = match node.kind {
            FileKind::File => self.driver.content(&node),
            FileKind::Directory => Err(fault!(NotAFile, "this is a directory")),
            _ => Err(fault!(NotAFile, "this is a device, a pipe or a socket")),
        };
        let content = content.map_err(|error| error.at(&path))?;
        Ok(FileReader { area: self.area, content, path, size: node.size, position: 0 })
    }

    fn entries(&self, path: &[u8], is_recursive: bool) -> Result<Entries<'_>> {
        let own = self.resolve(path, false).map_err(|error| error.at(path))?;
        let directory = self.entry(path).ok().filter(|it| it.kind() == FileKind::Directory);
        let waiting = Vec::from_iter(directory.is_none().then_some(Ok(own)));
        // No entry takes fewer bytes than this.
        let room = self.area.size / 8;
        let seen = HashSet::new();
        Ok(Entries { files: self, is_recursive, directory, waiting, seen, room, faults: 0 })
    }

    fn resolve(&self, path: &[u8], follows_last: bool) -> Result<Entry> {
        let names = |path: &[u8]| Vec::from_iter(path.rsplit(|&it| it == b'/').map(<[u8]>::to_vec));
        let root = Entry { path: b"/".into(), node: self.driver.root()?, target: None };
        let (mut here, mut above, mut rest, mut links) = (root.clone(), Vec::new(), names(path), 0);
        while let Some(name) = rest.pop() {
            if here.kind() != FileKind::Directory {
                let path = Escaped(here.path());
                return Err(fault!(NotADirectory, "{path} is not a directory"));
            }
            match &name[..] {
                b"" | b"." => continue,
                b".." => {
                    here = above.pop().unwrap_or(here);
                    continue;
                }
                _ => {}
            }
            let child = self.driver.child(&here.node, &name)?;
            let child = child.ok_or_else(|| fault!(NotFound, "no such file or directory"))?;
            let entry = self.entry_of(&here, child)?;
            match entry.target.as_ref().filter(|_| follows_last || !rest.is_empty()) {
                Some(_) if links == MAX_LINKS => {
                    return Err(fault!(
                        NotFound,
                        "the symbolic links on this path form a loop, or are too many"
                    ));
                }
                Some(target) => {
                    if target.starts_with(b"/") {
                        (here, above) = (root.clone(), Vec::new());
                    }
                    rest.append(&mut names(target));
                    links += 1;
                }
                None => above.push(std::mem::replace(&mut here, entry)),
            }
        }
        Ok(here)
    }

    /// Every name from a volume comes through here, so none can lead out of its directory.
    fn entry_of(&self, directory: &Entry, (name, node): Child) -> Result<Entry> {
        let parent = directory.path.strip_suffix(b"/").unwrap_or(&directory.path);
        let path = [parent, b"/", &name].concat();
        if !is_name(&name) {
            let name = Escaped(String::from_utf8_lossy(&name));
            return Err(damaged!("this directory has an entry with the invalid name \"{name}\"")
                .at(&directory.path));
        }
        if path.len() > MAX_PATH {
            let fault = fault!(Unsupported, "a path in it is past the limit of {MAX_PATH} bytes");
            return Err(fault.at(&directory.path));
        }
        let described = node.and_then(|node| match node.kind {
            FileKind::Symlink if (1..=MAX_PATH as u64).contains(&node.size) => {
                let mut target = vec![0; node.size as usize];
                self.driver.content(&node)?.fill(self.area, 0, &mut target)?;
                Ok((node, Some(target)))
            }
            FileKind::Symlink => Err(damaged!("this link has a target of {} bytes", node.size)),
            _ => Ok((node, None)),
        });
        let (node, target) = described.map_err(|error| error.at(&path))?;
        Ok(Entry { path, node, target })
    }
}

impl fmt::Debug for Files<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Files").field("offset", &self.area.start).finish_non_exhaustive()
    }
}

/// The entries that [`Files::list`] or [`Files::walk`] finds. After an error it goes on with what
/// can still be read, up to a hundred errors.
#[derive(Debug)]
pub struct Entries<'f> {
    files: &'f Files<'f>,
    is_recursive: bool,
    /// The one whose entries come next.
    directory: Option<Entry>,
    /// The last comes first.
    waiting: Vec<Result<Entry>>,
    seen: HashSet<u32>,
    /// How many more entries the volume has room for.
    room: u64,
    faults: usize,
}

impl Entries<'_> {
    /// Leaves out all that is in the directory that was given last.
    pub fn skip_directory(&mut self) {
        self.directory = None;
    }

    fn enter(&mut self, directory: &Entry) -> Result<()> {
        if !self.seen.insert(directory.node.id) {
            return Err(damaged!("this directory is in two places, or inside itself"));
        }
        let mut children = self.files.driver.children(&directory.node)?;
        let Some(room) = self.room.checked_sub(children.len() as u64) else {
            self.waiting.clear();
            return Err(damaged!("its directories overlap"));
        };
        self.room = room;
        children.sort_by(|a, b| a.0.cmp(&b.0));
        for same in children.chunk_by_mut(|a, b| a.0 == b.0) {
            for (_, node) in &mut same[1..] {
                *node = Err(damaged!("a second file has this name, and is left out"));
            }
        }
        self.waiting
            .extend(children.into_iter().rev().map(|it| self.files.entry_of(directory, it)));
        Ok(())
    }
}

impl Iterator for Entries<'_> {
    type Item = std::result::Result<Entry, FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(directory) = self.directory.take()
            && let Err(error) = self.enter(&directory)
        {
            self.waiting.push(Err(error.at(&directory.path)));
        }
        let next = self.waiting.pop()?;
        match &next {
            Ok(entry) if self.is_recursive && entry.kind() == FileKind::Directory => {
                self.directory = Some(entry.clone());
            }
            Ok(_) => {}
            Err(_) if self.faults == MAX_FAULTS => {
                self.waiting.clear();
                return Some(Err(damaged!("after {MAX_FAULTS} faults, the rest is left out")));
            }
            Err(_) => self.faults += 1,
        }
        Some(next)
    }
}

/// The bytes of a file, from [`Files::open`].
pub struct FileReader<'f> {
    area: Area<'f>,
    content: Content,
    path: Vec<u8>,
    size: u64,
    position: u64,
}

impl FileReader<'_> {
    /// The bytes in the whole file.
    pub fn size(&self) -> u64 {
        self.size
    }
}

impl io::Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.size.saturating_sub(self.position).min(buffer.len() as u64);
        let filled = self.content.fill(self.area, self.position, &mut buffer[..length as usize]);
        filled.map_err(|error| error.at(&self.path))?;
        self.position += length;
        Ok(length as usize)
    }
}

impl io::Seek for FileReader<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let position = match to {
            io::SeekFrom::Start(offset) => Some(offset),
            io::SeekFrom::End(distance) => self.size.checked_add_signed(distance),
            io::SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl fmt::Debug for FileReader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "byte {} of \"{}\"", self.position, self.path.escape_ascii())
    }
}
