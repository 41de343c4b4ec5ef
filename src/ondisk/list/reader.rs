//! The listing itself, which does no I/O: it names a sector, and is given its bytes.

use super::chain::Chains;
use super::gpt::Copies;
use super::outcome::{ListError, Listed};
use crate::Record;
use crate::block::{Lba, SectorSize, Sectors};
use crate::ondisk::table::Partition;
use crate::ondisk::types::Mbr;

pub struct Reader<E> {
    disk: Sectors,
    stage: Stage,
    /// The first. It counts only if the listing fails.
    failure: Option<E>,
}

enum Stage {
    Start,
    Mbr(Chains),
    Gpt(Copies),
}

impl<E> Reader<E> {
    pub fn new(disk: Sectors) -> Self {
        Self { disk, stage: Stage::Start, failure: None }
    }

    /// The sector to read next, or nothing if that is not on the disk.
    pub fn wanted(&self) -> Option<Lba> {
        let lba = match &self.stage {
            Stage::Start => Lba(0),
            Stage::Mbr(chains) => chains.wanted(),
            Stage::Gpt(copies) => copies.wanted(),
        };
        (lba.0 < self.disk.0).then_some(lba)
    }

    #[cfg(feature = "read")]
    pub fn is_at_backup(&self) -> bool {
        matches!(&self.stage, Stage::Gpt(copies) if copies.is_at_backup())
    }

    /// Goes on with the outcome of that read. In the end it gives that of the listing.
    /// The sector size is not kept, so that where it is a constant the compiler can tell.
    pub fn take(
        &mut self,
        read: Option<Result<(), E>>,
        sector: &[u8],
        size: SectorSize,
        visit: &mut impl FnMut(&Partition),
    ) -> Option<Result<Listed, ListError<E>>> {
        let sector = matches!(read, Some(Ok(()))).then_some(sector);
        if let (None, Some(Err(error))) = (&self.failure, read) {
            self.failure = Some(error);
        }
        let mut listed = None;
        match &mut self.stage {
            Stage::Start => listed = self.start(sector, size, visit).err().map(Err),
            Stage::Mbr(chains) => chains.take(sector, size, visit),
            Stage::Gpt(copies) => listed = copies.take(sector, size, self.disk, visit),
        }
        if let Stage::Mbr(chains) = &mut self.stage {
            listed = chains.advance(size, visit);
        }
        Some(listed?.map_err(|error| self.failure.take().map_or(error, ListError::Device)))
    }

    fn start(
        &mut self,
        sector: Option<&[u8]>,
        size: SectorSize,
        visit: &mut impl FnMut(&Partition),
    ) -> Result<(), ListError<E>> {
        let sector = sector.unwrap_or_default();
        let mbr = Mbr::from_prefix(sector).filter(|mbr| mbr.is_table(sector));
        let mbr = mbr.ok_or(ListError::NoTable)?;
        self.stage = match mbr.slots.iter().find(|slot| slot.is_protective()) {
            Some(slot) => Stage::Gpt(Copies::new(Lba(slot.sectors.into()))),
            None => Stage::Mbr(Chains::new(&mbr, size, visit)),
        };
        Ok(())
    }
}
