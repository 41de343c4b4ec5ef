//! A format's label and UUID as text, and the types and names of its partitions.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;

use uuid::Uuid;

use crate::codegen::program::Encoding;
use crate::ondisk::fat::Serial;
use crate::runtime::record::area::Frame;
use crate::runtime::record::expression::{Bytes, Expression};
use crate::runtime::record::layout::{Kind, Member, Shown};
use crate::runtime::record::place::ByteOrder;
use crate::runtime::record::{CodePage, Format, utf16};

/// The most bytes of one part that are read.
const LONGEST: u64 = 1024;

enum Part {
    /// With its size in bytes.
    Number(u128, usize),
    Text(String),
}

/// Its parts, joined. A blank label is none.
pub fn label(format: &Format<'_>, frame: Frame<'_>) -> Option<String> {
    // They are joined as UTF-16, since one may end in the middle of a surrogate pair.
    let parts = format.label.iter().filter_map(|(value, encoding)| {
        bytes(value, *encoding, frame, None).map(|(bytes, encoding)| units(&bytes, encoding))
    });
    let label: String = utf16::chars(parts.flatten()).collect();
    Some(label.trim_end().to_string()).filter(|label| !label.is_empty())
}

/// A UUID of zeros is none.
pub fn uuid(format: &Format<'_>, frame: Frame<'_>) -> Option<String> {
    let parts: Vec<_> =
        format.uuid.iter().filter_map(|(value, encoding)| part(value, *encoding, frame)).collect();
    let spelled = |part: &Part| match (part, format.spelling) {
        (Part::Text(text), _) => text.trim_end().into(),
        (Part::Number(number, _), Some("")) => number.to_string(),
        (&Part::Number(number, 4), None) => Serial(number as u32).to_string(),
        (&Part::Number(number, 8), None) => format!("{number:016X}"),
        (&Part::Number(number, 16), None) => Uuid::from_u128(number).to_string(),
        (Part::Number(number, size), _) => format!("{number:0digits$x}", digits = 2 * size),
    };
    let text: String = parts.iter().map(spelled).collect();
    let mut characters = text.chars();
    let is_set = text.contains(|c| c != '0' && c != '-');
    match format.spelling.filter(|pattern| !pattern.is_empty()) {
        Some(pattern) => {
            pattern.chars().map(|c| if c == '#' { characters.next() } else { Some(c) }).collect()
        }
        None => Some(text.clone()),
    }
    .filter(|_| is_set)
}

fn part(value: &Expression<'_>, encoding: Encoding, frame: Frame<'_>) -> Option<Part> {
    if let Encoding::Number(size) = encoding {
        return Some(Part::Number(value.number(frame)?.into(), size.into()));
    }
    let (bytes, encoding) = bytes(value, encoding, frame, None)?;
    Some(match (encoding, <[u8; 16]>::try_from(&bytes[..])) {
        (Encoding::Guid(Some(false)), Ok(guid)) => {
            Part::Number(Uuid::from_bytes_le(guid).as_u128(), 16)
        }
        (Encoding::Guid(Some(true)) | Encoding::Bytes, Ok(guid)) => {
            Part::Number(u128::from_be_bytes(guid), 16)
        }
        // As the serial numbers of FAT and NTFS are.
        (Encoding::Bytes, _) if matches!(bytes.len(), 4 | 8) => Part::Number(
            bytes.iter().rfold(0, |number, &byte| number << 8 | u128::from(byte)),
            bytes.len(),
        ),
        (Encoding::Bytes, _) => {
            Part::Text(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
        }
        _ => Part::Text(utf16::chars(units(&bytes, encoding).into_iter()).collect()),
    })
}

/// The type or the name of the partition that `element` describes. A blank one is none.
pub fn shown(shown: &Shown<'_>, frame: Frame<'_>, element: Option<&Bytes>) -> Option<String> {
    let named = |value, plain: String| match shown.names {
        Kind::Enum(members) => Member::find(members, value).map_or(plain, |it| it.display.into()),
        _ => plain,
    };
    if let Encoding::Number(_) = shown.encoding {
        let number = shown.value.number_for(frame, element)?;
        return Some(named(number.into(), number.to_string()));
    }
    let (bytes, encoding) = bytes(&shown.value, shown.encoding, frame, element)?;
    if let Encoding::Guid(is_big) = encoding {
        let read = if is_big == Some(true) { Uuid::from_bytes } else { Uuid::from_bytes_le };
        let guid = read(bytes.try_into().ok()?);
        return Some(named(guid.as_u128(), guid.to_string()));
    }
    let text: String = utf16::chars(units(&bytes, encoding).into_iter()).collect();
    Some(text.trim_end().to_string()).filter(|text| !text.is_empty())
}

/// Its bytes, and `encoding` with the byte order that their record chose.
fn bytes(
    value: &Expression<'_>,
    encoding: Encoding,
    frame: Frame<'_>,
    element: Option<&Bytes>,
) -> Option<(Vec<u8>, Encoding)> {
    let place = value.bytes_for(frame, element)?;
    let encoding = match encoding {
        Encoding::Guid(None) => Encoding::Guid(Some(place.is_big)),
        Encoding::Utf16(None) => Encoding::Utf16(Some(place.is_big)),
        known => known,
    };
    let mut bytes = vec![0; place.size.min(LONGEST) as usize];
    frame.area?.1(place.at, &mut bytes).map(|()| (bytes, encoding))
}

/// The text as UTF-16, as far as the first NUL.
fn units(bytes: &[u8], encoding: Encoding) -> Vec<u16> {
    let narrow = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    let latin1 = || narrow.iter().copied().map(char::from).collect();
    let text: String = match encoding {
        Encoding::Utf16(Some(false)) => return utf16::units(bytes, ByteOrder::Little).collect(),
        Encoding::Utf16(Some(true)) => return utf16::units(bytes, ByteOrder::Big).collect(),
        Encoding::Oem => narrow.iter().map(|&byte| CodePage::default().decode(byte)).collect(),
        Encoding::Latin1 => latin1(),
        Encoding::Bytes if str::from_utf8(narrow).is_err() => latin1(),
        _ => String::from_utf8_lossy(narrow).into(),
    };
    text.encode_utf16().collect()
}
