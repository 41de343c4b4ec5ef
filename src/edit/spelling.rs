//! Types and ids, as people write them.

use alloc::format;
use alloc::string::String;
use core::str::FromStr;

use uuid::Uuid;

use crate::disk::probe;
use crate::disk::{DiskId, PartitionId, PartitionType, TableKind};
use crate::edit::plan::{EditError, invalid, shown};
use crate::ondisk::internal::SgdiskCode;
use crate::ondisk::table::equivalents;
use crate::ondisk::types::{GptType, MbrType};
use crate::runtime::record::support::{Member, Named};
use crate::runtime::record::{Format, Usage};

/// Each shortcut and alias, and what it means in an MBR and in a GPT.
const ALIASES: [(&str, &str, Option<MbrType>, Option<GptType>); 12] = [
    ("L", "linux", Some(MbrType::LINUX), Some(GptType::LINUX_FILESYSTEM)),
    ("S", "swap", Some(MbrType::LINUX_SWAP), Some(GptType::LINUX_SWAP)),
    ("U", "uefi", Some(MbrType::EFI_SYSTEM), Some(GptType::EFI_SYSTEM)),
    ("U", "efi", Some(MbrType::EFI_SYSTEM), Some(GptType::EFI_SYSTEM)),
    ("U", "esp", Some(MbrType::EFI_SYSTEM), Some(GptType::EFI_SYSTEM)),
    ("R", "raid", Some(MbrType::LINUX_RAID), Some(GptType::LINUX_RAID)),
    ("V", "lvm", Some(MbrType::LINUX_LVM), Some(GptType::LINUX_LVM)),
    ("H", "home", None, Some(GptType::LINUX_HOME)),
    ("E", "extended", Some(MbrType::EXTENDED), None),
    ("Ex", "extended", Some(MbrType::EXTENDED), None),
    ("X", "linuxex", Some(MbrType::LINUX_EXTENDED), None),
    ("X", "xbootldr", None, Some(GptType::LINUX_EXTENDED_BOOT)),
];

fn aliases(text: &str) -> impl Iterator<Item = (Option<MbrType>, Option<GptType>)> + '_ {
    let matching = ALIASES
        .into_iter()
        .filter(move |(short, long, ..)| *short == text || long.eq_ignore_ascii_case(text));
    matching.map(|(.., mbr, gpt)| (mbr, gpt))
}

fn letters(text: &str) -> impl Iterator<Item = char> + '_ {
    text.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase())
}

/// The value of the enum `T` that has this name, whatever its case and punctuation.
fn called<T: Named>(text: &str) -> Option<u128> {
    let is_meant = |title| letters(title).eq(letters(text));
    let by_title = T::MEMBERS.iter().find(|member| member.titles().any(is_meant));
    by_title
        .or_else(|| T::MEMBERS.iter().find(|member| is_meant(member.label)))
        .map(|member| member.value)
}

pub fn hex_digits(text: &str) -> &str {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text)
}

pub fn own_mbr(text: &str) -> Option<MbrType> {
    let sgdisk = || hex_digits(text).strip_suffix("00").filter(|byte| byte.len() == 2);
    (aliases(text).find_map(|(mbr, _)| mbr))
        .or_else(|| u8::from_str_radix(hex_digits(text), 16).ok().map(MbrType))
        .or_else(|| called::<MbrType>(text)?.try_into().ok().map(MbrType))
        // The codes of sgdisk that stand for an MBR type are that type, and two zeros.
        .or_else(|| {
            u8::from_str_radix(sgdisk()?, 16)
                .ok()
                .map(MbrType)
                .filter(|byte| equivalents::in_gpt(*byte).is_some())
        })
}

pub fn own_gpt(text: &str) -> Option<GptType> {
    let named = || called::<GptType>(text).or_else(|| called::<SgdiskCode>(hex_digits(text)));
    (aliases(text).find_map(|(_, gpt)| gpt))
        .or_else(|| text.parse().ok().or_else(|| named().map(Uuid::from_u128)).map(GptType))
}

/// A byte in hex, a name in any case, or one of sfdisk's aliases. It also takes whatever
/// [`GptType`] does, if an MBR has an equivalent of that.
impl FromStr for MbrType {
    type Err = EditError;

    fn from_str(text: &str) -> Result<Self, EditError> {
        own_mbr(text)
            .or_else(|| equivalents::in_mbr(own_gpt(text)?))
            .ok_or_else(|| no_mbr_type(text))
    }
}

/// A GUID, a name in any case, one of sfdisk's aliases, or one of sgdisk's codes, such as `8200`.
/// It also takes whatever [`MbrType`] does, if a GPT has an equivalent of that.
impl FromStr for GptType {
    type Err = EditError;

    fn from_str(text: &str) -> Result<Self, EditError> {
        own_gpt(text)
            .or_else(|| equivalents::in_gpt(own_mbr(text)?))
            .ok_or_else(|| no_gpt_type(text))
    }
}

pub fn no_mbr_type(text: &str) -> EditError {
    unknown::<MbrType>(text, "MBR", "a byte in hex, a name, or one of L, S, U, R, V and E")
}

pub fn no_gpt_type(text: &str) -> EditError {
    unknown::<GptType>(
        text,
        "GPT",
        "a GUID, a name, a code of sgdisk, or one of L, S, U, R, V and H",
    )
}

fn unknown<T: Named>(text: &str, table: &str, expected: &str) -> EditError {
    let is_file_system = |format: &Format<'_>| {
        format.usage() == Usage::Filesystem && format.type_name().eq_ignore_ascii_case(text)
    };
    let advice = match nearest(T::MEMBERS, text) {
        Some(name) => format!("did you mean `{name}`?"),
        None if probe::all(&[]).any(is_file_system) => {
            "that is a file system, not a partition type: use `linux` for Linux, or `0700` for \
             Windows"
                .into()
        }
        None => format!("expected {expected}"),
    };
    invalid!("{} is not a known {table} type; {advice}", shown(text))
}

#[cfg(feature = "std")]
fn nearest(members: &[Member<'static>], text: &str) -> Option<String> {
    let typed: String = letters(text).take(64).collect();
    let names =
        members.iter().map(|member| member.display).chain(ALIASES.map(|(_, long, ..)| long));
    let distance = |name: &'static str| {
        let own: String = letters(name).collect();
        let distance = strsim::osa_distance(&typed, &own);
        // A part of a name is a near miss too, though a further one than a slip of a key.
        let is_part = typed.len() >= 4 && own.contains(&typed);
        let near = Some(distance).filter(|&distance| distance <= typed.len() / 4);
        Some((near.or(is_part.then_some(usize::MAX))?, name))
    };
    let near: Vec<_> = names.filter_map(distance).collect();
    let (least, _) = near.iter().min()?;
    let mut tied: Vec<_> =
        near.iter().filter(|(distance, _)| distance == least).map(|(_, name)| *name).collect();
    // Linux has a root type for each of twenty processors.
    tied.sort_by_key(|name| {
        (!name.ends_with("(x86-64)") && !name.ends_with("(ARM-64)"), name.len())
    });
    tied.truncate(3);
    Some(tied.join("` or `"))
}

#[cfg(not(feature = "std"))]
fn nearest(_: &[Member<'_>], _: &str) -> Option<String> {
    None
}

impl PartitionType {
    /// Reads a type for this kind of table, as [`MbrType`] or [`GptType`] does.
    pub fn parse_for(table: TableKind, text: &str) -> Result<Self, EditError> {
        match table {
            TableKind::Mbr => text.parse().map(Self::Mbr),
            TableKind::Gpt => text.parse().map(Self::Gpt),
        }
    }
}

/// A GPT type, or else an MBR type. Where the table is known, use [`PartitionType::parse_for`].
impl FromStr for PartitionType {
    type Err = EditError;

    fn from_str(text: &str) -> Result<Self, EditError> {
        match own_mbr(text).filter(|_| own_gpt(text).is_none()) {
            Some(byte) => Ok(Self::Mbr(byte)),
            None => text.parse().map(Self::Gpt),
        }
    }
}

/// A GUID, or up to eight hex digits.
impl FromStr for DiskId {
    type Err = EditError;

    fn from_str(text: &str) -> Result<Self, EditError> {
        let number = || u32::from_str_radix(hex_digits(text), 16).ok().map(Self::Mbr);
        text.parse().ok().map(Self::Gpt).or_else(number).ok_or_else(|| {
            invalid!("{} is not an id; expected a GUID, or up to 8 hex digits", shown(text))
        })
    }
}

/// As it displays: a GUID, or an MBR's id and a number, such as `1badd15c-01`.
impl FromStr for PartitionId {
    type Err = EditError;

    fn from_str(text: &str) -> Result<Self, EditError> {
        let numbered = || {
            let (disk, number) = text.split_once('-')?;
            Some(Self::Mbr(
                u32::from_str_radix(disk, 16).ok()?,
                u32::from_str_radix(number, 16).ok()?,
            ))
        };
        text.parse().ok().map(Self::Gpt).or_else(numbered).ok_or_else(|| {
            invalid!(
                "{} is not a PARTUUID; expected a GUID, or one such as 1badd15c-01",
                shown(text)
            )
        })
    }
}
