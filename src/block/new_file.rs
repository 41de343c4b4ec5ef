//! A file that gets its name only once it is whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// A file that gets its name only once it is whole and synced, since half of one would pass for
/// all of it. Dropped before [`finish`](Self::finish), it leaves nothing.
#[derive(Debug)]
pub struct NewFile {
    path: PathBuf,
    replaces: bool,
    /// Its name meanwhile. Where the system allows it has none, and a killed process leaves nothing.
    interim: Option<PathBuf>,
}

impl NewFile {
    /// Gives the file to fill. It fails if `path` exists.
    pub fn create(path: impl AsRef<Path>) -> io::Result<(Self, File)> {
        absent(path.as_ref())?;
        Self::start(path.as_ref().into(), false)
    }

    /// As [`Self::create`], in place of a file that stays as it is until the new one is finished.
    pub fn replace(path: impl AsRef<Path>) -> io::Result<(Self, File)> {
        let (new, file) = Self::start(path.as_ref().canonicalize()?, true)?;
        file.set_permissions(new.path.metadata()?.permissions())?;
        Ok((new, file))
    }

    fn start(path: PathBuf, replaces: bool) -> io::Result<(Self, File)> {
        let mut new = Self { path, replaces, interim: None };
        let file = nameless::create(new.folder()).or_else(|_| {
            let interim = new.interim_name()?;
            File::create_new(&interim).inspect(|_| new.interim = Some(interim))
        })?;
        Ok((new, file))
    }

    /// Syncs the file, names it, and syncs its folder.
    pub fn finish(mut self, file: File) -> io::Result<()> {
        file.sync_all()?;
        let interim = match self.interim.clone() {
            Some(interim) => interim,
            None => self.interim_name().and_then(|it| nameless::link(&file, &it).map(|()| it))?,
        };
        self.interim = Some(interim.clone());
        drop(file);
        // A link never replaces a file that has appeared meanwhile, but FAT has no links.
        if self.replaces {
            fs::rename(&interim, &self.path)?;
        } else if fs::hard_link(&interim, &self.path).is_err() {
            absent(&self.path).and_then(|()| fs::rename(&interim, &self.path))?;
        }
        // A folder that may be written but not read cannot be synced.
        match File::open(self.folder()) {
            Ok(folder) if cfg!(unix) => folder.sync_all(),
            _ => Ok(()),
        }
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
    }

    fn interim_name(&self) -> io::Result<PathBuf> {
        let number = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        Ok(self.folder().join(format!("diskschema-{number:016x}.partial")))
    }
}

impl Drop for NewFile {
    fn drop(&mut self) {
        self.interim.iter().for_each(|interim| drop(fs::remove_file(interim)));
    }
}

fn absent(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(_) => Err(io::Error::new(ErrorKind::AlreadyExists, "the file exists")),
        Err(_) => Ok(()),
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, PathBuf, io};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?);
        // Without /proc it could never be given a name.
        handle(&file).metadata().map(|_| file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
