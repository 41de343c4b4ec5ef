//! Picks, from all that was found, partitions that do not overlap.
//!
//! A table's entries come first. Then whatever starts earlier wins, so that an image file inside a
//! volume, or a copy of its superblock, is no partition.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use super::finds::{Find, Finds, MAX_FINDS, Standing};
use super::recovery::{FoundPartition, Recovery};
use super::remains::Table;
use super::sweep::{MIB, is_boundary};
use crate::block::{Extent, Lba, Sectors};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::view::View;
use crate::disk::{Entry, Partition, PartitionType, TableKind};
use crate::gpt::{USUAL_ARRAY, reserve};
use crate::record::Usage;
use crate::types::{GptType, Mbr, MbrType};

/// A volume with no size has its first byte alone, until its neighbours are known.
#[derive(Clone)]
struct Claim<'f> {
    bytes: Range<u64>,
    find: Option<&'f Find>,
    listed: Option<Partition>,
}

struct Chooser<'a, 'f> {
    view: View<'a>,
    finds: &'f Finds,
    chosen: BTreeMap<u64, Claim<'f>>,
    others: Vec<(Claim<'f>, String)>,
}

pub fn recovery(view: View<'_>, table: Table, finds: Finds) -> Recovery {
    let mut chooser = Chooser { view, finds: &finds, chosen: BTreeMap::new(), others: Vec::new() };
    for partition in table.partitions {
        let claim = chooser.listed(partition);
        let objection = if table.is_in_use { None } else { chooser.contradiction(&claim) };
        chooser.offer(claim, objection);
    }
    chooser.offer_the_rest();
    // A bare volume is no partition, but all that lies in it is its own.
    chooser.others.extend(chooser.chosen.remove(&0).map(|whole| {
        (whole, "it starts in sector 0, so the disk may never have had a table".into())
    }));
    let kind = chooser.kind(table.kind);
    let usable = match (kind, table.header) {
        (TableKind::Mbr, _) => view.tables.extent(),
        (_, Some(header)) => header.usable(),
        (_, None) => chooser.usable_in_gpt(),
    };
    let limit = view.tables.offset(usable.end()).min(view.tables.size);
    let (partitions, container) = chooser.partitions(kind, limit);
    chooser.others.sort_by_cached_key(|(claim, _)| claim.bytes.start);
    let other = |(claim, objection): &(Claim<'_>, String)| {
        let found = chooser.found(claim, claim.bytes.clone(), kind);
        FoundPartition { evidence: format!("{}; {objection}", found.evidence), ..found }
    };
    Recovery {
        sector_size: view.tables.sector_size,
        table: kind,
        partitions,
        others: chooser.others.iter().map(other).collect(),
        unreadable: Vec::new(),
        header: table.header.filter(|_| kind == TableKind::Gpt),
        container,
        is_cut_short: finds.volumes.len().max(finds.logicals.len()) == MAX_FINDS,
    }
}

fn bytes_of(start: u64, find: &Find) -> Range<u64> {
    start..start.saturating_add(find.info.size.unwrap_or(1))
}

impl<'f> Chooser<'_, 'f> {
    /// What holds other volumes comes before what shows through it.
    fn at(&self, start: u64) -> Option<&'f Find> {
        let all = self.finds.volumes.range((start, Standing::Sound)..=(start, Standing::Damaged));
        all.map(|(_, find)| find).min_by_key(|find| (find.info.usage != Usage::Raid, find.standing))
    }

    fn listed(&self, partition: Partition) -> Claim<'f> {
        Claim {
            bytes: partition.bytes(),
            find: self.at(partition.offset()),
            listed: Some(partition),
        }
    }

    fn sound_in(&self, bytes: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<'f> {
        let all = self
            .finds
            .volumes
            .range((bytes.start, Standing::Sound)..(bytes.end.max(bytes.start), Standing::Sound));
        all.filter(|((_, standing), _)| *standing == Standing::Sound)
            .map(|(&(start, _), find)| bytes_of(start, find))
    }

    /// Why something that is not a sound volume may be from an earlier use of the disk.
    fn contradiction(&self, claim: &Claim<'_>) -> Option<String> {
        let (bytes, sized) = (
            &claim.bytes,
            claim.find.filter(|it| it.standing == Standing::Sound).and_then(|it| it.info.size),
        );
        let crossing = self.sound_in(bytes.clone()).find(|other| other.end > bytes.end);
        let after_own = sized.and_then(|size| {
            self.sound_in(bytes.start.saturating_add(size)..bytes.end)
                .find(|it| is_boundary(self.view, it.start))
        });
        let around = || {
            self.sound_in(1..bytes.start)
                .find(|other| other.end > bytes.start)
                .filter(|_| claim.listed.is_some() && claim.find.is_none())
        };
        crossing.or(after_own).or_else(around).map(|other| {
            format!("the volume at sector {} does not agree with it", self.lba(other.start))
        })
    }

    fn lba(&self, offset: u64) -> Lba {
        Lba(Sectors::within(offset, self.view.tables.sector_size).0)
    }

    fn offer(&mut self, claim: Claim<'f>, objection: Option<String>) {
        let Range { start, end } = claim.bytes;
        let overlapped = self
            .chosen
            .range(..end.max(start.saturating_add(1)))
            .next_back()
            .filter(|(_, other)| other.bytes.end > start);
        let objection = objection.or_else(|| match overlapped {
            Some((&other, taken)) if other <= start && end <= taken.bytes.end => Some(format!(
                "it lies inside what starts at sector {}, as an image file or a copy would",
                self.lba(other)
            )),
            Some((&other, _)) => {
                Some(format!("it overlaps what starts at sector {}", self.lba(other)))
            }
            None => {
                (end > self.view.tables.size).then(|| "it reaches past the end of the disk".into())
            }
        });
        match objection {
            Some(objection) => self.others.push((claim, objection)),
            None => _ = self.chosen.insert(start, claim),
        }
    }

    fn offer_the_rest(&mut self) {
        let logicals = self.finds.logicals.values().map(|logical| {
            let entry = Entry::Mbr { slot: logical.slot, disk_id: 0, table: logical.ebr, index: 0 };
            self.listed(Partition {
                number: FIRST_LOGICAL,
                sector_size: self.view.tables.sector_size,
                entry,
            })
        });
        let mut starts: Vec<_> = self.finds.volumes.keys().map(|&(start, _)| start).collect();
        starts.dedup();
        let volumes = starts.into_iter().filter_map(|start| {
            self.at(start).map(|find| Claim {
                bytes: bytes_of(start, find),
                find: Some(find),
                listed: None,
            })
        });
        let mut claims: Vec<_> = logicals.chain(volumes).collect();
        claims.sort_by_cached_key(|claim| claim.bytes.start);
        let homes = homes(&claims);
        for claim in claims {
            let start = claim.bytes.start;
            // A table's entry has taken in the volume at its start.
            if self.chosen.get(&start).is_some_and(|it| {
                it.listed.is_some() && (claim.listed.is_none() || it.bytes == claim.bytes)
            }) {
                continue;
            }
            let objection = match claim.find.filter(|_| claim.listed.is_none()) {
                Some(find) if home_key(find).is_some_and(|key| homes.get(&key) != Some(&start)) => {
                    continue;
                }
                Some(find) if self.is_echo(start, find) => continue,
                Some(find)
                    if find.standing == Standing::Damaged && !is_boundary(self.view, start) =>
                {
                    Some("no tool starts a partition there".into())
                }
                Some(find) if find.standing == Standing::Backup && start == 0 => {
                    Some("its start has been overwritten".into())
                }
                Some(find) if find.standing == Standing::Sound => self.within_unsized(start),
                _ => self
                    .contradiction(&claim)
                    .or_else(|| self.within_unsized(start).filter(|_| claim.listed.is_none())),
            };
            self.offer(claim, objection);
        }
    }

    /// A format that has several places for one record is found once for each. A boundary decides.
    fn is_echo(&self, start: u64, find: &Find) -> bool {
        let mut later = self
            .finds
            .volumes
            .range((start, Standing::Sound)..(start.saturating_add(MIB), Standing::Sound));
        !is_boundary(self.view, start)
            && later.any(|(&(other, _), it)| {
                (&it.info, it.standing) == (&find.info, find.standing)
                    && is_boundary(self.view, other)
                    && bytes_of(start, find).contains(&other)
            })
    }

    /// A volume with no size may hold anything, so only a boundary can end it.
    fn within_unsized(&self, start: u64) -> Option<String> {
        let (&before, claim) = self.chosen.range(..start).next_back()?;
        let is_open =
            claim.listed.is_none() && claim.find.is_some_and(|find| find.info.size.is_none());
        (is_open && (before == 0 || !is_boundary(self.view, start)))
            .then(|| format!("it may lie inside what starts at sector {}", self.lba(before)))
    }

    fn usable_in_gpt(&self) -> Extent {
        let (tables, array) = (self.view.tables, reserve(self.view.tables.sector_size).0);
        Extent::between(
            Lba(USUAL_ARRAY.0 + array),
            Lba(tables.sectors().0.saturating_sub(1 + array)),
        )
    }

    /// That of the table that lists any of them. Otherwise a GPT if they leave room for one, unless
    /// there is an empty MBR that has room for them.
    fn kind(&self, shown: Option<TableKind>) -> TableKind {
        let listed = self.chosen.values().find_map(|claim| claim.listed.as_ref());
        let usable = self.usable_in_gpt().bytes(self.view.tables.sector_size);
        let has_room = self
            .chosen
            .values()
            .all(|claim| usable.start <= claim.bytes.start && claim.bytes.end <= usable.end);
        match listed.map(|partition| partition.gpt_entry().is_some()) {
            Some(true) => TableKind::Gpt,
            None if has_room
                && (shown != Some(TableKind::Mbr)
                    || self.chosen.len() > Mbr::default().slots.len()) =>
            {
                TableKind::Gpt
            }
            _ => TableKind::Mbr,
        }
    }

    /// With their ends settled, and the container that an MBR needs for them.
    fn partitions(&self, kind: TableKind, limit: u64) -> (Vec<FoundPartition>, Option<Extent>) {
        let (tables, claims) = (self.view.tables, Vec::from_iter(self.chosen.values()));
        let ebr = |claim: &Claim<'_>| match claim.listed.as_ref()?.entry {
            Entry::Mbr { table, .. } => (table > Lba(0)).then_some(table),
            Entry::Gpt(_) => None,
        };
        let slots = Mbr::default().slots.len();
        let first = claims
            .iter()
            .position(|claim| ebr(claim).is_some())
            .or((claims.len() > slots).then_some(slots - 1))
            .map(|first| first.min(slots - 1));
        let spare = slots - 1 - first.unwrap_or(0);
        let last = claims
            .iter()
            .rposition(|claim| ebr(claim).is_some())
            .unwrap_or(0)
            .max(claims.len().saturating_sub(1 + spare));
        let logicals =
            first.filter(|_| kind == TableKind::Mbr).map_or(0..0, |first| first..last + 1);
        // Where the room that a partition needs starts, which for a logical one is its EBR.
        let front = |index: usize| match claims.get(index) {
            Some(claim) if logicals.contains(&index) => {
                tables.offset(ebr(claim).unwrap_or(Lba(self.lba(claim.bytes.start).0 - 1)))
            }
            Some(claim) => claim.bytes.start,
            None => limit,
        };
        let settled = |(index, claim): (usize, &&Claim<'_>)| {
            let (Range { start, end }, next) = (claim.bytes.clone(), front(index + 1));
            let end = match claim.find.and_then(|find| find.info.size) {
                _ if claim.listed.is_some() => end,
                Some(_) if start.is_multiple_of(MIB) => {
                    end.next_multiple_of(MIB).min(next).max(end)
                }
                Some(_) if next.saturating_sub(end) >= MIB => end,
                _ => next.max(end),
            };
            self.found(claim, start..end, kind)
        };
        let partitions: Vec<_> = claims.iter().enumerate().map(settled).collect();
        let container = logicals.clone().last().map(|last| {
            Extent::between(self.lba(front(logicals.start)), partitions[last].extent.end())
        });
        (partitions, container)
    }

    fn found(&self, claim: &Claim<'_>, bytes: Range<u64>, kind: TableKind) -> FoundPartition {
        let listed =
            claim.listed.clone().filter(|it| it.gpt_entry().is_some() == (kind == TableKind::Gpt));
        let (gpt, mbr) =
            claim.find.map_or((GptType::LINUX_FILESYSTEM, MbrType::LINUX), |find| find.types);
        let guess: PartitionType = if kind == TableKind::Gpt { gpt.into() } else { mbr.into() };
        let entry = claim.listed.as_ref().map(|partition| match partition.entry {
            Entry::Gpt(_) => format!("entry {} of a GPT", partition.number()),
            Entry::Mbr { table: Lba(0), .. } => format!("slot {} of the MBR", partition.number()),
            Entry::Mbr { table, .. } => format!("the EBR in sector {table}"),
        });
        let volume = claim.find.map(|find| {
            let how = match find.standing {
                Standing::Sound if find.info.size.is_none() && entry.is_none() => {
                    ", which does not state its size"
                }
                Standing::Sound => "",
                Standing::Backup => ", known only by a backup",
                Standing::Damaged => ", which is damaged",
            };
            find.info.to_string() + how
        });
        FoundPartition {
            extent: Extent::covering(bytes, self.view.tables.sector_size),
            partition_type: listed.as_ref().map_or(guess, Partition::partition_type),
            volume: claim.find.map(|find| find.info.clone()),
            evidence: entry.into_iter().chain(volume).collect::<Vec<_>>().join(", and "),
            listed,
        }
    }
}

fn home_key(find: &Find) -> Option<(&'static str, &str)> {
    Some((find.info.type_name, find.info.uuid.as_deref().filter(|_| find.info.size.is_none())?))
}

/// A volume with no size may repeat its first record anywhere, as UBI and ZFS do. It starts at the
/// first place that has the most of its marks.
fn homes<'f>(claims: &[Claim<'f>]) -> BTreeMap<(&'static str, &'f str), u64> {
    let mut finds: Vec<_> =
        claims.iter().filter_map(|claim| Some((claim.bytes.start, claim.find?))).collect();
    finds.sort_by_cached_key(|&(start, _)| !start);
    finds.sort_by_cached_key(|&(_, find)| find.marks as u64);
    finds.into_iter().filter_map(|(start, find)| Some((home_key(find)?, start))).collect()
}
