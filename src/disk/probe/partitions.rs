//! Runs the `partitions` blocks of a format.

use alloc::vec::Vec;
use core::cell::Cell;

use super::window::Window;
use super::{InnerPartition, text};
use crate::block::BlockIo;
use crate::runtime::link::Site;
use crate::runtime::record::Format;
use crate::runtime::record::area::Frame;

/// The first `most` partitions that `format` lists in the area at `site`, by number and without
/// their volumes, and whether those are all.
pub(crate) fn list<D: BlockIo + ?Sized>(
    device: &D,
    site: Site,
    format: &Format<'_>,
    most: usize,
) -> Result<(Vec<InnerPartition>, bool), D::Error> {
    let (window, is_whole) = (Window::gather(device, site, core::iter::empty())?, Cell::new(true));
    // Expressions ask only for bytes of the area, so a failure is the device's or the limit's.
    let fetch = |offset, buffer: &mut [u8]| {
        let fetched = window.fetch(offset, buffer);
        is_whole.set(is_whole.get() && fetched.is_some());
        fetched
    };
    let (frame, mut found) = (Frame::in_area(&[], site.location, &fetch), Vec::new());
    for block in format.partitions {
        block.each(frame, |element| {
            if found.len() == most {
                return is_whole.set(false);
            }
            let (entry, element) = (site.offset().saturating_add(element.at), Some(element));
            let partition = || {
                Some(InnerPartition {
                    number: block.number.number_for(frame, element)?.try_into().ok()?,
                    offset: site.offset().saturating_add(block.start.number_for(frame, element)?),
                    size: block.size.number_for(frame, element)?,
                    type_name: block.kind.and_then(|it| text::shown(&it, frame, element)),
                    name: block.name.and_then(|it| text::shown(&it, frame, element)),
                    volume: None,
                    entry,
                })
            };
            found.extend(partition());
        });
    }
    found.sort_by_cached_key(|partition| u64::from(partition.number));
    Ok((found, is_whole.get()))
}
