//! Which of the partitions that were found an MBR can list, and which of those are logical.

use alloc::vec::Vec;
use core::ops::Range;

use super::claim::Claim;
use super::remains::Remains;
use crate::block::is_zero;
use crate::block::{Extent, Lba};
use crate::disk::view::View;
use crate::disk::{Error, TableKind};
use crate::ondisk::mbr::MAX_EBRS;
use crate::ondisk::types::Mbr;

/// The sectors that a slot can address.
const ADDRESSED: Lba = Lba(1 << 32);

pub struct MbrRoom<'f> {
    pub claims: Vec<Claim<'f>>,
    /// The indices of the logical ones.
    pub logicals: Range<usize>,
    /// For each claim, the first byte that it needs: that of its EBR, if it is logical.
    pub fronts: Vec<u64>,
    pub left_out: Vec<(Claim<'f>, &'static str)>,
}

/// `claims` are in the order of their starts.
pub fn measure<'f>(
    view: View<'_>,
    remains: &Remains,
    claims: &[Claim<'f>],
) -> Result<MbrRoom<'f>, Error> {
    let (slots, limit) = (Mbr::default().slots.len(), view.tables.offset(ADDRESSED));
    let (mut kept, mut left_out) = (Vec::<(Claim<'f>, Option<u64>)>::new(), Vec::new());
    let is_unchanged = claims.len() == remains.in_use.len()
        && claims.iter().all(|claim| claim.is_in_use && !claim.is_cut())
        && remains.container.as_ref().is_none_or(|it| it.bytes.end <= view.tables.size);
    for (index, claim) in claims.iter().enumerate() {
        let next = claims.get(index + 1).map_or(view.tables.size, |next| next.bytes.start);
        let end = if claim.is_open() { next } else { claim.bytes.end };
        if end > limit && !(claim.is_in_use && claim.listed_in(TableKind::Mbr).is_some()) {
            left_out.push((claim.clone(), "an MBR cannot address its sectors"));
        } else {
            let before = index.checked_sub(1).map(|index| &claims[index]);
            // A chain that is in use may have its EBRs anywhere, such as all at its start.
            let elsewhere = claim.ebr().filter(|ebr| {
                let around = claims.partition_point(|it| it.bytes.start <= *ebr).checked_sub(1);
                is_unchanged || around.is_none_or(|index| !claims[index].bytes.contains(ebr))
            });
            let elsewhere = elsewhere.filter(|_| claim.is_in_use).map(|_| claim.bytes.start);
            kept.push((claim.clone(), place_for_ebr(view, claim, before)?.or(elsewhere)));
        }
    }
    // Until the rest fit, those go that have neither a slot nor an EBR, and those in use last.
    let mut round = 0;
    let logicals = loop {
        if let Some(logicals) = logicals(remains, &kept) {
            break logicals;
        }
        let needs_container = kept.iter().skip(slots - 1).any(|(_, ebr)| ebr.is_some());
        let (primaries, mut count) = (slots - usize::from(needs_container), 0);
        kept.retain(|(claim, ebr)| {
            let has_place = count < primaries || (ebr.is_some() && count < MAX_EBRS);
            let stays = match round {
                0 => claim.is_in_use || has_place,
                1 => claim.is_in_use,
                2 => has_place,
                _ => count < slots,
            };
            count += usize::from(stays);
            if !stays {
                left_out
                    .push((claim.clone(), "an MBR has no slot for it, and no room for its EBR"));
            }
            stays
        });
        round += 1;
    };
    let front = |(index, (claim, ebr)): (usize, &(Claim<'_>, Option<u64>))| {
        ebr.filter(|_| logicals.contains(&index)).unwrap_or(claim.bytes.start)
    };
    let fronts = kept.iter().enumerate().map(front).collect();
    let claims = kept.into_iter().map(|(claim, _)| claim).collect();
    Ok(MbrRoom { claims, logicals, fronts, left_out })
}

/// The first byte of a sector for the EBR of `claim`, which is no part of the partition `before` it.
fn place_for_ebr(
    view: View<'_>,
    claim: &Claim<'_>,
    before: Option<&Claim<'_>>,
) -> Result<Option<u64>, Error> {
    let (size, start) = (view.tables.sector_size, claim.bytes.start);
    let free = before.map_or(1, |it| it.bytes.end).next_multiple_of(size.bytes())..start;
    if let Some(ebr) = claim.ebr().filter(|it| free.contains(it) && it.is_multiple_of(size.bytes()))
    {
        return Ok(Some(ebr));
    }
    let Some(last) = start.checked_sub(size.bytes()) else { return Ok(None) };
    let is_free = match before {
        _ if !free.contains(&last) => false,
        Some(before) if before.is_open() => {
            is_zero(&view.peek(Extent::covering(last..start, size))?)
        }
        _ => true,
    };
    Ok(is_free.then_some(last))
}

/// Each run of `count` partitions, in disk order, that could be the logical ones: all in it have
/// room for an EBR, and all others have a slot.
pub fn logical_runs(
    count: usize,
    has_ebr: impl Fn(usize) -> bool,
) -> impl Iterator<Item = Range<usize>> {
    let slots = Mbr::default().slots.len();
    let runs = (0..slots).rev().flat_map(move |before| {
        (0..slots - before).map(move |after| before..count.saturating_sub(after))
    });
    let runs = runs.filter(move |run| !run.is_empty() && run.clone().all(&has_ebr));
    (count <= slots).then_some(0..0).into_iter().chain(runs)
}

/// The run of logical partitions that changes the fewest from what they were.
fn logicals(remains: &Remains, claims: &[(Claim<'_>, Option<u64>)]) -> Option<Range<usize>> {
    let was_logical = |claim: &Claim<'_>| match claim.listed_in(TableKind::Mbr) {
        Some(listed) => Some(listed.is_logical()),
        None => remains.container.as_ref().map(|it| it.bytes.contains(&claim.bytes.start)),
    };
    let changed = |run: &Range<usize>, is_in_use: bool| {
        let is_changed = |(index, (claim, _)): &(usize, &(Claim<'_>, _))| {
            claim.is_in_use == is_in_use && was_logical(claim) == Some(!run.contains(index))
        };
        claims.iter().enumerate().filter(is_changed).count()
    };
    logical_runs(claims.len(), |index| claims[index].1.is_some())
        .filter(|run| run.len() <= MAX_EBRS)
        .min_by_key(|run| (changed(run, true), changed(run, false), run.len()))
}
