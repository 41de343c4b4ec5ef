//! Reads the values of options: sizes, starts, flags and ids.

use diskschema::block::{HumanSize, InvalidSize};
use diskschema::fat::Serial;
use diskschema::gpt::Flag;
use diskschema::{SectorSize, Uuid};

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (path, value) = text.split_once('=').ok_or("expected PATH=VALUE")?;
    Ok((path.trim().into(), value.into()))
}

pub fn flag(text: &str) -> Result<(String, Flag), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, as in priority=2")?;
    let flag = value.parse().map(Flag::Bool).or(value.parse().map(Flag::Number));
    Ok((name.trim().into(), flag.or(Err("the value is true, false or a number"))?))
}

pub fn offset(text: &str) -> Result<u64, String> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).map_err(|error| error.to_string()),
        None => text.parse().map(|HumanSize(bytes)| bytes).map_err(|error| error.to_string()),
    }
}

#[derive(Clone, Copy)]
pub enum NewSize {
    Exactly(u64),
    More(u64),
    Least,
}

pub fn new_size(text: &str) -> Result<NewSize, InvalidSize> {
    match text.strip_prefix('+') {
        _ if text == "min" => Ok(NewSize::Least),
        Some(more) => more.parse().map(|HumanSize(bytes)| NewSize::More(bytes)),
        None => text.parse().map(|HumanSize(bytes)| NewSize::Exactly(bytes)),
    }
}

/// A start or a size.
#[derive(Clone, Copy)]
pub enum Amount {
    Bytes(u64),
    /// Bytes too, by a number with no unit.
    Bare(u64),
    Sectors(u64),
    Max,
}

impl Amount {
    /// Nothing, for all that there is room for.
    pub fn bytes(self, sector_size: SectorSize) -> Option<u64> {
        match self {
            Self::Bytes(bytes) | Self::Bare(bytes) => Some(bytes),
            Self::Sectors(count) => Some(count.saturating_mul(sector_size.bytes())),
            Self::Max => None,
        }
    }
}

pub fn size(text: &str) -> Result<Amount, String> {
    match text.strip_suffix('s').map(str::parse) {
        _ if text == "max" => Ok(Amount::Max),
        _ if text.starts_with(['+', '-']) => {
            Err("give an absolute amount, with no `+` or `-`".into())
        }
        Some(Ok(count)) => Ok(Amount::Sectors(count)),
        _ => (text.parse().map(Amount::Bare))
            .or_else(|_| text.parse().map(|HumanSize(bytes)| Amount::Bytes(bytes)))
            .map_err(|error| format!("{error}, or sectors, as in 2048s")),
    }
}

pub fn serial(text: &str) -> Result<Serial, &'static str> {
    text.parse().or(Err("expected 8 hex digits, as in 1234-ABCD"))
}

pub fn guid(text: &str) -> Result<Uuid, &'static str> {
    match text.parse::<Uuid>() {
        Ok(guid) if guid.is_nil() => Err("systems treat the all-zero GUID as no id at all"),
        Ok(guid) => Ok(guid),
        Err(_) => Err("expected a GUID: 32 hex digits, in groups of 8, 4, 4, 4 and 12"),
    }
}

pub fn start(text: &str) -> Result<Amount, String> {
    match text.parse() {
        Ok(sector) => Ok(Amount::Sectors(sector)),
        Err(_) if text == "max" => Err("expected a sector, or a byte with a unit".into()),
        Err(_) => size(text),
    }
}
