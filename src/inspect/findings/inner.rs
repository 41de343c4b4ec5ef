//! The partitions that formats list: against their area, one another, and their volumes.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use super::audit::{Audit, Subject};
use crate::disk::Error;
use crate::disk::probe::{InnerPartition, VolumeInfo};
use crate::disk::volume::contents::Survey;
use crate::disk::volume::inner::{Lister, MAX_DEPTH, MAX_INNER};
use crate::disk::volume::records::{self, Records};
use crate::runtime::record::Escaped;

impl Audit<'_> {
    /// A table beside the disk's MBR or GPT is left out, since that is the one that counts.
    pub(super) fn inner_partitions(&mut self, survey: &Survey<'_>) -> Result<(), Error> {
        let (mut lister, mut signature) = (Lister::new(self.view), Vec::new());
        for (area, held) in &survey.areas {
            // What a partition from sector 0 on holds is the whole disk's.
            if area.bytes.start == 0 && area.partition.is_some() {
                continue;
            }
            if let Some(volume) = lister.volume(&area.bytes, held)? {
                self.subject = Subject::Volume(area.bytes.start);
                let holder = area.partition.map(|it| it.number().to_string());
                let Some(table) = held.formats.iter().find(|it| it.listing_block().is_some())
                else {
                    continue;
                };
                let records = records::of(self.view, table, &area.path(table.info.type_name))?;
                let entry = |partition: &InnerPartition| entry_path(&records, partition);
                self.inner_table(&volume, &area.bytes, holder.as_deref(), &entry);
                if signature.is_empty() && lister.cut_short.is_some() {
                    signature = self.signatures(area, [table])?;
                }
            }
        }
        if let Some(start) = lister.cut_short {
            self.subject = Subject::Volume(start);
            found!(self, LimitExceeded, start => signature,
                "not all partitions of the table here are listed: it cannot be read to its end, or \
                 the disk has more than {MAX_INNER} of them, or tables more than {MAX_DEPTH} deep";
                "look at `dump --all`");
        }
        Ok(())
    }

    /// `entry` gives the dump path of a partition's entry.
    fn inner_table(
        &mut self,
        table: &VolumeInfo,
        area: &Range<u64>,
        holder: Option<&str>,
        entry: &dyn Fn(&InnerPartition) -> Option<String>,
    ) {
        let path = |it: &InnerPartition| {
            holder.map_or(it.number.to_string(), |holder| format!("{holder}.{}", it.number))
        };
        let mut sorted: Vec<_> = table.partitions.iter().flatten().collect();
        sorted.sort_by_cached_key(|partition| partition.offset);
        let mut furthest: Option<&InnerPartition> = None;
        for partition in sorted.into_iter().filter(|it| it.size > 0) {
            let (own, Range { start, end }) = (path(partition), partition.bytes());
            if end > area.end {
                let place = holder.map_or("the disk".into(), |it| format!("partition {it}"));
                found!(self, PartitionPastEnd, area.start => entry(partition),
                    "partition {own} reaches from byte {start} to {end}, and {place} ends at {}",
                    area.end;
                    "copy the image again in full, or correct that table with its own tools");
            }
            if let Some(other) = furthest.filter(|other| other.bytes().end > start) {
                found!(self, PartitionOverlap, area.start
                    => [other, partition].into_iter().filter_map(entry),
                    "partitions {} and {own} share {} bytes from byte {start} on, so writing to \
                     one damages the other", path(other), end.min(other.bytes().end) - start;
                    "copy their data out, then correct that table with its own tools");
            }
            furthest = furthest.filter(|other| other.bytes().end >= end).or(Some(partition));
            let Some(volume) = &partition.volume else { continue };
            if let Some(size) = volume.size.filter(|&size| size > partition.size) {
                found!(self, VolumeExceedsPartition, start => entry(partition),
                    "the {} volume in partition {own} has {size} bytes, and the partition {}",
                    Escaped(volume.name), partition.size;
                    "enlarge the partition with its table's own tools");
            }
            // A dump has only the outermost table.
            self.inner_table(volume, &(start..end), Some(&own), &|_| entry(partition));
        }
    }
}

/// The element of an array or of a chain that describes the partition.
fn entry_path(table: &Records, partition: &InnerPartition) -> Option<String> {
    let field = table.sections.iter().find_map(|section| section.path_at(partition.entry))?;
    let end = field.rfind(']').map(|at| at + 1).or_else(|| field.rfind('.'));
    Some(field[..end.unwrap_or(field.len())].into())
}
