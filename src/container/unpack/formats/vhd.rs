//! Dynamic VHD. A fixed one is a raw disk with a footer, and needs only a check.

use crate::block::BlockIo;
use crate::container::kind::MARK_SIZE;
use crate::container::marks::{self, FOOTER_SIZE, Footer};
use crate::container::unpack::block_table::{BlockTable, Pages};
use crate::container::unpack::error::Result;
use crate::container::unpack::map::{Map, Mapped, Run};
use crate::container::unpack::records::{VhdBlock, VhdDynamicFooter, VhdHeader};
use crate::container::unpack::source::Source;
use crate::container::unpack::space::Space;

const FOOTER: &str = "the footer";
const COPY: &str = "the copy of the footer";

struct Vhd {
    footer: VhdDynamicFooter,
    header: VhdHeader,
    table: BlockTable<VhdBlock>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let footer_at = |offset| file.record::<VhdDynamicFooter>(offset, FOOTER);
    let last = file.size().saturating_sub(VhdDynamicFooter::SIZE as u64);
    let footer = footer_at(0).or_else(|error| footer_at(last).map_err(|_| error))?;
    let header = file.sound(footer.header(&file, footer.site()), "the header")?;
    if footer.has_parent() {
        return Err(file.needs_file("parent", header.parent_name));
    }
    let (size, block_size) = (footer.disk_size(), header.block_size.into());
    let link = header.table(&file, header.site());
    let table = BlockTable::linked(file, "the block table", link, size.div_ceil(block_size))?;
    Ok(Mapped::new(Vhd { footer: *footer, header: *header, table, pages: Pages::default() }, size))
}

/// Checks the footer of a raw disk, if it has one.
pub fn check_fixed(file: Source<'_>) -> Result<()> {
    let (size, tail) = (file.size(), tail(file)?);
    let Some(Footer { record, offset }) = Footer::of_vhd(&tail, size) else { return Ok(()) };
    let head = file.bytes(0, size.min(MARK_SIZE as u64) as usize, "the start")?;
    let Some(disk) = marks::raw_size(&head, &tail, size).ok().filter(|&disk| disk < size) else {
        return Ok(());
    };
    file.check(&record, offset, FOOTER)?;
    let stated = record.current_size;
    let cause = format_args!("{FOOTER} states {stated} bytes, and the disk before it has {disk}");
    if stated == disk { Ok(()) } else { Err(file.damaged(offset, cause)) }
}

fn tail(file: Source<'_>) -> Result<Vec<u8>> {
    let length = file.size().min(FOOTER_SIZE as u64);
    file.bytes(file.size() - length, length as usize, FOOTER)
}

impl Map for Vhd {
    /// With no parent, a sector that a block's bitmap leaves out is zeros in the file too.
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let size = u64::from(self.header.block_size);
        let (block, alike) = self.table.get(file, &self.pages, offset / size)?;
        let stored = block.offset().map(|start| start + self.block_prefix());
        Ok(Run::block(offset, size, stored, alike))
    }

    fn block_prefix(&self) -> u64 {
        self.header.bitmap_size().into()
    }

    fn check(&self, file: Source<'_>, space: &mut Space<'_>) -> Result<()> {
        let copy = file.record::<VhdDynamicFooter>(0, COPY)?;
        let Footer { record, offset } =
            Footer::of_vhd(&tail(file)?, file.size()).ok_or_else(|| {
                let last = file.size().saturating_sub(FOOTER_SIZE as u64);
                file.damaged(last, "the footer is missing, so the file may be cut short")
            })?;
        file.check(&record, offset, FOOTER)?;
        if (record.disk_type, record.header_offset, record.current_size)
            != (copy.disk_type, copy.header_offset, copy.current_size)
        {
            return Err(file.damaged(offset, "the footer and its copy describe different disks"));
        }
        let table_size = u64::from(self.header.blocks) * VhdBlock::SIZE as u64;
        space.claim(0, FOOTER_SIZE as u64, COPY)?;
        space.claim(self.footer.header_offset, VhdHeader::SIZE as u64, "the header")?;
        space.claim(self.header.table_offset, table_size, "the block table")?;
        space.claim(offset, FOOTER_SIZE as u64, FOOTER)
    }
}
