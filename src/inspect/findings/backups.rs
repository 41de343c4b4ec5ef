//! Volumes that have lost their first records, and are known by a backup of those.

use super::audit::{Audit, Subject};
use super::code::Code;
use crate::disk::Error;
use crate::disk::probe;
use crate::disk::volume::Contents;
use crate::disk::volume::contents::Survey;

impl Audit<'_> {
    pub(super) fn lost_superblocks(&mut self, survey: &Survey<'_>) -> Result<(), Error> {
        let view = self.view;
        // Areas past the limit were not looked into, and only seem to hold nothing.
        let areas = survey.areas.iter().filter(|_| !survey.cut_short);
        for (area, held) in areas.filter(|(_, held)| held.contents == Contents::Unknown) {
            let (start, end) = (area.bytes.start, area.bytes.end);
            if held.is_blank || (start == 0 && view.tables.mbr.is_some()) {
                continue;
            }
            let blocks = probe::all(view.formats).filter(|format| format.behind.is_some());
            let site = view.site().within(start..end);
            // One that is larger than the partition is left from another layout.
            let Some(lost) = probe::among(blocks, view.device, site, view.formats)?
                .into_iter()
                .find(|it| it.behind == Some(0) && it.info.size.is_none_or(|it| it <= end - start))
            else {
                continue;
            };
            self.subject = Subject::Volume(start);
            // Its advice would destroy what can be brought back.
            self.faults.retain(|it| it.code != Code::PartitionUnformatted || it.offset != start);
            found!(self, SuperblockLost, start => area.partition.map(|it| self.start_of(it)),
                "{}, {}, has lost its superblock, and has a backup at byte {}",
                area.name(),
                lost.info,
                lost.signatures.last().map_or(start, |bytes| bytes.start - bytes.start % 512);
                "unless it was wiped on purpose, restore that with the format's own tools");
        }
        Ok(())
    }
}
