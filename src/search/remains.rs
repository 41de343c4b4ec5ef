//! What is left of the disk's own table.

use alloc::vec::Vec;

use crate::block::{Lba, SectorSize};
use crate::disk::view::View;
use crate::disk::{Error, Partition, TableKind};
use crate::gpt::EntryArray;
use crate::inspect::strays;
use crate::types::GptHeader;

#[derive(Default)]
pub struct Table {
    pub kind: Option<TableKind>,
    pub header: Option<GptHeader>,
    pub partitions: Vec<Partition>,
    /// Whether systems read it as it is, so that it needs no volume to bear it out.
    pub is_in_use: bool,
}

/// That of a GPT header that sector 0 does not announce.
pub fn sector_size(view: View<'_>) -> Result<Option<SectorSize>, Error> {
    let is_known = view.tables.good_copy().is_some();
    Ok(strays::headers(view)?.first().map(|stray| stray.sector_size).filter(|_| !is_known))
}

pub fn table(view: View<'_>) -> Result<Table, Error> {
    let tables = view.tables;
    let (header, partitions) = (
        tables.good_copy().map(|(header, _)| *header),
        tables.real_partitions().cloned().collect::<Vec<_>>(),
    );
    if !partitions.is_empty() {
        return Ok(Table { kind: tables.table(), header, partitions, is_in_use: true });
    }
    let gpt = |header, partitions| Table {
        kind: Some(TableKind::Gpt),
        header,
        partitions,
        is_in_use: false,
    };
    let announced = tables.announced(view.device)?;
    if let Some((&header, _)) =
        announced.good_copy().filter(|_| announced.sector_size == tables.sector_size)
    {
        return Ok(gpt(Some(header), announced.partitions));
    }
    // With no header, an array is known only by where it lies and by what its entries look like.
    let usual = EntryArray::usual(tables.sector_size);
    let last = Lba(tables.sectors().0.saturating_sub(1 + usual.extent().sectors.0));
    let mut best = Vec::new();
    for array in [usual, usual.at(last)] {
        let bytes =
            view.bytes(tables.offset(array.extent().start), array.size())?.unwrap_or_default();
        let mut partitions = Partition::all_of(array, &bytes, tables.sector_size);
        partitions
            .retain(|it| it.gpt_entry().is_some_and(|entry| entry.is_plausible(tables.sectors())));
        if partitions.len() > best.len()
            && partitions.iter().any(|it| it.partition_type().name().is_some())
        {
            best = partitions;
        }
    }
    if !best.is_empty() {
        return Ok(gpt(None, best));
    }
    Ok(Table {
        kind: tables.gpt.as_ref().map(|_| TableKind::Gpt).or(tables.table()),
        ..Table::default()
    })
}
