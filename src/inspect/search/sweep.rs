//! Goes over a disk, and hands the finder the places that are worth a look.

use alloc::vec;
use alloc::vec::Vec;

use super::candidates::Finder;
use super::prefilter::{Needle, Prefilter};
use crate::Record;
use crate::block::{SectorSize, Sectors};
use crate::disk::Error;
use crate::disk::view::View;
use crate::ondisk::fat::Geometry;
use crate::ondisk::types::BootSector;

pub const MIB: u64 = 1 << 20;
const TRACK: Sectors = Sectors(63);
const CYLINDER: Sectors = Sectors(255 * TRACK.0);
/// How far into a volume a boundary's one read goes. Shipped formats are marked further in only by
/// their second copies.
const REACH: u64 = 68 << 10;
/// And how far before it, where the partition that ends there may keep a copy.
const LEAD: u64 = 8 << 10;
/// What a deep search reads at a time, which stays in the processor's cache.
const CHUNK: usize = 128 << 10;
const SECTOR: usize = 512;

/// Whether tools start partitions at this byte.
pub fn is_boundary(view: View<'_>, offset: u64) -> bool {
    next_boundary(view, offset) == offset
}

/// DOS starts a logical partition one track into a cylinder, and the first one too.
fn next_boundary(view: View<'_>, from: u64) -> u64 {
    let [track, cylinder] = [TRACK, CYLINDER].map(|it| it.0 * view.tables.sector_size.bytes());
    let after = |step: u64, shift: u64| {
        from.saturating_sub(shift)
            .checked_next_multiple_of(step)
            .map_or(u64::MAX, |it| it.saturating_add(shift))
    };
    after(MIB, 0).min(after(cylinder, 0)).min(after(cylinder, track))
}

pub fn boundaries(
    view: View<'_>,
    needles: &Prefilter,
    finder: &mut Finder<'_>,
    progress: &mut dyn FnMut(u64),
) -> Result<(), Error> {
    let (size, mut buffer, mut from) = (view.tables.size, vec![0; (LEAD + REACH) as usize], 1_u64);
    let looks_everywhere = needles.is_incomplete || needles.own_reach > REACH;
    let mut data = 0..0;
    loop {
        if data.end <= from.saturating_sub(LEAD) {
            let Some(next) = view.device.data_from(from.saturating_sub(LEAD)) else { break };
            data = next;
        }
        let boundary =
            next_boundary(view, from.max(data.start.saturating_sub(needles.own_reach.max(REACH))));
        if boundary > size {
            break;
        }
        let first = boundary.saturating_sub(LEAD);
        let bytes = &mut buffer[..(size - first).min(LEAD + REACH) as usize];
        view.device.read_at(first, bytes)?;
        // The last sector before it may be of either size, where the disk's is only a guess.
        let [own, large] = [view.tables.sector_size, SectorSize::B4096].map(SectorSize::bytes);
        for start in [boundary, boundary - own, boundary - large, first] {
            let area = &bytes[(start.max(first) - first) as usize..];
            let is_there = |needle: &Needle| {
                area.get(needle.offset as usize..)
                    .is_some_and(|rest| !rest.is_empty() && needle.starts(rest))
            };
            let is_fat =
                || BootSector::from_prefix(area).is_some_and(|boot| Geometry::new(&boot).is_ok());
            if needles.all.iter().any(is_there)
                || (start == boundary && (looks_everywhere || is_fat()))
            {
                finder.examine(start)?;
            }
        }
        progress(boundary);
        from = boundary + 1;
    }
    Ok(())
}

/// The needles that lie at one offset in a sector, and their first bytes.
struct Lane<'n> {
    offset: usize,
    may_start: [bool; 256],
    needles: Vec<&'n Needle>,
}

/// A sector costs one look for each offset that a needle has in it, however many share that.
pub fn every_sector(
    view: View<'_>,
    needles: &Prefilter,
    finder: &mut Finder<'_>,
    progress: &mut dyn FnMut(u64),
) -> Result<(), Error> {
    let mut lanes = Vec::new();
    lanes.resize_with(SECTOR, || None);
    for needle in &needles.all {
        let offset = needle.offset as usize % SECTOR;
        let lane = lanes[offset].get_or_insert(Lane {
            offset,
            may_start: [false; 256],
            needles: Vec::new(),
        });
        lane.may_start[usize::from(needle.bytes[0])] = true;
        lane.needles.push(needle);
    }
    let lanes: Vec<_> = lanes.into_iter().flatten().collect();
    let (mut buffer, mut done) = (vec![0; CHUNK], 0);
    while let Some(data) = view.device.data_from(done) {
        for first in (data.start - data.start % SECTOR as u64..data.end).step_by(CHUNK) {
            let length =
                (data.end - first).next_multiple_of(SECTOR as u64).min(view.tables.size - first);
            let chunk = &mut buffer[..length.min(CHUNK as u64) as usize];
            view.device.read_at(first, chunk)?;
            let sectors = chunk.as_chunks::<SECTOR>().0;
            for lane in &lanes {
                // Without a branch for each sector, whose outcome no processor could guess.
                let (mut hits, mut count) = ([0_u16; CHUNK / SECTOR], 0);
                for (index, sector) in sectors.iter().enumerate() {
                    hits[count % hits.len()] = index as u16;
                    count += usize::from(lane.may_start[usize::from(sector[lane.offset % SECTOR])]);
                }
                for &index in &hits[..count] {
                    let at = usize::from(index) * SECTOR + lane.offset;
                    for needle in lane.needles.iter().filter(|needle| needle.starts(&chunk[at..])) {
                        (first + at as u64)
                            .checked_sub(needle.offset)
                            .map_or(Ok(()), |start| finder.examine(start))?;
                    }
                }
            }
            if needles.is_incomplete {
                (first..first + chunk.len() as u64)
                    .step_by(SECTOR)
                    .try_for_each(|start| finder.examine(start))?;
            }
            progress(first + chunk.len() as u64);
        }
        done = data.end;
    }
    Ok(())
}
