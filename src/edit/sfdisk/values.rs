//! How a script spells numbers, types, names and attributes.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use crate::block::HumanSize;
use crate::disk::TableKind;
pub(super) use crate::edit::plan::shown;
use crate::edit::plan::{EditError, invalid};
use crate::edit::spelling;
use crate::ondisk::types::{GptAttributes, GptType, MbrType};
use crate::runtime::record::{TextError, Utf16Text, utf16};

/// A start or a size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    /// Exact, in the script's own sector size.
    Sectors(u64),
    /// With a suffix. A size is then rounded, to align what follows.
    Bytes(u64),
}

impl Amount {
    pub fn number(self) -> u64 {
        let (Self::Sectors(number) | Self::Bytes(number)) = self;
        number
    }
}

/// As in C: `0x` is hex, and a leading 0 is octal.
pub fn count(text: &str) -> Option<u64> {
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&text[2..], 16),
        [b'0', _, ..] => (&text[1..], 8),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

pub fn amount(text: &str) -> Option<Amount> {
    if let Some(sectors) = count(text) {
        return Some(Amount::Sectors(sectors));
    }
    let (number, suffix) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
    let size: HumanSize = match count(number) {
        _ if suffix.is_empty() || suffix.eq_ignore_ascii_case("b") => return None,
        Some(whole) => format!("{whole}{suffix}").parse().ok()?,
        None => text.parse().ok().filter(|_| number.contains('.'))?,
    };
    Some(Amount::Bytes(size.0))
}

pub fn label(kind: TableKind) -> &'static str {
    if kind == TableKind::Gpt { "gpt" } else { "dos" }
}

/// A type of the other table is refused, since that hints at a wrong or a missing `label`.
pub fn mbr_type(text: Option<&str>) -> Result<MbrType, EditError> {
    let text = text.unwrap_or("L");
    spelling::own_mbr(text).ok_or_else(|| spelling::no_mbr_type(text))
}

pub fn gpt_type(text: Option<&str>) -> Result<GptType, EditError> {
    let text = text.unwrap_or("L");
    spelling::own_gpt(text).ok_or_else(|| spelling::no_gpt_type(text))
}

/// A name's bytes are UTF-8, but for half a surrogate pair, which sfdisk writes as three bytes too.
pub fn name(text: &str) -> Result<Utf16Text<36>, EditError> {
    let bytes = unescaped(text);
    let (mut units, mut rest) = (Vec::new(), &bytes[..]);
    while let Some(chunk) = rest.utf8_chunks().next() {
        units.extend(chunk.valid().encode_utf16());
        rest = match &rest[chunk.valid().len()..] {
            [] => &[],
            [0xed, high @ 0xa0..=0xbf, low @ 0x80..=0xbf, rest @ ..] => {
                units.push(0xd000 | u16::from(high & 0x3f) << 6 | u16::from(low & 0x3f));
                rest
            }
            _ => return Err(invalid!("the name {} is not UTF-8", shown(text))),
        };
    }
    let mut padded = *Utf16Text::default().as_units();
    let (length, capacity) = (units.len(), padded.len());
    let error = match padded.get_mut(..length) {
        None => TextError::TooLong { length, capacity },
        Some(_) if units.contains(&0) => TextError::Unrepresentable('\0'),
        Some(start) => {
            start.copy_from_slice(&units);
            return Ok(Utf16Text::from_units(padded));
        }
    };
    Err(invalid!("the name {} does not fit: {error}", shown(text)))
}

fn unescaped(text: &str) -> Vec<u8> {
    let mut parts = text.split("\\x");
    let mut bytes: Vec<u8> = parts.next().unwrap_or_default().into();
    for part in parts {
        let digits =
            part.get(..2).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"\\x".iter().chain(part.as_bytes())),
        }
    }
    bytes
}

/// The bytes that [`name`] reads back as this name.
pub fn name_bytes(name: &Utf16Text<36>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for decoded in utf16::decode(name.as_units().iter().copied()) {
        match decoded {
            Ok(c) => bytes.extend(c.encode_utf8(&mut [0; 4]).bytes()),
            Err(unit) => {
                bytes.extend([0xed, 0x80 | (unit >> 6 & 0x3f) as u8, 0x80 | (unit & 0x3f) as u8])
            }
        }
    }
    bytes
}

type Flag = (&'static str, fn(&GptAttributes) -> bool, fn(&mut GptAttributes, bool));

/// The attributes that have names, in the order of their bits.
const FLAGS: [Flag; 3] = [
    ("RequiredPartition", GptAttributes::required, GptAttributes::set_required),
    ("NoBlockIOProtocol", GptAttributes::no_block_io, GptAttributes::set_no_block_io),
    (
        "LegacyBIOSBootable",
        GptAttributes::legacy_bios_bootable,
        GptAttributes::set_legacy_bios_bootable,
    ),
];

/// How scripts number the bits of `type_specific`.
const TYPE_SPECIFIC: core::ops::Range<usize> = 48..64;

/// As a script spells them: `RequiredPartition`, `NoBlockIOProtocol`, `LegacyBIOSBootable`, and bits
/// from 48 to 63, with commas or spaces between.
impl core::str::FromStr for GptAttributes {
    type Err = EditError;

    fn from_str(text: &str) -> Result<Self, EditError> {
        let mut attributes = GptAttributes::default();
        for word in text
            .split(|c| c == ',' || crate::codegen::text_file::is_blank(c))
            .filter(|word| !word.is_empty())
        {
            // Old versions of sfdisk wrote it this way.
            let word = if word == "RequiredPartiton" { FLAGS[0].0 } else { word };
            let named = FLAGS.iter().position(|(name, ..)| name.eq_ignore_ascii_case(word));
            let prefixed =
                word.split_once(':').filter(|(prefix, _)| prefix.eq_ignore_ascii_case("GUID"));
            let digits = prefixed.map_or(word, |(_, digits)| digits);
            match named.or_else(|| bit_number(digits)) {
                Some(bit) if bit < FLAGS.len() => FLAGS[bit].2(&mut attributes, true),
                Some(bit) if TYPE_SPECIFIC.contains(&bit) => {
                    attributes.set_type_specific(
                        attributes.type_specific() | 1 << (bit - TYPE_SPECIFIC.start),
                    );
                }
                _ => {
                    let [(a, ..), (b, ..), (c, ..)] = FLAGS;
                    return Err(invalid!(
                        "{} is not an attribute; expected {a}, {b}, {c}, or a bit from 48 to 63",
                        shown(word)
                    ));
                }
            }
        }
        Ok(attributes)
    }
}

/// As in C, but a leading 0 is only a zero where octal would name no bit, as in `048`.
fn bit_number(text: &str) -> Option<usize> {
    let in_c = || usize::try_from(count(text)?).ok();
    in_c().filter(|bit| TYPE_SPECIFIC.contains(bit)).or_else(|| text.parse().ok()).or_else(in_c)
}

pub fn attributes_text(attributes: GptAttributes) -> String {
    let mut words: Vec<String> = FLAGS
        .iter()
        .filter(|(_, get, _)| get(&attributes))
        .map(|&(name, ..)| name.into())
        .collect();
    let is_set = |bit: &usize| attributes.type_specific() >> (bit - TYPE_SPECIFIC.start) & 1 == 1;
    let bits: Vec<_> = TYPE_SPECIFIC.filter(is_set).map(|bit| format!("{bit}")).collect();
    words.extend((!bits.is_empty()).then(|| format!("GUID:{}", bits.join(","))));
    words.join(" ")
}

/// `kept`, with the bits that a script can spell taken from `spelled`.
pub fn respelled(mut kept: GptAttributes, spelled: GptAttributes) -> GptAttributes {
    FLAGS.iter().for_each(|(_, get, set)| set(&mut kept, get(&spelled)));
    kept.set_type_specific(spelled.type_specific());
    kept
}
