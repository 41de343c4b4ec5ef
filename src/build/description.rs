//! What an image is to hold.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::mistakes::{Mistakes, Text};
use crate::block::{HumanSize, SectorSize};
use crate::codegen::text_file;
use crate::ondisk::gpt::Flag;

/// What an image is to hold. Read it from TOML by [`parse`](Self::parse), from any other format by
/// serde, or fill in its `Default`. Sizes, starts and types are spelled as on the command line.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Description {
    /// `gpt`, which is the default, or `mbr`.
    pub table: Option<String>,
    /// All ids follow from it. Without one they are random.
    pub seed: Option<u64>,
    /// Without one, the image is as small as its contents allow.
    pub size: Option<Amount>,
    /// Bytes outside the partitions.
    pub raw: Vec<Raw>,
    /// The partitions, in the order of the disk.
    pub partition: Vec<Part>,
    #[serde(skip)]
    pub(super) text: Option<Text>,
}

/// Bytes outside the partitions, such as a boot loader.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Raw {
    /// It is copied as it is.
    pub file: PathBuf,
    /// Its first byte. At 0, bytes 440 to 511 are left to the table.
    pub offset: Amount,
}

/// One partition of a [`Description`].
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Part {
    /// GPT only.
    pub name: Option<String>,
    /// By default `linux`, or for a FAT, the table's usual type for that.
    #[serde(rename = "type")]
    pub partition_type: Option<String>,
    /// `max` is the rest of an image that has a size. By default it fits what it holds.
    pub size: Option<Amount>,
    /// A sector, or a byte with a unit. By default it is the next MiB that is free.
    pub start: Option<Amount>,
    /// GPT only.
    pub uuid: Option<String>,
    /// An MBR's active flag, or a GPT's attribute for legacy BIOS boot.
    pub bootable: bool,
    /// Attributes by their labels, such as `priority`. GPT only.
    pub flags: BTreeMap<String, Flag>,
    /// By default the lowest that is free.
    pub number: Option<u32>,
    /// A new FAT volume in it.
    pub fat: Option<Fat>,
    /// An image to copy into it, which may be packed.
    pub image: Option<PathBuf>,
}

/// A new FAT volume.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Fat {
    /// Of 11 characters at most.
    pub label: Option<String>,
    /// The directory whose contents it gets.
    pub from: Option<PathBuf>,
    /// 12, 16 or 32. By default it goes by the partition's type and size.
    pub bits: Option<u8>,
}

/// A size or a place.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    untagged,
    expecting = "expected a whole number, or one with a unit in quotes, as in \"64M\""
)]
pub enum Amount {
    /// Bytes, or for a partition's start, a sector.
    Number(u64),
    /// Such as `64M` or `2048s`.
    Text(String),
}

impl Default for Amount {
    fn default() -> Self {
        Self::Number(0)
    }
}

pub(super) const SECTOR: u64 = SectorSize::B512.bytes();

impl Amount {
    pub(super) fn is_max(&self) -> bool {
        matches!(self, Self::Text(text) if text == "max")
    }

    /// A number with no unit counts in this one.
    pub(super) fn bytes(&self, unit: u64) -> Result<u64, String> {
        let bytes = match self {
            Self::Number(number) => number.checked_mul(unit),
            Self::Text(text) => {
                match (text.parse::<u64>(), text.strip_suffix('s').map(str::parse::<u64>)) {
                    (Ok(number), _) => number.checked_mul(unit),
                    (_, Some(Ok(sectors))) => sectors.checked_mul(SECTOR),
                    _ => {
                        match text.strip_prefix("0x").map(|digits| u64::from_str_radix(digits, 16))
                        {
                            Some(Ok(number)) => number.checked_mul(unit),
                            _ => Some(
                                text.parse::<HumanSize>()
                                    .map_err(|it| format!("{it}, or sectors, as in 2048s"))?
                                    .0,
                            ),
                        }
                    }
                }
            }
        };
        // Far more than any file system takes, and small enough to add up.
        bytes.filter(|&bytes| bytes < 1 << 56).ok_or("this is too large for an image".into())
    }
}

impl Description {
    /// Reads TOML, in UTF-8 or UTF-16. Its mistakes, and those of [`plan`](Self::plan), are shown at
    /// their lines, under this `name`.
    pub fn parse(name: &str, toml: impl AsRef<[u8]>) -> Result<Self, Mistakes> {
        let text = Text::new(name, &text_file::decode(toml.as_ref()));
        match toml::from_str::<Self>(&text.toml) {
            Ok(description) => Ok(Self { text: Some(text), ..description }),
            Err(error) => Err(Mistakes::of_toml(text, &error)),
        }
    }

    /// The files that it copies whole, where its paths count from `folder`.
    pub fn files(&self, folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
        let images = self.partition.iter().flat_map(|part| &part.image);
        self.raw.iter().map(|raw| &raw.file).chain(images).map(move |it| folder.as_ref().join(it))
    }
}
