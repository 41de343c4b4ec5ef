//! qcow2, in versions 2 and 3.

use crate::block::BlockIo;
use crate::container::unpack::block_table::{BlockTable, Pages};
use crate::container::unpack::error::Result;
use crate::container::unpack::map::{Content, Map, Mapped, Run};
use crate::container::unpack::packed::{Codec, Packed};
use crate::container::unpack::records::{
    Qcow2ExtendedL2Entry, Qcow2Header, Qcow2L1Entry, Qcow2L2Entry, Qcow2RefcountEntry,
    Qcow2Version3,
};
use crate::container::unpack::source::{LONGEST_NAME, Source};
use crate::container::unpack::space::{DATA, Space};
use crate::runtime::link::Placed;

const L2: &str = "an L2 table";
const REFCOUNTS: &str = "the refcount table";
const SNAPSHOTS: &str = "the snapshot table";
const MAX_SNAPSHOTS: u64 = 1 << 16;
/// Of a cluster, with extended entries.
const PARTS: u64 = u32::BITS as u64;

struct Qcow2 {
    header: Placed<Qcow2Header>,
    features: Qcow2Version3,
    l2_entries: u64,
    l2_tables: Vec<u64>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let header = file.record::<Qcow2Header>(0, "the header")?;
    let site = header.site();
    let features = match header.version {
        2 => Qcow2Version3::default(),
        _ => *file.sound(header.version3(&file, site), "the header")?,
    };
    if header.has_backing_file() {
        let path = file.text(header.backing_file(&file, site), LONGEST_NAME)?;
        return Err(file.needs_file("backing file", path));
    } else if features.required.has_data_file() {
        let path = file.text(header.data_file(&file, site), LONGEST_NAME)?;
        return Err(file.needs_file("data file", path));
    } else if header.is_encrypted() {
        return Err(file.refused("it is encrypted"));
    } else if let unknown @ 1.. = features.required.unknown() {
        let bit = (unknown << 5).trailing_zeros();
        return Err(file.refused(format_args!("it requires an unknown feature, bit {bit}")));
    }
    let cluster = 1 << header.cluster_bits;
    let is_extended = features.required.extended_l2();
    let entry_size = if is_extended { Qcow2ExtendedL2Entry::SIZE } else { Qcow2L2Entry::SIZE };
    let l2_entries = cluster / entry_size as u64;
    let needed = header.disk_size.div_ceil(l2_entries * cluster);
    let l1 = BlockTable::linked(file, "the L1 table", header.l1_table(&file, site), needed)?;
    let l2_tables =
        l1.directory(file, cluster, |entry: Qcow2L1Entry| Some(entry.l2_sector() * 512))?;
    let map = Qcow2 { header, features, l2_entries, l2_tables, pages: Pages::default() };
    Ok(Mapped::new(map, header.disk_size))
}

impl Qcow2 {
    fn cluster(&self) -> u64 {
        1 << self.header.cluster_bits
    }

    fn aligned(&self, file: Source<'_>, offset: u64, what: &str) -> Result<u64> {
        let cause = format_args!("{what} starts here, which is not on a cluster boundary");
        if offset.is_multiple_of(self.cluster()) {
            Ok(offset)
        } else {
            Err(file.damaged(offset, cause))
        }
    }

    fn packed(&self, entry: Qcow2L2Entry) -> Packed {
        let offset_bits = 70 - self.header.cluster_bits;
        let (offset, more) =
            (entry.descriptor() % (1 << offset_bits), entry.descriptor() >> offset_bits);
        let codec = if self.features.is_zstd() { Codec::Zstd } else { Codec::Deflate };
        let (length, size) = (((more + 1) * 512 - offset % 512) as usize, self.cluster() as usize);
        Packed { offset, length, codec, size, needed: size }
    }
}

impl Map for Qcow2 {
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let (cluster, entries) = (self.cluster(), self.l2_entries);
        let (table, index) =
            (self.l2_tables[(offset / cluster / entries) as usize], offset / cluster % entries);
        if self.aligned(file, table, L2)? == 0 {
            return Ok(Run::block(offset, cluster * entries, None, 1));
        }
        let (entry, allocated, alike) = if self.features.required.extended_l2() {
            let table = BlockTable::<Qcow2ExtendedL2Entry>::new(file, L2, table, entries)?;
            let (entry, alike) = table.get(file, &self.pages, index)?;
            (entry.cluster, entry.allocated, alike)
        } else {
            let table = BlockTable::<Qcow2L2Entry>::new(file, L2, table, entries)?;
            let (entry, alike) = table.get(file, &self.pages, index)?;
            (entry, if entry.is_zero() || entry.offset() == 0 { 0 } else { u32::MAX }, alike)
        };
        if entry.is_compressed() {
            let content = Content::Packed(self.packed(entry));
            return Ok(Run {
                is_shared: true,
                ..Run::new(offset - offset % cluster, cluster, content)
            });
        } else if allocated == 0 {
            return Ok(Run::block(offset, cluster, None, alike));
        }
        let stored = self.aligned(file, entry.offset(), DATA)?;
        let run = if allocated == u32::MAX {
            Run::block(offset, cluster, Some(stored), 1)
        } else {
            let (size, part) = (cluster / PARTS, offset % cluster / (cluster / PARTS));
            Run::block(offset, size, (allocated >> part & 1 == 1).then(|| stored + part * size), 1)
        };
        Ok(Run { is_shared: !entry.is_copied(), ..run })
    }

    /// A writer need not fill the last cluster, but it writes whole sectors.
    fn data_end(&self, file: Source<'_>) -> u64 {
        let size = file.size();
        let filled = size.checked_next_multiple_of(self.cluster());
        filled.filter(|_| size.is_multiple_of(512)).unwrap_or(size)
    }

    fn check(&self, file: Source<'_>, space: &mut Space<'_>) -> Result<()> {
        if self.features.required.corrupt() {
            return Err(file.damaged(Qcow2Header::SIZE as u64, "its writer marked it as corrupt"));
        }
        let (header, cluster) = (&self.header, self.cluster());
        let l1_size = |entries| u64::from(entries) * Qcow2L1Entry::SIZE as u64;
        space.claim(0, cluster, "the header")?;
        space.claim(header.l1_table_offset, l1_size(header.l1_size), "the L1 table")?;
        space.claim_tables(&self.l2_tables, cluster, L2)?;

        let (at, size) =
            (header.refcount_table_offset, u64::from(header.refcount_table_clusters) * cluster);
        space.claim(at, size, REFCOUNTS)?;
        let table = BlockTable::new(file, REFCOUNTS, at, size / Qcow2RefcountEntry::SIZE as u64)?;
        let blocks = table.directory(file, cluster, |it: Qcow2RefcountEntry| Some(it.offset()))?;
        space.claim_tables(&blocks, cluster, "a refcount block")?;

        file.within_limit(header.snapshots.into(), MAX_SNAPSHOTS, "snapshots")?;
        for snapshot in file.each(header.snapshot_table(&file, header.site()), SNAPSHOTS)? {
            let snapshot = snapshot?;
            space.claim(snapshot.site().here(), snapshot.length(), SNAPSHOTS)?;
            space.claim(
                snapshot.l1_table_offset,
                l1_size(snapshot.l1_size),
                "a snapshot's L1 table",
            )?;
        }
        Ok(())
    }
}
