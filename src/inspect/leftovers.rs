//! Tables that are on a disk, and that systems do not read as its own.

use alloc::vec::Vec;
use core::ops::Range;

use crate::block::{Lba, SectorSize};
use crate::disk::probe::Recognised;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::disk::volume::{Contents, contents};
use crate::disk::{Error, TableKind};
use crate::ondisk::gpt::{self, PRIMARY_LBA};
use crate::ondisk::types::{GptHeader, Mbr, MbrSlot};

/// How far from a disk's end the formats that are marked there have their marks.
pub(crate) const END: u64 = 1 << 20;

/// A valid GPT header that sector 0 does not announce.
pub(crate) struct StaleHeader {
    pub header: GptHeader,
    pub lba: Lba,
    pub sector_size: SectorSize,
}

/// Sector 0 and the index of a slot, if only that slot's status keeps it from being a table.
pub(crate) fn voided_table(view: View<'_>) -> Result<Option<(Mbr, usize)>, Error> {
    let on_disk = |slot: &MbrSlot| {
        slot.is_used() && slot.start > 0 && view.tables.extent().encloses(slot.extent())
    };
    let mbr =
        view.record::<Mbr>(0)?.filter(|mbr| mbr.has_signature() && mbr.slots.iter().any(on_disk));
    let bad = |mbr: &Mbr| mbr.slots.iter().position(|slot| slot.status.check().is_err());
    Ok(mbr.and_then(|mbr| Some((mbr, bad(&mbr)?))))
}

/// Whether a disk with no table shows no sign of one, nor of a volume. A boot loader is neither.
pub(crate) fn is_unused(view: View<'_>) -> Result<bool, Error> {
    // Most tables put their first partition at 1 MiB, so a volume there is one that was lost.
    let has_volume = has_volume_at(view, 0)? || has_volume_at(view, view.tables.size.min(1 << 20))?;
    Ok(!has_volume && !has_slots(view)? && headers(view)?.is_empty())
}

/// Whether sector 0 has anything where an MBR has its slots.
pub(crate) fn has_slots(view: View<'_>) -> Result<bool, Error> {
    Ok(view.record::<Mbr>(0)?.is_some_and(|mbr| mbr.slots != Mbr::default().slots))
}

/// Whether anything that is known starts at this byte, whatever the table says.
pub(crate) fn has_volume_at(view: View<'_>, start: u64) -> Result<bool, Error> {
    let area = contents::Area { partition: None, bytes: start..view.tables.size };
    Ok(contents::of(view, &area)?.contents != Contents::Unknown)
}

/// The disk as it would be with a protective MBR, if it has a GPT and nothing else.
pub(crate) fn unannounced_gpt(view: View<'_>) -> Result<Option<Tables>, Error> {
    if view.tables.mbr.is_some() || headers(view)?.is_empty() || has_volume_at(view, 0)? {
        return Ok(None);
    }
    Ok(Some(view.tables.announced(view.device)?).filter(|tables| tables.good_copy().is_some()))
}

/// The format that takes the whole disk and is marked near its end, past every partition. On a
/// member of a RAID mirror, the table is then the array's, which is a little smaller than the disk.
pub(crate) fn marked_at_end(view: View<'_>) -> Result<Option<Recognised>, Error> {
    let tables = view.tables;
    let reach = tables.real_partitions().map(|it| it.bytes().end).max().unwrap_or(0);
    // On a small disk, a mark that counts from the start is near the end too.
    let end = reach.max(tables.size.saturating_sub(END)).max(tables.size / 2);
    let is_late = |mark: &Range<u64>| mark.start >= end;
    let mut formats = view.probe(0..tables.size)?.into_iter();
    Ok(formats.find(|it| !it.is_table() && it.signatures.iter().any(is_late)))
}

/// Whether the disk is an image with an MBR and a GPT of its own inside it, for any firmware to
/// boot from.
pub(crate) fn is_hybrid_iso(view: View<'_>) -> Result<bool, Error> {
    let covers_mbr = view.tables.partitions.iter().any(|partition| partition.start() == Lba(0));
    Ok(view.tables.table() == Some(TableKind::Mbr)
        && headers(view)?.iter().any(|stray| stray.lba == PRIMARY_LBA)
        && (covers_mbr || !view.probe(0..view.tables.size)?.is_empty()))
}

/// The valid headers in the usual places of a GPT, at any common sector size, but for those
/// of the GPT that the MBR announces.
pub(crate) fn headers(view: View<'_>) -> Result<Vec<StaleHeader>, Error> {
    let mut found: Vec<StaleHeader> = Vec::new();
    for sector_size in SectorSize::COMMON {
        let own = view.tables.gpt.as_ref().filter(|gpt| gpt.sector_size == sector_size);
        let last = Lba((view.tables.size / sector_size.bytes()).saturating_sub(1));
        let mut places = alloc::vec![last, PRIMARY_LBA];
        while let Some(lba) = places.pop() {
            let is_own = own.is_some_and(|gpt| [gpt.primary.lba, gpt.backup.lba].contains(&lba));
            let is_found = found.iter().any(|it| (it.lba, it.sector_size) == (lba, sector_size));
            if !is_own
                && !is_found
                && view.has_gpt_signature(lba.saturating_offset(sector_size))?
                && let Some(sector) =
                    view.bytes(lba.saturating_offset(sector_size), sector_size.as_usize())?
                && let Ok(header) = gpt::check_header(&sector, lba)
            {
                places.extend((lba == PRIMARY_LBA).then_some(Lba(header.alternate_lba)));
                found.push(StaleHeader { header, lba, sector_size });
            }
        }
    }
    Ok(found)
}
