//! [`Disk`]: the table of a device, its partitions, and the volumes in them. It only reads, and
//! may use `container` and the folders above that.
//!
//! Start at [`Disk`], and then at `tables`, which is what opening reads. `gpt_recovery` picks the
//! copy of a damaged GPT to trust, `probe` recognises formats, and `volume` describes them.

pub(crate) mod buffer;
pub(crate) mod device;
#[cfg(feature = "read")]
mod download;
mod ends;
mod error;
mod gpt_recovery;
pub(crate) mod gpt_state;
#[cfg(feature = "read")]
mod open;
pub(crate) mod probe;
pub(crate) mod record;
#[cfg(feature = "read")]
mod stream;
pub(crate) mod tables;
pub(crate) mod view;
#[cfg(feature = "alloc")]
pub(crate) mod volume;

use alloc::vec::Vec;

#[cfg(feature = "read")]
pub use download::from_reader;
pub use error::Error;
#[cfg(feature = "read")]
pub use stream::{DenyWrites, PartitionStream};

use crate::block::{BlockIo, Extent, SectorSize, Sectors};
use crate::container::Container;
use crate::disk::probe::Formats;
#[cfg(feature = "alloc")]
pub(crate) use crate::ondisk::table::Entry;
pub(crate) use crate::ondisk::table::{DiskId, Partition, PartitionId, PartitionType, TableKind};
use crate::ondisk::types::{GptHeader, Mbr};
use crate::runtime::record::Format;
use device::{AnyDevice, Device};
use tables::Tables;
use view::View;

/// A disk or an image, with its partition table read.
///
/// Opening reads the table and validates both copies of a GPT. Damage is no error: the disk opens
/// with whatever could be read, and with `alloc`, `findings` says what is wrong. The insides
/// of partitions are read only by the methods that return a `Result`.
///
/// ```
/// use diskschema::{Disk, TableKind};
///
/// let disk = Disk::open("tests/fixtures/gpt-tiny.img")?;
/// assert_eq!(disk.table(), Some(TableKind::Gpt));
/// for partition in disk.partitions() {
///     println!("{} {} {}", partition.number(), partition.label(), partition.partition_type());
/// }
/// assert!(disk.findings()?.iter().all(|finding| !finding.needs_attention()));
/// # Ok::<(), diskschema::Error>(())
/// ```
#[derive(Debug)]
pub struct Disk<D> {
    pub(crate) device: Device<D>,
    pub(crate) tables: Tables,
    pub(crate) formats: Formats,
    /// Those that it was unpacked from, the outermost first.
    pub(crate) containers: Vec<Container>,
    #[cfg_attr(not(feature = "alloc"), allow(dead_code, reason = "it is for edits"))]
    pub(crate) has_typed_errors: bool,
}

impl<D: BlockIo> Disk<D> {
    /// Opens any device: a byte slice, a `Vec<u8>`, or a [`BlockIo`] of your own.
    ///
    /// A fixed-size VHD opens as the disk inside it. Any other [`Container`] is an error, and is
    /// for `Image` to open.
    pub fn from_device(device: D) -> Result<Self, Error> {
        Self::read_with(device, Tables::of_image)
    }

    /// Opens a device as the disk that it is, even if its bytes look like a [`Container`]'s.
    pub fn from_raw_device(device: D) -> Result<Self, Error> {
        Self::read_with(device, Tables::new)
    }

    fn read_with(
        device: D,
        read: fn(AnyDevice<'_>, Option<SectorSize>) -> Result<Tables, Error>,
    ) -> Result<Self, Error> {
        let device = Device::new(device);
        if device.size == 0 {
            return Err(Error::Empty);
        }
        let tables = read(&device, device.inner.sector_size())?;
        Ok(Self::of(device.inner, tables))
    }

    /// Reads the table again, at this sector size.
    ///
    /// A GPT's sector size is detected, and a device states its own. This is for an image of an
    /// MBR disk whose sectors are not 512 bytes, and for a new table.
    pub fn with_sector_size(mut self, sector_size: SectorSize) -> Result<Self, Error> {
        self.tables = Tables::new(&self.device, Some(sector_size))?;
        Ok(self)
    }

    pub(crate) fn view(&self) -> View<'_> {
        View { device: &self.device, tables: &self.tables, formats: self.formats }
    }
}

impl<D> Disk<D> {
    fn of(inner: D, tables: Tables) -> Self {
        let device = Device { inner, size: tables.size };
        Self { device, tables, formats: &[], containers: Vec::new(), has_typed_errors: false }
    }

    /// Lets it recognise formats of your own, ahead of the shipped ones. Their records are then in
    /// its dump, and its findings and its plans take them into account.
    ///
    /// `formats` are the `FORMATS` among the types that your `build.rs` generates, or what
    /// `Schema::leak_formats` gives. They replace any that were given before.
    #[must_use]
    pub fn with_formats(self, formats: &'static [Format<'static>]) -> Self {
        Self { formats, ..self }
    }

    /// The size in bytes, without the footer of a VHD.
    pub fn size(&self) -> u64 {
        self.tables.size
    }

    /// The sector size: as given, as the device states it, as its GPT shows it, or else 512.
    pub fn sector_size(&self) -> SectorSize {
        self.tables.sector_size
    }

    /// The number of whole sectors.
    pub fn sectors(&self) -> Sectors {
        self.tables.sectors()
    }

    /// The kind of partition table, if there is one.
    pub fn table(&self) -> Option<TableKind> {
        self.tables.table()
    }

    /// The table's id.
    pub fn id(&self) -> Option<DiskId> {
        self.tables.id()
    }

    /// Sector 0, if it is an MBR. With a GPT it is protective or hybrid.
    pub fn mbr(&self) -> Option<&Mbr> {
        self.tables.mbr.as_ref()
    }

    /// The header of the GPT copy in use: the primary, or the backup if that is damaged.
    pub fn gpt_header(&self) -> Option<&GptHeader> {
        self.tables.good_copy().map(|(header, _)| header)
    }

    /// The partitions, by number as Linux gives it. An extended container is not among them.
    pub fn partitions(&self) -> &[Partition] {
        &self.tables.partitions
    }

    /// The partition with this number.
    pub fn partition(&self, number: u32) -> Result<&Partition, Error> {
        self.tables.partition(number)
    }

    /// The partitions that have exactly this name. Nothing makes names unique.
    pub fn partitions_named(&self, name: &str) -> impl Iterator<Item = &Partition> {
        self.partitions().iter().filter(move |partition| partition.name().as_deref() == Some(name))
    }

    /// The partitions of this type.
    pub fn partitions_of_type(
        &self,
        wanted: impl Into<PartitionType>,
    ) -> impl Iterator<Item = &Partition> {
        let wanted = wanted.into();
        self.partitions().iter().filter(move |partition| partition.partition_type() == wanted)
    }

    /// The partitions with this id. Only a damaged GPT has more than one.
    pub fn partitions_with_id(&self, id: PartitionId) -> impl Iterator<Item = &Partition> {
        self.partitions().iter().filter(move |partition| partition.id() == id)
    }

    /// The runs of sectors that the table could give out and has not, in order.
    pub fn free_space(&self) -> Vec<Extent> {
        self.tables.free_space()
    }

    /// The device.
    pub fn device(&self) -> &D {
        &self.device.inner
    }

    /// Gives the device back.
    pub fn into_device(self) -> D {
        self.device.inner
    }
}

impl<D: AsRef<[u8]>> Disk<D> {
    /// A partition's bytes with no copy, where the disk is in memory.
    pub fn partition_bytes(&self, number: u32) -> Result<&[u8], Error> {
        let bytes = self.tables.bytes_in_memory(number)?;
        self.device().as_ref().get(bytes).ok_or(Error::NoSuchPartition(number))
    }
}

impl<D: AsMut<[u8]>> Disk<D> {
    /// A partition's bytes to change in place, where the disk is in memory.
    pub fn partition_bytes_mut(&mut self, number: u32) -> Result<&mut [u8], Error> {
        let bytes = self.tables.bytes_in_memory(number)?;
        self.device.inner.as_mut().get_mut(bytes).ok_or(Error::NoSuchPartition(number))
    }
}
