//! The attributes of a GPT entry, by their labels in the schemas.

use core::fmt;

use crate::Record;
use crate::ondisk::types::{
    BasicDataAttributes, ChromeOsAttributes, DiscoverableAttributes, GptAttributes, GptEntry,
    GptEntryHead, TypeAttributes,
};
use crate::runtime::record::Layout;
use crate::runtime::record::place::Place;

/// The value of one attribute of a GPT entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(untagged, expecting = "expected true, false or a number"))]
pub enum Flag {
    /// Of a single bit, such as `no_auto`.
    Bool(bool),
    /// Of several, such as `priority`.
    Number(u64),
}

impl Flag {
    /// Its bits.
    pub fn value(self) -> u64 {
        match self {
            Self::Bool(is_set) => is_set.into(),
            Self::Number(number) => number,
        }
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(is_set) => is_set.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}

impl GptEntry {
    /// The attributes that every entry has, and then those that its type defines.
    pub fn flags(&self) -> impl Iterator<Item = (&'static str, Flag)> + use<> {
        let bytes = self.to_bytes();
        self.flag_places().map(move |(label, place)| match place.width() {
            1 => (label, Flag::Bool(place.unsigned(&bytes) == 1)),
            _ => (label, Flag::Number(place.unsigned(&bytes))),
        })
    }

    pub(crate) fn flag_places(&self) -> impl Iterator<Item = (&'static str, Place)> + use<> {
        let own = match self.type_attributes() {
            TypeAttributes::ChromeOs(_) => Some(ChromeOsAttributes::LAYOUT),
            TypeAttributes::BasicData(_) => Some(BasicDataAttributes::LAYOUT),
            TypeAttributes::Discoverable(_) => Some(DiscoverableAttributes::LAYOUT),
            _ => None,
        };
        let groups = [(Self::LAYOUT, Some(GptAttributes::LAYOUT)), (GptEntryHead::LAYOUT, own)];
        let flags = groups.into_iter().flat_map(|(holder, group)| {
            let offset = holder.offset_of("attributes") as usize;
            let fields = group.into_iter().flat_map(Layout::fields).filter(|it| !it.is_padding());
            fields
                .map(move |it| (it.label(), Place { offset: offset + it.place.offset, ..it.place }))
        });
        flags.filter(|(label, _)| *label != "type_specific")
    }
}
