//! One partition's line: named fields, or `start, size, type, bootable`.

use alloc::string::String;

use uuid::Uuid;

use super::values::{self, Amount, shown};
use crate::codegen::text_file::is_blank;
use crate::edit::plan::{EditError, invalid};
use crate::ondisk::types::GptAttributes;
use crate::runtime::record::Utf16Text;

const FIELDS: [&str; 7] = ["start", "size", "type", "id", "uuid", "name", "attrs"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line {
    pub number: Option<u32>,
    pub start: Option<Amount>,
    pub size: Option<Amount>,
    /// The signs before the start and the size, which count in a change to one partition.
    pub signs: [Option<Sign>; 2],
    /// Its meaning depends on the label.
    pub partition_type: Option<String>,
    pub is_bootable: bool,
    /// `-` in place of `*`.
    pub clears_bootable: bool,
    pub uuid: Option<Uuid>,
    pub name: Option<Utf16Text<36>>,
    pub attributes: Option<GptAttributes>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    Plus,
    Minus,
}

pub fn parse(text: &str) -> Result<Line, EditError> {
    if text.contains(char::REPLACEMENT_CHARACTER) {
        return Err(invalid!("a byte here is not UTF-8; save the script as UTF-8"));
    }
    if text.contains('=') { named(text) } else { positional(text) }
}

fn is_separator(c: char) -> bool {
    is_blank(c) || c == ',' || c == ';'
}

/// Takes a word, or a string in quotes, and then one separator with the blanks around it.
fn take<'a>(rest: &mut &'a str) -> Result<&'a str, EditError> {
    let text = rest.trim_start_matches(is_blank);
    let (value, after) = match text.strip_prefix('"') {
        Some(quoted) => quoted
            .split_once('"')
            .ok_or_else(|| invalid!("the quote in {} is never closed", shown(text)))?,
        None if text.starts_with(['“', '”', '„', '‘', '\'']) => {
            return Err(invalid!("{} needs plain double quotes", shown(text)));
        }
        None => text.split_at(text.find(is_separator).unwrap_or(text.len())),
    };
    let after = after.trim_start_matches(is_blank);
    *rest = after.strip_prefix([',', ';']).unwrap_or(after).trim_start_matches(is_blank);
    Ok(value)
}

fn positional(mut rest: &str) -> Result<Line, EditError> {
    let mut line = Line::default();
    for field in ["start", "size", "type"] {
        line.set(field, take(&mut rest)?)?;
    }
    match take(&mut rest)? {
        "*" | "+" => line.is_bootable = true,
        "-" => line.clears_bootable = true,
        "" => {}
        other => return Err(invalid!("expected `*` or `-` for bootable, found {}", shown(other))),
    }
    if !rest.trim_matches(is_separator).is_empty() {
        return Err(invalid!("{} is left over after start, size, type and bootable", shown(rest)));
    }
    Ok(line)
}

fn named(text: &str) -> Result<Line, EditError> {
    let mut line = Line::default();
    let node_end = node_end(text);
    if let Some(end) = node_end {
        line.number = Some(number_in(text[..end].trim_end_matches(is_blank))?);
    }
    let mut rest = node_end.map_or(text, |end| &text[end + 1..]).trim_start_matches(is_separator);
    let mut seen = [false; FIELDS.len()];
    while !rest.is_empty() {
        let (key, after) =
            rest.split_at(rest.find(|c| is_separator(c) || c == '=').unwrap_or(rest.len()));
        let field = FIELDS.iter().position(|field| field.eq_ignore_ascii_case(key));
        rest = after;
        match (field, after.trim_start_matches(is_blank).strip_prefix('=')) {
            (Some(field), Some(_)) if seen[field] => {
                return Err(invalid!("`{}` is given twice", FIELDS[field]));
            }
            (Some(field), Some(value)) => {
                (rest, seen[field]) = (value, true);
                line.set(FIELDS[field], take(&mut rest)?)?;
            }
            (None, None) if key.eq_ignore_ascii_case("bootable") => line.is_bootable = true,
            _ => {
                return Err(invalid!(
                    "unknown field {}; expected start=, size=, type=, uuid=, name=, attrs= or \
                     bootable, with quotes around a value that has spaces",
                    shown(key)
                ));
            }
        }
        rest = rest.trim_start_matches(is_separator);
    }
    Ok(line)
}

/// The number that a partition's device name ends with.
pub fn number_in(node: &str) -> Result<u32, EditError> {
    let digits = &node[node.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
    let number = digits.parse().ok().filter(|&number| number > 0);
    number.ok_or_else(|| invalid!("{} does not end with a partition's number", shown(node)))
}

/// The colon after the device's name, which may itself have colons and equals signs.
fn node_end(text: &str) -> Option<usize> {
    let unquoted = text.split('"').next().unwrap_or_default();
    unquoted.find(" : ").map(|at| at + 1).or_else(|| unquoted[..unquoted.find('=')?].rfind(':'))
}

impl Line {
    /// Fails if it needs a partition to count from.
    pub fn check_absolute(&self) -> Result<(), EditError> {
        match self.signs.contains(&Some(Sign::Minus)) {
            true => Err(invalid!(
                "a negative start or size, as in `-1M`, is allowed only in a script that changes \
                 one partition"
            )),
            false => Ok(()),
        }
    }

    pub fn set(&mut self, field: &str, value: &str) -> Result<(), EditError> {
        let wrong =
            |expected: &str| invalid!("the {field} is {}, expected {expected}", shown(value));
        let amount = || {
            let amount = values::amount(value.strip_prefix(['+', '-']).unwrap_or(value));
            amount.ok_or_else(|| wrong("a number of sectors, or of bytes as in 512MiB"))
        };
        let sign = match value.as_bytes() {
            [b'+', ..] => Some(Sign::Plus),
            [b'-', _, ..] => Some(Sign::Minus),
            _ => None,
        };
        if let Some(index) = ["start", "size"].iter().position(|own| *own == field) {
            self.signs[index] = sign;
        }
        match (field, value) {
            ("name", name) => self.name = Some(values::name(name)?),
            (_, "" | "-") | ("start" | "size", "+") => {}
            ("start", _) => self.start = Some(amount()?),
            ("size", _) => self.size = Some(amount()?),
            ("uuid", _) => self.uuid = Some(value.parse().map_err(|_| wrong("a GUID"))?),
            ("attrs", _) => self.attributes = Some(value.parse()?),
            _ => self.partition_type = Some(value.into()),
        }
        Ok(())
    }
}
