//! Reads FAT12, FAT16 and FAT32. `schema/fat.schema` has their records.

pub mod directory;
pub mod names;
pub mod table;

use std::ops::Range;

use super::driver::{Area, Child, Content, Driver, FileKind, Node, Run};
use super::error::{Result, damaged};
use crate::ondisk::fat::{Cluster, FatType, Geometry, Root, Timestamp};
use crate::ondisk::types::DirEntry;
use directory::{Listed, MAX_SLOTS};
use table::{Chain, Table};

/// The id of a root directory that has no cluster.
const FIXED_ROOT: u32 = 0;

pub struct Fat<'d> {
    pub area: Area<'d>,
    pub geometry: Geometry,
    pub table: Table<'d>,
}

/// A directory as it is stored.
#[derive(Default)]
pub struct Stored {
    /// Empty for a root of a fixed size.
    pub chain: Chain,
    /// Where its bytes are in the volume.
    pub places: Vec<Range<u64>>,
    pub bytes: Vec<u8>,
}

impl<'d> Fat<'d> {
    pub fn new(area: Area<'d>, geometry: Geometry) -> Self {
        Self { area, geometry, table: Table::new(area, geometry, geometry.active_fat()) }
    }

    pub fn root_id(&self) -> u32 {
        match self.geometry.root() {
            Root::Region { .. } => FIXED_ROOT,
            Root::Chain(Cluster(first)) => first,
        }
    }

    /// Before FAT32, OS/2 had another use for the high half.
    pub fn first_cluster(&self, entry: &DirEntry) -> u32 {
        match self.geometry.fat_type() {
            FatType::Fat32 => entry.first_cluster().0,
            _ => entry.first_cluster_low.into(),
        }
    }

    /// The bytes of the volume that some of its clusters take.
    pub fn bytes_of(&self, clusters: &Range<u32>) -> Range<u64> {
        let size = u64::from(self.geometry.cluster_size());
        let offset = |cluster: u32| self.geometry.data_offset() + u64::from(cluster - 2) * size;
        offset(clusters.start)..offset(clusters.end)
    }

    /// The clusters of a file, which are enough for its size.
    pub fn file(&self, first: u32, size: u64) -> Result<Chain> {
        let chain = if first == 0 { Chain::new() } else { self.table.chain(first)? };
        let room = table::length(&chain) * u64::from(self.geometry.cluster_size());
        if room < size {
            return Err(damaged!(
                "this file has a size of {size} bytes, but its clusters hold only {room}"
            ));
        }
        Ok(chain)
    }

    pub fn directory(&self, id: u32) -> Result<Stored> {
        let (chain, places) = match self.geometry.root() {
            Root::Region { offset, entries } if id == FIXED_ROOT => {
                let size = u64::from(entries) * DirEntry::SIZE as u64;
                (Chain::new(), Vec::from_iter(Some(offset..offset + size)))
            }
            _ => {
                let chain = self.table.chain(id)?;
                let places = chain.iter().map(|run| self.bytes_of(run)).collect();
                (chain, places)
            }
        };
        let mut bytes = Vec::new();
        for Range { start, end } in &places {
            if end - start > (MAX_SLOTS * DirEntry::SIZE - bytes.len()) as u64 {
                return Err(damaged!("this directory has more than {MAX_SLOTS} entries"));
            }
            bytes.append(&mut self.area.read(*start, (end - start) as usize)?);
        }
        Ok(Stored { chain, places, bytes })
    }

    fn child_of(&self, Listed { name, entry, .. }: Listed) -> Child {
        let is_directory = entry.attributes.directory();
        let node = Node {
            id: self.first_cluster(&entry),
            kind: if is_directory { FileKind::Directory } else { FileKind::File },
            size: entry.size.into(),
            modified: entry.modified().ok().and_then(seconds_of),
            mode: None,
        };
        let node = Some(node).filter(|node| !is_directory || node.id != FIXED_ROOT);
        (name.into(), node.ok_or_else(|| damaged!("this directory has no cluster")))
    }
}

fn seconds_of(time: Timestamp) -> Option<i64> {
    Some(jiff::tz::Offset::UTC.to_timestamp(time.into()).ok()?.as_second())
}

impl Driver for Fat<'_> {
    fn root(&self) -> Result<Node> {
        let (id, kind) = (self.root_id(), FileKind::Directory);
        Ok(Node { id, kind, size: 0, modified: None, mode: None })
    }

    fn children(&self, directory: &Node) -> Result<Vec<Child>> {
        let listed = directory::list(&self.directory(directory.id)?.bytes);
        Ok(listed.into_iter().map(|it| self.child_of(it)).collect())
    }

    /// The name as it is written comes first, since systems differ in what they take for the same.
    fn child(&self, directory: &Node, name: &[u8]) -> Result<Option<Child>> {
        let Ok(name) = str::from_utf8(name) else { return Ok(None) };
        let (listed, key) =
            (directory::list(&self.directory(directory.id)?.bytes), names::key(name));
        let found = (listed.iter().find(|it| it.name == name))
            .or_else(|| listed.iter().find(|it| names::key(&it.name) == key))
            .or_else(|| listed.iter().find(|it| names::key(&names::short(&it.entry)) == key));
        Ok(found.map(|it| self.child_of(it.clone())))
    }

    fn content(&self, node: &Node) -> Result<Content> {
        let mut end = 0;
        let run = |clusters: &Range<u32>| {
            let (bytes, start) = (self.bytes_of(clusters), end);
            end += bytes.end - bytes.start;
            Run { in_file: start..end, at: bytes.start }
        };
        let chain = if node.size == 0 { Chain::new() } else { self.file(node.id, node.size)? };
        Ok(Content::Runs(chain.iter().map(run).collect()))
    }
}
