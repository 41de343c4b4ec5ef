//! VirtualBox's VDI.

use crate::container::unpack::block_table::{BlockTable, Pages};
use crate::container::unpack::error::Result;
use crate::container::unpack::map::{Map, Mapped, Run};
use crate::container::unpack::records::{VdiBlock, VdiHeader};
use crate::container::unpack::source::Source;
use crate::container::unpack::space::Space;
use crate::ondisk::internal;

struct Vdi {
    header: VdiHeader,
    table: BlockTable<VdiBlock>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    if file.record::<internal::Vdi>(0, "the header")?.is_old() {
        return Err(file.refused("its version is older than 1.1"));
    }
    let header = file.record::<VdiHeader>(0, "the header")?;
    if header.has_parent() {
        let parent = header.parent_id;
        return Err(file.refused(format_args!("it holds only the changes to its parent, {parent}")));
    }
    let needed = header.disk_size.div_ceil(header.block_size.into());
    let table =
        BlockTable::linked(file, "the block table", header.table(&file, header.site()), needed)?;
    Ok(Mapped::new(Vdi { header: *header, table, pages: Pages::default() }, header.disk_size))
}

impl Vdi {
    /// Where the block in this place starts, with its prefix.
    fn start_of(&self, place: u32) -> u64 {
        let stride = self.block_prefix() + u64::from(self.header.block_size);
        u64::from(place).saturating_mul(stride).saturating_add(self.header.data_offset.into())
    }
}

impl Map for Vdi {
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let size = u64::from(self.header.block_size);
        let (block, alike) = self.table.get(file, &self.pages, offset / size)?;
        let data = |place| self.start_of(place).saturating_add(self.block_prefix());
        Ok(Run::block(offset, size, block.place().map(data), alike))
    }

    fn block_prefix(&self) -> u64 {
        self.header.block_prefix.into()
    }

    fn check(&self, _: Source<'_>, space: &mut Space<'_>) -> Result<()> {
        let table_size = u64::from(self.header.blocks) * VdiBlock::SIZE as u64;
        space.claim(0, VdiHeader::SIZE as u64, "the header")?;
        space.claim(self.header.table_offset.into(), table_size, "the block table")?;
        let free = self.start_of(self.header.blocks_in_file);
        space.claim(free, u64::MAX, "the space that the header leaves for new blocks")
    }
}
