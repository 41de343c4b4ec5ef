//! The dump paths of the fields of a volume that a schema declares.

use alloc::string::String;
use alloc::vec::Vec;
use core::cell::RefCell;

use super::audit::Audit;
use crate::disk::Error;
use crate::disk::probe::Recognised;
use crate::disk::volume::contents::Area;
use crate::disk::volume::records;
use crate::runtime::record::area::Frame;

impl Audit<'_> {
    /// The fields of a volume that have these bytes of the disk, each once.
    pub(super) fn fields_at(
        &self,
        area: &Area<'_>,
        volume: &Recognised,
        offsets: impl IntoIterator<Item = u64>,
    ) -> Result<Vec<String>, Error> {
        let records = records::of(self.view, volume, &area.path(volume.info.type_name))?;
        let mut paths = Vec::new();
        for offset in offsets {
            let path = records.sections.iter().find_map(|section| section.path_at(offset));
            paths.extend(path.filter(|path| !paths.contains(path)));
        }
        Ok(paths)
    }

    /// The first signature of each of these volumes.
    pub(super) fn signatures<'v>(
        &self,
        area: &Area<'_>,
        volumes: impl IntoIterator<Item = &'v Recognised>,
    ) -> Result<Vec<String>, Error> {
        let mut paths = Vec::new();
        for volume in volumes {
            paths.extend(self.fields_at(
                area,
                volume,
                volume.signatures.first().map(|it| it.start),
            )?);
        }
        Ok(paths)
    }

    /// The fields that a volume's schema computes its size from.
    pub(super) fn size_fields(
        &self,
        area: &Area<'_>,
        volume: &Recognised,
    ) -> Result<Vec<String>, Error> {
        /// A size that takes a search is about its first few fields.
        const MOST: usize = 16;
        let (site, read) = (volume.site, RefCell::new(Vec::new()));
        site.fetching(self.view.device, |fetch| {
            let noted = |offset, buffer: &mut [u8]| {
                read.borrow_mut().push(site.offset().saturating_add(offset));
                fetch(offset, buffer)
            };
            let frame = Frame::in_area(&[], site.location, &noted);
            volume.blocks.iter().find_map(|block| block.size?.number(frame))
        })?;
        self.fields_at(area, volume, read.into_inner().into_iter().take(MOST))
    }
}
