//! An inode, and the data that lies in it.

use std::fmt;

use super::records::{ExtBlockSum, ExtInode};
use crate::Record;
use crate::files::driver::{FileKind, Node};
use crate::files::error::{Result, damaged, fault};
use crate::runtime::link::{LinkError, Placed, Site};

pub struct Inode {
    /// Its site is in `bytes`, which have all that follows it in its table.
    pub record: Placed<ExtInode>,
    bytes: Vec<u8>,
    pub number: u32,
    seed: Option<u32>,
}

/// The record at `site` in `bytes`, unless it breaks a rule of its schema.
pub fn sound<R: Record>(bytes: &[u8], site: Site, what: fmt::Arguments<'_>) -> Result<Placed<R>> {
    let record = site.read::<R, _>(bytes).and_then(|it| it.check_all(bytes).map(|()| it));
    record.map_err(|error| match error {
        LinkError::Violation(violation) => damaged!("in {what}, {violation}"),
        _ => damaged!("{what} is larger than the space that it is stored in"),
    })
}

impl Inode {
    pub fn new(bytes: Vec<u8>, number: u32, seed: Option<u32>) -> Result<Self> {
        let site = ExtInode::with_stride(Site::new(&bytes), Some(bytes.len() as u64));
        let site = ExtInode::with_number(site, Some(number.into()));
        let site = ExtInode::with_seed(site, seed.map(u64::from));
        let record: Placed<ExtInode> = sound(&bytes, site, format_args!("inode {number}"))?;
        if record.links == 0 {
            return Err(damaged!("inode {number} is deleted"));
        }
        Ok(Self { record, bytes, number, seed })
    }

    pub fn node(&self) -> Node {
        let Self { record, bytes, number, .. } = self;
        let kind = match record.mode {
            mode if mode.is_file() => FileKind::File,
            mode if mode.is_directory() => FileKind::Directory,
            mode if mode.is_link() => FileKind::Symlink,
            _ => FileKind::Other,
        };
        let modified = record.modified_at(bytes, record.site()).ok().flatten();
        let mode = Some(record.mode.permissions());
        Node { id: *number, kind, size: record.size(), modified, mode }
    }

    /// The content of a file or a link that has no blocks.
    pub fn inline_bytes(&self) -> Result<Option<Vec<u8>>> {
        let record = &self.record;
        if record.flags.encrypted() {
            return Err(fault!(Unsupported, "this is encrypted"));
        }
        if !record.flags.inline_data() {
            return Ok(record.is_short_link().then(|| record.blocks.into()));
        }
        let mut buffer = vec![0; self.bytes.len()];
        let more = record.more_data(&self.bytes, record.site()).ok().flatten();
        let more = more.and_then(|more| more.read_bytes(&mut buffer).ok()).unwrap_or_default();
        let all = Some([&record.blocks, more].concat());
        let all = all.filter(|all| all.len() as u64 >= record.size());
        all.ok_or_else(|| damaged!("inode {} lacks some of its data", self.number)).map(Some)
    }

    /// The two runs of entries of a directory that has no blocks. Its parent's number comes first.
    pub fn inline_entries(&self) -> Result<Option<[Vec<u8>; 2]>> {
        Ok(self.inline_bytes()?.map(|mut first| {
            let second = first.split_off(self.record.blocks.len());
            [first.split_off(size_of_val(&self.number)), second]
        }))
    }

    /// Holds one of its blocks to the checksum at byte `at`, which is over the first `covered`.
    pub fn check_block(&self, block: &[u8], covered: u64, at: u64) -> Result<()> {
        let site = ExtBlockSum::with_covered(Site::new(block).at(at), Some(covered));
        let site = ExtBlockSum::with_number(site, Some(self.number.into()));
        let site = ExtBlockSum::with_generation(site, Some(self.record.generation.into()));
        let Some(seed) = self.seed else { return Ok(()) };
        let site = ExtBlockSum::with_seed(site, Some(seed.into()));
        sound::<ExtBlockSum>(block, site, format_args!("a block of inode {}", self.number))
            .map(drop)
    }
}
