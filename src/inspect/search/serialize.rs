//! What a search has found, as data. `docs/commands.md` lists the keys.

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::recovery::{FoundPartition, Recovery};
use crate::inspect::serialize::object;
use crate::runtime::record::serialize::Text;

impl Serialize for Recovery {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Recovery" {
            "sector_size": self.sector_size,
            "table": self.table,
            "partitions": self.partitions,
            "others": self.others,
            "unreadable": self.unreadable,
            "script": Text(self),
        })
    }
}

impl Serialize for FoundPartition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "FoundPartition" {
            "start": self.extent.start,
            "sectors": self.extent.sectors,
            "type": Text(self.partition_type.code()),
            "type_name": self.partition_type.name(),
            "volume": self.volume,
            "evidence": self.evidence,
        })
    }
}
