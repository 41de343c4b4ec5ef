//! Recognises the declared formats in an area. No line here names one.

mod info;
pub(crate) mod partitions;
pub(crate) mod signatures;
mod text;
mod window;

use alloc::vec::Vec;
use core::ops::Range;

pub use info::{InnerPartition, VolumeInfo};
use window::Window;

use crate::block::BlockIo;
use crate::runtime::link::Site;
use crate::runtime::record::area::{Fetch, Frame};
use crate::runtime::record::{Field, Format, Usage};

mod shipped {
    include!(concat!(env!("OUT_DIR"), "/formats.rs"));
}

/// A user's formats.
pub(crate) type Formats = &'static [Format<'static>];

/// A user's formats, and then the shipped ones whose types those do not take.
pub(crate) fn all(own: Formats) -> impl Iterator<Item = &'static Format<'static>> {
    let is_free =
        move |format: &&Format<'_>| own.iter().all(|it| it.type_name() != format.type_name());
    own.iter().chain(shipped::FORMATS.iter().filter(is_free))
}

pub(crate) fn is_own(format: &Format<'static>, own: Formats) -> bool {
    own.as_ptr_range().contains(&core::ptr::from_ref(format))
}

/// One type of format that is in an area.
#[derive(Clone, Debug)]
pub(crate) struct Recognised {
    pub info: VolumeInfo,
    /// The start of the area.
    pub site: Site,
    /// The blocks that match. There is one at least.
    pub blocks: Vec<&'static Format<'static>>,
    /// The bytes of the device that mark it.
    pub signatures: Vec<Range<u64>>,
    /// Other bytes that go when those do.
    pub erased: Vec<Range<u64>>,
    /// If it is a backup, how much earlier its volume starts.
    pub behind: Option<u64>,
    pub is_own: bool,
}

impl Recognised {
    /// The short name that `Contents::Foreign` and a plain dump give it, if its schema has one.
    pub fn family(&self) -> Option<&'static str> {
        self.blocks.iter().find_map(|block| block.family)
    }

    pub fn is_table(&self) -> bool {
        self.info.usage == Usage::Table
    }

    /// The block that lists its partitions. Any later one is a copy of that table.
    pub fn listing_block(&self) -> Option<&'static Format<'static>> {
        self.blocks.iter().copied().find(|block| !block.partitions.is_empty())
    }

    /// Whether it is marked in the first `length` bytes of its area.
    pub fn is_marked_within(&self, length: u64) -> bool {
        self.signatures.iter().any(|bytes| bytes.start - self.site.offset() < length)
    }

    /// What holds other volumes shows them through, and a table may stand beside any of them.
    fn rank(&self) -> u64 {
        let layer = match self.info.usage {
            Usage::Raid => 0,
            Usage::Crypto => 1,
            Usage::Table => 3,
            _ => 2,
        };
        if self.is_own { layer } else { 4 + layer }
    }

    fn first_signature(&self) -> u64 {
        self.signatures.iter().map(|bytes| bytes.start).min().unwrap_or(0)
    }
}

/// What is in the area that starts at `site`, the most telling first.
pub(crate) fn area<D: BlockIo + ?Sized>(
    device: &D,
    site: Site,
    own: Formats,
) -> Result<Vec<Recognised>, D::Error> {
    among(all(own).filter(|format| format.behind.is_none()), device, site, own)
}

/// The same among these blocks.
pub(crate) fn among<D: BlockIo + ?Sized>(
    formats: impl Iterator<Item = &'static Format<'static>>,
    device: &D,
    site: Site,
    own: Formats,
) -> Result<Vec<Recognised>, D::Error> {
    let mut anchored = Vec::with_capacity(own.len() + shipped::FORMATS.len());
    formats.for_each(|format| anchored.push((format, signatures::anchor(format, &site.location))));
    let places = anchored.iter().filter_map(|(_, anchor)| Some(anchor.as_ref()?.0.clone()));
    let window = Window::gather(device, site, places)?;
    let may_match = |(bytes, field): &(Range<u64>, &Field<'_>)| {
        window.gathered(bytes).is_some_and(|it| field.admits(it))
    };
    let formats = anchored.iter().filter(|(_, anchor)| anchor.as_ref().is_none_or(may_match));
    Ok(recognise(formats.map(|&(format, _)| format), site, own, &|offset, buffer| {
        window.fetch(offset, buffer)
    }))
}

fn recognise(
    formats: impl Iterator<Item = &'static Format<'static>>,
    site: Site,
    own: Formats,
    fetch: Fetch<'_>,
) -> Vec<Recognised> {
    let (frame, mut found) = (Frame::in_area(&[], site.location, fetch), Vec::<Recognised>::new());
    let on_device = |bytes: Range<u64>| site.offset() + bytes.start..site.offset() + bytes.end;
    for format in formats {
        let Some(marks) = signatures::matched(format, frame) else { continue };
        let index = found
            .iter()
            .position(|it| it.info.type_name == format.type_name())
            .unwrap_or(found.len());
        if index == found.len() {
            let (info, is_own) = (
                VolumeInfo::named(format.type_name(), format.name(), format.usage()),
                is_own(format, own),
            );
            found.push(Recognised {
                info,
                site,
                blocks: Vec::new(),
                signatures: Vec::new(),
                erased: Vec::new(),
                behind: None,
                is_own,
            });
        }
        let volume = &mut found[index];
        volume.blocks.push(format);
        volume.signatures.extend(marks.into_iter().map(on_device));
        volume
            .erased
            .extend(format.erased.iter().filter_map(|bytes| bytes.bytes(frame)).map(on_device));
        volume.behind = volume.behind.or_else(|| format.behind?.number(frame));
        let info = &mut volume.info;
        info.size = info.size.or_else(|| format.size?.number(frame).filter(|&size| size > 0));
        info.uuid = info.uuid.take().or_else(|| text::uuid(format, frame));
    }
    // Labels come last, since the search for one may use up the looks that a signature needs.
    for volume in &mut found {
        volume.info.label = volume.blocks.iter().find_map(|block| text::label(block, frame));
    }
    found.sort_by_cached_key(Recognised::first_signature);
    found.sort_by_cached_key(Recognised::rank);
    found
}
