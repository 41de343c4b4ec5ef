//! Which partition becomes which. Numbers alone do not say, since logical ones shift.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::fmt;

use crate::block::{Extent, HumanSize};
use crate::disk::Partition;
use crate::runtime::record::{BitGroup, Escaped};

/// A partition before a plan and after it. One side is missing where it goes or comes.
#[derive(Clone, Copy)]
pub(crate) struct Change<'p> {
    pub old: Option<&'p Partition>,
    pub new: Option<&'p Partition>,
}

/// Those that go, then those that the disk will have, in the order of their numbers.
pub(crate) fn between<'p>(
    before: impl IntoIterator<Item = &'p Partition>,
    after: impl IntoIterator<Item = &'p Partition>,
) -> Vec<Change<'p>> {
    let mut gone: Vec<_> = before.into_iter().map(Some).collect();
    let mut changes: Vec<_> =
        after.into_iter().map(|new| Change { old: None, new: Some(new) }).collect();
    for (old, change) in gone.iter_mut().zip(&mut changes) {
        change.old = old.take_if(|old| change.new.is_some_and(|new| old.extent() == new.extent()));
    }
    type Likeness = fn(&Partition) -> (u64, u64);
    let likenesses: [Likeness; 3] =
        [|it| (it.offset(), it.size()), |it| (it.offset(), 0), |it| (it.number().into(), 0)];
    for likeness in likenesses {
        if changes.iter().all(|change| change.old.is_some()) {
            break;
        }
        let mut unmatched: BTreeMap<_, _> =
            gone.iter_mut().filter_map(|old| Some((likeness((*old)?), old))).collect();
        for change in changes.iter_mut().filter(|change| change.old.is_none()) {
            if let Some(new) = change.new
                && let Some(old) = unmatched.get_mut(&likeness(new))
            {
                change.old = old.take_if(|old| {
                    old.offset() == new.offset() || old.extent().overlaps(new.extent())
                });
            }
        }
    }
    gone.into_iter()
        .flatten()
        .map(|old| Change { old: Some(old), new: None })
        .chain(changes)
        .collect()
}

impl Change<'_> {
    /// Whether its sectors stay as they are.
    pub fn stays(&self) -> bool {
        self.old.map(Partition::bytes) == self.new.map(Partition::bytes)
    }
}

fn attributes(partition: &Partition) -> Option<u64> {
    partition.gpt_entry().map(|entry| entry.attributes.to_bits())
}

/// What a table says of a partition, but for its number and its id.
pub(crate) fn facts(it: &Partition) -> impl PartialEq + use<> {
    (it.extent(), it.partition_type(), it.name(), it.is_bootable(), attributes(it))
}

/// Whole lines, or nothing if it stays the same.
impl fmt::Display for Change<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (old, new) = match (self.old, self.new) {
            (Some(old), None) => {
                return writeln!(f, "remove partition {}: {}", old.number(), Described(old));
            }
            (None, Some(new)) => {
                return writeln!(f, "add partition {}: {}", new.number(), Described(new));
            }
            (Some(old), Some(new)) => (old, new),
            (None, None) => return Ok(()),
        };
        if old.number() != new.number() {
            writeln!(f, "partition {} becomes partition {}", old.number(), new.number())?;
        }
        if facts(old) == facts(new) {
            return Ok(());
        }
        writeln!(
            f,
            "change partition {}: {}\n    it was {}",
            new.number(),
            Described(new),
            Described(old)
        )?;
        if let Some((was, is)) = old.gpt_entry().zip(new.gpt_entry())
            && was.attributes != is.attributes
        {
            let [from, to] = [was, is].map(|entry| entry.attributes.to_bits());
            write!(f, "    its attributes go from {from:#x} to {to:#x}")?;
            for (label, value) in is.flags().filter(|new| was.flags().all(|old| old != *new)) {
                write!(f, ", {label}={value}")?;
            }
            writeln!(f)?;
        }
        let lost = Extent::subtract([old.extent()], [new.extent()]);
        lost.into_iter().try_for_each(|lost| writeln!(f, "    it loses {lost}"))
    }
}

/// A partition's sectors, size, type and name.
pub(crate) struct Described<'p>(pub &'p Partition);

impl fmt::Display for Described<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let partition = self.0;
        write!(
            f,
            "{} ({}), {}",
            partition.extent(),
            HumanSize(partition.size()),
            partition.partition_type()
        )?;
        partition.name().map_or(Ok(()), |name| write!(f, ", \"{}\"", Escaped(name)))?;
        f.write_str(if partition.is_bootable() { ", bootable" } else { "" })
    }
}
