//! A field's value as text. Different bytes always give different text.

use core::fmt::{self, Write};

use uuid::Uuid;

use super::crc32::crc32;
use super::escape::{Escaped, quoted, write_quoted};
use super::layout::{Kind, Member};
use super::oem::CodePage;
use super::place::Place;
use super::wire::Wire;
use super::{utf8, utf16};
use crate::block::is_zero;

/// The most bytes that are shown one by one.
const SHORT: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Value<'v> {
    pub kind: Kind<'v>,
    pub place: Place,
    pub hex: bool,
    pub record: &'v [u8],
}

impl<'v> Value<'v> {
    pub fn bytes(&self) -> &'v [u8] {
        &self.record[self.place.range()]
    }

    pub fn integer(&self) -> Option<i128> {
        match self.kind {
            Kind::Signed => Some(self.place.signed(self.record).into()),
            Kind::Enum(_) if self.guid().is_some() => None,
            Kind::Padding if self.place.bits.is_none() => None,
            Kind::Unsigned | Kind::Bool | Kind::Enum(_) | Kind::Padding => {
                Some(self.place.unsigned(self.record).into())
            }
            _ => None,
        }
    }

    pub fn guid(&self) -> Option<Uuid> {
        (matches!(self.kind, Kind::Guid | Kind::Enum(_)) && self.place.size == Uuid::WIDTH)
            .then(|| Uuid::decode(self.bytes(), self.place.order))
    }

    pub fn float(&self) -> f64 {
        match self.place.size {
            4 => f32::decode(self.bytes(), self.place.order).into(),
            _ => f64::decode(self.bytes(), self.place.order),
        }
    }

    /// The value of an enum, as its members hold it.
    pub fn number(&self) -> u128 {
        self.guid().map_or_else(|| self.place.unsigned(self.record).into(), |guid| guid.as_u128())
    }

    /// The text of a `Ns` field, if it is all printable ASCII before any closing NULs.
    pub fn ascii(&self) -> Option<&'v str> {
        let bytes = self.bytes();
        let text = &bytes[..=bytes.iter().rposition(|&byte| byte != 0)?];
        str::from_utf8(text)
            .ok()
            .filter(|text| text.bytes().all(|byte| matches!(byte, b' '..=b'~')))
    }

    /// The UTF-16 units before the first NUL.
    pub fn units(&self) -> impl Iterator<Item = u16> + use<'v> {
        utf16::units(self.bytes(), self.place.order)
    }

    pub fn write_integer(&self, value: i128, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.place.width().div_ceil(4) as usize;
        if (self.hex || matches!(self.kind, Kind::Enum(_))) && value >= 0 {
            write!(f, "0x{value:0digits$x}")
        } else {
            write!(f, "{value}")
        }
    }

    fn write_utf16(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for decoded in utf16::decode(self.units()) {
            match decoded {
                Ok(c) => quoted(c, f)?,
                Err(half) => write!(f, "\\u{{{half:x}}}")?,
            }
        }
        f.write_char('"')?;
        self.write_rest(2 * self.units().count(), f)
    }

    fn write_utf8(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = utf8::before_nul(self.bytes());
        f.write_char('"')?;
        for chunk in text.utf8_chunks() {
            chunk.valid().chars().try_for_each(|c| quoted(c, f))?;
            chunk.invalid().iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"))?;
        }
        f.write_char('"')?;
        self.write_rest(text.len(), f)
    }

    /// What follows a text of `length` bytes, unless it is all NULs.
    fn write_rest(&self, length: usize, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rest = &self.bytes()[length..];
        if is_zero(rest) { Ok(()) } else { write!(f, " then {}", Summary(rest)) }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.bytes();
        match (self.kind, self.integer()) {
            (Kind::Bool, Some(value @ 0..=1)) => write!(f, "{}", value == 1),
            (Kind::Bool, Some(value)) => write!(f, "true ({value})"),
            (Kind::Enum(members), _) => {
                write!(f, "{}", Number { value: self.number(), size: self.place.size })?;
                let name = Member::name_in_dump(members, self.number()).unwrap_or("unknown");
                write!(f, " ({})", Escaped(name))
            }
            (_, Some(value)) => self.write_integer(value, f),
            (Kind::Float, _) if self.float().is_nan() => write!(f, "NaN ({})", Summary(bytes)),
            (Kind::Float, _) if bytes.len() == 4 => write!(f, "{:?}", self.float() as f32),
            (Kind::Float, _) => write!(f, "{:?}", self.float()),
            (Kind::Guid, _) => write!(f, "{}", Number { value: self.number(), size: bytes.len() }),
            (Kind::Chars, _) => match self.ascii() {
                Some(text) => write_quoted(text.chars(), f),
                None => write!(f, "{}", Summary(bytes)),
            },
            (Kind::Oem, _) if !is_zero(bytes) => {
                write_quoted(bytes.iter().map(|&byte| CodePage::default().decode(byte)), f)
            }
            (Kind::Utf8, _) => self.write_utf8(f),
            (Kind::Utf16, _) => self.write_utf16(f),
            (Kind::Record(_), _) => f.write_str("unused, all zero"),
            _ => write!(f, "{}", Summary(bytes)),
        }
    }
}

/// The raw value of an enum: a GUID if it has 16 bytes, and otherwise hex.
pub(super) struct Number {
    pub value: u128,
    pub size: usize,
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.size {
            Uuid::WIDTH => write!(f, "{}", Uuid::from_u128(self.value)),
            size => write!(f, "0x{:0digits$x}", self.value, digits = 2 * size),
        }
    }
}

/// Bytes in hex, with a space between them.
pub(super) struct Hex<'b>(pub &'b [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(index, byte)| match index {
            0 => write!(f, "{byte:02x}"),
            _ => write!(f, " {byte:02x}"),
        })
    }
}

/// A run of bytes on one line. A long one is given by its CRC, which any changed byte changes.
pub(super) struct Summary<'b>(pub &'b [u8]);

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            bytes if bytes.len() <= SHORT => write!(f, "{}", Hex(bytes)),
            bytes @ [first, ..] if bytes.iter().all(|byte| byte == first) => {
                write!(f, "{} bytes, all {first:02x}", bytes.len())
            }
            bytes => {
                write!(
                    f,
                    "{} bytes, crc32 {:08x}, from {}",
                    bytes.len(),
                    crc32(bytes),
                    Hex(&bytes[..8])
                )
            }
        }
    }
}
