//! Hyper-V's VHDX.

use crate::block::SectorSize;
use crate::image::unpack::error::Result;
use crate::image::unpack::map::{Map, Mapped, Run};
use crate::image::unpack::records::{VhdxBlock, VhdxFile, VhdxMetadata};
use crate::image::unpack::source::{LONGEST_NAME, Source};
use crate::image::unpack::table::{Pages, Table};
use crate::link::Placed;

const METADATA: &str = "the metadata";

struct Vhdx {
    block_size: u64,
    /// The blocks from one bitmap's entry to the next.
    chunk: u64,
    table: Table<VhdxBlock>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let start = file.record::<VhdxFile>(0, "the signature")?;
    let headers = file.required(start.headers(&file, start.site()), "the pair of headers")?;
    let header = match [0, 1].map(|copy| file.sound(headers.get(copy), "a header")) {
        [Ok(first), Ok(second)] => std::cmp::max_by_key(first, second, |header| header.sequence),
        [first, second] => second.or(first)?,
    };
    if header.needs_replay() {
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
    let table = Table::linked(file, "the block table", region.table(&file, region.site()), needed)?;
    let mut disk = Mapped::new(Vhdx { block_size, chunk, table, pages: Pages::default() }, size);
    disk.sector_size = SectorSize::new(sector.bytes.into()).ok();
    Ok(disk)
}

fn parent(file: Source<'_>, metadata: &Placed<VhdxMetadata>) -> Option<String> {
    let parent = metadata.parent(&file, metadata.site()).ok()??;
    let path = parent.path(&file, parent.site()).ok()??.take(LONGEST_NAME);
    Some(String::from_utf16_lossy(&path.flatten().map(|unit| *unit).collect::<Vec<_>>()))
}

impl Map for Vhdx {
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let index = offset / self.block_size;
        let (block, alike) = self.table.get(file, &self.pages, index + index / self.chunk)?;
        let alike = alike.min(self.chunk - index % self.chunk);
        Ok(Run::block(offset, self.block_size, block.offset(), alike))
    }
}
