//! A partition to add, and where it goes.

use alloc::string::String;

use uuid::Uuid;

use super::space::Space;
use crate::block::{Extent, Lba, SectorSize, Sectors};
use crate::disk::PartitionType;
use crate::edit::plan::{EditError, empty_partition};
use crate::ondisk::types::GptAttributes;

/// A partition for [`Editor::add`](super::Editor::add).
///
/// With a size and no start, it goes in the first free space that holds it, aligned. With
/// neither, it takes the largest free space.
#[derive(Clone, Debug)]
#[must_use]
pub struct NewPartition {
    pub(crate) partition_type: PartitionType,
    pub(crate) start: Option<Lba>,
    pub(crate) length: Option<Length>,
    pub(crate) number: Option<u32>,
    pub(crate) is_logical: bool,
    pub(crate) is_bootable: bool,
    /// Whether it may take sectors that are not free. The guard still judges that.
    pub(crate) is_unchecked: bool,
    pub(crate) name: Option<String>,
    pub(crate) id: Option<Uuid>,
    pub(crate) seed: Option<u64>,
    pub(crate) attributes: Option<GptAttributes>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Length {
    Bytes(u64),
    Sectors(Sectors),
}

impl Length {
    pub fn sectors(self, sector_size: SectorSize) -> Sectors {
        match self {
            Self::Bytes(bytes) => Sectors::holding(bytes, sector_size),
            Self::Sectors(sectors) => sectors,
        }
    }
}

impl NewPartition {
    /// A partition of a `GptType` or an `MbrType`. An extended type makes the container that
    /// logical partitions need.
    pub fn new(partition_type: impl Into<PartitionType>) -> Self {
        Self {
            partition_type: partition_type.into(),
            start: None,
            length: None,
            number: None,
            is_logical: false,
            is_bootable: false,
            is_unchecked: false,
            name: None,
            id: None,
            seed: None,
            attributes: None,
        }
    }

    /// Starts exactly here. Within an extended partition, that makes it logical.
    pub fn start(self, start: Lba) -> Self {
        Self { start: Some(start), ..self }
    }

    /// Has this many bytes, rounded up to whole sectors.
    pub fn size(self, bytes: u64) -> Self {
        Self { length: Some(Length::Bytes(bytes)), ..self }
    }

    /// Has exactly this many sectors.
    pub fn sectors(self, sectors: Sectors) -> Self {
        Self { length: Some(Length::Sectors(sectors)), ..self }
    }

    /// Takes this number, and not the lowest that is free.
    pub fn number(self, number: u32) -> Self {
        Self { number: Some(number), ..self }
    }

    /// Goes in the extended partition, also while the MBR has a free slot.
    pub fn logical(self) -> Self {
        Self { is_logical: true, ..self }
    }

    /// Has an MBR's active flag, or a GPT's attribute for legacy BIOS boot.
    pub fn bootable(self) -> Self {
        Self { is_bootable: true, ..self }
    }

    /// Has this name, of 36 UTF-16 units at most. GPT only.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Has this unique GUID, and not a new one. GPT only.
    pub fn id(self, id: Uuid) -> Self {
        Self { id: Some(id), ..self }
    }

    /// Makes its GUID from `seed`: the first of that seed's that the table does not have.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Has these attributes. GPT only.
    pub fn attributes(self, attributes: GptAttributes) -> Self {
        Self { attributes: Some(attributes), ..self }
    }

    /// Chooses its sectors. `lead` says how many sectors a run must keep free before them. An
    /// explicit start is not checked against `space` here.
    pub(crate) fn place(
        &self,
        space: &Space,
        grid: Grid,
        lead: Sectors,
    ) -> Result<Extent, EditError> {
        let wanted = self.length.map(|length| length.sectors(grid.sector_size));
        if wanted == Some(Sectors(0)) {
            return Err(empty_partition());
        }
        if let Some(start) = self.start {
            let rest = space
                .run_at(start)
                .map_or(Sectors(1), |run| grid.trimmed(Extent::between(start, run.end())));
            return Ok(Extent::new(start, wanted.unwrap_or(rest)));
        }
        let aligned = |run: Extent| {
            Extent::between(grid.up(Lba(run.start.0.saturating_add(lead.0))), run.end())
        };
        let runs = space.runs().map(aligned);
        let largest =
            || runs.clone().min_by_key(|run| core::cmp::Reverse(run.sectors)).unwrap_or_default();
        let found = match wanted {
            Some(sectors) => {
                runs.clone().find(|run| run.sectors >= sectors).map(|run| Extent { sectors, ..run })
            }
            None => Some(largest())
                .filter(|run| !run.is_empty())
                .map(|run| Extent { sectors: grid.trimmed(run), ..run }),
        };
        found.ok_or_else(|| EditError::NoRoom {
            wanted: wanted.unwrap_or(Sectors(1)),
            largest: largest().sectors,
        })
    }
}

/// The boundaries that partitions are placed on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub sector_size: SectorSize,
    /// Never zero.
    pub step: Sectors,
}

impl Grid {
    pub const DEFAULT_BYTES: u64 = 1 << 20;

    pub fn new(bytes: u64, sector_size: SectorSize) -> Self {
        Self { sector_size, step: Sectors::holding(bytes.max(1), sector_size) }
    }

    pub fn up(self, lba: Lba) -> Lba {
        Lba(lba.0.checked_next_multiple_of(self.step.0).unwrap_or(u64::MAX))
    }

    pub fn down(self, lba: Lba) -> Lba {
        Lba(lba.0 - lba.0 % self.step.0)
    }

    /// The length of `run` with its end on a boundary, unless that would leave nothing.
    fn trimmed(self, run: Extent) -> Sectors {
        Some(Extent::between(run.start, self.down(run.end())))
            .filter(|it| !it.is_empty())
            .unwrap_or(run)
            .sectors
    }
}
