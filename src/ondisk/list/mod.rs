//! Lists the partitions of any disk in one sector of memory, blocking or async, for firmware.
//!
//! It reads an MBR with its logical partitions, or a GPT. Of a GPT it checks all four CRCs, and
//! lists the backup if the primary is damaged or cannot be read. It needs no allocator and no
//! runtime, and links neither the names of types nor the schemas' layouts.
//!
//! ```
//! use diskschema::{list, types::GptType};
//!
//! # let device = std::fs::read("tests/fixtures/gpt-tiny.img")?;
//! let mut esp = None;
//! let table = list::partitions(&device[..], &mut [0; 512], |partition| {
//!     if partition.partition_type() == GptType::EFI_SYSTEM {
//!         esp = Some(partition.extent());
//!     }
//! })?;
//! assert!(esp.is_some() && !table.is_damaged());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It gives what `Disk` gives, unless the primary GPT is damaged: `Disk` then weighs more evidence.
//! With no valid primary header, this trusts a valid backup at the end of the protective slot, or
//! else in the last sector, though that may be left from an earlier use of the disk.

pub(crate) mod chain;
mod gpt;
mod outcome;
mod reader;

use crate::Record;
use crate::block::{BlockIo, Lba, SectorSize, Sectors};
#[cfg(feature = "read")]
pub use crate::disk::from_reader;
use crate::ondisk::gpt::{PRIMARY_LBA, sound_header};
use crate::ondisk::table::Partition;
use crate::ondisk::types::Mbr;
pub use outcome::{ListError, Listed};
use reader::Reader;

/// A disk that is read by waiting, a sector at a time.
pub trait AsyncSectors {
    /// What the device reports when it fails.
    type Error;

    /// The size of a sector.
    fn sector_size(&self) -> SectorSize;

    /// How many it has. None past them is asked for.
    fn sectors(&self) -> Sectors;

    /// Fills `buffer`, which is one sector long.
    fn read(
        &mut self,
        lba: Lba,
        buffer: &mut [u8],
    ) -> impl Future<Output = Result<(), Self::Error>>;
}

/// Calls `visit` with each partition, in the order of their numbers. `buffer` needs room for a sector.
///
/// If the device states no sector size, a GPT is looked for at each usual one that `buffer` holds.
pub fn partitions<D: BlockIo + ?Sized>(
    device: &D,
    buffer: &mut [u8],
    visit: impl FnMut(&Partition),
) -> Result<Listed, ListError<D::Error>> {
    blocking(device, buffer, visit, Reader::wanted)
}

/// As [`partitions`], with no look at a GPT's backup.
#[cfg(feature = "read")]
pub(crate) fn primary_only<D: BlockIo>(
    device: &D,
    buffer: &mut [u8],
    visit: impl FnMut(&Partition),
) -> Result<Listed, ListError<D::Error>> {
    blocking(device, buffer, visit, |reader| reader.wanted().filter(|_| !reader.is_at_backup()))
}

fn blocking<D: BlockIo + ?Sized>(
    device: &D,
    buffer: &mut [u8],
    mut visit: impl FnMut(&Partition),
    wanted: impl Fn(&Reader<D::Error>) -> Option<Lba>,
) -> Result<Listed, ListError<D::Error>> {
    let mut list = |buffer: &mut [u8], size: SectorSize| {
        let sector = buffer.get_mut(..size.as_usize()).ok_or(ListError::Buffer)?;
        let mut reader = Reader::new(Sectors::within(device.size(), size));
        loop {
            let offset = wanted(&reader).map(|lba| lba.saturating_offset(size));
            let lent = offset.and_then(|offset| device.lend(offset, sector.len()));
            let (read, sector) = match lent.filter(|lent| lent.len() == sector.len()) {
                Some(lent) => (Some(Ok(())), lent),
                None => (offset.map(|offset| device.read_at(offset, sector)), &*sector),
            };
            if let Some(listed) = reader.take(read, sector, size, &mut visit) {
                break listed;
            }
        }
    };
    if let Some(size) = device.sector_size().or_else(|| size_by_primary(device, buffer)) {
        return list(buffer, size);
    }
    // At a size that is more than the image has, its protective MBR would seem to be gone.
    let room = (buffer.len() as u64).min(device.size().max(Mbr::SIZE as u64));
    let mut listed = Err(ListError::Buffer);
    for size in SectorSize::COMMON.into_iter().filter(|size| size.bytes() <= room) {
        listed = list(buffer, size);
        if !matches!(listed, Err(ListError::GptDamaged)) {
            break;
        }
    }
    listed
}

/// The sector size at which a GPT has a valid primary header. A backup at another size is then
/// left from an earlier formatting.
fn size_by_primary<D: BlockIo + ?Sized>(device: &D, buffer: &mut [u8]) -> Option<SectorSize> {
    let sector = buffer.get_mut(..Mbr::SIZE).filter(|_| device.size() >= Mbr::SIZE as u64)?;
    device.read_at(0, sector).ok()?;
    Mbr::from_prefix(sector).filter(Mbr::is_protective)?;
    SectorSize::COMMON.into_iter().find(|&size| {
        buffer.get_mut(..size.as_usize()).is_some_and(|sector| {
            2 * size.bytes() <= device.size()
                && device.read_at(size.bytes(), sector).is_ok()
                && sound_header(sector, PRIMARY_LBA).is_some()
        })
    })
}

/// As [`partitions`], for a device that is waited for. Any executor will do.
pub async fn partitions_async<D: AsyncSectors + ?Sized>(
    device: &mut D,
    buffer: &mut [u8],
    mut visit: impl FnMut(&Partition),
) -> Result<Listed, ListError<D::Error>> {
    let size = device.sector_size();
    let sector = buffer.get_mut(..size.as_usize()).ok_or(ListError::Buffer)?;
    let mut reader = Reader::new(device.sectors());
    loop {
        let read = match reader.wanted() {
            Some(lba) => Some(device.read(lba, sector).await),
            None => None,
        };
        if let Some(listed) = reader.take(read, sector, size, &mut visit) {
            return listed;
        }
    }
}
