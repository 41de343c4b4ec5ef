//! The partitions that formats list, with the volumes in them and the tables in those.

use core::ops::Range;

use super::contents::{self, Held};
use crate::disk::Error;
use crate::disk::probe::{VolumeInfo, partitions};
use crate::disk::view::View;

/// The most partitions that the formats of one disk list together.
pub(crate) const MAX_INNER: usize = 1024;
/// The most tables that lie one inside another, besides an MBR or a GPT.
pub(crate) const MAX_DEPTH: usize = 4;

/// Lists partitions until [`MAX_INNER`] are listed.
pub(crate) struct Lister<'a> {
    view: View<'a>,
    left: usize,
    /// The start of the first area whose partitions are not all listed.
    pub cut_short: Option<u64>,
}

impl<'a> Lister<'a> {
    pub fn new(view: View<'a>) -> Self {
        Self { view, left: MAX_INNER, cut_short: None }
    }

    /// The most telling volume of those `held` in `area`, with its partitions.
    pub fn volume(&mut self, area: &Range<u64>, held: &Held) -> Result<Option<VolumeInfo>, Error> {
        self.at_depth(0, area, held)
    }

    fn at_depth(
        &mut self,
        depth: usize,
        area: &Range<u64>,
        held: &Held,
    ) -> Result<Option<VolumeInfo>, Error> {
        let Some(volume) = held.volume() else { return Ok(None) };
        let Some((table, block)) =
            held.formats.iter().find_map(|it| Some((it, it.listing_block()?)))
        else {
            return Ok(Some(volume));
        };
        let most = if depth < MAX_DEPTH { self.left } else { 0 };
        let (mut listed, is_whole) = partitions::list(self.view.device, table.site, block, most)?;
        // Under another volume a table is left over, unless that volume is in one of its partitions,
        // as it often is with a Sun label.
        if table.info != volume && listed.iter().all(|it| it.offset != area.start) {
            return Ok(Some(volume));
        }
        self.left -= listed.len();
        self.cut_short = self.cut_short.or((!is_whole).then_some(area.start));
        for partition in &mut listed {
            let held = contents::inside(self.view, area, partition.bytes())?;
            partition.volume = self.at_depth(depth + 1, &partition.bytes(), &held)?;
        }
        Ok(Some(VolumeInfo { partitions: Some(listed), ..volume }))
    }
}
