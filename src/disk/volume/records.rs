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

/// A rule, a checksum or a link that fails.
pub(crate) struct Damage {
    /// Its byte on the disk. A link has none.
    pub offset: Option<u64>,
    /// The path of the field, or of the record that has the link.
    pub culprit: Option<String>,
    pub how: String,
}

impl Records {
    /// The first that there is.
    pub fn damage(&self) -> Option<Damage> {
        let broken = self.sections.iter().find_map(|section| {
            let (offset, violation) = section.first_violation()?;
            let culprit = section.path_at(offset).or_else(|| Some(section.path.clone()));
            let how = format!("in {}, {violation}", Escaped(&section.path));
            Some(Damage { offset: Some(offset), culprit, how })
        });
        broken.or_else(|| {
            let stop = self.stops.iter().find(|stop| stop.fault.is_some())?;
            let culprit = stop.path.rsplit_once('.').map(|(holder, _)| holder.into());
            Some(Damage { offset: None, culprit, how: stop.to_string() })
        })
    }
}
