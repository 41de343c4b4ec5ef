//! What is known of a volume of any format.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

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
    /// The partitions that it lists, by number, if it is a table such as a BSD disk label. A file
    /// system that starts with a table, in its first partition, has that table's.
    pub partitions: Option<Vec<InnerPartition>>,
}

/// A partition that a format lists, and not the disk's MBR or GPT. It can be read, but not edited.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InnerPartition {
    /// Its number in its own table.
    pub number: u32,
    /// Its first byte, counted from the disk's start.
    pub offset: u64,
    /// Its size in bytes.
    pub size: u64,
    /// Its type: text, the name of a value, or a number. Wrap it in [`Escaped`] for a terminal.
    pub type_name: Option<String>,
    /// Its name. Wrap it in [`Escaped`] for a terminal.
    pub name: Option<String>,
    /// The volume in it, which may list partitions in turn.
    pub volume: Option<VolumeInfo>,
    /// The byte of the disk where its table describes it.
    pub(crate) entry: u64,
}

impl InnerPartition {
    /// Its bytes on the disk.
    pub fn bytes(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.size)
    }
}

impl VolumeInfo {
    pub(crate) fn named(type_name: &'static str, name: &'static str, usage: Usage) -> Self {
        Self { type_name, name, usage, uuid: None, label: None, size: None, partitions: None }
    }

    /// Its partitions, each followed by those inside it, with what `--partition` calls them, such as
    /// `2.1`. `holder` is the number of the partition that this volume is in.
    pub fn all_partitions(&self, holder: Option<u32>) -> Vec<(String, &InnerPartition)> {
        let mut all = Vec::new();
        self.gather(&holder.map(|number| format!("{number}.")).unwrap_or_default(), &mut all);
        all
    }

    fn gather<'a>(&'a self, prefix: &str, all: &mut Vec<(String, &'a InnerPartition)>) {
        for partition in self.partitions.iter().flatten() {
            all.push((format!("{prefix}{}", partition.number), partition));
            if let Some(volume) = &partition.volume {
                volume.gather(&format!("{prefix}{}.", partition.number), all);
            }
        }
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
