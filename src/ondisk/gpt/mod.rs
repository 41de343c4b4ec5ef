//! GPT headers and entry arrays, with the caller's buffers and no allocator.
//!
//! ```
//! use diskschema::block::SectorIo;
//! use diskschema::gpt::{self, HeaderAt};
//!
//! # let image = std::fs::read("tests/fixtures/gpt-tiny.img")?;
//! let io = SectorIo::new(&image[..]);
//! let mut buffer = [0; 16 * 1024];
//! let table = gpt::read_copy(&io, HeaderAt::Primary, &mut buffer)?;
//! for (number, entry) in table.partitions() {
//!     println!("{number}: {} in {}", entry.name, entry.extent());
//! }
//! # assert_eq!(table.partitions().count(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
mod copy;
mod damage;
#[cfg(feature = "alloc")]
mod flags;

pub use array::{Entries, EntryArray};
#[cfg(feature = "disk")]
pub(crate) use copy::CopyState;
pub(crate) use copy::sound_header;
pub use copy::{TableCopy, check_header, read_copy};
pub use damage::{Damage, GptError};
#[cfg(feature = "alloc")]
pub use flags::Flag;

use crate::Record;
use crate::block::{BlockError, BlockIo, BlockWrite, Extent, Lba, SectorIo};
use crate::ondisk::types::{GptEntry, GptEntryHead, GptHeader, TypeAttributes};
use crate::runtime::record::expression::Pattern;
use crate::runtime::record::layout::Rule;

/// Where the primary header is, at any sector size.
pub const PRIMARY_LBA: Lba = Lba(1);

/// The largest entry array that is read, in bytes: 32,768 entries, as in libfdisk.
pub const MAX_ARRAY_SIZE: usize = 4 << 20;

/// Where the primary array is unless it was moved.
#[cfg(feature = "disk")]
pub(crate) const USUAL_ARRAY: Lba = Lba(PRIMARY_LBA.0 + 1);

/// What UEFI reserves for an entry array, in bytes, however few entries it has.
#[cfg(feature = "disk")]
pub(crate) const RESERVED_ARRAY: u64 = 16_384;

#[cfg(feature = "disk")]
pub(crate) fn reserve(sector_size: crate::SectorSize) -> crate::Sectors {
    crate::Sectors::holding(RESERVED_ARRAY, sector_size)
}

/// Which header to read or write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeaderAt {
    /// At [`PRIMARY_LBA`].
    Primary,
    /// In the device's last sector. On a disk that has grown, the backup is still where the
    /// primary's `alternate_lba` says.
    Backup,
    /// Anywhere else.
    Lba(Lba),
}

impl HeaderAt {
    fn on<D: BlockIo>(self, io: &SectorIo<D>) -> Lba {
        match self {
            Self::Primary => PRIMARY_LBA,
            Self::Backup => Lba(io.sectors().0.saturating_sub(1)),
            Self::Lba(lba) => lba,
        }
    }
}

/// Reads a header without validating it. `buffer` needs room for a sector, and then holds it.
pub fn read_header<D: BlockIo>(
    io: &SectorIo<D>,
    at: HeaderAt,
    buffer: &mut [u8],
) -> Result<GptHeader, BlockError<D::Error>> {
    io.read_record(at.on(io), buffer)
}

/// Writes a header as it is, and zeros over the rest of its sector. Bring its CRC up to date first,
/// with [`update_checksums`](Record::update_checksums). `buffer` needs room for a sector.
pub fn write_header<D: BlockWrite>(
    io: &mut SectorIo<D>,
    at: HeaderAt,
    header: &GptHeader,
    buffer: &mut [u8],
) -> Result<(), BlockError<D::Error>> {
    io.write_record(at.on(io), header, buffer)
}

impl GptHeader {
    /// The sectors that partitions may take.
    pub fn usable(&self) -> Extent {
        Extent::inclusive(Lba(self.first_usable_lba), Lba(self.last_usable_lba))
    }

    /// Whether it starts as a header does, valid or not.
    #[inline]
    pub(crate) fn has_signature(&self) -> bool {
        const SIGNATURES: &[Pattern<'_>] = match GptHeader::LAYOUT.field("signature").rule {
            Some(Rule::OneOf(patterns)) => patterns,
            _ => panic!("the schema lists the signatures"),
        };
        SIGNATURES.iter().any(|pattern| pattern.matches(&self.signature))
    }

    /// This header as the other copy would have it, but for the CRC: at its `alternate_lba`, with
    /// its array at `entries`.
    #[must_use]
    pub fn mirrored(mut self, entries: Lba) -> Self {
        core::mem::swap(&mut self.my_lba, &mut self.alternate_lba);
        self.entries_lba = entries.0;
        self
    }
}

impl GptEntry {
    /// Bits 48 to 63 of its attributes, as its type defines them.
    ///
    /// ```
    /// use diskschema::types::{GptEntry, GptType, TypeAttributes};
    ///
    /// let mut entry = GptEntry::default();
    /// entry.partition_type = GptType::CHROMEOS_KERNEL;
    /// let TypeAttributes::ChromeOs(mut kernel) = entry.type_attributes() else { panic!() };
    /// kernel.set_priority(2)?;
    /// entry.set_type_attributes(TypeAttributes::ChromeOs(kernel));
    /// assert_eq!(entry.attributes.type_specific(), 2);
    /// # Ok::<(), diskschema::record::OutOfRange>(())
    /// ```
    pub fn type_attributes(&self) -> TypeAttributes {
        GptEntryHead::from_prefix(&self.to_bytes()).unwrap_or_default().attributes
    }

    /// Sets those bits, whatever its type is.
    pub fn set_type_attributes(&mut self, attributes: TypeAttributes) {
        let mut bytes = self.to_bytes();
        let mut head = GptEntryHead::from_prefix(&bytes).unwrap_or_default();
        head.attributes = attributes;
        head.write_prefix(&mut bytes);
        *self = Self::from_bytes(&bytes);
    }

    /// Whether it could be, or have been, an entry of a disk of this size, and not other data.
    #[cfg(feature = "disk")]
    pub(crate) fn is_plausible(&self, disk: crate::Sectors) -> bool {
        let extent = self.extent();
        !self.unique_guid.is_nil()
            && !extent.is_empty()
            && extent.start > PRIMARY_LBA
            && extent.end().0 <= disk.0
    }

    /// Its sectors. There are none if it ends before it starts.
    #[inline]
    pub fn extent(&self) -> Extent {
        Extent::inclusive(Lba(self.first_lba), Lba(self.last_lba))
    }
}
