//! Hyper-V's VHDX.

use crate::block::SectorSize;
use crate::container::unpack::block_table::{BlockTable, Pages};
use crate::container::unpack::error::Result;
use crate::container::unpack::map::{Map, Mapped, Run};
use crate::container::unpack::records::{
    VhdxBlock, VhdxFile, VhdxHeader, VhdxMetadata, VhdxRegionKind,
};
use crate::container::unpack::source::{LONGEST_NAME, Source};
use crate::container::unpack::space::Space;
use crate::runtime::link::Placed;
use crate::runtime::record::utf16;

const METADATA: &str = "the metadata";
const LOG: &str = "the log";
/// The signature, the headers and the region tables.
const HEADER_SECTION: u64 = 1 << 20;

struct Vhdx {
    log_offset: u64,
    log_length: u32,
    block_size: u64,
    /// The blocks from one bitmap's entry to the next.
    chunk: u64,
    table: BlockTable<VhdxBlock>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let start = file.record::<VhdxFile>(0, "the signature")?;
    let headers = file.required(start.headers(&file, start.site()), "the pair of headers")?;
    let header = match [0, 1].map(|copy| file.sound(headers.get(copy), "a header")) {
        [Ok(first), Ok(second)] => std::cmp::max_by_key(first, second, |header| header.sequence),
        [first, second] => second.or(first)?,
    };
    if needs_replay(file, &header)? {
        return Err(file.refused("it was not closed, and its log needs replay"));
    }
    let tables =
        file.required(start.region_tables(&file, start.site()), "the pair of region tables")?;
    let table = |copy| file.sound(tables.get(copy), "a region table");
    let regions = table(0).or_else(|error| table(1).map_err(|_| error))?;
    if let Some(region) = file.optional(regions.unknown(&file, regions.site()), "a region")? {
        return Err(file.refused(format_args!("it requires an unknown region, {}", region.kind)));
    }
    let metadata = file.sound(regions.metadata(&file, regions.site()), METADATA)?;
    let site = metadata.site();
    if let Some(item) = file.optional(metadata.unknown(&file, site), METADATA)? {
        return Err(file.refused(format_args!("it requires unknown metadata, {}", item.kind)));
    }
    let parameters = file.sound(metadata.parameters(&file, site), "the block size")?;
    if parameters.has_parent() {
        return Err(file.needs_file("parent", parent(file, &metadata).unwrap_or_default()));
    }
    let sector = file.sound(metadata.sector(&file, site), "the sector size")?;
    let size = *file.required(metadata.disk_size(&file, site), "the disk's size")?;
    let block_size = u64::from(parameters.block_size);
    let (blocks, chunk) = (size.div_ceil(block_size), sector.chunk_size() / block_size);
    let region = file.required(regions.blocks(&file, regions.site()), "the block table")?;
    let needed = blocks + blocks.saturating_sub(1) / chunk;
    let table =
        BlockTable::linked(file, "the block table", region.table(&file, region.site()), needed)?;
    let (log_offset, log_length) = (header.log_offset, header.log_length);
    let map = Vhdx { log_offset, log_length, block_size, chunk, table, pages: Pages::default() };
    let mut disk = Mapped::new(map, size);
    disk.sector_size = SectorSize::new(sector.bytes.into()).ok();
    Ok(disk)
}

/// A writer names its log before it writes an entry. Those with another id are left from earlier.
fn needs_replay(file: Source<'_>, header: &Placed<VhdxHeader>) -> Result<bool> {
    for entry in file.each(header.log(&file, header.site()), LOG)? {
        let entry = entry?;
        if entry.is_marked() && entry.log_id == header.log_id {
            return Ok(true);
        }
    }
    Ok(false)
}

fn parent(file: Source<'_>, metadata: &Placed<VhdxMetadata>) -> Option<String> {
    let parent = metadata.parent(&file, metadata.site()).ok()??;
    let path = parent.path(&file, parent.site()).ok()??.take(LONGEST_NAME);
    Some(utf16::chars(path.flatten().map(|unit| *unit)).collect())
}

impl Map for Vhdx {
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let index = offset / self.block_size;
        let (block, alike) = self.table.get(file, &self.pages, index + index / self.chunk)?;
        let alike = alike.min(self.chunk - index % self.chunk);
        Ok(Run::block(offset, self.block_size, block.offset(), alike))
    }

    fn check(&self, file: Source<'_>, space: &mut Space<'_>) -> Result<()> {
        let start = file.record::<VhdxFile>(0, "the signature")?;
        let headers = file.required(start.headers(&file, start.site()), "a header")?;
        let tables = file.required(start.region_tables(&file, start.site()), "a region table")?;
        file.sound(headers.get(0), "a header")?;
        file.sound(headers.get(1), "a header")?;
        file.sound(tables.get(1), "a region table")?;
        let table = file.sound(tables.get(0), "a region table")?;
        space.claim(0, HEADER_SECTION, "the headers")?;
        space.claim(self.log_offset, self.log_length.into(), LOG)?;
        for region in file.each(table.regions(&file, table.site()), "a region")? {
            let region = region?;
            let what = match region.kind {
                VhdxRegionKind::BLOCKS => "the block table",
                VhdxRegionKind::METADATA => METADATA,
                _ => "a region",
            };
            space.claim(region.offset, region.length.into(), what)?;
        }
        Ok(())
    }
}
