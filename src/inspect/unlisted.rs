//! Data that neither a partition nor the table has, such as a boot loader.

use alloc::vec::Vec;
use core::ops::Range;

use crate::block::{Extent, Lba, is_zero};
use crate::disk::view::View;
use crate::disk::{Error, device};

/// How much of a disk's start is looked at for a boot loader.
const START: u64 = 32 << 20;
const PIECE: u64 = 256 << 10;

/// The sectors from the first with such data before the first partition, to the last.
pub(crate) fn before_partitions(view: View<'_>) -> Result<Option<Extent>, Error> {
    let tables = view.tables;
    let Some(first) = tables.real_partitions().map(|it| it.offset()).min() else { return Ok(None) };
    // What is left of a damaged GPT is no boot loader.
    let is_damaged = tables.gpt.as_ref().is_some_and(|gpt| gpt.primary.array.is_none());
    let header = tables.good_copy().filter(|_| is_damaged);
    let start = tables.offset(Lba(header.map_or(1, |(header, _)| header.first_usable_lba)));
    within(view, start.min(first)..first.min(START), &|_, _| false)
}

/// The same for any bytes in which no partition lies, but for the sectors that `is_waste` picks.
pub(crate) fn within(
    view: View<'_>,
    bytes: Range<u64>,
    is_waste: &dyn Fn(Lba, &[u8]) -> bool,
) -> Result<Option<Extent>, Error> {
    let (size, mut found) = (view.tables.sector_size, None::<Extent>);
    let own =
        view.tables.metadata().filter(|it| it.overlaps(Extent::covering(bytes.clone(), size)));
    let own = Vec::from_iter(own);
    for data in device::data_in(view.device, bytes) {
        for start in data.clone().step_by(PIECE as usize) {
            let extent = Extent::covering(start..data.end.min(start.saturating_add(PIECE)), size);
            let piece = view.peek(extent)?;
            let sectors = (extent.start.0..).map(Lba).zip(piece.chunks(size.as_usize()));
            for (lba, _) in sectors.filter(|(lba, bytes)| !is_zero(bytes) && !is_waste(*lba, bytes))
            {
                if !own.iter().any(|it| it.contains(lba)) {
                    found = Some(Extent::inclusive(found.map_or(lba, |it| it.start), lba));
                }
            }
        }
    }
    Ok(found)
}
