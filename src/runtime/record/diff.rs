//! The fields in which two dumps differ.

use alloc::collections::BTreeMap;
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
        let paths = |dump: &'d Self| dump.sections.iter().map(|it| &*it.path).collect::<Vec<_>>();
        pairs(&paths(self), &paths(new)).into_iter().flat_map(|[in_old, in_new]| {
            sections([in_old.map(|it| &self.sections[it]), in_new.map(|it| &new.sections[it])])
        })
    }
}

/// The indices of each old path and of the same among the new, and then those of the new alone.
/// Paths that repeat are paired in order.
fn pairs(old: &[&str], new: &[&str]) -> Vec<[Option<usize>; 2]> {
    let mut unpaired = BTreeMap::<&str, Vec<usize>>::new();
    for index in (0..new.len()).rev() {
        unpaired.entry(new[index]).or_default().push(index);
    }
    let (mut pairs, mut is_paired) = (Vec::new(), alloc::vec![false; new.len()]);
    for (index, path) in old.iter().enumerate() {
        let same = unpaired.get_mut(path).and_then(Vec::pop);
        if let Some(same) = same {
            is_paired[same] = true;
        }
        pairs.push([Some(index), same]);
    }
    pairs.extend((0..new.len()).filter(|&it| !is_paired[it]).map(|it| [None, Some(it)]));
    pairs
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
            merge(&old, &new)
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

fn merge(old: &[(String, String)], new: &[(String, String)]) -> Vec<Difference> {
    let [old_paths, new_paths] =
        [old, new].map(|values| values.iter().map(|(path, _)| &**path).collect::<Vec<_>>());
    let mut differences = Vec::new();
    for [in_old, in_new] in pairs(&old_paths, &new_paths) {
        let (old, new) = (in_old.map(|it| &old[it]), in_new.map(|it| &new[it]));
        if let Some((path, _)) = old.or(new).filter(|_| old != new) {
            let [old, new] = [old, new].map(|side| side.map(|(_, value)| value.clone()));
            differences.push(Difference { path: path.clone(), old, new });
        }
    }
    differences
}

impl Section<'_> {
    /// The fields in which this differs from a later state of itself.
    pub fn diff<'d>(&'d self, new: &'d Self) -> impl Iterator<Item = Difference> + 'd {
        sections([Some(self), Some(new)])
    }
}
