//! A chain of EBRs in memory, with one logical partition in each at most.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use crate::block::{Extent, Lba, Sectors};
use crate::edit::plan::{EditError, refused};
use crate::edit::space::Space;
use crate::ondisk::mbr::MAX_EBRS;
use crate::ondisk::types::{Ebr, MbrSlot, MbrType};

/// Never empty: the first EBR is at the container's start, with or without a partition.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct EbrList(pub Vec<Node>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Node {
    pub lba: Lba,
    pub ebr: Ebr,
    /// The index of the slot that holds a partition.
    pub data: Option<usize>,
}

/// A logical partition apart from any EBR. Of the slot, the type and the status count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Logical {
    pub slot: MbrSlot,
    pub extent: Extent,
}

impl Node {
    fn blank(lba: Lba) -> Self {
        Self { lba, ebr: Ebr::default(), data: None }
    }

    pub fn logical(&self) -> Option<Logical> {
        let slot = self.ebr.slots[self.data?];
        Some(Logical { slot, extent: slot.extent_from(self.lba) })
    }

    /// Where its partition and its link start. While these stay, so does its place in the chain.
    pub fn targets(&self) -> [Option<u32>; 2] {
        [self.data, self.ebr.link_index()].map(|index| Some(self.ebr.slots[index?].start))
    }

    fn hold(&mut self, Logical { slot, extent }: Logical) -> Result<(), EditError> {
        let slot = slot.moved(extent, self.lba).ok_or(EditError::TooLargeForMbr(extent))?;
        // Firmware expects the partition in the first slot, and the link in the second.
        let link = self.ebr.link_index().map(|index| self.ebr.slots[index]).unwrap_or_default();
        self.ebr.slots = [slot, link, MbrSlot::default(), MbrSlot::default()];
        self.data = Some(0);
        Ok(())
    }
}

impl EbrList {
    pub fn empty(start: Lba) -> Self {
        Self(vec![Node::blank(start)])
    }

    /// Lays out a whole chain. Each EBR goes `lead` sectors before its partition, or as near as
    /// it can; a partition that the `old` chain has keeps its EBR.
    pub fn build(
        container: Extent,
        logicals: &[Logical],
        lead: Sectors,
        old: Option<&Self>,
    ) -> Result<Self, EditError> {
        let mut space = Space::new(container, logicals.iter().map(|logical| logical.extent));
        if !space.take(Extent::sector(container.start)) {
            return Err(no_ebr(container.start));
        }

        let old_at = |node: &'_ Node| Some((node.logical()?.extent.start, *node));
        // Links count from the container's start, so if that moves, no EBR can serve both chains.
        let same_start = old.filter(|old| old.start() == container.start);
        let reusable: BTreeMap<_, _> =
            same_start.iter().flat_map(|old| &old.0).filter_map(old_at).collect();
        let mut nodes = vec![
            same_start.map_or(Node::blank(container.start), |old| Node { data: None, ..old.0[0] }),
        ];
        nodes[0].ebr.slots = Default::default();
        let kept: Vec<_> = (logicals.iter().skip(1))
            .map(|it| {
                reusable.get(&it.extent.start).filter(|node| space.take(Extent::sector(node.lba)))
            })
            .collect();
        // With another start, the new chain goes beside the old one, wherever there is room.
        let mut untouched = space.clone();
        for node in old.filter(|_| same_start.is_none()).iter().flat_map(|old| &old.0) {
            untouched.take(Extent::sector(node.lba));
        }
        for (logical, kept) in logicals.iter().skip(1).zip(kept) {
            let start = logical.extent.start;
            let fresh =
                || ebr_before(&untouched, start, lead).or_else(|| ebr_before(&space, start, lead));
            let node =
                kept.copied().or_else(|| fresh().map(Node::blank)).ok_or_else(|| no_ebr(start))?;
            _ = [&mut space, &mut untouched].map(|space| space.take(Extent::sector(node.lba)));
            nodes.push(node);
        }
        nodes.iter_mut().zip(logicals).try_for_each(|(node, logical)| node.hold(*logical))?;
        let mut chain = Self(nodes);
        Self::check_length(chain.0.len())?;
        (0..chain.0.len()).try_for_each(|index| chain.relink(index))?;
        Ok(chain)
    }

    pub fn start(&self) -> Lba {
        self.0[0].lba
    }

    /// The partitions in order, each with the index of its node.
    pub fn logicals(&self) -> impl Iterator<Item = (usize, Logical)> + '_ {
        self.0.iter().enumerate().filter_map(|(index, node)| Some((index, node.logical()?)))
    }

    /// Whether a new partition goes in the first EBR, and so needs none of its own.
    pub fn is_unused(&self) -> bool {
        matches!(self.0[..], [Node { data: None, .. }])
    }

    /// Adds a partition at the end, so that the others keep their numbers.
    pub fn push(&mut self, ebr: Lba, logical: Logical) -> Result<(), EditError> {
        if self.is_unused() {
            return self.0[0].hold(logical);
        }
        let mut node = Node::blank(ebr);
        node.hold(logical)?;
        self.0.push(node);
        Self::check_length(self.0.len())
            .and_then(|()| self.relink(self.0.len() - 2))
            .inspect_err(|_| _ = self.0.pop())
    }

    pub fn remove(&mut self, index: usize) -> Result<(), EditError> {
        if index > 0 {
            self.0.remove(index);
            return self.relink(index - 1);
        }
        // Firmware stops at an EBR with no partition, so the next one moves up into the first.
        let next = self.logicals().nth(1).filter(|(_, next)| next.extent.start > self.start());
        match next {
            Some((index, next)) => {
                self.0[0].hold(next)?;
                self.0.drain(1..=index);
            }
            None => {
                let head = &mut self.0[0];
                head.data.take().into_iter().for_each(|data| head.ebr.slots[data].clear());
            }
        }
        self.relink(0)
    }

    /// The chain with only the partitions that `keep` accepts, each in the EBR that it has.
    pub fn filtered(&self, keep: impl Fn(&Logical) -> bool) -> Result<Self, EditError> {
        let is_kept =
            |node: &&Node| node.lba == self.start() || node.logical().is_some_and(|it| keep(&it));
        let mut chain = Self(self.0.iter().filter(is_kept).copied().collect());
        if chain.0[0].logical().is_some_and(|first| !keep(&first)) {
            chain.remove(0)?;
        }
        (0..chain.0.len()).try_for_each(|index| chain.relink(index))?;
        Ok(chain)
    }

    pub fn resize(&mut self, index: usize, extent: Extent) -> Result<(), EditError> {
        let before = self.0[index];
        if let Some(data) = before.data {
            let moved = before.ebr.slots[data].moved(extent, before.lba);
            self.0[index].ebr.slots[data] = moved.ok_or(EditError::TooLargeForMbr(extent))?;
        }
        index
            .checked_sub(1)
            .map_or(Ok(()), |previous| self.relink(previous))
            .inspect_err(|_| self.0[index] = before)
    }

    /// Makes a node's link span the next EBR and its partition. One that does is left alone.
    fn relink(&mut self, index: usize) -> Result<(), EditError> {
        let base = self.start();
        let target = self.0.get(index + 1).map(|next| {
            next.logical()
                .map_or(Extent::sector(next.lba), |it| Extent::between(next.lba, it.extent.end()))
        });
        let node = &mut self.0[index];
        let Some(target) = target else {
            node.ebr.slots.iter_mut().filter(|slot| slot.is_extended()).for_each(MbrSlot::clear);
            return Ok(());
        };
        let place = node.ebr.link_index().unwrap_or(usize::from(node.data != Some(1)));
        let link = &mut node.ebr.slots[place];
        if !link.is_extended() || link.extent_from(base) != target {
            let partition_type =
                if link.is_extended() { link.partition_type } else { MbrType::EXTENDED };
            let moved = MbrSlot { partition_type, ..MbrSlot::default() }.moved(target, base);
            *link = moved.ok_or(EditError::TooLargeForMbr(target))?;
        }
        Ok(())
    }

    pub fn check_length(ebrs: usize) -> Result<(), EditError> {
        if ebrs <= MAX_EBRS {
            Ok(())
        } else {
            Err(refused!(
                TooManyLogicals,
                "this is past the limit of {MAX_EBRS} logical partitions"
            ))
        }
    }
}

/// A free sector for the EBR of a partition at `start`: `lead` sectors before it if the free run
/// is that long, and otherwise the nearest to that.
pub(super) fn ebr_before(space: &Space, start: Lba, lead: Sectors) -> Option<Lba> {
    let run = space.run_before(Lba(start.0.checked_sub(1)?))?;
    Some(Lba(start.0.saturating_sub(lead.0.max(1))).clamp(run.start, run.last()?))
}

pub(super) fn no_ebr(start: Lba) -> EditError {
    refused!(
        NoRoomForEbr(start),
        "a logical partition at sector {start} needs a free sector before it, for its EBR"
    )
}
