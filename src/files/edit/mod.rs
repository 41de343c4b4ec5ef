//! Changes to the files of a FAT volume. `tree` gathers them, `layout` finds them room, and
//! `write` plans their writes in an order that survives a power cut.

mod check;
mod layout;
mod slots;
mod source;
mod tree;
mod write;

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use super::choice;
use super::driver::Area;
use super::error::{Result, fault, host};
use super::fat::Fat;
use crate::disk::view::View;
use crate::disk::volume::Contents;
use crate::edit::NewVolume;
use crate::edit::format::{self, checked_area};
use crate::edit::plan::{Plan, Planner, Scope};
use layout::Layout;
use source::Source;
use tree::Tree;

/// Changes to the files of a FAT volume, from [`Disk::edit_files`](crate::Disk::edit_files). Like
/// every edit, they become a [`Plan`], and only [`Disk::commit`](crate::Disk::commit) writes.
///
/// After a power cut at any write, each file that the plan names is the old one or the new one, and
/// every other is whole. The same files on the same volume give the same bytes.
#[must_use = "an editor changes nothing until its plan is committed"]
pub struct FileEditor<'d> {
    view: View<'d>,
    fat: Fat<'d>,
    tree: Tree,
    /// Where all of the volume's are.
    directories: Vec<Range<u64>>,
    latest: Option<SystemTime>,
}

impl<'d> FileEditor<'d> {
    pub(super) fn new(view: View<'d>, partition: Option<u32>) -> Result<Self> {
        let (place, held) = choice::volume(view, partition)?;
        let what = choice::holding(&place, &held);
        let volume = match (&held.contents, held.volume()) {
            (Contents::Fat(volume), Some(outer)) if outer.type_name == "vfat" => volume,
            (Contents::DamagedFat(_), _) => return Err(fault!(Damaged, "{what}")),
            _ => return Err(fault!(Unsupported, "{what}; only files in FAT can be changed")),
        };
        // One that starts at sector 0 covers its own table, as mtools writes it.
        if let Some(partition) = place.partition.filter(|it| it.offset() > 0) {
            checked_area(view, partition)?;
        }
        let size = place.bytes.end.min(view.tables.size).saturating_sub(place.bytes.start);
        let area = Area { device: view.device, start: place.bytes.start, size };
        let fat = Fat::new(area, volume.geometry);
        let directories = check::writable(view, volume, &fat)?;
        Ok(Self { view, tree: Tree::of(&fat)?, fat, directories, latest: None })
    }

    /// Gives no file a later time than this, as `SOURCE_DATE_EPOCH` asks of a build.
    pub fn no_later_than(self, time: SystemTime) -> Self {
        Self { latest: Some(time), ..self }
    }

    /// Copies a file or a tree of this system in, as `cp -r` does: into `destination` if that is a
    /// directory or ends in `/`, and otherwise to that name. A `source` that ends in `/.` stands for
    /// what is in it. Directories on the way are made, and a file that is there is replaced.
    ///
    /// FAT has no links, so a link to somewhere else in `source` is copied as what it points to.
    /// The files are read when the plan is committed, and must not change until then.
    pub fn put(mut self, source: impl AsRef<Path>, destination: &str) -> Result<Self> {
        self.tree.put(&self.fat, source.as_ref(), destination).map(|()| self)
    }

    /// Makes or replaces one file, with these bytes. Its time is the one of
    /// [`no_later_than`](Self::no_later_than), or else the start of 1980.
    pub fn write(mut self, path: &str, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        self.tree.write(&self.fat, path, Source::Bytes(bytes.into())).map(|()| self)
    }

    /// Removes a file, or an empty directory.
    pub fn remove(mut self, path: &str) -> Result<Self> {
        self.tree.remove(&self.fat, path, false).map(|()| self)
    }

    /// Removes a file, or a directory with all that is in it.
    pub fn remove_all(mut self, path: &str) -> Result<Self> {
        self.tree.remove(&self.fat, path, true).map(|()| self)
    }

    /// Plans the writes. The plan's notes name each file.
    pub fn plan(self) -> Result<Plan> {
        let mut planner = Planner::new(self.view, Scope::Fields)?;
        let unit = self.view.tables.sector_size.as_usize();
        let layout = Layout::of(&self.fat, self.tree, self.latest, Some(unit))?;
        let (start, geometry) = (self.fat.area.start, &self.fat.geometry);
        // An undo gives freed clusters back to their files. By then another file may have them, and
        // its chain may be the very same, so that only the data or some directory shows it.
        if !layout.freed.is_empty() {
            let cluster = u64::from(geometry.cluster_size());
            let freed = layout.freed.iter().map(|run| (self.fat.bytes_of(run), cluster));
            for (bytes, step) in freed.chain(self.directories.into_iter().map(|it| (it, 1))) {
                planner.watch(start + bytes.start..start + bytes.end, step);
            }
        }
        write::plan(&mut planner, start, geometry, layout)?;
        Ok(planner.finish()?)
    }
}

impl fmt::Debug for FileEditor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileEditor").field("offset", &self.fat.area.start).finish_non_exhaustive()
    }
}

/// A new volume, with what is in `directory`.
pub fn format_from(
    view: View<'_>,
    volume: NewVolume,
    directory: &Path,
    latest: Option<SystemTime>,
) -> Result<Plan> {
    if !directory.metadata().map_err(host(directory))?.is_dir() {
        return Err(fault!(NotADirectory, "this is not a directory").on_host(directory));
    }
    let (mut planner, start, geometry) = format::begin(view, volume)?;
    let area = Area { device: planner.pending().device, start, size: geometry.size() };
    let fat = Fat::new(area, geometry);
    let mut tree = Tree::of(&fat)?;
    tree.put(&fat, &directory.join("."), "/")?;
    let layout = Layout::of(&fat, tree, latest, None)?;
    planner.flush();
    write::plan(&mut planner, start, &geometry, layout)?;
    Ok(planner.finish()?)
}
