//! What is known of a volume of any format.

use alloc::string::String;
use core::fmt;

use crate::block::HumanSize;
use crate::block::pad::{Shown, pad};
use crate::runtime::record::{Escaped, Usage};

/// A volume's format, and what its first records say. It displays as a phrase such as
/// `ext4 "root" of 2 GiB`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VolumeInfo {
    /// The type, as blkid spells it, such as `vfat` or `crypto_LUKS`.
    pub type_name: &'static str,
    /// The name for people, such as `FAT32` or `LUKS2`.
    pub name: &'static str,
    /// What it is for.
    pub usage: Usage,
    /// The UUID or the serial number, as blkid spells it.
    pub uuid: Option<String>,
    /// The label. Wrap it in [`Escaped`] for a terminal.
    pub label: Option<String>,
    /// The bytes that it takes up, which may be more than there are.
    pub size: Option<u64>,
}

impl VolumeInfo {
    pub(crate) fn named(type_name: &'static str, name: &'static str, usage: Usage) -> Self {
        Self { type_name, name, usage, uuid: None, label: None, size: None }
    }
}

impl fmt::Display for VolumeInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = |f: &mut fmt::Formatter<'_>| {
            write!(f, "{}", Escaped(self.name))?;
            self.label.iter().try_for_each(|label| write!(f, " \"{}\"", Escaped(label)))?;
            self.size.iter().try_for_each(|&size| write!(f, " of {}", HumanSize(size)))
        };
        pad(f, Shown(parts))
    }
}
