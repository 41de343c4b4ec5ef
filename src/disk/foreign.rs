//! Names the tables and file systems that this crate does not read.

use alloc::vec::Vec;
use core::ops::Range;

use super::device::{self, AnyDevice};
use super::error::Error;
use crate::record::Layout;
use crate::{Record, internal as marks};

/// A format, and the record whose rules recognise it.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub layout: &'static Layout<'static>,
    pub name: &'static str,
    pub is_table: bool,
}

impl Mark {
    const fn volume(layout: &'static Layout<'static>, name: &'static str) -> Self {
        Self { layout, name, is_table: false }
    }

    const fn table(layout: &'static Layout<'static>, name: &'static str) -> Self {
        Self { layout, name, is_table: true }
    }

    /// The bytes of each of its magic numbers, for a format that starts at `start`.
    pub fn magics(self, start: u64) -> impl Iterator<Item = Range<u64>> {
        let fields = self.layout.fields().iter().filter(|field| !field.is_padding());
        fields.map(move |it| start + it.offset() as u64..start + (it.offset() + it.size()) as u64)
    }
}

/// These have a boot sector that ends with 55 AA, and is no partition table.
const BOOT_SECTORS: [Mark; 4] = [
    Mark::volume(marks::Ntfs::LAYOUT, "NTFS"),
    Mark::volume(marks::Exfat::LAYOUT, "exFAT"),
    Mark::volume(marks::BitLocker::LAYOUT, "BitLocker"),
    Mark::volume(marks::Hpfs::LAYOUT, "HPFS"),
];

const OTHERS: [Mark; 13] = [
    Mark::volume(marks::Iso9660::LAYOUT, "ISO 9660"),
    Mark::volume(marks::Udf::LAYOUT, "UDF"),
    Mark::table(marks::ApplePartitionMap::LAYOUT, "Apple partition map (APM)"),
    Mark::table(marks::SunLabel::LAYOUT, "Sun disk label"),
    Mark::table(marks::SgiLabel::LAYOUT, "SGI disk label"),
    Mark::table(marks::BsdLabel::LAYOUT, "BSD disk label"),
    Mark::volume(marks::Ext::LAYOUT, "ext2/ext3/ext4"),
    Mark::volume(marks::Xfs::LAYOUT, "XFS"),
    Mark::volume(marks::Btrfs::LAYOUT, "Btrfs"),
    Mark::volume(marks::Squashfs::LAYOUT, "SquashFS"),
    Mark::volume(marks::Luks::LAYOUT, "LUKS"),
    Mark::volume(marks::Lvm::LAYOUT, "LVM"),
    Mark::volume(marks::LinuxSwap::LAYOUT, "Linux swap"),
];

/// Most marks lie within this many bytes, which are read in one piece.
const NEAR: u64 = 4096;

pub(crate) fn boot_sector(sector: &[u8]) -> Option<&'static str> {
    BOOT_SECTORS.iter().find(|mark| mark.layout.admits(sector)).map(|mark| mark.name)
}

/// The foreign formats whose marks are at the start of `bytes`.
pub(crate) fn marks(device: AnyDevice<'_>, bytes: &Range<u64>) -> Result<Vec<Mark>, Error> {
    let available = bytes.end.min(device.size()).saturating_sub(bytes.start);
    let mut found = Vec::new();
    if available == 0 {
        return Ok(found);
    }
    let near = device::peek(device, bytes.start, available.min(NEAR) as usize)?;
    'marks: for mark @ Mark { layout, .. } in
        BOOT_SECTORS.into_iter().chain(OTHERS).filter(|it| it.layout.size() as u64 <= available)
    {
        for field in layout.fields().iter().filter(|field| !field.is_padding()) {
            let far = || device::peek(device, bytes.start + field.offset() as u64, field.size());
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
