//! A file that gets its name only once it is whole, since half of one would pass for all of it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

pub struct NewFile {
    path: PathBuf,
    replaces: bool,
    /// Its name meanwhile. Where the system allows it has none, and a killed process leaves nothing.
    interim: Option<TempPath>,
}

impl NewFile {
    /// Gives the file to fill, for [`Self::finish`].
    pub fn create(path: &Path) -> io::Result<(Self, File)> {
        let (file, interim) = match nameless::create(folder_of(path)) {
            Ok(file) => (file, None),
            Err(_) => {
                let named = interim_name().make_in(folder_of(path), |it| File::create_new(it))?;
                let (file, interim) = named.into_parts();
                (file, Some(interim))
            }
        };
        Ok((Self { path: path.into(), replaces: false, interim }, file))
    }

    /// As [`Self::create`], in place of a file that stays as it is until then.
    pub fn replace(path: &Path) -> io::Result<(Self, File)> {
        let (new, file) = Self::create(&path.canonicalize()?)?;
        file.set_permissions(path.metadata()?.permissions())?;
        Ok((Self { replaces: true, ..new }, file))
    }

    pub fn finish(self, file: File) -> io::Result<()> {
        file.sync_all()?;
        let link = || interim_name().make_in(folder_of(&self.path), |it| nameless::link(&file, it));
        let interim = match self.interim {
            Some(interim) => interim,
            None => link()?.into_temp_path(),
        };
        drop(file);
        if self.replaces {
            Ok(interim.persist(&self.path)?)
        } else {
            Ok(interim.persist_noclobber(&self.path)?)
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

fn interim_name() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix("diskschema-").suffix(".partial");
    builder
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, PathBuf, io};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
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
