//! What a plan does to the partitions that formats list, such as those of a BSD disk label.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::bytes;
use super::effect::{Effect, Verdict};
use super::intent::Scope;
use crate::block::{Extent, HumanSize};
use crate::disk::Error;
use crate::disk::probe::InnerPartition;
use crate::disk::view::View;
use crate::disk::volume::contents::Survey;
use crate::disk::volume::inner::Lister;
use crate::runtime::record::Escaped;

/// A partition that a format lists.
struct Claim {
    name: String,
    /// Those that are in its holder.
    bytes: Range<u64>,
    /// The start of the MBR's or the GPT's partition that it is in.
    holder: Option<u64>,
}

pub fn judge(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    let claims = claims_in(effect.before, &effect.surveys[0])?;
    if claims.is_empty() {
        return Ok(());
    }
    let (later, scope) = (claims_in(effect.after, &effect.surveys[1])?, &effect.intent.scope);
    let changed = effect.beyond_table.without(effect.intent.edits.iter().cloned());
    let changed = bytes::changed(effect, &changed)?;
    let partitions = &effect.after.tables.partitions;
    for Claim { name, bytes, holder } in claims {
        let listed = later.iter().map(|it| it.bytes.clone());
        // The holder itself does not stand in for a partition that starts with it.
        let outer = partitions.iter().map(|it| it.bytes()).filter(|it| Some(it.start) != holder);
        let end = listed.chain(outer).filter(|it| it.start == bytes.start).map(|it| it.end).max();
        let what = match (changed.span_in(&bytes), end) {
            (Some(span), _) => format!("{name} is overwritten within {}", effect.sectors(span)),
            (None, None) => format!("{name} is no longer listed"),
            (None, Some(end)) if end < bytes.end => {
                format!("{name} loses its last {} bytes", bytes.end - end)
            }
            (None, Some(_)) => continue,
        };
        // It goes with a holder that was asked to go, or to be erased.
        let holder_goes =
            holder.is_some_and(|start| partitions.iter().all(|it| it.offset() != start));
        let is_asked = match scope {
            Scope::Contents(area) => holder == Some(area.start),
            Scope::Partitions | Scope::Fields => holder_goes,
            _ => scope.replaces_table(),
        };
        verdict.loss(is_asked, what, None);
    }
    Ok(())
}

fn claims_in(view: View<'_>, survey: &Survey<'_>) -> Result<Vec<Claim>, Error> {
    let (mut lister, mut claims) = (Lister::new(view), Vec::new());
    for (area, held) in &survey.areas {
        let Some(volume) = lister.volume(&area.bytes, held)? else { continue };
        for (path, partition) in volume.all_partitions(area.partition.map(|it| it.number())) {
            let bytes = partition.offset..partition.bytes().end.min(area.bytes.end);
            if !bytes.is_empty() {
                let holder = area.partition.map(|it| it.offset());
                claims.push(Claim { name: name(view, &path, partition), bytes, holder });
            }
        }
    }
    Ok(claims)
}

fn name(view: View<'_>, path: &str, partition: &InnerPartition) -> String {
    let sectors = Extent::covering(partition.bytes(), view.tables.sector_size);
    let kind = partition.type_name.as_ref().map(|it| format!(" {},", Escaped(it)));
    let volume = partition.volume.as_ref().map(|it| format!(" with {it},"));
    let [kind, volume] = [kind, volume].map(Option::unwrap_or_default);
    format!("partition {path}, {sectors} ({}),{kind}{volume}", HumanSize(partition.size))
}
