//! VMware's VMDK, as one sparse or stream-optimised file.

use crate::Record;
use crate::block::BlockIo;
use crate::container::kind::{Container, MARK_SIZE};
use crate::container::marks;
use crate::container::unpack::block_table::{BlockTable, Pages};
use crate::container::unpack::error::{ImageError, Result};
use crate::container::unpack::map::{Content, Map, Mapped, Run};
use crate::container::unpack::packed::{Codec, Packed};
use crate::container::unpack::records::{VmdkGrain, VmdkHeader, VmdkSector};
use crate::container::unpack::source::Source;
use crate::container::unpack::space::Space;
use crate::ondisk::internal;

const LONGEST_DESCRIPTOR: usize = 64 << 10;
const DIRECTORY: &str = "the grain directory";
const SPARE: &str = "the copy of the grain directory";
const TABLE: &str = "a grain table";

struct Vmdk {
    header: VmdkHeader,
    tables: Vec<u64>,
    pages: Pages,
}

pub fn open(file: Source<'_>) -> Result<Mapped> {
    let head = file.bytes(0, file.size().min(MARK_SIZE as u64) as usize, "the header")?;
    if marks::is_vmdk_descriptor(&head) {
        let text =
            file.bytes(0, file.size().min(LONGEST_DESCRIPTOR as u64) as usize, "the descriptor")?;
        let text = String::from_utf8_lossy(&text);
        return Err(
            file.needs_file("descriptor's extent", extents(&text).next().unwrap_or_default())
        );
    } else if internal::Mark4::from_prefix(&head).is_some_and(|start| start.is_esx_vmdk()) {
        return Err(ImageError::Unsupported(Container::Vmdk));
    }
    let mut header = file.record::<VmdkHeader>(0, "the header")?;
    let descriptor = file.text(header.descriptor(&file, header.site()), LONGEST_DESCRIPTOR)?;
    if let Some(footer) = file.optional(header.footer(&file, header.site()), "the footer")? {
        header = file.sound(Ok(Some(footer)), "the footer (the file may be cut short)")?;
    }
    stands_alone(file, &header, &descriptor)?;
    let link = header.directory(&file, header.site());
    let directory = BlockTable::linked(file, DIRECTORY, link, header.tables().unwrap_or(0))?;
    let tables = directory.directory(file, table_size(&header), |entry| entry.offset())?;
    Ok(Mapped::new(
        Vmdk { header: *header, tables, pages: Pages::default() },
        header.capacity * 512,
    ))
}

fn table_size(header: &VmdkHeader) -> u64 {
    u64::from(header.table_entries) * VmdkSector::SIZE as u64
}

fn stands_alone(file: Source<'_>, header: &VmdkHeader, descriptor: &str) -> Result<()> {
    let value = |key: &str| {
        let mut pairs = descriptor.lines().filter_map(|line| line.split_once('='));
        pairs.find(|(own, _)| own.trim() == key).map(|(_, value)| value.trim().trim_matches('"'))
    };
    // The first extent is this file, unless it is only a descriptor.
    let other = extents(descriptor).nth(usize::from(header.capacity != 0));
    let has_parent = value("parentCID").is_some_and(|id| !id.eq_ignore_ascii_case("ffffffff"));
    if let Some(parent) = value("parentFileNameHint").or(has_parent.then_some("")) {
        Err(file.needs_file("parent", parent))
    } else if let Some(extent) = other {
        Err(file.needs_file("descriptor's extent", extent))
    } else if value("encryption.keySafe").is_some() {
        Err(file.refused("it is encrypted"))
    } else if descriptor.trim().is_empty() {
        Err(file.refused(
            "it has no descriptor, so it is only one extent of a disk; convert the disk's \
             descriptor file with `qemu-img`",
        ))
    } else if let unknown @ 1.. = header.flags.unknown() {
        let bit = (u32::from(unknown) << 18).trailing_zeros();
        Err(file.refused(format_args!("it requires an unknown feature, bit {bit}")))
    } else {
        Ok(())
    }
}

/// The paths in lines such as `RW 4192256 SPARSE "disk-s001.vmdk"`.
fn extents(descriptor: &str) -> impl Iterator<Item = &str> {
    let is_extent =
        |line: &&str| matches!(line.split_whitespace().next(), Some("RW" | "RDONLY" | "NOACCESS"));
    descriptor.lines().filter(is_extent).map(|line| line.split('"').nth(1).unwrap_or_default())
}

impl Map for Vmdk {
    fn run_at(&self, file: Source<'_>, offset: u64) -> Result<Run> {
        let (grain, entries) = (self.header.grain_sectors * 512, self.header.table_entries.into());
        let table = self.tables[(offset / grain / entries) as usize];
        if table == 0 {
            return Ok(Run::block(offset, grain * entries, None, 1));
        }
        let table = BlockTable::<VmdkSector>::new(file, TABLE, table, entries)?;
        let (entry, alike) = table.get(file, &self.pages, offset / grain % entries)?;
        let mut run = Run::block(offset, grain, entry.offset(), alike);
        if let Some(at) = entry.offset().filter(|_| self.header.is_compressed()) {
            let length = u64::from(file.record::<VmdkGrain>(at, "a grain")?.length);
            if length > 2 * grain {
                return Err(file.damaged(
                    at,
                    format_args!(
                        "a grain of {grain} bytes has a compressed size of {length}, which is too \
                         large"
                    ),
                ));
            }
            run.content = Content::Packed(Packed {
                offset: at + VmdkGrain::SIZE as u64,
                length: length as usize,
                codec: Codec::Zlib,
                size: grain as usize,
                needed: grain.min(self.header.capacity * 512 - run.start) as usize,
            });
        }
        Ok(run)
    }

    fn block_prefix(&self) -> u64 {
        if self.header.is_compressed() { VmdkGrain::SIZE as u64 } else { 0 }
    }

    fn check(&self, file: Source<'_>, space: &mut Space<'_>) -> Result<()> {
        let (header, bytes) = (&self.header, |sectors: u64| sectors.saturating_mul(512));
        let (count, size) = (self.tables.len() as u64, table_size(header));
        let directory_size = count * VmdkSector::SIZE as u64;
        space.claim(0, VmdkHeader::SIZE as u64, "the header")?;
        space.claim(
            bytes(header.descriptor_sector),
            bytes(header.descriptor_sectors),
            "the descriptor",
        )?;
        space.claim(bytes(header.directory_sector), directory_size, DIRECTORY)?;
        space.claim_tables(&self.tables, size, TABLE)?;

        let Some(at) = header.spare_offset() else { return Ok(()) };
        let spares = BlockTable::<VmdkSector>::new(file, SPARE, at, count)?;
        let spares = spares.directory(file, size, |entry| entry.offset())?;
        space.claim(at, directory_size, SPARE)?;
        space.claim_tables(&spares, size, "the copy of a grain table")?;
        let entries = |at| match at {
            0 => Ok(vec![0; size as usize]),
            _ => file.bytes(at, size as usize, TABLE),
        };
        for (&table, spare) in self.tables.iter().zip(spares) {
            if table != spare && entries(table)? != entries(spare)? {
                let cause = format_args!("{TABLE} differs from its copy at byte {spare}");
                return Err(file.damaged(table, cause));
            }
        }
        Ok(())
    }
}
