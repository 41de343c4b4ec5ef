//! Dynamic VHD. A fixed one is a raw disk with a footer, and needs no reader.

use crate::block::BlockIo;
use crate::image::unpack::error::Result;
use crate::image::unpack::map::{Map, Mapped, Run};
use crate::image::unpack::records::{VhdBlock, VhdDynamicFooter};
use crate::image::unpack::source::Source;
use crate::image::unpack::table::{Pages, Table};

struct Vhd {
    block_size: u64,
    bitmap_size: u64,
    table: Table<VhdBlock>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let footer_at = |offset| file.record::<VhdDynamicFooter>(offset, "the footer");
    let last = file.size().saturating_sub(VhdDynamicFooter::SIZE as u64);
    let footer = footer_at(0).or_else(|error| footer_at(last).map_err(|_| error))?;
    let header = file.sound(footer.header(&file, footer.site()), "the header")?;
    if footer.has_parent() {
        return Err(file.needs_file("parent", header.parent_name));
    }
    let (size, block_size) = (footer.disk_size(), header.block_size.into());
    let link = header.table(&file, header.site());
    let table = Table::linked(file, "the block table", link, size.div_ceil(block_size))?;
    let bitmap_size = header.bitmap_size().into();
    Ok(Mapped::new(Vhd { block_size, bitmap_size, table, pages: Pages::default() }, size))
}

impl Map for Vhd {
    /// With no parent, a sector that a block's bitmap leaves out is zeros in the file too.
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let (block, alike) = self.table.get(file, &self.pages, offset / self.block_size)?;
        let stored = block.offset().map(|start| start + self.bitmap_size);
        Ok(Run::block(offset, self.block_size, stored, alike))
    }
}
