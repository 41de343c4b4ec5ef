//! What sector 0 is, and the partitions that follow from it.

use alloc::vec::Vec;
use core::ops::Range;

use super::device::{self, AnyDevice};
use super::ends::Ends;
use super::error::Error;
use super::gpt_state::GptState;
use super::{gpt_recovery, record};
use crate::block::{BlockIo, Extent, Lba, OutOfBounds, SectorSize, Sectors};
use crate::container::marks;
use crate::ondisk::gpt::EntryArray;
use crate::ondisk::list::chain::{Chains, Visitor};
use crate::ondisk::mbr::ChainFault;
#[cfg(feature = "alloc")]
pub(crate) use crate::ondisk::mbr::FIRST_LOGICAL;
use crate::ondisk::table::{DiskId, Partition, TableKind};
use crate::ondisk::types::{GptHeader, Mbr, MbrSlot};
use crate::runtime::record::crc32::Crc32;

/// fdisk makes no more, so most chains never grow their lists.
const USUAL_LOGICALS: usize = 56;

/// The partition tables of a disk: all that opening it learns.
#[derive(Debug)]
pub(crate) struct Tables {
    pub size: u64,
    pub sector_size: SectorSize,
    /// The sector size, if the user or the device gave it.
    pub stated: Option<SectorSize>,
    /// Sector 0, if it is a table.
    pub mbr: Option<Mbr>,
    /// Both copies, if the MBR announces a GPT.
    pub gpt: Option<GptState>,
    pub chains: Vec<ExtendedPartition>,
    pub partitions: Vec<Partition>,
}

/// The EBRs of one extended partition.
#[derive(Debug)]
pub(crate) struct ExtendedPartition {
    /// The index of the MBR's slot.
    pub slot: usize,
    pub container: Extent,
    pub ebrs: Vec<Lba>,
    pub fault: Option<ChainFault>,
}

impl Tables {
    /// Reads a file, which may be no raw disk, or one with a footer.
    pub fn of_image(device: AnyDevice<'_>, stated: Option<SectorSize>) -> Result<Self, Error> {
        let mut ends = Ends::read(device, marks::FOOTER_SIZE)?;
        // A device is raw, whatever was written to it.
        if stated.is_none() {
            ends.size =
                marks::raw_size(&ends.head, &ends.tail, ends.size).map_err(Error::Container)?;
        }
        Self::of_ends(&ends, stated)
    }

    /// Reads what is known to be a raw disk.
    pub fn new(device: AnyDevice<'_>, stated: Option<SectorSize>) -> Result<Self, Error> {
        Self::of_ends(&Ends::read(device, 0)?, stated)
    }

    /// Reads the disk after a change that counted in `sector_size`, which only a GPT records.
    pub fn again(&self, device: AnyDevice<'_>, sector_size: SectorSize) -> Result<Self, Error> {
        let tables = Self::new(device, self.stated)?;
        let is_forgotten = self.stated.is_none()
            && tables.good_copy().is_none()
            && tables.sector_size != sector_size;
        if is_forgotten { Self::new(device, Some(sector_size)) } else { Ok(tables) }
    }

    /// Reads the disk as it would be if sector 0 announced a GPT.
    pub fn announced(&self, device: AnyDevice<'_>) -> Result<Self, Error> {
        Self::under(Some(Mbr::protective(Sectors(u64::MAX))), &Ends::read(device, 0)?, self.stated)
    }

    fn of_ends(ends: &Ends<'_>, stated: Option<SectorSize>) -> Result<Self, Error> {
        let mbr =
            ends.get(0, Mbr::SIZE)?.map(|sector| record::read::<Mbr>(&sector, 0)).transpose()?;
        Self::under(mbr.filter(|mbr| mbr.is_table(&ends.head)), ends, stated)
    }

    fn under(mbr: Option<Mbr>, ends: &Ends<'_>, stated: Option<SectorSize>) -> Result<Self, Error> {
        let mut tables = Self {
            size: ends.size,
            sector_size: stated.unwrap_or_default(),
            stated,
            mbr,
            gpt: None,
            chains: Vec::new(),
            partitions: Vec::new(),
        };
        if let Some(mbr) = tables.mbr.as_ref().filter(|mbr| mbr.is_protective()) {
            let (gpt, partitions) = gpt_recovery::find(ends, mbr, stated)?;
            (tables.sector_size, tables.partitions, tables.gpt) =
                (gpt.sector_size, partitions, Some(gpt));
        }
        if let Some(mbr) = mbr.as_ref().filter(|_| tables.good_copy().is_none()) {
            tables.list_mbr(mbr, ends)?;
        }
        Ok(tables)
    }

    fn list_mbr(&mut self, mbr: &Mbr, ends: &Ends<'_>) -> Result<(), Error> {
        let (size, disk) = (self.sector_size, self.extent());
        let has_chain = mbr.slots.iter().any(MbrSlot::is_extended);
        self.partitions.reserve(mbr.slots.len() + if has_chain { USUAL_LOGICALS } else { 0 });
        // A disk in memory is walked with no call through the device for each EBR.
        let whole = usize::try_from(ends.size).ok().and_then(|size| ends.lend(0, size));
        let mut chains = Chains::new(mbr, size, self);
        while chains.advance::<()>(size, self).is_none() {
            let lba = chains.wanted();
            let read;
            let sector = match whole {
                _ if lba >= disk.end() => None,
                Some(bytes) => bytes.get(self.offset(lba) as usize..),
                None => {
                    read = device::peek(ends, self.offset(lba), size.as_usize())?;
                    Some(&*read)
                }
            };
            chains.take(sector, size, self);
        }
        Ok(())
    }

    pub fn sectors(&self) -> Sectors {
        Sectors::within(self.size, self.sector_size)
    }

    /// Every whole sector of the disk.
    pub fn extent(&self) -> Extent {
        Extent::new(Lba(0), self.sectors())
    }

    pub fn offset(&self, lba: Lba) -> u64 {
        lba.saturating_offset(self.sector_size)
    }

    pub fn good_copy(&self) -> Option<(&GptHeader, EntryArray)> {
        self.gpt.as_ref()?.good()
    }

    pub fn table(&self) -> Option<TableKind> {
        self.id().map(|id| match id {
            DiskId::Mbr(_) => TableKind::Mbr,
            DiskId::Gpt(_) => TableKind::Gpt,
        })
    }

    /// As [`Self::table`], but the MBR that is left of an unreadable GPT does not count.
    pub fn usable_table(&self) -> Option<TableKind> {
        self.table().filter(|&kind| self.gpt.is_none() || kind == TableKind::Gpt)
    }

    /// The partitions, without the slot that announces a GPT that cannot be read.
    pub fn real_partitions(&self) -> impl Iterator<Item = &Partition> {
        let announces = |it: &Partition| {
            self.gpt.is_some() && it.mbr_slot().is_some_and(MbrSlot::is_protective)
        };
        self.partitions.iter().filter(move |partition| !announces(partition))
    }

    /// The same, in one copy.
    pub fn listed(&self) -> Vec<Partition> {
        if self.usable_table() == self.table() {
            self.partitions.clone()
        } else {
            self.real_partitions().cloned().collect()
        }
    }

    pub fn into_listed(self) -> Vec<Partition> {
        if self.usable_table() == self.table() { self.partitions } else { self.listed() }
    }

    pub fn id(&self) -> Option<DiskId> {
        let gpt = self.good_copy().map(|(header, _)| DiskId::Gpt(header.disk_guid));
        gpt.or_else(|| self.mbr.as_ref().map(|mbr| DiskId::Mbr(mbr.disk_id)))
    }

    pub fn partition(&self, number: u32) -> Result<&Partition, Error> {
        let index = self.partitions.binary_search_by_key(&number, Partition::number);
        let is_extended = || self.chains.iter().any(|chain| chain.slot as u32 + 1 == number);
        let missing = |_| {
            if is_extended() {
                Error::ExtendedPartition(number)
            } else {
                Error::NoSuchPartition(number)
            }
        };
        index.map(|index| &self.partitions[index]).map_err(missing)
    }

    pub fn bytes_in_memory(&self, number: u32) -> Result<Range<usize>, Error> {
        let partition = self.partition(number)?;
        let (offset, length) =
            (partition.offset(), partition.size().try_into().unwrap_or(usize::MAX));
        OutOfBounds::check(offset, length, self.size)?;
        Ok(offset as usize..offset as usize + length)
    }

    pub fn ebrs(&self) -> impl Iterator<Item = Lba> + '_ {
        self.chains.iter().flat_map(|chain| chain.ebrs.iter().copied())
    }

    /// The sectors that hold the table.
    pub fn metadata(&self) -> impl Iterator<Item = Extent> + '_ {
        let sectors = self.mbr.iter().map(|_| Lba(0)).chain(self.ebrs()).map(Extent::sector);
        sectors.chain(self.gpt.iter().flat_map(GptState::metadata))
    }

    /// A checksum of what the table says, whichever copy of it is read.
    pub fn fingerprint(&self) -> u32 {
        let mut digest = Crc32::new();
        self.mbr.iter().for_each(|mbr| digest.update(&mbr.to_bytes()));
        if let Some((&(mut header), _)) = self.good_copy() {
            header.alternate_lba = header.alternate_lba.max(header.my_lba);
            (header.my_lba, header.entries_lba, header.header_crc32) = (0, 0, 0);
            digest.update(&header.to_bytes());
        }
        self.ebrs().for_each(|Lba(lba)| digest.update(&lba.to_le_bytes()));
        self.partitions
            .iter()
            .filter_map(Partition::mbr_slot)
            .for_each(|it| digest.update(&it.to_bytes()));
        digest.finalize()
    }

    pub fn free_space(&self) -> Vec<Extent> {
        let usable = match self.good_copy() {
            Some((header, _)) => Some(header.usable()),
            None => self.mbr.as_ref().map(|_| self.extent()),
        };
        let used = self.partitions.iter().map(Partition::extent).chain(self.metadata());
        Extent::subtract(usable, used.chain([Extent::between(self.extent().end(), Lba(u64::MAX))]))
    }
}

impl Visitor for Tables {
    #[inline(always)]
    fn found(&mut self, make: impl FnOnce() -> Partition) {
        // Unlike `push`, this makes it in its place.
        self.partitions.extend(core::iter::once_with(make));
    }

    fn chain(&mut self, slot: usize, extended: &MbrSlot) {
        let (container, ebrs) = (extended.extent(), Vec::with_capacity(USUAL_LOGICALS));
        self.chains.push(ExtendedPartition { slot, container, ebrs, fault: None });
    }

    #[inline(always)]
    fn ebr(&mut self, lba: Lba) {
        if let Some(chain) = self.chains.last_mut() {
            chain.ebrs.push(lba);
        }
    }

    fn fault(&mut self, fault: ChainFault) {
        if let Some(chain) = self.chains.last_mut() {
            chain.fault = Some(fault);
        }
    }
}
