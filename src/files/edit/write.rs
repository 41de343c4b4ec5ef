//! Plans the writes of a layout: data, then the FATs, then directories, and only then the freeing
//! of clusters, with a flush after each. So an entry never names what is not yet on the disk.

use std::ops::Range;
use std::sync::Arc;

use super::layout::{Growth, Layout};
use super::source::Source;
use crate::block::Extent;
use crate::disk::{Error, device};
use crate::edit::plan::{Copyable, Input, Planner};
use crate::files::fat::table::Chain;
use crate::ondisk::fat::{Cluster, FatType, Geometry, TableEntry};
use crate::ondisk::types::FsInfo;

/// How much of a FAT is changed at a time. All of a FAT12 fits in one.
const PAGE: u64 = 64 << 10;

/// What some entries of the FAT are to hold.
#[derive(Clone, Copy)]
enum Value {
    Free,
    /// Each names the next cluster, and the last holds this.
    Chain(u32),
}

/// `start` is the volume's first byte on the disk.
pub fn plan(
    planner: &mut Planner<'_>,
    start: u64,
    geometry: &Geometry,
    Layout { notes, taken, directories, growths, freed, free }: Layout,
) -> Result<(), Error> {
    planner.note_files(notes);
    let mut writer = Writer { planner, start, geometry };
    let link = |tail: u32, next| (tail..tail + 1, Value::Chain(next));
    let mut chains =
        Vec::from_iter(growths.iter().filter_map(|it| Some(link(it.tail, it.halfway?))));
    for (chain, _) in &taken {
        let after = chain.iter().skip(1).map(|run| run.start);
        let after = after.chain([geometry.fat_type().end_of_chain()]).map(Value::Chain);
        chains.extend(chain.iter().cloned().zip(after));
    }
    let changes_count = !chains.is_empty() || !freed.is_empty();

    writer.data(taken);
    // A count that is unknown is right after any power cut.
    writer.free_count(changes_count.then_some(FsInfo::default().free_clusters))?;
    writer.table(chains)?;
    for is_last in [false, true] {
        for (places, slots) in &directories {
            writer.directory(
                places,
                if is_last { &slots.last } else { &slots.first }.as_flattened(),
            )?;
        }
        writer.planner.flush();
    }
    writer.table(growths.iter().map(|&Growth { tail, next, .. }| link(tail, next)).collect())?;
    writer.table(freed.into_iter().map(|run| (run, Value::Free)).collect())?;
    writer.free_count(changes_count.then_some(free))
}

struct Writer<'w, 'p> {
    planner: &'w mut Planner<'p>,
    start: u64,
    geometry: &'w Geometry,
}

impl Writer<'_, '_> {
    fn data(&mut self, taken: Vec<(Chain, Source)>) {
        let (size, mut contents) = (u64::from(self.geometry.cluster_size()), Contents::default());
        for (chain, source) in taken {
            let mut skip = 0;
            for run in chain {
                let at = self.start + self.geometry.data_offset() + u64::from(run.start - 2) * size;
                let bytes = at..at + run.len() as u64 * size;
                contents.pieces.push(Piece { bytes, source: contents.sources.len(), skip });
                skip += run.len() as u64 * size;
            }
            contents.sources.push(source);
        }
        contents.pieces.sort_by_cached_key(|piece| piece.bytes.start);
        let contents = Arc::new(contents);
        for pieces in contents.pieces.chunk_by(|a, b| a.bytes.end == b.bytes.start) {
            let bytes = pieces[0].bytes.start..pieces[pieces.len() - 1].bytes.end;
            self.copy("files and new directories", bytes.clone(), contents.clone(), bytes.start);
        }
    }

    fn copy(&mut self, purpose: &'static str, to: Range<u64>, from: Arc<dyn Copyable>, skip: u64) {
        let extent = Extent::covering(to.clone(), self.planner.view.tables.sector_size);
        self.planner.intent.edits.push(to);
        self.planner.copy(purpose, extent, Input(from), skip);
    }

    fn directory(&mut self, places: &[Range<u64>], mut bytes: &[u8]) -> Result<(), Error> {
        for place in places {
            let part;
            (part, bytes) = bytes.split_at((place.end - place.start) as usize);
            self.planner.edit("directory", self.start + place.start, part)?;
        }
        Ok(())
    }

    /// Sets the count in FSInfo if there is one, and flushes.
    fn free_count(&mut self, count: Option<u32>) -> Result<(), Error> {
        if let Some((count, offset)) = count.zip(self.geometry.fsinfo_offset())
            && let Some(mut info) = self.planner.pending().record::<FsInfo>(self.start + offset)?
            && info.check().is_ok()
        {
            info.free_clusters = count;
            self.planner.edit_record("FSInfo", self.start + offset, &info)?;
        }
        self.planner.flush();
        Ok(())
    }

    /// Changes every FAT that is kept up to date, and flushes.
    fn table(&mut self, mut changes: Vec<(Range<u32>, Value)>) -> Result<(), Error> {
        changes.sort_by_cached_key(|(run, _)| u64::from(run.start));
        let values = changes.into_iter().flat_map(|(run, value)| {
            run.clone().map(move |cluster| match value {
                Value::Free => (cluster, 0),
                Value::Chain(last) => {
                    (cluster, if cluster + 1 == run.end { last } else { cluster + 1 })
                }
            })
        });
        let (geometry, fat_type) = (self.geometry, self.geometry.fat_type());
        let mut entries =
            values.map(|(it, value)| (TableEntry::new(0, fat_type, Cluster(it)), value)).peekable();
        let active = self.start + geometry.fat_offset(geometry.active_fat()).unwrap_or(0);
        while let Some((first, _)) = entries.peek() {
            let skip = first.offset() - first.offset() % PAGE;
            let length = PAGE.min(geometry.fat_size() - skip);
            let mut page =
                device::read(self.planner.pending().device, active + skip, length as usize)?;
            while let Some((entry, value)) = entries.next_if(|(it, _)| it.offset() < skip + PAGE) {
                entry.replace(&mut page[(entry.offset() - skip) as usize..], value);
            }
            self.page(skip, &page)?;
        }
        self.planner.flush();
        Ok(())
    }

    fn page(&mut self, skip: u64, page: &[u8]) -> Result<(), Error> {
        let (geometry, mut run) = (self.geometry, vec![0; PAGE as usize]);
        let onwards = Arc::new(Onwards(geometry.fat_type()));
        onwards.read_at(skip, &mut run)?;
        let is_kept = |&copy: &u8| geometry.is_mirrored() || copy == geometry.active_fat();
        for offset in (0..geometry.fats()).filter(is_kept).filter_map(|it| geometry.fat_offset(it))
        {
            let at = self.start + offset + skip;
            if page == run {
                self.planner.depend_on(at..at + PAGE)?;
                self.copy("FAT", at..at + PAGE, onwards.clone(), skip);
            } else {
                self.planner.edit("FAT", at, page)?;
            }
        }
        Ok(())
    }
}

/// The bytes of the clusters that are taken, by their offsets on the disk.
#[derive(Default)]
struct Contents {
    sources: Vec<Source>,
    /// In the order of the disk.
    pieces: Vec<Piece>,
}

/// Clusters that hold a source from byte `skip` on, and after its end, zeros.
struct Piece {
    bytes: Range<u64>,
    source: usize,
    skip: u64,
}

impl Copyable for Contents {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        let end = offset + buffer.len() as u64;
        let near = &self.pieces[self.pieces.partition_point(|it| it.bytes.end <= offset)..];
        for Piece { bytes, source, skip } in near.iter().take_while(|it| it.bytes.start < end) {
            let (start, source) = (bytes.start.max(offset), &self.sources[*source]);
            let part =
                &mut buffer[(start - offset) as usize..(bytes.end.min(end) - offset) as usize];
            let skip = (skip + (start - bytes.start)).min(source.size());
            let (data, slack) =
                part.split_at_mut((source.size() - skip).min(part.len() as u64) as usize);
            slack.fill(0);
            source
                .fill(skip, data)
                .map_err(|error| Error::Write { offset: start, source: error.into() })?;
        }
        Ok(())
    }
}

/// A FAT in which every cluster names the next. A large file has pages of that, and they need no
/// memory.
struct Onwards(FatType);

impl Copyable for Onwards {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        let width = u64::from(self.0.bits() / 8);
        for (at, byte) in (offset..).zip(buffer) {
            *byte = (at / width + 1).to_le_bytes()[(at % width) as usize];
        }
        Ok(())
    }
}
