//! Finds clusters and slots for all that is new. Only clusters that are free already are taken, so
//! nothing is overwritten that a power cut would bring back.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::SystemTime;

use super::slots::Slots;
use super::source::Source;
use super::tree::{Child, Folder, New, ROOT, Tree};
use crate::block::HumanSize;
use crate::files::error::{Result, fault};
use crate::files::fat::directory::MAX_SLOTS;
use crate::files::fat::names::{self, ShortNames};
use crate::files::fat::table::{self, Chain};
use crate::files::fat::{Fat, Stored};
use crate::ondisk::fat::{Cluster, FatType, Timestamp};
use crate::ondisk::types::DirEntry;
use crate::runtime::record::Escaped;

/// All that an edit writes. Offsets are those of the volume.
#[derive(Default)]
pub struct Layout {
    pub notes: Vec<String>,
    /// The new chains, each with what its clusters hold.
    pub taken: Vec<(Chain, Source)>,
    /// The stored directories that change, each with the places of its bytes.
    pub directories: Vec<(Vec<Range<u64>>, Slots)>,
    pub growths: Vec<Growth>,
    pub freed: Chain,
    /// How many clusters are free in the end.
    pub free: u32,
}

/// The link from a stored directory's last cluster to its new ones.
pub struct Growth {
    pub tail: u32,
    /// A value on the way to `next` that still ends the chain, if the entry lies in two sectors.
    pub halfway: Option<u32>,
    pub next: u32,
}

struct Builder<'b> {
    fat: &'b Fat<'b>,
    folders: Vec<Folder>,
    latest: Option<SystemTime>,
    sector: Option<usize>,
    free: VecDeque<Range<u32>>,
    /// How many more clusters were wanted than there are.
    lacking: u64,
    layout: Layout,
}

impl Layout {
    /// `sector` is the size of what the disk writes at once. A new volume has no need of it.
    pub fn of(
        fat: &Fat<'_>,
        Tree { folders, removed }: Tree,
        latest: Option<SystemTime>,
        sector: Option<usize>,
    ) -> Result<Self> {
        let mut free = VecDeque::<Range<u32>>::new();
        for cluster in 2..fat.geometry.clusters() + 2 {
            if fat.table.get(cluster)? == 0 {
                match free.back_mut().filter(|run| run.end == cluster) {
                    Some(run) => run.end += 1,
                    None => free.push_back(cluster..cluster + 1),
                }
            }
        }
        let count =
            |runs: &VecDeque<Range<u32>>| runs.iter().map(|it| it.len() as u64).sum::<u64>();
        let (room, layout) = (count(&free), Self::default());
        let mut builder = Builder { fat, folders, latest, sector, free, lacking: 0, layout };
        for (path, first) in removed {
            builder.layout.notes.push(format!("remove {}", Escaped(path)));
            builder.layout.freed.append(&mut fat.file(first, 0)?);
        }
        builder.folder(ROOT, 0, 0)?;
        let Builder { mut layout, free, lacking, .. } = builder;
        if lacking > 0 {
            let bytes =
                |clusters: u64| HumanSize(clusters * u64::from(fat.geometry.cluster_size()));
            let (wanted, room, lacking) = (bytes(room + lacking), bytes(room), bytes(lacking));
            let why = match layout.freed.is_empty() {
                true => "",
                false => {
                    "; a file that is replaced keeps its clusters until the new one is fully \
                     written, so try removing the old one first"
                }
            };
            return Err(fault!(
                Full,
                "the files need {wanted}, and the volume has {room} free, {lacking} too little{why}"
            ));
        }
        layout.free = (count(&free) + table::length(&layout.freed)) as u32;
        Ok(layout)
    }
}

impl Builder<'_> {
    /// Lays out a folder and all below it. `own` is its first cluster if it is stored, and `parent`
    /// is what its `..` names. It gives the first cluster.
    fn folder(&mut self, id: usize, mut own: u32, parent: u32) -> Result<u32> {
        let mut folder = std::mem::take(&mut self.folders[id]);
        let mut taken = std::mem::take(&mut folder.aliases);
        taken.extend(folder.children.keys().cloned());
        let mut short_names = ShortNames::beside(taken);
        let children = std::mem::take(&mut folder.children).into_values().flatten();
        let mut children: Vec<_> = children.filter(|child| child.new.is_some()).collect();
        children.sort_by(|a, b| a.name.cmp(&b.name));

        let (is_new, stored) = (folder.stored.is_none(), folder.stored.take().unwrap_or_default());
        let mut slots = Slots::new(&stored.bytes, self.sector);
        folder.removed.iter().for_each(|old| slots.remove(old));
        let added = children.iter().filter(|child| child.stored.is_none());
        let counts = added.map(|child| names::part_count(&child.name) + 1);
        let counts = Vec::from_iter(is_new.then_some(names::DOTS.len()).into_iter().chain(counts));
        let is_fixed = !is_new && stored.chain.is_empty();
        let most = if is_fixed { slots.first.len() } else { MAX_SLOTS };
        let starts = slots.place(&counts, most).ok_or_else(|| {
            fault!(
                Full,
                "this directory is full: it has only {most} entries, and a long name takes several"
            )
            .at(&folder.path)
        })?;
        let end = starts.iter().zip(counts).map(|(start, count)| start + count).max().unwrap_or(0);
        let chain = self.grow(&stored, (end * DirEntry::SIZE).saturating_sub(stored.bytes.len()));

        let mut starts = starts.into_iter();
        if is_new {
            own = first_of(&chain);
            let dots = [(names::DOTS[0], own), (names::DOTS[1], parent)].map(|(name, first)| {
                self.described(
                    DirEntry { name, ..DirEntry::default() },
                    first,
                    None,
                    folder.modified,
                )
            });
            slots.add(starts.next().unwrap_or(0), &dots.map(|entry| entry.to_bytes()));
        }
        for child in children {
            let (name, old) = (child.name.clone(), child.stored.clone());
            let entry = old.as_ref().map_or_else(|| short_names.entry_for(&name), |it| it.entry);
            let entry = self.child(child, entry, &folder, own)?;
            match old {
                Some(old) => slots.replace(&old, &entry),
                None => {
                    let parts = names::parts(&name, &entry).into_iter().map(|it| it.to_bytes());
                    let all = Vec::from_iter(parts.chain([entry.to_bytes()]));
                    slots.add(starts.next().unwrap_or(0), &all);
                }
            }
        }
        let beyond = slots.last.split_off(slots.first.len());
        self.layout.taken.push((chain, Source::Bytes(beyond.concat())));
        self.layout.directories.extend((!is_new).then_some((stored.places, slots)));
        Ok(own)
    }

    /// Lays out a child of the folder whose first cluster is `parent`, and completes its entry.
    fn child(
        &mut self,
        child: Child,
        entry: DirEntry,
        folder: &Folder,
        parent: u32,
    ) -> Result<DirEntry> {
        let (path, first) = (Escaped(folder.path_of(&child.name)), self.fat.first_cluster(&entry));
        Ok(match (child.new, child.stored.is_some()) {
            (None, _) => entry,
            (Some(New::Folder(id)), true) => self.folder(id, first, parent).map(|_| entry)?,
            (Some(New::Folder(id)), false) => {
                self.layout.notes.push(format!("add {path}/"));
                let modified = self.folders[id].modified;
                let first = self.folder(id, 0, parent)?;
                self.described(entry, first, None, modified)
            }
            (Some(New::File(source)), is_stored) => {
                let (verb, size) = (if is_stored { "replace" } else { "add" }, source.size());
                self.layout.notes.push(format!("{verb} {path}, {}", HumanSize(size)));
                self.layout.freed.append(&mut self.fat.file(first, 0)?);
                let chain = self.take(size);
                let entry = self.described(entry, first_of(&chain), Some(size), source.modified());
                self.layout.taken.push((chain, source));
                entry
            }
        })
    }

    /// The entry of a file with this size, or of a directory.
    fn described(
        &self,
        mut entry: DirEntry,
        first: u32,
        size: Option<u64>,
        modified: Option<SystemTime>,
    ) -> DirEntry {
        let (date, time, _) = timestamp(modified.into_iter().chain(self.latest).min()).encode();
        (entry.modified_date, entry.modified_time, entry.accessed_date) = (date, time, date);
        (entry.created_date, entry.created_time, entry.created_10ms) = (date, time, 0);
        (entry.first_cluster_high, entry.first_cluster_low) = ((first >> 16) as u16, first as u16);
        entry.size = size.unwrap_or(0) as u32;
        entry.attributes.set_directory(size.is_none());
        entry.attributes.set_archive(size.is_some());
        entry
    }

    /// Clusters for `bytes` more of a directory.
    fn grow(&mut self, stored: &Stored, bytes: usize) -> Chain {
        let Some(tail) = stored.chain.last().filter(|_| bytes > 0).map(|run| run.end - 1) else {
            return self.take(bytes as u64);
        };
        let halfway = self.bring_forward(tail);
        let chain = self.take(bytes as u64);
        self.layout.growths.push(Growth { tail, halfway, next: first_of(&chain) });
        chain
    }

    /// An entry of FAT12 may lie in two sectors, and a power cut would leave half a link. So this
    /// makes the next cluster one whose low bits, written alone, still end the chain, and gives the
    /// value that the entry has then.
    fn bring_forward(&mut self, tail: u32) -> Option<u32> {
        let (geometry, fat12) = (&self.fat.geometry, FatType::Fat12);
        let entry = geometry.active_entry(Cluster(tail))?;
        if geometry.fat_type() != fat12 || (entry.offset() + 1) % self.sector? as u64 != 0 {
            return None;
        }
        let low = entry.get(&[0xff, 0])?;
        let halfway = |next: u32| fat12.end_of_chain() & !low | next & low;
        let (index, next) = self.free.iter().enumerate().find_map(|(index, run)| {
            Some((index, run.clone().find(|&next| fat12.ends_chain(halfway(next)))?))
        })?;
        let end = std::mem::replace(&mut self.free[index].end, next);
        self.free.push_front(next..end);
        Some(halfway(next))
    }

    fn take(&mut self, bytes: u64) -> Chain {
        let (mut wanted, mut chain) =
            (bytes.div_ceil(self.fat.geometry.cluster_size().into()), Chain::new());
        while wanted > 0
            && let Some(run) = self.free.pop_front()
        {
            let end = run.start + wanted.min(run.len() as u64) as u32;
            chain.extend(Some(run.start..end).filter(|part| !part.is_empty()));
            wanted -= u64::from(end - run.start);
            if end < run.end {
                self.free.push_front(end..run.end);
            }
        }
        self.lacking += wanted;
        chain
    }
}

/// An empty file has none, and says so by a zero.
fn first_of(chain: &Chain) -> u32 {
    chain.first().map_or(0, |run| run.start)
}

/// In UTC, and within the years that FAT has.
fn timestamp(time: Option<SystemTime>) -> Timestamp {
    /// The last two seconds of 2107.
    const LAST: u64 = 4_354_819_198;
    let since = time.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    let time =
        since.and_then(|it| jiff::Timestamp::from_second(it.as_secs().min(LAST) as i64).ok());
    let civil = time.map(|time| jiff::tz::Offset::UTC.to_datetime(time));
    civil.and_then(|civil| civil.try_into().ok()).unwrap_or(Timestamp::MIN)
}
