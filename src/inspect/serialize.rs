//! A report as data. `docs/commands.md` lists the keys, which scripts rely on.

use alloc::vec::Vec;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::report::{PartitionReport, Report};
use crate::probe::VolumeInfo;
use crate::record::serialize::Text;
use crate::volume::{Contents, Volume};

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
        let Self { partition, contents, volume } = self;
        object!(serializer, "Partition" {
            "number": partition.number(),
            "start": partition.start(),
            "sectors": partition.sectors(),
            "type": Text(partition.partition_type().code()),
            "type_name": partition.partition_type().name(),
            "uuid": Text(partition.id()),
            "name": partition.name(),
            "bootable": partition.is_bootable(),
            "fat": contents.fat(),
            "foreign": foreign(contents),
            "volume": volume,
        })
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
        })
    }
}
