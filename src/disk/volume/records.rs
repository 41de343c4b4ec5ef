//! The records of a recognised format: for a dump, and to see whether they are sound.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::disk::Error;
use crate::disk::probe::Recognised;
use crate::disk::view::View;
use crate::runtime::record::follow::{Follower, Stop};
use crate::runtime::record::section::Section;
use crate::runtime::record::{Escaped, Format};

pub(crate) struct Records {
    pub sections: Vec<Section<'static>>,
    pub stops: Vec<Stop<'static>>,
}

/// All that the links of its blocks lead to, under `path`.
pub(crate) fn of(view: View<'_>, volume: &Recognised, path: &str) -> Result<Records, Error> {
    let (site, mut records) = (volume.site, Records { sections: Vec::new(), stops: Vec::new() });
    for (index, block) in volume.blocks.iter().enumerate() {
        // Blocks for several places have the same labels.
        let labels = |block: &&'static Format<'static>| {
            block.layout().links().iter().map(|link| link.label())
        };
        let repeats = volume.blocks[..index]
            .iter()
            .filter(|earlier| labels(earlier).any(|label| labels(block).any(|own| own == label)));
        let path = match repeats.count() {
            0 => path.into(),
            count => format!("{path}[{count}]"),
        };
        site.fetching(view.device, |fetch| {
            let mut follower = Follower::new(fetch, site.start, &|_| true);
            follower.targets(&path, block.layout(), &[], site.location);
            records.sections.extend(follower.sections);
            records.stops.extend(follower.stops);
        })?;
    }
    Ok(records)
}

impl Records {
    /// The first rule, checksum or link that fails: its byte on the disk if it has one, and how.
    pub fn damage(&self) -> Option<(Option<u64>, String)> {
        let broken = self.sections.iter().find_map(|section| {
            let (offset, violation) = section.first_violation()?;
            Some((Some(offset), format!("in {}, {violation}", Escaped(&section.path))))
        });
        broken.or_else(|| {
            Some((None, self.stops.iter().find(|stop| stop.fault.is_some())?.to_string()))
        })
    }
}
