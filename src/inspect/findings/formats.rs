//! The volumes of the declared formats.

use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;

use super::audit::{Audit, Subject};
use crate::disk::volume::contents::{Area, Held};
use crate::disk::volume::records::{self, Damage};
use crate::disk::{Error, Partition};
use crate::ondisk::types::{GptType, MbrType};
use crate::runtime::record::{Escaped, Usage};

impl Audit<'_> {
    pub(super) fn formats(&mut self, area: &Area<'_>, held: &Held) -> Result<(), Error> {
        let (start, room) = (area.bytes.start, area.bytes.end - area.bytes.start);
        // What a partition from sector 0 on holds is the whole disk's.
        if held.formats.is_empty() || (start == 0 && area.partition.is_some()) {
            return Ok(());
        }
        self.subject = Subject::Volume(start);
        let place =
            area.partition.map_or("the disk".into(), |it| format!("partition {}", it.number()));
        let volumes: Vec<_> =
            held.volumes().into_iter().filter(|it| it.usage != Usage::Table).collect();
        if volumes.len() > 1 {
            let names: Vec<_> = volumes.iter().map(ToString::to_string).collect();
            let formats = held.formats.iter().filter(|it| !it.is_table());
            let fat = held.fat().map(|_| format!("{}.boot.bpb", area.fat_path()));
            found!(self, SignaturesConflict, start
                => self.signatures(area, formats)?.into_iter().chain(fat),
                "{place} has the signatures of {}, so tools may take it for either or for none",
                names.join(" and of ");
                "unless one volume contains the other, `wipefs --offset` clears the one that is left over");
        }
        if let Some(member) = volumes.iter().find(|it| it.usage == Usage::Raid) {
            found!(self, RaidMember, start
                => self.signatures(area, held.formats.iter().find(|it| it.info == *member))?,
                "{place} is a member of an array or a pool, {member}";
                "make changes through the array or the pool, or its members will disagree");
        }
        // The others may well be remains.
        let Some(volume) =
            held.formats.first().filter(|it| held.volume().as_ref() == Some(&it.info))
        else {
            return Ok(());
        };
        if area.partition.is_some_and(is_in_windows_volume_set) {
            return Ok(());
        }
        let name = Escaped(volume.info.name);
        match volume.info.size {
            Some(size) if size > room && area.partition.is_some() => {
                let end = area.partition.map(|it| self.end_of(it));
                found!(self, VolumeExceedsPartition, start
                    => end.into_iter().chain(self.size_fields(area, volume)?),
                    "the {name} volume in {place} has {size} bytes, and the partition {room}, so \
                     it does not mount, or overwrites what follows it";
                    "enlarge the partition with `change --size`");
            }
            Some(size) if size > room => {
                found!(self, ImageTruncated, room => self.size_fields(area, volume)?,
                    "the {name} volume has {size} bytes, and the image {room}";
                    "copy it again, or extend it with `truncate`");
            }
            // An image that ends inside the partition has a finding of its own.
            _ if volume.site.end() < room => {}
            _ => {
                if let Some(Damage { offset, culprit, how }) =
                    records::of(self.view, volume, &area.path(volume.info.type_name))?.damage()
                {
                    found!(self, VolumeDamaged, offset.unwrap_or(start) => culprit,
                        "the {name} in {place} is damaged: {how}";
                        "check it with its own tools");
                }
            }
        }
        Ok(())
    }
}

/// Whether Windows may span or stripe a volume across this partition and others. Then neither the
/// volume's size nor its addresses are those of the partition.
fn is_in_windows_volume_set(partition: &Partition) -> bool {
    let kind = partition.partition_type();
    kind == GptType::MICROSOFT_LDM_DATA
        || kind == MbrType::WINDOWS_DYNAMIC
        || kind == MbrType::FAT16_VOLUME_SET
        || kind == MbrType::NTFS_VOLUME_SET
}
