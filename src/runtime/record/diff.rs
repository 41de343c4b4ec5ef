//! The fields in which two dumps differ.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;

use super::dump::Dump;
use super::section::Section;
use super::walk::Unused;
use crate::block::is_zero;

/// A field that differs between two dumps, or that only one of them has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Difference {
    /// The field's dump path.
    pub path: String,
    /// Its value in the first dump.
    pub old: Option<String>,
    /// Its value in the second dump.
    pub new: Option<String>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [old, new] = [&self.old, &self.new].map(|value| value.as_deref().unwrap_or("(absent)"));
        write!(f, "{}: {old} -> {new}", self.path)
    }
}

impl<'a> Dump<'a> {
    /// The fields whose values differ from those at the same paths in `new`.
    pub fn diff<'d>(&'d self, new: &'d Dump<'a>) -> impl Iterator<Item = Difference> + 'd {
        let (in_old, in_new) = (self.keyed(), new.keyed());
        let (known, mut later): (BTreeSet<_>, BTreeMap<_, _>) =
            (in_old.iter().map(|&(key, _)| key).collect(), in_new.iter().copied().collect());
        let kept = in_old.into_iter().map(move |(key, old)| [Some(old), later.remove(&key)]);
        let added = in_new.into_iter().filter(move |(key, _)| !known.contains(key));
        kept.chain(added.map(|(_, new)| [None, Some(new)])).flat_map(sections)
    }

    /// Each section, with its path and how many earlier ones have that path too.
    fn keyed(&self) -> Vec<((&str, usize), &Section<'a>)> {
        let mut counts = BTreeMap::new();
        let keyed = self.sections.iter().map(|section| {
            let count = counts.entry(&*section.path).and_modify(|count| *count += 1).or_insert(0);
            ((&*section.path, *count), section)
        });
        keyed.collect()
    }
}

/// Goes one record at a time, so that memory does not grow with an array.
fn sections<'d>(pair: [Option<&'d Section<'_>>; 2]) -> impl Iterator<Item = Difference> + 'd {
    let [mut old, mut new] = pair.map(|section| section.into_iter().flat_map(Section::records));
    let records = core::iter::from_fn(move || {
        Some([old.next(), new.next()]).filter(|both| both != &[None; 2])
    });
    let differs = |records: &[Option<&[u8]>; 2]| match records {
        [Some(old), Some(new)] => old != new,
        one => !one.iter().flatten().all(|record| is_zero(record)),
    };
    records.enumerate().filter(move |(_, records)| differs(records)).flat_map(
        move |(index, records)| {
            let [old, new] = [0, 1].map(|side| values(pair[side].zip(records[side]), index));
            merge(old, new)
        },
    )
}

fn values(record: Option<(&Section<'_>, &[u8])>, index: usize) -> Vec<(String, String)> {
    let mut values = Vec::new();
    if let Some((section, bytes)) = record {
        let Ok(()) = section.lines_of::<Infallible>(index, bytes, Unused::Listed, |line| {
            values.push((line.leaf.path.to_string(), line.leaf.value().to_string()));
            Ok(())
        });
    }
    values
}

fn merge(old: Vec<(String, String)>, new: Vec<(String, String)>) -> Vec<Difference> {
    let mut unmatched: BTreeMap<_, _> = new.iter().cloned().collect();
    let mut differences = Vec::new();
    for (path, old) in old {
        let new = unmatched.remove(&path);
        if new.as_ref() != Some(&old) {
            differences.push(Difference { path, old: Some(old), new });
        }
    }
    let added = new.into_iter().filter(|(path, _)| unmatched.contains_key(path));
    differences.extend(added.map(|(path, new)| Difference { path, old: None, new: Some(new) }));
    differences
}

impl Section<'_> {
    /// The fields in which this differs from a later state of itself.
    pub fn diff<'d>(&'d self, new: &'d Self) -> impl Iterator<Item = Difference> + 'd {
        sections([Some(self), Some(new)])
    }
}
