//! Reads ext2, ext3 and ext4. `schema/files/ext.schema` has their records and checksums.

mod blocks;
mod inode;
mod records;

use std::cell::RefCell;

use super::driver::{Area, Child, Content, Driver, FileKind, Node};
use super::error::{Result, damaged, fault};
use crate::Record;
use crate::runtime::link::{Placed, Site};
use inode::{Inode, sound};
use records::{ExtDirEntry, ExtDirTail, ExtGroup, ExtSuperblock};

const SUPERBLOCK: u64 = 1024;
const ROOT: u32 = 2;

pub struct Ext<'d> {
    area: Area<'d>,
    superblock: ExtSuperblock,
    block_size: u64,
    /// What every checksum starts from, if the volume has checksums.
    seed: Option<u32>,
    /// The group that was read last, and where its inodes are.
    group: RefCell<Option<(u32, u64)>>,
}

impl<'d> Ext<'d> {
    pub fn new(area: Area<'d>) -> Result<Self> {
        let bytes = area.read(SUPERBLOCK, ExtSuperblock::SIZE)?;
        let superblock =
            sound::<ExtSuperblock>(&bytes, Site::new(&bytes), format_args!("the superblock"))?
                .into_inner();
        if let features @ 1.. = superblock.unreadable_features() {
            return Err(fault!(Unsupported, "the ext features {features:#x} cannot be read"));
        }
        let block_size = superblock.block_size().filter(|_| superblock.has_geometry());
        let block_size =
            block_size.ok_or_else(|| damaged!("the sizes in the superblock are not valid"))?;
        let seed = superblock.has_checksums().then(|| {
            let crc32c = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI);
            superblock.stored_seed().unwrap_or(!crc32c.checksum(superblock.uuid.as_bytes()))
        });
        Ok(Self { area, superblock, block_size, seed, group: RefCell::new(None) })
    }

    pub fn warning(&self) -> Option<&'static str> {
        let stale = "the journal needs to be replayed, so the latest changes are not seen";
        let faulty = "the last system to mount the volume recorded errors, so files may be wrong";
        let superblock = &self.superblock;
        superblock.needs_replay().then_some(stale).or(superblock.has_errors().then_some(faulty))
    }

    fn inode(&self, number: u32) -> Result<Inode> {
        let ExtSuperblock { inodes, inodes_per_group, .. } = self.superblock;
        let index = number.checked_sub(1).filter(|&index| index < inodes);
        let index = index.ok_or_else(|| damaged!("there is no inode {number}"))?;
        let (table, stride) =
            (self.table(index / inodes_per_group)?, self.superblock.inode_stride());
        let offset = table.saturating_add(u64::from(index % inodes_per_group) * u64::from(stride));
        Inode::new(self.area.read(offset, stride.into())?, number, self.seed)
    }

    /// Where the inodes of a group are.
    fn table(&self, group: u32) -> Result<u64> {
        if let Some((_, table)) = self.group.borrow().filter(|&(last, _)| last == group) {
            return Ok(table);
        }
        let bytes =
            self.area.read(self.descriptor(group), self.superblock.group_stride().into())?;
        let descriptor: Placed<ExtGroup> =
            sound(&bytes, Site::new(&bytes), format_args!("group {group}"))?;
        let block = descriptor.table_block(&bytes, descriptor.site()).ok().flatten();
        let table = block.unwrap_or(u64::MAX).saturating_mul(self.block_size);
        self.group.replace(Some((group, table)));
        Ok(table)
    }

    /// Descriptors follow the superblock. With `meta_bg`, the later ones lie a block at a time in
    /// the first of the groups that they describe.
    fn descriptor(&self, group: u32) -> u64 {
        let (superblock, group) = (&self.superblock, u64::from(group));
        let stride = u64::from(superblock.group_stride());
        let per_block = self.block_size / stride;
        let (index, first) = (group / per_block, group - group % per_block);
        let block = match superblock.first_scattered().is_some_and(|it| index >= it.max(1).into()) {
            true => (first * u64::from(superblock.blocks_per_group))
                .saturating_add(superblock.first_data_block.into())
                .saturating_add(self.has_backup(first).into()),
            false => SUPERBLOCK / self.block_size + 1 + index,
        };
        block.saturating_mul(self.block_size).saturating_add(group % per_block * stride)
    }

    /// Whether a group other than the first starts with a copy of the superblock.
    fn has_backup(&self, group: u64) -> bool {
        let is_power_of = |base: u64| base.pow(group.ilog(base)) == group;
        match self.superblock.lists_backups() {
            true => self.superblock.backup_groups.map(u64::from).contains(&group),
            false => !self.superblock.has_few_backups() || [3, 5, 7].into_iter().any(is_power_of),
        }
    }

    /// Visits the name and the inode of each entry. An index of a directory hides in what looks
    /// like unused room, so it needs no code.
    fn each_entry(&self, directory: &Node, visit: &mut dyn FnMut(&[u8], u32)) -> Result<()> {
        let inode = self.inode(directory.id)?;
        if let Some(parts) = inode.inline_entries()? {
            return parts.iter().try_for_each(|part| entries_in(part, visit));
        }
        if directory.size > self.area.size {
            return Err(damaged!("this directory is larger than the volume"));
        }
        let (content, mut block) = (self.content_of(&inode)?, vec![0; self.block_size as usize]);
        let data = content.data(directory.size).into_iter();
        for offset in data.flat_map(|part| part.step_by(self.block_size as usize)) {
            content.fill(self.area, offset, &mut block)?;
            let end = self.block_size - ExtDirTail::SIZE as u64;
            if ExtDirTail::from_prefix(&block[end as usize..]).is_some_and(|it| it.is_there()) {
                inode.check_block(&block, end, end + ExtDirTail::LAYOUT.offset_of("checksum"))?;
            }
            entries_in(&block, visit)?;
        }
        Ok(())
    }

    fn content_of(&self, inode: &Inode) -> Result<Content> {
        match inode.inline_bytes()? {
            Some(bytes) => Ok(Content::Inline(bytes)),
            None => blocks::runs(self.area, self.block_size, inode).map(Content::Runs),
        }
    }
}

fn entries_in(block: &[u8], visit: &mut dyn FnMut(&[u8], u32)) -> Result<()> {
    let mut site = Site::new(block);
    while site.here() < site.end() {
        let entry: Placed<ExtDirEntry> = sound(block, site, format_args!("a directory entry"))?;
        let (name, buffer) = (entry.name(block, site).ok().flatten(), &mut [0; 255]);
        let name = name.and_then(|name| name.read_bytes(buffer).ok()).unwrap_or_default();
        if entry.inode != 0 && !matches!(name, b"." | b"..") {
            visit(name, entry.inode);
        }
        site = site.at(entry.next_offset(site).unwrap_or(u64::MAX));
    }
    Ok(())
}

impl Driver for Ext<'_> {
    fn root(&self) -> Result<Node> {
        let root = Some(self.inode(ROOT)?.node()).filter(|it| it.kind == FileKind::Directory);
        root.ok_or_else(|| damaged!("its root is not a directory"))
    }

    fn children(&self, directory: &Node) -> Result<Vec<Child>> {
        let mut children = Vec::new();
        self.each_entry(directory, &mut |name, number| {
            children.push((name.into(), self.inode(number).map(|inode| inode.node())));
        })?;
        Ok(children)
    }

    fn child(&self, directory: &Node, wanted: &[u8]) -> Result<Option<Child>> {
        let mut found = None;
        let searched = self.each_entry(directory, &mut |name, number| {
            found = found.or((name == wanted).then_some(number));
        });
        match found {
            Some(number) => Ok(Some((wanted.into(), self.inode(number).map(|it| it.node())))),
            None => searched.map(|()| None),
        }
    }

    fn content(&self, node: &Node) -> Result<Content> {
        self.content_of(&self.inode(node.id)?)
    }
}
