//! The directories that an edit touches, as they are to be.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::source::{Found, Source};
use crate::files::driver::MAX_PATH;
use crate::files::error::{Result, fault, host};
use crate::files::fat::directory::{self, Listed};
use crate::files::fat::{Fat, Stored, names};
use crate::runtime::record::Escaped;

/// An index into [`Tree::folders`].
pub type FolderId = usize;
pub const ROOT: FolderId = 0;

pub struct Tree {
    pub folders: Vec<Folder>,
    /// Each path that goes, with its first cluster. That of a directory ends in `/`.
    pub removed: BTreeMap<String, u32>,
}

#[derive(Default)]
pub struct Folder {
    /// It ends in `/`.
    pub path: String,
    /// Nothing, for a new one.
    pub stored: Option<Stored>,
    pub modified: Option<SystemTime>,
    /// By [`names::key`]. Only a system that folds case otherwise puts several under one.
    pub children: BTreeMap<String, Vec<Child>>,
    /// The keys of the short names that are stored.
    pub aliases: HashSet<String>,
    pub removed: Vec<Listed>,
}

pub struct Child {
    pub name: String,
    pub stored: Option<Listed>,
    pub new: Option<New>,
    /// The name of the source that was put here.
    given_as: Option<String>,
}

pub enum New {
    File(Source),
    /// One that is made, or that is stored and may change.
    Folder(FolderId),
}

impl Child {
    fn is_folder(&self) -> bool {
        matches!(self.new, Some(New::Folder(_)))
            || self.stored.as_ref().is_some_and(|it| it.entry.attributes.directory())
    }
}

impl Folder {
    fn read(fat: &Fat<'_>, id: u32, path: String) -> Result<Self> {
        let (stored, mut folder) = (fat.directory(id)?, Self { path, ..Self::default() });
        for listed in directory::list(&stored.bytes) {
            folder.aliases.insert(names::key(&names::short(&listed.entry)));
            let name = listed.name.clone();
            let alike = folder.children.entry(names::key(&name)).or_default();
            alike.push(Child { name, stored: Some(listed), new: None, given_as: None });
        }
        Ok(Self { stored: Some(stored), ..folder })
    }

    /// The child that `name` means, as its key and its place among those with that key.
    fn find(&self, name: &str) -> Result<Option<(String, usize)>> {
        let key = names::key(name);
        let alike = self.children.get(&key).map_or(&[][..], Vec::as_slice);
        let why = match (alike.iter().position(|it| it.name == name), alike.len()) {
            (Some(index), _) => return Ok(Some((key, index))),
            (None, 1) => return Ok(Some((key, 0))),
            (None, 0) if !self.aliases.contains(&key) => return Ok(None),
            (None, 0) => "this is the short (8.3) name of another file",
            (None, _) => {
                "several files match this name, and differ only in case; give the exact name"
            }
        };
        Err(fault!(BadName, "{why}").at(self.path_of(name)))
    }

    fn existing(&mut self, name: &str) -> Result<Option<&mut Child>> {
        let found = self.find(name)?;
        Ok(found.and_then(|(key, index)| self.children.get_mut(&key)?.get_mut(index)))
    }

    /// The child that `name` means, which is added if there is none.
    fn child(&mut self, name: &str) -> Result<&mut Child> {
        let (found, path) = (self.find(name)?, self.path_of(name));
        if let Some(why) = found.is_none().then(|| names::refusal(name)).flatten() {
            return Err(fault!(BadName, "in FAT, {why}").at(path));
        }
        if path.len() > MAX_PATH {
            return Err(fault!(BadName, "this is past the limit of {MAX_PATH} bytes").at(path));
        }
        let (key, index) = found.unwrap_or_else(|| (names::key(name), 0));
        let alike = self.children.entry(key).or_default();
        if alike.is_empty() {
            alike.push(Child { name: name.into(), stored: None, new: None, given_as: None });
        }
        Ok(&mut alike[index])
    }

    pub fn path_of(&self, name: &str) -> String {
        format!("{}{name}", self.path)
    }
}

impl Tree {
    pub fn of(fat: &Fat<'_>) -> Result<Self> {
        let root = Folder::read(fat, fat.root_id(), "/".into())?;
        Ok(Self { folders: vec![root], removed: BTreeMap::new() })
    }

    pub fn put(&mut self, fat: &Fat<'_>, source: &Path, destination: &str) -> Result<()> {
        let (source, mut way) = (Found::at(source)?, names_of(destination));
        let last = way.pop_if(|_| !destination.ends_with('/') && !destination.ends_with("/."));
        let mut folder = self.make_way(fat, &way, source.modified())?;
        let mut name = source.name()?;
        if let Some(last) = last {
            match self.folders[folder].existing(last)?.is_some_and(|it| it.is_folder()) {
                true => folder = self.enter(fat, folder, last, None)?,
                false => name = Some(last),
            }
        }
        self.copy(fat, &source, folder, name, &mut Vec::new())
    }

    pub fn write(&mut self, fat: &Fat<'_>, path: &str, source: Source) -> Result<()> {
        let mut way = names_of(path);
        let name = way.pop().filter(|_| !path.ends_with('/'));
        let name = name.ok_or_else(|| fault!(NotAFile, "this names a directory").at(path))?;
        let folder = self.make_way(fat, &way, None)?;
        self.set(folder, name, source)
    }

    pub fn remove(&mut self, fat: &Fat<'_>, path: &str, is_recursive: bool) -> Result<()> {
        if matches!(path.trim_end_matches('/').rsplit('/').next(), Some("." | "..")) {
            return Err(fault!(BadName, "a path that ends in `.` or `..` is not removed").at(path));
        }
        let (mut way, mut folder) = (names_of(path), ROOT);
        let last = way.pop().ok_or_else(|| fault!(NotAFile, "the root cannot be removed"))?;
        let missing = || fault!(NotFound, "no such file or directory").at(path);
        for name in way {
            self.folders[folder].existing(name)?.ok_or_else(missing)?;
            folder = self.enter(fat, folder, name, None)?;
        }
        let is_folder = self.folders[folder].existing(last)?.ok_or_else(missing)?.is_folder();
        if is_folder || path.ends_with('/') {
            let inner = self.enter(fat, folder, last, None)?;
            if !is_recursive && self.folders[inner].children.values().any(|it| !it.is_empty()) {
                return Err(fault!(NotEmpty, "this directory is not empty").at(path));
            }
            self.empty(fat, inner)?;
        }
        let holder = &mut self.folders[folder];
        let (key, index) = holder.find(last)?.ok_or_else(missing)?;
        let child = holder.children.entry(key.clone()).or_default().remove(index);
        // A new file may take the name, since the old entry goes before the new one comes.
        holder.aliases.remove(&key);
        self.forget(fat, folder, &child);
        self.folders[folder].removed.extend(child.stored);
        Ok(())
    }

    /// Removes all that is below a folder which goes itself.
    fn empty(&mut self, fat: &Fat<'_>, top: FolderId) -> Result<()> {
        let mut waiting = vec![top];
        while let Some(folder) = waiting.pop() {
            for mut child in
                std::mem::take(&mut self.folders[folder].children).into_values().flatten()
            {
                self.forget(fat, folder, &child);
                if child.is_folder() {
                    waiting.push(self.open(fat, folder, &mut child, None)?);
                }
            }
        }
        Ok(())
    }

    fn forget(&mut self, fat: &Fat<'_>, folder: FolderId, child: &Child) {
        let slash = if child.is_folder() { "/" } else { "" };
        let path = self.folders[folder].path_of(&child.name) + slash;
        self.removed.extend(child.stored.as_ref().map(|it| (path, fat.first_cluster(&it.entry))));
    }

    /// With no name, what is in `source` goes straight into `folder`.
    fn copy(
        &mut self,
        fat: &Fat<'_>,
        source: &Found,
        mut folder: FolderId,
        name: Option<&str>,
        above: &mut Vec<PathBuf>,
    ) -> Result<()> {
        if let Some(name) = name {
            let (file, path) = (source.as_file()?, self.folders[folder].path_of(name));
            match self.folders[folder].child(name)?.given_as.replace(name.into()) {
                Some(other) if other != name => {
                    let other = Escaped(&other);
                    return Err(fault!(
                        BadName,
                        "FAT ignores case, so this name is the same as \"{other}\""
                    )
                    .at(path));
                }
                Some(_) if file.is_some() => {
                    return Err(fault!(BadName, "two sources have this name").at(path));
                }
                _ => {}
            }
            match file {
                Some(file) => return self.set(folder, name, file),
                None => folder = self.enter(fat, folder, name, source.modified())?,
            }
        }
        above.push(source.path.canonicalize().map_err(host(&source.path))?);
        for child in source.children(above)? {
            self.copy(fat, &child, folder, child.name()?, above)?;
        }
        above.pop();
        Ok(())
    }

    fn set(&mut self, folder: FolderId, name: &str, source: Source) -> Result<()> {
        let (size, path) = (source.size(), self.folders[folder].path_of(name));
        let child = self.folders[folder].child(name)?;
        if child.is_folder() {
            return Err(fault!(NotAFile, "this is a directory").at(path));
        }
        if size > u32::MAX.into() {
            let fault = fault!(
                TooLarge,
                "this file has {size} bytes, and a file in FAT must be under 4 GiB"
            );
            return Err(fault.at(path));
        }
        child.new = Some(New::File(source));
        Ok(())
    }

    fn make_way(
        &mut self,
        fat: &Fat<'_>,
        way: &[&str],
        time: Option<SystemTime>,
    ) -> Result<FolderId> {
        way.iter().try_fold(ROOT, |folder, name| self.enter(fat, folder, name, time))
    }

    /// The folder of this name. If it must be made, it gets this time.
    fn enter(
        &mut self,
        fat: &Fat<'_>,
        holder: FolderId,
        name: &str,
        time: Option<SystemTime>,
    ) -> Result<FolderId> {
        let mut folder = std::mem::take(&mut self.folders[holder]);
        self.folders[holder].path.clone_from(&folder.path);
        let entered = folder.child(name).and_then(|child| self.open(fat, holder, child, time));
        self.folders[holder] = folder;
        entered
    }

    fn open(
        &mut self,
        fat: &Fat<'_>,
        holder: FolderId,
        child: &mut Child,
        modified: Option<SystemTime>,
    ) -> Result<FolderId> {
        let path = self.folders[holder].path_of(&child.name);
        let folder = match (&child.new, &child.stored) {
            (Some(New::Folder(id)), _) => return Ok(*id),
            (None, None) => Folder { path: path + "/", modified, ..Folder::default() },
            (None, Some(it)) if child.is_folder() => {
                Folder::read(fat, fat.first_cluster(&it.entry), path + "/")?
            }
            _ => return Err(fault!(NotADirectory, "this is a file, and not a directory").at(path)),
        };
        child.new = Some(New::Folder(self.folders.len()));
        self.folders.push(folder);
        Ok(self.folders.len() - 1)
    }
}

fn names_of(path: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." => _ = names.pop(),
            name => names.push(name),
        }
    }
    names
}
