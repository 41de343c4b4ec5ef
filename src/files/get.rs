//! Copies files out of a volume. Whatever names and links that has, all stays in the destination:
//! a name is one step down, files are only ever created, and no link on this system is followed.

use std::ffi::OsStr;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::driver::FileKind;
use super::entry::Entry;
use super::error::{FileError, Result, fault, host};
use super::volume::Files;

/// How many bytes are copied at a time.
const PIECE: usize = 256 << 10;

/// Follows [`Files::get_with`], and decides what it leaves open.
pub trait Watcher {
    /// So many more bytes are copied.
    fn progress(&mut self, _bytes: u64) {}

    /// This system cannot have such a file, or it is a device, a pipe or a socket.
    fn skipped(&mut self, _entry: &Entry) {}

    /// Whether the file that is at `path` already may be replaced. By default it may.
    fn may_replace(&mut self, _path: &Path) -> bool {
        true
    }

    /// One file or directory could not be copied. The copy goes on if this gives `Ok`, and by
    /// default it does not.
    fn failed(&mut self, error: FileError) -> std::result::Result<(), FileError> {
        Err(error)
    }
}

impl Watcher for () {}

impl Files<'_> {
    /// Copies a file or a tree to this system, as `cp -r` does: into `destination` if that is a
    /// directory, and otherwise to that name. The root, and a path that ends in `/.`, stand for
    /// what is in them.
    ///
    /// Files keep their times, their holes and their permissions, but for setuid and setgid. Links
    /// in a tree stay links. Nothing is written outside `destination`, and a file that is there
    /// already is replaced only by a whole one.
    pub fn get(&self, path: impl AsRef<[u8]>, destination: impl AsRef<Path>) -> Result<()> {
        self.get_with(path.as_ref(), destination.as_ref(), &mut ())
    }

    /// As [`Self::get`], with a [`Watcher`].
    pub fn get_with(
        &self,
        path: &[u8],
        destination: &Path,
        watcher: &mut dyn Watcher,
    ) -> Result<()> {
        let top = self.entry(path)?;
        let name = path.rsplit(|&byte| byte == b'/').find(|name| !name.is_empty());
        let to = match name.filter(|name| !matches!(*name, b"." | b"..")) {
            Some(name) if destination.is_dir() => destination.join(host_name(name)?),
            // The user named this one, so a link there is meant.
            _ if destination.is_symlink() => {
                destination.canonicalize().map_err(host(destination))?
            }
            _ => destination.into(),
        };
        let mut copier = Copier { files: self, watcher, buffer: vec![0; PIECE] };
        if top.kind() == FileKind::Other {
            return Err(fault!(NotAFile, "this is a device, a pipe or a socket").at(path));
        }
        copier.copy(&top, &to)?;
        if top.kind() == FileKind::Directory { copier.tree(&top, &to) } else { Ok(()) }
    }
}

struct Copier<'c> {
    files: &'c Files<'c>,
    watcher: &'c mut dyn Watcher,
    buffer: Vec<u8>,
}

impl Copier<'_> {
    fn tree(&mut self, top: &Entry, to: &Path) -> Result<()> {
        let mut entries = self.files.walk(&top.path)?;
        while let Some(entry) = entries.next() {
            let copied = entry.and_then(|entry| {
                let names = entry.path.get(top.path.len()..).unwrap_or_default();
                let names = names.split(|&byte| byte == b'/').filter(|name| !name.is_empty());
                self.copy(&entry, &to.join(names.map(host_name).collect::<Result<PathBuf>>()?))
            });
            if let Err(error) = copied {
                // What stands in a directory's place may be a link.
                entries.skip_directory();
                self.watcher.failed(error)?;
            }
        }
        Ok(())
    }

    fn copy(&mut self, entry: &Entry, to: &Path) -> Result<()> {
        let refusal = |why: &str| Err(fault!(Host, "{why}").on_host(to));
        if entry.kind() == FileKind::Other || (entry.kind() == FileKind::Symlink && !cfg!(unix)) {
            self.watcher.skipped(entry);
            return Ok(());
        }
        let Err(error) = self.create(entry, to)? else { return Ok(()) };
        let there = to.symlink_metadata().ok().filter(|_| is_in_the_way(&error));
        let there = there.ok_or_else(|| host(to)(error))?.file_type();
        match entry.kind() {
            FileKind::Directory if there.is_dir() => Ok(()),
            FileKind::Directory => refusal("this exists, and is not a directory"),
            _ if !there.is_file() && !there.is_symlink() => {
                refusal("this exists, and is not a plain file")
            }
            _ if !self.watcher.may_replace(to) => refusal("this file may not be replaced"),
            _ => {
                let part = to.with_file_name(format!(".diskschema-{}.part", std::process::id()));
                self.create(entry, &part)?.map_err(host(&part))?;
                fs::rename(&part, to).inspect_err(|_| _ = fs::remove_file(&part)).map_err(host(to))
            }
        }
    }

    /// The inner error says that `to` could not be created. After the outer one it is gone again.
    fn create(&mut self, entry: &Entry, to: &Path) -> Result<io::Result<()>> {
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        {
            use std::os::unix::ffi::OsStrExt;
            use std::os::unix::fs::{OpenOptionsExt, symlink};
            if let Some(target) = &entry.target {
                return Ok(symlink(OsStr::from_bytes(target), to));
            }
            options.mode(entry.mode().map_or(0o666, |mode| u32::from(mode) & 0o777));
        }
        if entry.kind() == FileKind::Directory {
            let mut builder = fs::DirBuilder::new();
            // A private directory stays so, and its owner must be able to fill it.
            #[cfg(unix)]
            std::os::unix::fs::DirBuilderExt::mode(
                &mut builder,
                entry.mode().map_or(0o777, |mode| u32::from(mode) & 0o777 | 0o700),
            );
            return Ok(builder.recursive(false).create(to));
        }
        match options.write(true).create_new(true).open(to) {
            Ok(file) => self.fill(entry, file, to).inspect_err(|_| _ = fs::remove_file(to)).map(Ok),
            Err(error) => Ok(Err(error)),
        }
    }

    fn fill(&mut self, entry: &Entry, mut file: File, to: &Path) -> Result<()> {
        let in_volume = |error: FileError| error.at(&entry.path);
        let content = self.files.driver.content(&entry.node).map_err(in_volume)?;
        let mut end = 0;
        for data in content.data(entry.size()) {
            if data.start != end {
                file.seek(SeekFrom::Start(data.start)).map_err(host(to))?;
            }
            end = data.end;
            for start in data.step_by(PIECE) {
                let piece = &mut self.buffer[..(end - start).min(PIECE as u64) as usize];
                content.fill(self.files.area, start, piece).map_err(in_volume)?;
                file.write_all(piece).map_err(host(to))?;
                self.watcher.progress(piece.len() as u64);
            }
        }
        if end != entry.size() {
            file.set_len(entry.size()).map_err(host(to))?;
        }
        // Not every file system takes a time, and the bytes are what was asked for.
        _ = entry.modified().map(|time| file.set_modified(time));
        Ok(())
    }
}

/// Windows denies access where a directory has the name.
fn is_in_the_way(error: &io::Error) -> bool {
    error.kind() == ErrorKind::AlreadyExists
        || (cfg!(windows) && error.kind() == ErrorKind::PermissionDenied)
}

#[cfg(unix)]
fn host_name(name: &[u8]) -> Result<&OsStr> {
    Ok(std::os::unix::ffi::OsStrExt::from_bytes(name))
}

#[cfg(not(unix))]
fn host_name(name: &[u8]) -> Result<&OsStr> {
    let text = str::from_utf8(name).ok().filter(|text| is_plain_on_windows(text));
    text.map(OsStr::new).ok_or_else(|| fault!(BadName, "Windows cannot have this name").at(name))
}

/// Whether it names a file, and not a path, a stream or a device.
#[cfg(any(test, not(unix)))]
fn is_plain_on_windows(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let number = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    super::fat::names::refusal(name).is_none()
        && !matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        && !number.is_some_and(|it| it.chars().count() == 1 && it.chars().all(char::is_numeric))
}

#[cfg(test)]
mod tests {
    #[test]
    fn windows_gets_no_path_stream_or_device_for_a_name() {
        for name in ["..\\up", "C:x", "a:stream", "nul.txt", "Com1", "LPT²", "dots..", ".. "] {
            assert!(!super::is_plain_on_windows(name), "{name}");
        }
        assert!(["console", "com10", ".profile"].into_iter().all(super::is_plain_on_windows));
    }
}
