//! Sets a field by its dump path, from text.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use uuid::Uuid;

use super::area::{Fetch, Frame};
use super::escape::Escaped;
use super::layout::{Kind, Member, Rule};
use super::oem::{self, CodePage};
use super::place::Place;
use super::section::{Line, Section, Verdict};
use super::violation::Violation;
use super::walk::Unused;
use super::wire::Wire;
use super::{update, utf8, utf16};

/// Why a field cannot be set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetError {
    /// No field has that path.
    NoSuchField,
    /// The field is a checksum, and follows from the others.
    Computed,
    /// The text is no value of the field. This says what is.
    BadValue(String),
    /// Fields in several places have that path.
    Ambiguous,
}

impl fmt::Display for SetError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoSuchField => f.write_str("no field has this path; a dump lists the paths"),
            Self::Computed => f.write_str(
                "it is a checksum, which is recomputed whenever a field that it covers is set",
            ),
            Self::Ambiguous => f.write_str(
                "fields in several places have this path; rename a format or a link in your schema",
            ),
            Self::BadValue(expected) => f.write_str(expected),
        }
    }
}

impl core::error::Error for SetError {}

impl<'a> Section<'a> {
    /// Takes it that the checksums over links hold, as they will once the record is written.
    pub fn assume_checksums(&mut self) {
        let fields = self.layout().into_iter().flat_map(|layout| layout.fields());
        let checksums = fields
            .filter(|field| field.needs_area() && matches!(field.rule, Some(Rule::Checksum(_))));
        self.verdicts =
            checksums.map(|field| ((field.offset(), 0), Verdict::ChecksumHolds)).collect();
    }

    /// Renews all the checksums of a single record, whether they held or not.
    pub fn update_checksums(&mut self, area: Fetch<'_>) -> Result<(), Violation<'a>> {
        let Some(layout) = self.layout() else { return Ok(()) };
        let (record, following) = self.bytes.split_at_mut(layout.size());
        let area = self.location.map(|location| (location, area));
        update::checksums(layout, record, Frame { area, ..Frame::alone(&[], following) })
    }

    /// Sets the field at `path`, and leaves checksums as they are.
    pub fn set(&mut self, path: &str, text: &str) -> Result<(), SetError> {
        let index = match self.stride {
            Some(_) => index_after(path, &self.path).ok_or(SetError::NoSuchField)?,
            None => 0,
        };
        let record = self.records().nth(index).ok_or(SetError::NoSuchField)?;
        let find = |line: &Line<'_, '_>| {
            let leaf = line.leaf;
            if leaf.path.to_string() != path {
                Ok(())
            } else if is_computed(line) {
                Err(Err(SetError::Computed))
            } else {
                let mut bytes = leaf.value().bytes().to_vec();
                let stored = store(leaf.kind, Place { offset: 0, ..leaf.place }, &mut bytes, text);
                Err(stored.map(|()| (leaf.offset(), bytes)).map_err(SetError::BadValue))
            }
        };
        let found = self.lines_of(index, record, Unused::Listed, find).err();
        let (offset, bytes) = found.ok_or(SetError::NoSuchField)??;
        self.bytes[offset..][..bytes.len()].copy_from_slice(&bytes);
        Ok(())
    }
}

/// A checksum that does not apply, or whose link was not followed, is a field like any other.
fn is_computed(line: &Line<'_, '_>) -> bool {
    matches!(line.leaf.field.rule, Some(Rule::Checksum(..))) && line.verdicts().next().is_some()
}

fn index_after(path: &str, array: &str) -> Option<usize> {
    path.strip_prefix(array)?.strip_prefix('[')?.split_once(']')?.0.parse().ok()
}

/// `bytes` are the field's own. The error says what would have been a value.
fn store(kind: Kind<'_>, place: Place, bytes: &mut [u8], text: &str) -> Result<(), String> {
    let is_guid = place.size == Uuid::WIDTH;
    match kind {
        Kind::Enum(members) if is_guid => {
            let guid = member(members, text).map(Uuid::from_u128).or_else(|| text.parse().ok());
            guid.ok_or("expected a GUID, or the name of one")?.encode(bytes, place.order);
        }
        Kind::Enum(members) => match member(members, text) {
            Some(value) => place.store(bytes, value as u64),
            // Tools print such codes in hex with no prefix, and 83 is not 0x83.
            None if text.parse::<u64>().is_ok_and(|decimal| decimal > 9) => {
                return Err(format!("{text} could be hex or decimal; write it in hex, after 0x"));
            }
            None => integer(kind, place, bytes, text).map_err(|_| {
                format!("expected a name, or a code of {} bits after 0x", place.width())
            })?,
        },
        Kind::Guid => {
            text.parse::<Uuid>().map_err(|_| "expected a GUID")?.encode(bytes, place.order)
        }
        Kind::Bool if matches!(text, "true" | "false") => {
            place.store(bytes, (text == "true").into())
        }
        Kind::Bool => integer(kind, place, bytes, text).map_err(|_| "expected true or false")?,
        Kind::Unsigned | Kind::Signed => integer(kind, place, bytes, text)?,
        Kind::Padding if place.bits.is_some() => integer(kind, place, bytes, text)?,
        Kind::Float if place.size == 4 => {
            text.parse::<f32>().map_err(|_| "expected a number")?.encode(bytes, place.order);
        }
        Kind::Float => {
            text.parse::<f64>().map_err(|_| "expected a number")?.encode(bytes, place.order)
        }
        Kind::Oem => {
            oem::fill(bytes, &unquoted(text)?, CodePage::default()).map_err(|e| e.to_string())?
        }
        Kind::Utf8 => utf8::fill(bytes, &unquoted(text)?).map_err(|error| error.to_string())?,
        Kind::Utf16 => {
            let text = unquoted(text)?;
            let units = utf16::padded(&text, bytes.len() / 2).map_err(|error| error.to_string())?;
            bytes
                .chunks_exact_mut(2)
                .zip(units)
                .for_each(|(two, unit)| unit.encode(two, place.order));
        }
        _ => raw(kind, bytes, text)?,
    }
    Ok(())
}

fn member(members: &[Member<'_>], text: &str) -> Option<u128> {
    let is_called = |name: &str| name.eq_ignore_ascii_case(text);
    members.iter().find(|it| is_called(it.label) || it.titles().any(is_called)).map(|it| it.value)
}

fn integer(kind: Kind<'_>, place: Place, bytes: &mut [u8], text: &str) -> Result<(), String> {
    let count = 1_i128 << place.width();
    let allowed = if kind == Kind::Signed { -count / 2..count / 2 } else { 0..count };
    let value = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => i128::from_str_radix(digits, 16),
        None => text.parse(),
    };
    let value = value.ok().filter(|value| allowed.contains(value)).ok_or_else(|| {
        format!(
            "expected a number from {} to {}, in decimal or after 0x",
            allowed.start,
            allowed.end - 1
        )
    })?;
    place.store(bytes, value as u64);
    Ok(())
}

/// Every byte in hex, or for `Ns`, text that NULs complete.
fn raw(kind: Kind<'_>, bytes: &mut [u8], text: &str) -> Result<(), String> {
    let digits: Option<Vec<_>> =
        text.chars().filter(|&c| c != ' ').map(|c| c.to_digit(16)).collect();
    let value: Vec<u8> = match digits.filter(|digits| digits.len() == 2 * bytes.len()) {
        Some(digits) => digits.chunks_exact(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect(),
        None if kind == Kind::Chars => unquoted(text)?.into_bytes(),
        None => {
            return Err(format!("expected all {} bytes in hex, such as `eb 3c 90`", bytes.len()));
        }
    };
    if value.len() > bytes.len() {
        return Err(format!(
            "the text takes {} bytes, and the field holds {}",
            value.len(),
            bytes.len()
        ));
    }
    bytes.fill(0);
    bytes[..value.len()].copy_from_slice(&value);
    Ok(())
}

/// Plain text as it is, and text in double quotes as a dump writes it.
fn unquoted(text: &str) -> Result<String, String> {
    let Some(mut rest) = text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) else {
        return Ok(text.into());
    };
    let mut plain = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let (c, after) =
            unescape(escape).ok_or_else(|| format!("unknown escape in {}", Escaped(text)))?;
        plain.push_str(before);
        plain.push(c);
        rest = after;
    }
    Ok(plain + rest)
}

fn unescape(escape: &str) -> Option<(char, &str)> {
    if let Some(code) = escape.strip_prefix("u{") {
        let (digits, rest) = code.split_once('}')?;
        return Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest));
    }
    let escapes = [('\\', '\\'), ('"', '"'), ('0', '\0'), ('t', '\t'), ('n', '\n'), ('r', '\r')];
    escapes.into_iter().find_map(|(letter, c)| Some((c, escape.strip_prefix(letter)?)))
}
