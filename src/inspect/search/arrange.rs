//! Makes a table of the partitions that were chosen: its kind, their ends and their numbers. The
//! table's own sectors lie in none of them.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::choose::Choice;
use super::claim::Claim;
use super::gpt_room::{self, GptRoom};
use super::mbr_room::{self, MbrRoom};
use super::recovery::{Extended, FoundPartition, Recovery};
use super::remains::Remains;
use super::sweep::MIB;
use crate::block::{Extent, SectorSize};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::view::View;
use crate::disk::{DiskId, Entry, Error, Partition, TableKind};
use crate::ondisk::types::{MbrSlot, MbrType};

pub fn recovery(view: View<'_>, remains: &Remains, choice: Choice<'_>) -> Result<Recovery, Error> {
    let (Choice { claims, mut others, is_cut }, size) = (choice, view.tables.sector_size);
    let gpt = gpt_room::measure(view, remains, &claims, is_cut)?;
    let mbr = mbr_room::measure(view, remains, &claims)?;
    let kind = kind(remains, &claims, &gpt, &mbr);
    let mut recovery = Recovery {
        sector_size: size,
        table: kind,
        partitions: Vec::new(),
        others: Vec::new(),
        unreadable: Vec::new(),
        id: None,
        limits: None,
        container: None,
        remark: remark(view, remains, kind, &claims, &gpt, &mbr).unwrap_or_default(),
        is_cut_short: false,
    };
    if kind == TableKind::Gpt {
        recovery.fill_gpt(remains, &claims, &gpt);
    } else {
        recovery.fill_mbr(view, remains, &mbr);
        others.extend(mbr.left_out.into_iter().map(|(claim, why)| (claim, why.into())));
    }
    others.sort_by_cached_key(|(claim, _)| claim.bytes.start);
    recovery.others.extend(others.iter().map(|(claim, objection)| {
        let found = claim.found(claim.bytes.clone(), kind, size);
        FoundPartition { evidence: format!("{}; {objection}", found.evidence), ..found }
    }));
    Ok(recovery)
}

/// That of the table that lists the partitions, if it can hold them all. With none, a GPT unless
/// its sectors may be somebody's, or there is an empty MBR.
fn kind(remains: &Remains, claims: &[Claim<'_>], gpt: &GptRoom, mbr: &MbrRoom<'_>) -> TableKind {
    let lists = |kind| claims.iter().any(|claim| claim.listed_in(kind).is_some());
    let is_in_use = claims.iter().any(|claim| claim.is_in_use);
    let is_end_in_doubt =
        gpt.has_data_at_end || gpt.has_mark_at_end || claims.last().is_some_and(Claim::is_open);
    let suits_gpt = match remains.kind {
        kind if is_in_use => kind == Some(TableKind::Gpt),
        _ if lists(TableKind::Gpt) => true,
        _ if lists(TableKind::Mbr) || gpt.data_at_start.is_some() => false,
        Some(TableKind::Gpt) => true,
        Some(TableKind::Mbr) => !mbr.logicals.is_empty() && !is_end_in_doubt,
        None => !is_end_in_doubt,
    };
    let has_loader = gpt.data_at_start.is_some() && lists(TableKind::Mbr);
    let needs_gpt = !mbr.left_out.is_empty() && !has_loader;
    if gpt.obstacle.is_none() && (suits_gpt || needs_gpt) { TableKind::Gpt } else { TableKind::Mbr }
}

/// What to know about the kind of table before it is written, a sentence to a line.
fn remark(
    view: View<'_>,
    remains: &Remains,
    kind: TableKind,
    claims: &[Claim<'_>],
    gpt: &GptRoom,
    mbr: &MbrRoom<'_>,
) -> Option<String> {
    if kind == TableKind::Gpt {
        return gpt.data_at_start.map(|lba| {
            format!(
                "Sector {lba}, which a GPT needs, holds other data, so `apply` may refuse.\n\
                 If that is a boot loader, `--array-lba` moves the GPT's entry array.\n\
                 If not, `--force` overwrites it."
            )
        });
    }
    let had_gpt = claims.iter().any(|claim| claim.listed_in(TableKind::Gpt).is_some());
    let obstacle = gpt.obstacle.filter(|_| had_gpt || !mbr.left_out.is_empty())?;
    let mut remark = format!(
        "A GPT would overwrite {obstacle}, which a partition uses.\n\
         So this is an MBR, which has no names and no GUIDs."
    );
    if obstacle.end() == view.tables.extent().end() {
        let stated = remains.header.map_or(0, |(header, size)| {
            header.my_lba.max(header.alternate_lba).saturating_add(1).saturating_mul(size.bytes())
        });
        let bytes = if stated > view.tables.size { stated } else { view.tables.size + MIB };
        remark += &format!("\nFor a GPT, extend the image to {bytes} bytes, and scan it again.");
    }
    Some(remark)
}

impl Recovery {
    fn fill_gpt(&mut self, remains: &Remains, claims: &[Claim<'_>], room: &GptRoom) {
        let (size, limits) = (self.sector_size, room.limits);
        let fronts: Vec<_> = claims.iter().map(|claim| claim.bytes.start).collect();
        self.partitions =
            settled(claims, &fronts, limits.usable.bytes(size).end, TableKind::Gpt, size);
        let mut guids = BTreeSet::from_iter(
            remains.in_use.iter().filter_map(|it| Some(it.gpt_entry()?.unique_guid)),
        );
        for (found, claim) in self.partitions.iter_mut().zip(claims) {
            // Two tables may have given one GUID to different sectors. Nil asks for a new one.
            if let Some(Partition { entry: Entry::Gpt(entry), .. }) = &mut found.listed
                && !claim.is_in_use
                && !guids.insert(entry.unique_guid)
            {
                entry.unique_guid = uuid::Uuid::nil();
            }
        }
        let wishes = claims.iter().map(|claim| wish(claim, TableKind::Gpt, limits.entries));
        for (found, number) in self.partitions.iter_mut().zip(numbers(wishes.collect())) {
            found.number = number;
        }
        self.id = remains.header.map(|(header, _)| DiskId::Gpt(header.disk_guid));
        self.limits = Some(limits);
    }

    fn fill_mbr(&mut self, view: View<'_>, remains: &Remains, room: &MbrRoom<'_>) {
        let (MbrRoom { claims, logicals, fronts, .. }, size) = (room, self.sector_size);
        let limit = view.tables.extent().bytes(size).end;
        self.partitions = settled(claims, fronts, limit, TableKind::Mbr, size);
        self.id = remains.mbr_id.map(DiskId::Mbr);

        // The container takes its number where its first partition stands.
        let old = remains.container.as_ref();
        let slots =
            (0..claims.len()).filter(|index| !logicals.contains(index) || *index == logicals.start);
        let wishes = slots.clone().map(|index| match logicals.contains(&index) {
            true => old.map(|container| (container.number, true)),
            false => wish(&claims[index], TableKind::Mbr, FIRST_LOGICAL - 1),
        });
        for (index, number) in slots.zip(numbers(wishes.collect())) {
            self.partitions[index].number = number;
        }
        let Some(last) = logicals.clone().last() else { return };
        let bytes_of = |index: usize| self.partitions[index].extent.bytes(size);
        let mut bytes = fronts[logicals.start]..bytes_of(last).end;
        // The one in use keeps its ends as far as they are free, so that its chain can stay.
        if let Some(old) = old {
            let floor = logicals.start.checked_sub(1).map_or(1, |before| bytes_of(before).end);
            if (floor..bytes_of(logicals.start).start).contains(&old.bytes.start) {
                bytes.start = old.bytes.start;
            }
            bytes.end = bytes.end.max(old.bytes.end.min(*fronts.get(last + 1).unwrap_or(&limit)));
        }
        let number = self.partitions[logicals.start].number;
        let new = MbrSlot { partition_type: MbrType::EXTENDED, ..MbrSlot::default() };
        let (extent, slot) = (Extent::covering(bytes, size), old.map_or(new, |old| old.slot));
        self.container = Some(Extended { number, extent, slot });

        let mut order = Vec::from_iter(logicals.clone());
        if old.is_some_and(|it| it.is_whole) && order.iter().all(|&it| claims[it].is_in_use) {
            order.sort_by_cached_key(|&it| claims[it].listed.as_ref().map(Partition::number));
        }
        for (index, number) in order.into_iter().zip(FIRST_LOGICAL..) {
            self.partitions[index].number = number;
        }
    }
}

/// With their ends settled. Each may reach to the front of the next, and the last to `limit`.
fn settled(
    claims: &[Claim<'_>],
    fronts: &[u64],
    limit: u64,
    kind: TableKind,
    size: SectorSize,
) -> Vec<FoundPartition> {
    // Its slots are allowed only as they are.
    let is_hybrid_iso = claims.first().is_some_and(|claim| claim.bytes.start == 0);
    let settle = |(index, claim): (usize, &Claim<'_>)| {
        let (Range { start, end }, next) =
            (claim.bytes.clone(), *fronts.get(index + 1).unwrap_or(&limit));
        let end = match claim.volume_size() {
            _ if claim.is_in_use && is_hybrid_iso => {
                claim.listed.as_ref().map_or(end, |it| it.bytes().end)
            }
            _ if claim.listed.is_some() => end.min(limit),
            Some(_) if start.is_multiple_of(MIB) => end.next_multiple_of(MIB).min(next).max(end),
            Some(_) if next.saturating_sub(end) >= MIB => end,
            _ => next.max(end),
        };
        claim.found(start..end, kind, size)
    };
    claims.iter().enumerate().map(settle).collect()
}

/// The number that a partition has had, and whether systems know it by that now.
type Wish = Option<(u32, bool)>;

fn wish(claim: &Claim<'_>, kind: TableKind, most: u32) -> Wish {
    let number = claim.listed_in(kind)?.number();
    (number <= most).then_some((number, claim.is_in_use))
}

/// Each gets its wish if it can, those in use first. The others get the lowest that are free.
fn numbers(wishes: Vec<Wish>) -> Vec<u32> {
    let (mut taken, mut granted) = (BTreeSet::new(), alloc::vec![None; wishes.len()]);
    for turn in [true, false] {
        for (wish, granted) in wishes.iter().zip(&mut granted) {
            if let Some((number, _)) = wish.filter(|&(it, used)| used == turn && taken.insert(it)) {
                *granted = Some(number);
            }
        }
    }
    let mut free = (1..).filter(|number| !taken.contains(number));
    granted.into_iter().filter_map(|number| number.or_else(|| free.next())).collect()
}
