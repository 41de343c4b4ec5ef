//! An empty table to start from.

use super::editor::{Editor, Origin};
use super::ids::Ids;
use super::table::{GptShape, GptTable, MbrTable, Table};
use crate::block::Lba;
use crate::disk::view::View;
use crate::disk::{DiskId, TableKind};
use crate::edit::plan::EditError;
use crate::ondisk::types::Mbr;

/// An empty table, for [`Disk::new_table`](crate::Disk::new_table) and [`Disk::plan_convert`](crate::Disk::plan_convert).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct NewTable {
    pub(crate) kind: TableKind,
    pub(crate) id: Option<DiskId>,
    pub(crate) seed: Option<u64>,
    pub(crate) shape: GptShape,
}

impl NewTable {
    /// A table of either kind.
    pub fn new(kind: TableKind) -> Self {
        Self { kind, id: None, seed: None, shape: GptShape::default() }
    }

    /// A GPT of 128 entries, whose usable sectors start right after the array.
    pub fn gpt() -> Self {
        Self::new(TableKind::Gpt)
    }

    /// An MBR.
    pub fn mbr() -> Self {
        Self::new(TableKind::Mbr)
    }

    /// Has this id, and not a new one.
    pub fn id(self, id: DiskId) -> Self {
        Self { id: Some(id), ..self }
    }

    /// Makes every new id from `seed`, so that the same edits give the same bytes, in every
    /// release. Without one they are random.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Has room for this many entries. GPT only.
    pub fn entries(mut self, count: u32) -> Self {
        self.shape.entries = Some(count);
        self
    }

    /// Has its primary array from this sector on, which leaves those from 2 to a boot loader.
    /// GPT only.
    pub fn array_at(mut self, start: Lba) -> Self {
        self.shape.array = Some(start);
        self
    }

    /// Lets partitions start no sooner than this. GPT only.
    pub fn first_usable(mut self, first: Lba) -> Self {
        self.shape.first_usable = Some(first);
        self
    }

    /// Lets partitions end no later than this. GPT only.
    pub fn last_usable(mut self, last: Lba) -> Self {
        self.shape.last_usable = Some(last);
        self
    }

    pub(crate) fn editor(self, view: View<'_>) -> Result<Editor, EditError> {
        let (tables, mut ids) = (view.tables, Ids::new(self.seed));
        let mut mbr = super::write::kept_sector_zero(view)?;
        mbr.signature = Mbr::default().signature;
        mbr.slots = Default::default();
        let table = match (self.kind, self.id) {
            (TableKind::Gpt, Some(DiskId::Mbr(_))) => {
                return Err(EditError::NotInTable(self.kind, "32-bit id"));
            }
            (TableKind::Mbr, Some(DiskId::Gpt(_))) => {
                return Err(EditError::NotInTable(self.kind, "GUID"));
            }
            (TableKind::Mbr, _) if self.shape != GptShape::default() => {
                return Err(EditError::NotInTable(
                    self.kind,
                    "entry array and no range of usable sectors",
                ));
            }
            (TableKind::Gpt, Some(DiskId::Gpt(guid))) => {
                Table::Gpt(GptTable::new(tables, mbr, guid, self.shape)?)
            }
            (TableKind::Gpt, None) => {
                Table::Gpt(GptTable::new(tables, mbr, ids.guid()?, self.shape)?)
            }
            (TableKind::Mbr, id) => {
                mbr.disk_id = if let Some(DiskId::Mbr(id)) = id { id } else { ids.number()? };
                Table::Mbr(MbrTable::new(tables, mbr)?)
            }
        };
        Ok(Editor::new(tables, table, ids, Origin::New))
    }
}
