//! Whether a GPT can list the partitions that were found. Unlike an MBR, it takes sectors at both
//! ends of the disk, where their data may be.

use super::claim::Claim;
use super::recovery::GptLimits;
use super::remains::{self, Remains};
use crate::Record;
use crate::block::is_zero;
use crate::block::{Extent, Lba, Sectors};
use crate::disk::view::View;
use crate::disk::{Error, Partition, TableKind};
use crate::inspect::rebuild;
use crate::ondisk::gpt::{PRIMARY_LBA, USUAL_ARRAY};
use crate::ondisk::types::{GptEntry, GptHeader};

pub struct GptRoom {
    pub limits: GptLimits,
    /// The first sector of the primary copy that holds something else, such as a boot loader.
    pub data_at_start: Option<Lba>,
    /// Whether any of the backup does.
    pub has_data_at_end: bool,
    /// Whether a format is marked near the end of the disk, and so needs its partition to end there.
    pub has_mark_at_end: bool,
    /// The sectors of a copy that would lie in one of the partitions.
    pub obstacle: Option<Extent>,
}

/// `claims` are in the order of their starts. `is_cut` says that a volume goes past the disk's end.
pub fn measure(
    view: View<'_>,
    remains: &Remains,
    claims: &[Claim<'_>],
    is_cut: bool,
) -> Result<GptRoom, Error> {
    let (tables, size) = (view.tables, view.tables.sector_size);
    let usual = GptHeader::default();
    // A script cannot say the size of an entry, so only a table that is in use keeps its own.
    let entry_size = tables.good_copy().map_or(usual.entry_size, |(header, _)| header.entry_size);
    let length = |entries: u32| Sectors::holding(u64::from(entries) * u64::from(entry_size), size);
    let stated = remains.header.map_or(usual.entry_count, |(header, _)| header.entry_count);
    let needed = (claims.len() as u32).max(1);
    let mut entries =
        if needed > stated { needed.next_multiple_of(usual.entry_count) } else { stated };

    let place = remains::primary_array(view)?.map_or(USUAL_ARRAY, |(place, _)| place);
    let mut data_at_start = None;
    if tables.gpt.as_ref().is_none_or(|gpt| gpt.primary.sound().is_none()) {
        // A GPT that sector 0 announces has a claim on its header's sector, whatever is there.
        let header = Extent::sector(PRIMARY_LBA);
        let in_header = first_data(view, header)?.filter(|_| tables.gpt.is_none());
        data_at_start = in_header.or(first_data(view, Extent::new(place, length(entries)))?);
    }
    // An array that ends before a boot loader spares it.
    let listed = claims.iter().filter_map(|claim| claim.listed_in(TableKind::Gpt));
    if let Some(highest) = listed.map(Partition::number).max()
        && let Some(data) = data_at_start
        && let before =
            Extent::between(place, data).sectors.0 * size.bytes() / u64::from(entry_size)
        && before >= highest.max(needed).into()
    {
        (entries, data_at_start) = (before as u32, None);
    }

    let array = length(entries);
    let last = tables.extent().last().unwrap_or_default();
    let room =
        Extent::between(Extent::new(place, array).end(), Lba(last.0.saturating_sub(array.0)));
    let primary = Extent::between(PRIMARY_LBA, room.start.min(last));
    let backup = Extent::between(room.end(), tables.extent().end());

    let has_data_at_end = first_data(view, backup)?.is_some();
    let has_backup = view.has_gpt_signature(tables.offset(last))?;
    let reach = |claim: &Claim<'_>| match claim.volume_size() {
        _ if claim.listed.is_some() && !claim.is_cut() && !has_backup => claim.bytes.end,
        Some(size) => claim.bytes.start.saturating_add(size).min(claim.bytes.end),
        None if claim.is_open() && has_data_at_end => u64::MAX,
        None if has_data_at_end || (claim.find.is_some() && !has_backup) => claim.bytes.end,
        None => claim.bytes.start + 1,
    };
    let is_end_taken = claims.last().is_some_and(|it| reach(it) > tables.offset(room.end()));
    let is_start_taken =
        claims.first().is_some_and(|it| it.bytes.start < tables.offset(room.start));
    let obstacle = match () {
        () if is_start_taken || room.is_empty() => Some(primary),
        () if is_end_taken || (is_cut && !has_backup) => Some(backup),
        () => None,
    };

    // The header's own range stays as far as it suits the partitions and this disk.
    let header = remains.header.filter(|&(_, own)| own == size).map(|(header, _)| header);
    let taken = |claim: &Claim<'_>| Extent::covering(claim.bytes.clone(), size);
    let first = header.map_or(Sectors::within(super::sweep::MIB, size).0, |it| it.first_usable_lba);
    let first = claims.first().map_or(Lba(first), |it| taken(it).start.min(Lba(first)));
    let end = header
        .filter(|header| header.my_lba.max(header.alternate_lba) == last.0)
        .map(|header| header.usable().end())
        .filter(|&end| claims.last().is_none_or(|it| taken(it).end() <= end));
    let usable =
        Extent::between(first.max(room.start), end.map_or(room.end(), |it| it.min(room.end())));
    let mut marks = view.probe(0..tables.size)?.into_iter().flat_map(|it| it.signatures);
    Ok(GptRoom {
        limits: GptLimits { usable, entries },
        data_at_start,
        has_data_at_end,
        has_mark_at_end: marks.any(|bytes| bytes.start > tables.size / 2),
        obstacle,
    })
}

/// The first of these sectors that has anything but zeros and what is left of a GPT.
fn first_data(view: View<'_>, extent: Extent) -> Result<Option<Lba>, Error> {
    let bytes = extent.bytes(view.tables.sector_size);
    let held = view.bytes(bytes.start, (bytes.end - bytes.start) as usize)?.unwrap_or_default();
    let is_data = |slot: &[u8]| {
        let is_header = GptHeader::from_prefix(slot).is_some_and(|header| {
            header.has_signature() || header.header_size == GptHeader::default().header_size
        });
        !(is_zero(slot) || is_header || rebuild::is_old_entry(view, slot))
    };
    let mut sectors = held.chunks(view.tables.sector_size.as_usize());
    let index = sectors.position(|sector| sector.chunks(GptEntry::SIZE).any(is_data));
    Ok(index.map(|index| Lba(extent.start.0 + index as u64)))
}
