//! A report as data. `docs/commands.md` lists the keys, which scripts rely on.

use alloc::vec::Vec;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::report::{PartitionReport, Report};
use crate::disk::Partition;
use crate::disk::probe::{InnerPartition, VolumeInfo};
use crate::disk::volume::{Contents, Volume};
use crate::ondisk::types::GptEntry;
use crate::runtime::record::serialize::Text;

/// Serialises a struct of the given keys and values.
macro_rules! object {
    ($serializer:expr, $name:literal { $($key:literal: $value:expr,)* }) => {{
        let mut object = $serializer.serialize_struct($name, [$($key),*].len())?;
        $(object.serialize_field($key, &$value)?;)*
        object.end()
    }};
}

pub(crate) use object;

fn foreign(contents: &Contents) -> Option<&'static str> {
    match contents {
        Contents::Foreign(name) => Some(name),
        _ => None,
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Report" {
            "size": self.size,
            "sector_size": self.sector_size,
            "table": self.table,
            "id": self.id.map(Text),
            "partitions": self.partitions,
            "free_space": self.free_space,
            "unlisted_data": self.unlisted_data,
            "fat": self.contents.fat(),
            "foreign": foreign(&self.contents),
            "volume": self.volume,
            "findings": self.findings,
            "containers": self.containers.iter().map(|container| container.name()).collect::<Vec<_>>(),
        })
    }
}

impl Serialize for PartitionReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_struct("Partition", PARTITION_KEYS + 3)?;
        partition_keys(&self.partition, &mut object)?;
        object.serialize_field("fat", &self.contents.fat())?;
        object.serialize_field("foreign", &foreign(&self.contents))?;
        object.serialize_field("volume", &self.volume)?;
        object.end()
    }
}

/// An object with `number`, `start`, `sectors`, `type`, `type_name`, `uuid`, `name`, `bootable`
/// and `flags`.
impl Serialize for Partition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_struct("Partition", PARTITION_KEYS)?;
        partition_keys(self, &mut object)?;
        object.end()
    }
}

const PARTITION_KEYS: usize = 9;

fn partition_keys<O: SerializeStruct>(
    partition: &Partition,
    object: &mut O,
) -> Result<(), O::Error> {
    object.serialize_field("number", &partition.number())?;
    object.serialize_field("start", &partition.start())?;
    object.serialize_field("sectors", &partition.sectors())?;
    object.serialize_field("type", &Text(partition.partition_type().code()))?;
    object.serialize_field("type_name", &partition.partition_type().name())?;
    object.serialize_field("uuid", &Text(partition.id()))?;
    object.serialize_field("name", &partition.name())?;
    object.serialize_field("bootable", &partition.is_bootable())?;
    object.serialize_field("flags", &partition.gpt_entry().map(Flags))
}

struct Flags<'e>(&'e GptEntry);

impl Serialize for Flags<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Vec::from_iter(self.0.flags()))
    }
}

impl Serialize for Volume {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let geometry = self.geometry();
        object!(serializer, "Volume" {
            "type": geometry.fat_type().bits(),
            "serial": self.serial().map(Text),
            "label": self.label().map(Text),
            "boot_label": self.boot_sector().label().map(Text),
            "sector_size": geometry.sector_size(),
            "cluster_size": geometry.cluster_size(),
            "clusters": geometry.clusters(),
            "fats": geometry.fats(),
            "fat_offset": geometry.fat_offset(0),
            "data_offset": geometry.data_offset(),
            "size": geometry.size(),
            "dirty": self.is_dirty(),
        })
    }
}

impl Serialize for VolumeInfo {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "VolumeInfo" {
            "type": self.type_name,
            "name": self.name,
            "usage": self.usage.as_str(),
            "uuid": self.uuid,
            "label": self.label,
            "size": self.size,
            "partitions": self.partitions,
        })
    }
}

impl Serialize for InnerPartition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "InnerPartition" {
            "number": self.number,
            "offset": self.offset,
            "size": self.size,
            "type": self.type_name,
            "name": self.name,
            "volume": self.volume,
        })
    }
}
