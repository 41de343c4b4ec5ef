//! Where each partition lies. They follow one another, each from the next free MiB on.

use std::ops::Range;

use super::description::SECTOR;
use crate::block::{Lba, SectorSize};
use crate::disk::TableKind;
use crate::edit::new_partition::Grid;
use crate::ondisk::gpt::{self, PRIMARY_LBA};

pub const MIB: u64 = Grid::DEFAULT_BYTES;

/// What a partition asks for, in bytes.
#[derive(Clone, Copy)]
pub struct Wish {
    pub start: Option<u64>,
    pub size: u64,
    /// Whether it takes what is left over too.
    pub is_max: bool,
    pub is_logical: bool,
}

pub struct Places {
    /// That of a GPT's primary array, if raw bytes lie in its usual place.
    pub array: Option<Lba>,
    pub partitions: Vec<Range<u64>>,
    /// The least size that the image can have.
    pub size: u64,
}

impl Places {
    pub fn of(table: TableKind, raw: &[Range<u64>], wishes: &[Wish], size: Option<u64>) -> Self {
        let (usual, is_gpt) = ((PRIMARY_LBA.0 + 1) * SECTOR, table == TableKind::Gpt);
        let length = if is_gpt { gpt::reserve(SectorSize::B512).0 * SECTOR } else { 0 };
        let mut array = usual;
        while let Some(bytes) =
            raw.iter().find(|it| is_gpt && it.start < array + length && array < it.end)
        {
            array = bytes.end.next_multiple_of(SECTOR);
        }
        // Raw bytes beyond a start that is stated are meant to lie between partitions, or after them.
        let stated = wishes.iter().filter_map(|it| it.start).min().unwrap_or(u64::MAX);
        let first = raw
            .iter()
            .filter(|it| it.start < stated)
            .fold(array + length, |end, it| end.max(it.end));
        let backup = if is_gpt { length + SECTOR } else { 0 };
        let mut partitions = in_a_row(first, wishes);
        if let Some((index, size)) = wishes.iter().position(|it| it.is_max).zip(size) {
            let fixed = (index + 1..wishes.len()).find(|&it| wishes[it].start.is_some());
            let limit = fixed.map_or(size.saturating_sub(backup), |it| {
                partitions[it].start.saturating_sub(if wishes[it].is_logical { SECTOR } else { 0 })
            });
            let spare = limit.saturating_sub(partitions[fixed.unwrap_or(wishes.len()) - 1].end);
            let mut wishes = wishes.to_vec();
            wishes[index].size += spare - spare % MIB;
            partitions = in_a_row(first, &wishes);
        }
        let end = partitions.iter().chain(raw).fold(first + SECTOR, |end, it| end.max(it.end));
        let array = (array != usual).then_some(Lba(array / SECTOR));
        Self { array, partitions, size: end.next_multiple_of(SECTOR) + backup }
    }
}

fn in_a_row(mut end: u64, wishes: &[Wish]) -> Vec<Range<u64>> {
    let place = |wish: &Wish| {
        let ebr = if wish.is_logical { SECTOR } else { 0 };
        let start = wish.start.unwrap_or((end + ebr).next_multiple_of(MIB));
        // All sums stay far below the limit of a `u64`, however many partitions there are.
        end = end.max(start + wish.size).min(1 << 60);
        start..start + wish.size
    };
    wishes.iter().map(place).collect()
}
