//! A plan as data. `docs/commands.md` lists the keys, which scripts rely on.

use alloc::vec::Vec;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use super::changes::{self, Change};
use super::writes::{Plan, Step};
use crate::inspect::serialize::object;

/// An object with `changes`, `notes`, `hazards` and `steps`.
impl Serialize for Plan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut changes = changes::between(&self.partitions[0], &self.partitions[1]);
        changes.retain(|change| {
            let [old, new] = [change.old, change.new]
                .map(|it| it.map(|it| (it.number(), it.id(), changes::facts(it))));
            old != new
        });
        object!(serializer, "Plan" {
            "changes": changes,
            "notes": self.notes,
            "hazards": self.hazards,
            "steps": self.steps().collect::<Vec<_>>(),
        })
    }
}

impl Serialize for Change<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let action = match (self.old, self.new) {
            (None, _) => "add",
            (_, None) => "remove",
            _ => "change",
        };
        object!(serializer, "Change" { "action": action, "old": self.old, "new": self.new, })
    }
}

impl Serialize for Step {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (action, write) = match *self {
            Self::Write { extent, purpose } => ("write", Some((extent, purpose))),
            Self::Flush => ("flush", None),
        };
        object!(serializer, "Step" {
            "action": action,
            "start": write.map(|(extent, _)| extent.start),
            "sectors": write.map(|(extent, _)| extent.sectors),
            "purpose": write.map(|(_, purpose)| purpose),
        })
    }
}
