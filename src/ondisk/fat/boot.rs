//! What a boot sector says of itself.

use core::fmt;
use core::num::ParseIntError;
use core::str::FromStr;

use crate::block::pad::pad;
use crate::ondisk::types::{BootSector, BootTail, Ebpb, EbpbSignature, Fat32Bpb};
use crate::runtime::record::OemText;

/// A volume's serial number. It displays as `1234-ABCD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Serial(
    /// The number in the boot sector.
    pub u32,
);

impl fmt::Display for Serial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        pad(f, format_args!("{:04X}-{:04X}", self.0 >> 16, self.0 & 0xffff))
    }
}

impl FromStr for Serial {
    type Err = ParseIntError;

    /// Reads eight hex digits at most, with or without the dash.
    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        match text.split_once('-') {
            Some((high, low)) => {
                let [high, low] =
                    [high, low].map(|half| u16::from_str_radix(half, 16).map(u32::from));
                Ok(Self(high? << 16 | low?))
            }
            None => u32::from_str_radix(text, 16).map(Self),
        }
    }
}

impl BootSector {
    /// The FAT32 extension of the BPB, if this is FAT32.
    pub fn fat32(&self) -> Option<&Fat32Bpb> {
        match &self.tail {
            BootTail::Fat32(tail) => Some(&tail.bpb),
            BootTail::Fat16(_) => None,
        }
    }

    /// The serial number, unless the sector is so old that it has boot code there.
    pub fn serial(&self) -> Option<Serial> {
        self.present_ebpb().map(|ebpb| Serial(ebpb.serial))
    }

    /// The boot sector's copy of the label, if it has one other than `NO NAME`. Systems show the
    /// label in the root directory, which may differ.
    pub fn label(&self) -> Option<OemText<11>> {
        let ebpb = self.present_ebpb().filter(|ebpb| ebpb.signature == EbpbSignature::FULL)?;
        let unnamed = Ebpb::default().label;
        let is_unnamed = ebpb.label.chars(Default::default()).eq(unnamed.chars(Default::default()));
        (!ebpb.label.is_empty() && !is_unnamed).then_some(ebpb.label)
    }

    /// Whether the boot sector marks the volume as not cleanly unmounted. The FAT has such a
    /// flag too.
    pub fn is_dirty(&self) -> bool {
        self.present_ebpb().is_some_and(|ebpb| ebpb.state.dirty())
    }

    /// The bytes where an extended BPB would be, whatever they hold.
    pub(crate) fn ebpb(&self) -> &Ebpb {
        match &self.tail {
            BootTail::Fat32(tail) => &tail.ebpb,
            BootTail::Fat16(tail) => &tail.ebpb,
        }
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn ebpb_mut(&mut self) -> &mut Ebpb {
        match &mut self.tail {
            BootTail::Fat32(tail) => &mut tail.ebpb,
            BootTail::Fat16(tail) => &mut tail.ebpb,
        }
    }

    /// Where the BPB and its extensions are: all between the name and the boot code.
    #[cfg(feature = "alloc")]
    pub(crate) fn parameter_bytes(&self) -> core::ops::Range<u64> {
        use crate::Record;
        use crate::ondisk::types::{Fat16Tail, Fat32Tail};
        let tail = if self.fat32().is_some() { Fat32Tail::LAYOUT } else { Fat16Tail::LAYOUT };
        Self::LAYOUT.offset_of("bpb")..Self::LAYOUT.offset_of("tail") + tail.offset_of("boot_code")
    }

    /// FAT32 is younger than the extended BPB, and so always has one.
    fn present_ebpb(&self) -> Option<&Ebpb> {
        Some(self.ebpb()).filter(|ebpb| self.fat32().is_some() || ebpb.signature.name().is_some())
    }
}
