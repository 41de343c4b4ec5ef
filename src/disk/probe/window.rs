//! The parts of an area that are probed, gathered into a few reads.

use alloc::borrow::Cow;
use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::ops::Range;

use crate::block::BlockIo;
use crate::runtime::link::Site;

const PAGE: u64 = 4096;
/// Reading this many bytes between two places costs less than a second read.
const GAP: u64 = 32 << 10;
/// A device's failure this near an area's start is an error. Further on, nearly every place that is
/// probed holds only data, and a bad sector there must not keep the disk from being shown.
const NEAR: u64 = 128 << 10;

/// The most times that an area's formats may look at its bytes, which bounds any search.
const LOOKS: u32 = 1 << 18;
/// A look that has to read the device counts as this many.
const LOOKS_PER_READ: u32 = 8;
/// Expressions come back to the same few records, so this many of the pages that they read are kept.
const KEPT_PAGES: usize = 16;

pub(crate) struct Window<'d, D: ?Sized> {
    device: &'d D,
    site: Site,
    pieces: Vec<Piece<'d>>,
    /// The pages that were read besides those, the latest first.
    pages: RefCell<VecDeque<Piece<'d>>>,
    looks: Cell<u32>,
}

/// Some bytes, and their offset in the area.
type Piece<'d> = (u64, Cow<'d, [u8]>);

impl<'d, D: BlockIo + ?Sized> Window<'d, D> {
    /// `device` takes any offset and any length.
    pub fn gather(
        device: &'d D,
        site: Site,
        places: impl Iterator<Item = Range<u64>>,
    ) -> Result<Self, D::Error> {
        let (pieces, pages, looks) = (Vec::new(), RefCell::default(), Cell::new(LOOKS));
        let mut window = Self { device, site, pieces, pages, looks };
        if let Some(whole) = window.lent(0..site.end()) {
            window.pieces.push(whole);
            return Ok(window);
        }
        let mut places = Vec::from_iter(places);
        places.sort_by_cached_key(|place| place.start);
        let mut runs: Vec<Range<u64>> = Vec::new();
        for place in places {
            let end = place.end.checked_next_multiple_of(PAGE).unwrap_or(u64::MAX).min(site.end());
            match runs.last_mut() {
                Some(run) if place.start <= run.end.saturating_add(GAP) => {
                    run.end = run.end.max(end)
                }
                _ => runs.push(place.start - place.start % PAGE..end),
            }
        }
        for run in runs {
            match window.read(run.clone()) {
                Ok(piece) => window.pieces.push(piece),
                Err(error) if run.start < NEAR => return Err(error),
                Err(_) => {}
            }
        }
        Ok(window)
    }

    fn lent(&self, bytes: Range<u64>) -> Option<Piece<'d>> {
        let length = usize::try_from(bytes.end - bytes.start).ok()?;
        Some((bytes.start, self.device.lend(self.site.at(bytes.start).offset(), length)?.into()))
    }

    fn read(&self, bytes: Range<u64>) -> Result<Piece<'d>, D::Error> {
        if let Some(lent) = self.lent(bytes.clone()) {
            return Ok(lent);
        }
        let mut buffer = vec![0; (bytes.end - bytes.start) as usize];
        self.device.read_at(self.site.at(bytes.start).offset(), &mut buffer)?;
        Ok((bytes.start, buffer.into()))
    }

    /// One of the places, unless it could not be read.
    pub fn gathered(&self, place: &Range<u64>) -> Option<&[u8]> {
        let (start, bytes) = self.pieces.iter().rfind(|(start, _)| *start <= place.start)?;
        bytes.get(
            usize::try_from(place.start - start).ok()?..usize::try_from(place.end - start).ok()?,
        )
    }

    pub fn fetch(&self, offset: u64, buffer: &mut [u8]) -> Option<()> {
        offset.checked_add(buffer.len() as u64).filter(|&end| end <= self.site.end())?;
        self.looks.set(self.looks.get().checked_sub(1)?);
        let (mut pages, length) = (self.pages.borrow_mut(), buffer.len());
        let mut copy = |(start, bytes): &Piece<'_>| {
            buffer.copy_from_slice(
                bytes.get(usize::try_from(offset.checked_sub(*start)?).ok()?..)?.get(..length)?,
            );
            Some(())
        };
        if self.pieces.iter().chain(&*pages).find_map(&mut copy).is_some() {
            return Some(());
        }
        self.looks.set(self.looks.get().checked_sub(LOOKS_PER_READ - 1)?);
        let start = offset - offset % PAGE;
        let end = (offset + length as u64).max(start.saturating_add(PAGE)).min(self.site.end());
        pages.truncate(KEPT_PAGES - 1);
        pages.push_front(self.read(start..end).ok()?);
        copy(&pages[0])
    }
}
