//! Names the tables and file systems that this crate does not read.

use alloc::vec::Vec;
use core::ops::Range;

use super::medium::Source;
use super::{Error, medium};
use crate::Record;
use crate::internal as marks;
use crate::record::Layout;

/// A format, and the record whose rules recognise it.
pub(crate) type Mark = (&'static Layout<'static>, &'static str);

/// These have a boot sector that ends with 55 AA, and is no partition table.
const BOOT_SECTORS: [Mark; 4] = [
    (marks::Ntfs::LAYOUT, "NTFS"),
    (marks::Exfat::LAYOUT, "exFAT"),
    (marks::BitLocker::LAYOUT, "BitLocker"),
    (marks::Hpfs::LAYOUT, "HPFS"),
];

const OTHERS: [Mark; 13] = [
    (marks::Iso9660::LAYOUT, "ISO 9660"),
    (marks::Udf::LAYOUT, "UDF"),
    (marks::ApplePartitionMap::LAYOUT, "Apple partition map (APM)"),
    (marks::SunLabel::LAYOUT, "Sun disk label"),
    (marks::SgiLabel::LAYOUT, "SGI disk label"),
    (marks::BsdLabel::LAYOUT, "BSD disk label"),
    (marks::Ext::LAYOUT, "ext2/ext3/ext4"),
    (marks::Xfs::LAYOUT, "XFS"),
    (marks::Btrfs::LAYOUT, "Btrfs"),
    (marks::Squashfs::LAYOUT, "SquashFS"),
    (marks::Luks::LAYOUT, "LUKS"),
    (marks::Lvm::LAYOUT, "LVM"),
    (marks::LinuxSwap::LAYOUT, "Linux swap"),
];

/// Most marks lie within this many bytes, which are read in one piece.
const NEAR: u64 = 4096;

pub(super) fn boot_sector(sector: &[u8]) -> Option<&'static str> {
    BOOT_SECTORS.iter().find(|(layout, _)| layout.admits(sector)).map(|&(_, name)| name)
}

/// The foreign formats whose marks are at the start of `bytes`.
pub(crate) fn marks(source: Source<'_>, bytes: &Range<u64>) -> Result<Vec<Mark>, Error> {
    let available = bytes.end.min(source.size()).saturating_sub(bytes.start);
    let mut found = Vec::new();
    if available == 0 {
        return Ok(found);
    }
    let near = medium::peek(source, bytes.start, available.min(NEAR) as usize)?;
    'marks: for mark @ (layout, _) in
        BOOT_SECTORS.into_iter().chain(OTHERS).filter(|(it, _)| it.size() as u64 <= available)
    {
        for field in layout.fields().iter().filter(|field| !field.is_padding()) {
            let far = || medium::peek(source, bytes.start + field.offset() as u64, field.size());
            let is_there = match near.get(field.offset()..field.offset() + field.size()) {
                Some(bytes) => field.admits(bytes),
                None => field.admits(&far()?),
            };
            if !is_there {
                continue 'marks;
            }
        }
        found.push(mark);
    }
    Ok(found)
}
