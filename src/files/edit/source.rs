//! What is to be put into a volume. Files are read only when their bytes are written.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::files::error::{Result, fault, host};

pub enum Source {
    Bytes(Vec<u8>),
    File { path: PathBuf, size: u64, modified: Option<SystemTime> },
}

impl Source {
    pub fn size(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::File { size, .. } => *size,
        }
    }

    pub fn modified(&self) -> Option<SystemTime> {
        match self {
            Self::Bytes(_) => None,
            Self::File { modified, .. } => *modified,
        }
    }

    /// The caller keeps within its size.
    pub fn fill(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let path = match self {
            Self::File { path, .. } => path,
            Self::Bytes(bytes) => {
                buffer.copy_from_slice(&bytes[offset as usize..][..buffer.len()]);
                return Ok(());
            }
        };
        let mut read = || {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(offset))?;
            let (read, now) = (file.read_exact(buffer), file.metadata()?);
            if (now.len(), now.modified().ok()) != (self.size(), self.modified()) {
                return Err(io::Error::other("the file has changed since the plan was made"));
            }
            read
        };
        read().map_err(host(path))
    }
}

/// A file or a directory of this system, with links followed.
pub struct Found {
    pub path: PathBuf,
    metadata: Metadata,
}

impl Found {
    pub fn at(path: &Path) -> Result<Self> {
        Ok(Self { path: path.into(), metadata: path.metadata().map_err(host(path))? })
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.metadata.modified().ok()
    }

    /// Its own name, unless its path ends in `.` or `..` and so stands for what is in it.
    pub fn name(&self) -> Result<Option<&str>> {
        let text = self.path.as_os_str().to_string_lossy();
        let last = text.rsplit(std::path::is_separator).find(|name| !name.is_empty());
        let Some(name) = self.path.file_name().filter(|_| last != Some(".")) else {
            return Ok(None);
        };
        let refusal = || fault!(BadName, "FAT's names are Unicode, and this one is not");
        name.to_str().map(Some).ok_or_else(|| refusal().on_host(&self.path))
    }

    /// Nothing, for a directory.
    pub fn as_file(&self) -> Result<Option<Source>> {
        let Self { path, metadata } = self;
        if metadata.is_dir() {
            return Ok(None);
        }
        if !metadata.is_file() {
            return Err(
                fault!(NotAFile, "FAT cannot hold a device, a pipe or a socket").on_host(path)
            );
        }
        // One that cannot be read must not come to light with the plan half written.
        let mut file = File::open(path).map_err(host(path))?;
        if metadata.len() == 0 && file.read(&mut [0]).map_err(host(path))? > 0 {
            let fault = fault!(
                NotAFile,
                "this file reports a size of 0, but has contents; copy it to a plain file first"
            );
            return Err(fault.on_host(path));
        }
        Ok(Some(Source::File {
            path: path.clone(),
            size: metadata.len(),
            modified: self.modified(),
        }))
    }

    /// What is in this directory, by name. `above` has the real paths of the directories that led
    /// here. A link may not lead back to those, nor leave the first.
    pub fn children(&self, above: &[PathBuf]) -> Result<Vec<Self>> {
        let mut children = Vec::new();
        for entry in fs::read_dir(&self.path).map_err(host(&self.path))? {
            let entry = entry.map_err(host(&self.path))?;
            let path = entry.path();
            if entry.file_type().map_err(host(&path))?.is_symlink() {
                let refusal = |why| {
                    fault!(
                        NotAFile,
                        "FAT has no symbolic links, and this one cannot be copied as its target, \
                         since it {why}"
                    )
                };
                let why = match path.canonicalize() {
                    Err(_) => Some("points to nothing"),
                    Ok(real) if above.iter().any(|it| it.starts_with(&real)) => {
                        Some("points to a directory that contains it")
                    }
                    Ok(real) if above.first().is_some_and(|top| real.starts_with(top)) => None,
                    Ok(_) => Some("points outside the directory that is copied"),
                };
                why.map_or(Ok(()), |why| Err(refusal(why).on_host(&path)))?;
            }
            children.push(Self::at(&path)?);
        }
        children.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        Ok(children)
    }
}
