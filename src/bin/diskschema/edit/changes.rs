//! The options of `change`, each with the `--partition` that stands before it.

use diskschema::block::BlockIo;
use diskschema::edit::{self, EditError};
use diskschema::record::BitGroup;
use diskschema::types::GptAttributes;
use diskschema::{Disk, PartitionType};

use super::arguments::Change;
use crate::failure::Failure;
use crate::given::Given;

/// What `--attrs` cannot spell, and so keeps.
const UNNAMED: u64 = (1 << 48) - (1 << 3);

/// The options that go with one `--partition`, or with none.
pub struct Group<'a> {
    asked: &'a Change,
    /// Its places on the command line.
    places: std::ops::Range<usize>,
    pub partition: Option<&'a String>,
}

pub fn groups(asked: &Change) -> Result<Vec<Group<'_>>, Failure> {
    let places = |id: &str| Vec::from_iter(asked.matches.indices_of(id).into_iter().flatten());
    // A single partition may stand anywhere.
    let starts = Some(places("partition")).filter(|starts| starts.len() > 1).unwrap_or(vec![0]);
    let ends = starts.iter().skip(1).copied().chain([usize::MAX]);
    let groups = starts.iter().zip(ends).enumerate().map(|(index, (&start, end))| Group {
        asked,
        places: start..end,
        partition: asked.partition.get(index),
    });
    let (groups, mut used) = (Vec::from_iter(groups), vec![false; starts.len()]);
    let ids =
        ["size", "partition_type", "name", "uuid", "bootable", "attrs", "flag", "label", "serial"];
    for id in ids {
        let (option, mut last) = (id.trim_start_matches("partition_"), None);
        for place in places(id) {
            let Some(owner) = groups.iter().position(|it| it.places.contains(&place)) else {
                let rule = "with several partitions, put each option after the `--partition` that \
                            it is for";
                return Err(Failure::new(format!(
                    "`--{option}` is before any `--partition`; {rule}"
                )));
            };
            if last.replace(owner) == Some(owner) && id != "flag" {
                return Err(Failure::new(format!("`--{option}` is given twice for one partition")));
            }
            used[owner] = true;
        }
    }
    match used.contains(&false) {
        true => Err(Failure::new("one `--partition` has no option after it, so nothing to change")),
        false => Ok(groups),
    }
}

impl<'a> Group<'a> {
    fn own<T>(&self, id: &str, values: &'a [T]) -> impl Iterator<Item = &'a T> {
        let places = self.asked.matches.indices_of(id).into_iter().flatten();
        places.zip(values).filter(|(place, _)| self.places.contains(place)).map(|(_, value)| value)
    }

    pub fn change<D: BlockIo>(
        &self,
        disk: &Disk<D>,
        number: Option<u32>,
    ) -> Result<edit::Change, EditError> {
        use edit::Change as C;
        let asked = self.asked;
        let entry = number.and_then(|number| disk.partition(number).ok()?.gpt_entry());
        let kept = entry.map_or(0, |entry| entry.attributes.to_bits() & UNNAMED);
        let attributes = self.own("attrs", &asked.attrs).next().map(|new| new.to_bits() | kept);
        let partition_type = self
            .own("partition_type", &asked.partition_type)
            .next()
            .map(|text| PartitionType::parse_for(disk.table().ok_or(EditError::NoTable)?, text));
        let size = self.own("size", &asked.size).next().map(|size| size.bytes(disk.sector_size()));
        let change = number
            .map_or_else(C::whole_disk, C::partition)
            .given(size, |it, bytes| it.largest().given(bytes, C::size))
            .given(partition_type.transpose()?, C::partition_type)
            .given(self.own("name", &asked.name).next(), C::name)
            .given(self.own("uuid", &asked.uuid).next().copied(), C::id)
            .given(self.own("bootable", &asked.bootable).next().copied(), C::bootable)
            .given(attributes.map(GptAttributes::from_bits), C::attributes)
            .given(self.own("label", &asked.label).next(), C::label)
            .given(self.own("serial", &asked.serial).next().copied(), C::serial);
        Ok(self.own("flag", &asked.flag).fold(change, |it, (label, flag)| it.flag(label, *flag)))
    }
}
