//! Whether a volume may be written to. On a damaged one, a cluster that looks free may be a file's.

use std::collections::HashSet;
use std::ops::Range;

use crate::disk::view::View;
use crate::disk::volume::Volume;
use crate::files::driver::{MAX_PATH, is_name};
use crate::files::error::{FileError, Result, damaged, fault};
use crate::files::fat::table::{self, Chain, Table};
use crate::files::fat::{Fat, directory};

/// It gives the bytes of all directories. Clusters that belong to no file do no harm, and are what
/// a power cut may leave.
pub fn writable(view: View<'_>, volume: &Volume, fat: &Fat<'_>) -> Result<Vec<Range<u64>>> {
    let (geometry, unit) = (&fat.geometry, view.tables.sector_size);
    if volume.is_dirty() {
        return Err(fault!(Dirty, "the volume is mounted, or was not cleanly unmounted"));
    }
    if volume.flags.is_some_and(|(_, has_no_errors)| !has_no_errors) {
        return Err(damaged!("the last system to mount it recorded errors"));
    }
    if geometry.size() > fat.area.size {
        let (size, room) = (geometry.size(), fat.area.size);
        return Err(damaged!("it has {size} bytes, and its partition or image only {room}"));
    }
    if u64::from(geometry.sector_size()) < unit.bytes() {
        let own = geometry.sector_size();
        return Err(fault!(
            Unsupported,
            "the volume has sectors of {own} bytes, smaller than the disk's sectors of {unit}"
        ));
    }
    if fat.table.get(0)? | 0xff != geometry.fat_type().end_of_chain() {
        return Err(damaged!("the first entry of its FAT is not valid"));
    }
    let mirrors = (1..geometry.fats()).filter(|_| geometry.is_mirrored());
    let mirrors = mirrors.map(|copy| Table::new(fat.area, *geometry, copy)).collect();
    let used = vec![0; (geometry.clusters() as usize + 2).div_ceil(8)];
    let (mut checker, mut waiting) = (
        Checker { fat, mirrors, used, directories: Vec::new() },
        vec![(fat.root_id(), String::new())],
    );
    while let Some((id, path)) = waiting.pop() {
        let at = |error: FileError| error.at(format!("{path}/"));
        waiting.append(&mut checker.directory(id, &path).map_err(at)?);
    }
    Ok(checker.directories)
}

struct Checker<'c> {
    fat: &'c Fat<'c>,
    mirrors: Vec<Table<'c>>,
    /// A bit for each cluster that has an owner.
    used: Vec<u8>,
    directories: Vec<Range<u64>>,
}

impl Checker<'_> {
    /// Checks a directory and its files, and gives the directories in it.
    fn directory(&mut self, id: u32, path: &str) -> Result<Vec<(u32, String)>> {
        let (stored, mut names, mut inner) = (self.fat.directory(id)?, HashSet::new(), Vec::new());
        self.claim(&stored.chain)?;
        self.directories.extend(stored.places);
        if path.len() > MAX_PATH {
            return Err(fault!(Unsupported, "the directories here are nested too deeply"));
        }
        for directory::Listed { name, entry, .. } in directory::list(&stored.bytes) {
            let (first, path) = (self.fat.first_cluster(&entry), format!("{path}/{name}"));
            if !is_name(name.as_bytes()) {
                return Err(damaged!("no file can have this name").at(path));
            }
            if !names.insert(name) {
                return Err(damaged!("two files have this name").at(path));
            }
            match entry.attributes.directory() {
                true if first == 0 => {
                    return Err(damaged!("this directory has no cluster").at(path));
                }
                true => inner.push((first, path)),
                false => self.file(first, entry.size.into()).map_err(|error| error.at(path))?,
            }
        }
        Ok(inner)
    }

    fn file(&mut self, first: u32, size: u64) -> Result<()> {
        let chain = self.fat.file(first, size)?;
        self.claim(&chain)?;
        match table::length(&chain) == size.div_ceil(self.fat.geometry.cluster_size().into()) {
            true => Ok(()),
            false => Err(damaged!("this file has more clusters than its {size} bytes need")),
        }
    }

    fn claim(&mut self, chain: &Chain) -> Result<()> {
        for cluster in chain.iter().cloned().flatten() {
            let (byte, bit) = (&mut self.used[cluster as usize / 8], 1 << (cluster % 8));
            if *byte & bit != 0 {
                return Err(damaged!("cluster {cluster} also belongs to another file"));
            }
            *byte |= bit;
            for mirror in &self.mirrors {
                let values = [self.fat.table.get(cluster)?, mirror.get(cluster)?];
                let ends = values.map(|value| self.fat.geometry.fat_type().ends_chain(value));
                if values[0] != values[1] && ends != [true; 2] {
                    return Err(damaged!("its FATs differ at cluster {cluster}"));
                }
            }
        }
        Ok(())
    }
}
