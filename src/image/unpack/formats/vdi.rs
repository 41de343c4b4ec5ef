//! VirtualBox's VDI.

use crate::image::unpack::error::Result;
use crate::image::unpack::map::{Map, Mapped, Run};
use crate::image::unpack::records::{VdiBlock, VdiHeader};
use crate::image::unpack::source::Source;
use crate::image::unpack::table::{Pages, Table};

struct Vdi {
    header: VdiHeader,
    table: Table<VdiBlock>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let header = file.record::<VdiHeader>(0, "the header")?;
    if header.has_parent() {
        let parent = header.parent_id;
        return Err(file.refused(format_args!("it holds only the changes to its parent, {parent}")));
    }
    let needed = header.disk_size.div_ceil(header.block_size.into());
    let table = Table::linked(file, "the block table", header.table(&file, header.site()), needed)?;
    Ok(Mapped::new(Vdi { header: *header, table, pages: Pages::default() }, header.disk_size))
}

impl Map for Vdi {
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let [data, prefix, size] =
            [self.header.data_offset, self.header.block_prefix, self.header.block_size]
                .map(u64::from);
        let (block, alike) = self.table.get(file, &self.pages, offset / size)?;
        let start_of =
            |place| u64::from(place).saturating_mul(prefix + size).saturating_add(data + prefix);
        Ok(Run::block(offset, size, block.place().map(start_of), alike))
    }
}
