//! Picks, from all that was found, partitions that do not overlap.
//!
//! A table's entries come first. Then whatever starts earlier wins, so that an image file inside a
//! volume, or a copy of its superblock, is no partition.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::candidates::{Candidate, Finds, Standing};
use super::claim::Claim;
use super::remains::Remains;
use super::sweep::{MIB, is_boundary};
use crate::block::{Lba, SectorSize, Sectors};
use crate::disk::view::View;
use crate::disk::volume::contents;
use crate::disk::{Error, Partition, TableKind};
use crate::runtime::record::Usage;

/// How far from an end of its volume the backup of a boot sector may be.
const NEAR: u64 = 64 << 10;

pub struct Choice<'f> {
    /// In the order of their starts.
    pub claims: Vec<Claim<'f>>,
    /// All else, each with what speaks against it.
    pub others: Vec<(Claim<'f>, String)>,
    /// Whether a volume was left out only because the disk ends inside it.
    pub is_cut: bool,
}

struct Chooser<'a, 'f> {
    view: View<'a>,
    finds: &'f Finds,
    chosen: BTreeMap<u64, Claim<'f>>,
    others: Vec<(Claim<'f>, String)>,
    is_cut: bool,
}

pub fn among<'f>(view: View<'_>, remains: &Remains, finds: &'f Finds) -> Result<Choice<'f>, Error> {
    let mut chooser =
        Chooser { view, finds, chosen: BTreeMap::new(), others: Vec::new(), is_cut: false };
    let nested = chooser.offer_in_use(&remains.in_use);
    chooser.offer_other_tables(remains);
    chooser.offer_the_rest(remains.mbr_sector_size);
    let Chooser { mut chosen, mut others, is_cut, .. } = chooser;
    chosen.extend(nested.into_iter().map(|claim| (claim.bytes.start, claim)));
    // A bare volume is no partition, but all that lies in it is its own. A hybrid ISO image lists
    // itself beside its other partitions, and must go on doing so.
    let is_slot = |claim: &Claim<'_>| claim.is_in_use && claim.listed_in(TableKind::Mbr).is_some();
    if chosen.len() == 1 || !chosen.get(&0).is_some_and(is_slot) {
        others.extend(chosen.remove(&0).map(|whole| {
            (whole, "it starts in sector 0, so the disk may never have had a table".into())
        }));
    }
    let mut claims = Vec::from_iter(chosen.into_values());
    if is_array_member(view)? {
        let objection = "the disk is a RAID member, and this table belongs to the array; scan the \
                         assembled array";
        others.extend(claims.drain(..).map(|claim| (claim, objection.into())));
    }
    Ok(Choice { claims, others, is_cut })
}

/// Whether the GPT is that of a mirror whose superblock follows it, where a new backup would go.
fn is_array_member(view: View<'_>) -> Result<bool, Error> {
    let (tables, last) = (view.tables, view.tables.extent().last());
    let Some(gpt) = tables.gpt.as_ref().filter(|gpt| Some(gpt.backup.lba) < last) else {
        return Ok(false);
    };
    let formats = contents::beside_table(view)?.formats;
    let arrays = formats.iter().filter(|it| it.info.usage == Usage::Raid);
    Ok(arrays.flat_map(|it| &it.signatures).any(|it| it.start > tables.offset(gpt.backup.lba)))
}

/// Whether the two are of one volume.
fn is_same(a: &Candidate, b: &Candidate) -> bool {
    let (a, b) = (&a.info, &b.info);
    a.size.is_some() && (a.type_name, a.size, &a.uuid) == (b.type_name, b.size, &b.uuid)
}

fn bytes_of(start: u64, find: &Candidate) -> Range<u64> {
    start..start.saturating_add(find.info.size.unwrap_or(1))
}

impl<'f> Chooser<'_, 'f> {
    /// What holds other volumes comes before what shows through it.
    fn at(&self, start: u64) -> Option<&'f Candidate> {
        let all = self.finds.starting_in(start..start.saturating_add(1));
        all.map(|(_, find)| find).min_by_key(|find| (find.info.usage != Usage::Raid, find.standing))
    }

    fn listed(&self, partition: Partition) -> Claim<'f> {
        Claim {
            bytes: partition.bytes(),
            find: self.at(partition.offset()),
            listed: Some(partition),
            is_in_use: false,
        }
    }

    /// Gives back the slots that lie inside one from sector 0, as on a hybrid ISO image.
    fn offer_in_use(&mut self, partitions: &[Partition]) -> Vec<Claim<'f>> {
        let whole = partitions.iter().find(|it| it.offset() == 0 && it.mbr_slot().is_some());
        let (end, mut nested) = (self.end(), Vec::new());
        for partition in partitions {
            let mut claim = Claim { is_in_use: true, ..self.listed(partition.clone()) };
            // What is left of it stays listed, as in Linux.
            if claim.bytes.contains(&end) && claim.bytes.start < end {
                claim.bytes.end = end;
            }
            match whole {
                Some(whole)
                    if (1..whole.size().min(end)).contains(&claim.bytes.start)
                        && !partition.is_logical() =>
                {
                    nested.push(claim)
                }
                _ => self.offer(claim, None),
            }
        }
        nested
    }

    fn offer_other_tables(&mut self, remains: &Remains) {
        let place = |partition: &Partition| (partition.offset(), partition.size());
        let mut seen = BTreeSet::new();
        seen.extend(remains.in_use.iter().map(place));
        for partition in remains.others.iter().filter(|it| seen.insert(place(it))) {
            let claim = self.listed(partition.clone());
            // A table that another has replaced hides no volume behind an entry that holds nothing.
            let is_doubted = !remains.in_use.is_empty() && claim.find.is_none();
            let mut inside = self.sound_in(claim.bytes.clone());
            let hidden = inside.find(|it| is_doubted && is_boundary(self.view, it.start));
            let objection =
                hidden.map(|it| self.disagrees(it.start)).or_else(|| self.contradiction(&claim));
            self.offer(claim, objection);
        }
    }

    /// The end of the disk's last whole sector.
    fn end(&self) -> u64 {
        self.view.tables.offset(self.view.tables.extent().end())
    }

    fn sound_in(&self, bytes: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<'f> {
        let sound = self.finds.starting_in(bytes).filter(|(_, it)| it.standing == Standing::Sound);
        sound.map(|(start, find)| bytes_of(start, find))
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
        crossing.or(after_own).or_else(around).map(|other| self.disagrees(other.start))
    }

    fn disagrees(&self, start: u64) -> String {
        format!(
            "it conflicts with the intact volume at sector {}, so it may be left from an earlier \
             use",
            self.lba(start)
        )
    }

    fn lba(&self, offset: u64) -> Lba {
        Lba(Sectors::within(offset, self.view.tables.sector_size).0)
    }

    fn offer(&mut self, claim: Claim<'f>, objection: Option<String>) {
        let (Range { start, end }, sector) =
            (claim.bytes.clone(), self.view.tables.sector_size.bytes());
        let overlapped = self
            .chosen
            .range(..end.max(start.saturating_add(1)))
            .next_back()
            .filter(|(_, other)| other.bytes.end > start);
        let is_cut = end > self.end() && start > 0 && claim.find.is_some();
        self.is_cut |= is_cut && overlapped.is_none() && objection.is_none();
        let objection = objection.or_else(|| match overlapped {
            Some((&other, taken)) if other <= start && end <= taken.bytes.end => Some(format!(
                "it lies inside the partition or volume at sector {}, so it may be an image file \
                 or a copy",
                self.lba(other)
            )),
            Some((&other, _)) => {
                Some(format!("it overlaps the partition or volume at sector {}", self.lba(other)))
            }
            None if end > self.end() => Some("it reaches past the end of the disk".into()),
            None if start == end => Some("it has no sectors".into()),
            None if !start.is_multiple_of(sector)
                || (claim.listed.is_some() && !end.is_multiple_of(sector)) =>
            {
                Some(format!(
                    "it does not start or end on a boundary between sectors of {sector} bytes"
                ))
            }
            None => None,
        });
        match objection {
            Some(objection) => self.others.push((claim, objection)),
            None => _ = self.chosen.insert(start, claim),
        }
    }

    /// An EBR that does not show its sector size has that of the MBR.
    fn offer_the_rest(&mut self, mbr_sector_size: SectorSize) {
        let logicals = self.finds.logicals.iter();
        let logicals = logicals.filter_map(|(&at, it)| it.partition(at, mbr_sector_size));
        let logicals = logicals.map(|partition| self.listed(partition));
        let mut starts: Vec<_> = self.finds.volumes.keys().map(|&(start, _)| start).collect();
        starts.dedup();
        let volumes = starts.into_iter().filter_map(|start| {
            self.at(start).map(|find| Claim {
                bytes: bytes_of(start, find),
                find: Some(find),
                listed: None,
                is_in_use: false,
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
                Some(find) if self.is_echo(start, find) || self.is_copy(start, find) => continue,
                Some(find)
                    if find.standing == Standing::Damaged && !is_boundary(self.view, start) =>
                {
                    Some(
                        "it does not start on a MiB or cylinder boundary, as partitions usually do"
                            .into(),
                    )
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
    fn is_echo(&self, start: u64, find: &Candidate) -> bool {
        !is_boundary(self.view, start)
            && self.finds.starting_in(start..start.saturating_add(MIB)).any(|(other, it)| {
                (&it.info, it.standing) == (&find.info, find.standing)
                    && is_boundary(self.view, other)
                    && bytes_of(start, find).contains(&other)
            })
    }

    /// A boot sector and its backup are alike, so each is found as the other too. So this is no volume
    /// if it lies in the one that it describes, or has a likelier start of that near one of its ends.
    fn is_copy(&self, start: u64, find: &Candidate) -> bool {
        let around = self.chosen.range(..start).next_back().map(|(_, claim)| claim);
        if around.is_some_and(|it| {
            it.bytes.contains(&start) && it.find.is_some_and(|own| is_same(own, find))
        }) {
            return true;
        }
        let end = bytes_of(start, find).end;
        let is_better = |(at, it): (u64, &Candidate)| {
            let is_sounder = (find.standing, it.standing) == (Standing::Damaged, Standing::Sound);
            is_same(it, find) && (is_sounder || is_boundary(self.view, at))
        };
        let ends =
            [start..start.saturating_add(NEAR).min(end), end.saturating_sub(NEAR).max(start)..end];
        !is_boundary(self.view, start)
            && ends.into_iter().any(|it| self.finds.starting_in(it).any(is_better))
    }

    /// A volume with no size may hold anything, so only a boundary can end it.
    fn within_unsized(&self, start: u64) -> Option<String> {
        let (&before, claim) = self.chosen.range(..start).next_back()?;
        (claim.is_open() && (before == 0 || !is_boundary(self.view, start))).then(|| {
            format!(
                "it may lie inside the volume at sector {}, whose size is not known",
                self.lba(before)
            )
        })
    }
}

fn home_key(find: &Candidate) -> Option<(&'static str, &str)> {
    Some((find.info.type_name, find.info.uuid.as_deref().filter(|_| find.info.size.is_none())?))
}

/// A volume with no size may repeat its first record anywhere, as UBI and ZFS do. It starts at the
/// first place that has the most of its marks.
fn homes<'f>(claims: &[Claim<'f>]) -> BTreeMap<(&'static str, &'f str), u64> {
    let mut finds: Vec<_> =
        claims.iter().filter_map(|claim| Some((claim.bytes.start, claim.find?))).collect();
    finds.sort_by_cached_key(|&(start, _)| !start);
    finds.sort_by_cached_key(|&(_, find)| find.marks as u64);
    let mut homes = BTreeMap::new();
    homes.extend(finds.into_iter().filter_map(|(start, find)| Some((home_key(find)?, start))));
    homes
}
