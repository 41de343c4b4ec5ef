//! Long names, and the short ones of eight and three characters that every file has too.

use std::collections::{HashMap, HashSet};

use crate::ondisk::types::{DirEntry, LongNameEntry};
use crate::runtime::link::{Placed, Site};
use crate::runtime::record::{CodePage, OemText, Utf16Text, utf16};

const MAX_UNITS: usize = 255;
const PART_UNITS: usize = 13;
/// The characters in a short name's base. The rest are its extension.
const BASE: usize = 8;
/// The case flags by which the base and the extension show in small letters.
const SMALL: [u8; 2] = [0x08, 0x10];

pub const DOTS: [OemText<11>; 2] =
    [OemText::from_bytes(*b".          "), OemText::from_bytes(*b"..         ")];

pub fn is_dots(entry: &DirEntry) -> bool {
    entry.attributes.directory() && DOTS.contains(&entry.name)
}

/// What two names that FAT takes for the same have in common. As in Windows, a letter counts as
/// its capital if that is one letter too.
pub fn key(name: &str) -> String {
    let capital = |letter: char| {
        let mut capitals = letter.to_uppercase();
        capitals.next().filter(|_| capitals.len() == 0 && letter.len_utf16() == 1)
    };
    name.chars().map(|letter| capital(letter).unwrap_or(letter)).collect()
}

/// Why FAT cannot hold this name, if it cannot.
pub fn refusal(name: &str) -> Option<String> {
    match name.chars().find(|&it| it < ' ' || "\"*/:<>?\\|\u{ffff}".contains(it)) {
        Some(it) => Some(format!("a name cannot have {it:?} in it")),
        None if name.is_empty() => Some("a name cannot be empty".into()),
        None if name.ends_with(['.', ' ']) => Some("a name cannot end in a dot or a space".into()),
        None if name.encode_utf16().count() > MAX_UNITS => {
            Some(format!("a name cannot have more than {MAX_UNITS} characters"))
        }
        None => None,
    }
}

/// The short name of an entry, as systems show it.
pub fn short(entry: &DirEntry) -> String {
    let name = entry.unescaped_name();
    let (base, extension) = name.as_bytes().split_at(BASE);
    let [base, extension] = [(base, SMALL[0]), (extension, SMALL[1])].map(|(bytes, small)| {
        let text: String = bytes.iter().map(|&byte| CodePage::default().decode(byte)).collect();
        let text = text.trim_end_matches(' ');
        if entry.case_flags & small == 0 { text.into() } else { text.to_lowercase() }
    });
    if extension.is_empty() { base } else { format!("{base}.{extension}") }
}

/// The name that these parts spell, if they are all there and belong to this entry.
pub fn long(parts: &[LongNameEntry], entry: &DirEntry) -> Option<String> {
    parts.first().filter(|first| first.order.last())?;
    let checksum = checksum(entry);
    let belongs = |(number, part): (usize, &LongNameEntry)| {
        usize::from(part.order.number()) == number && part.checksum == checksum
    };
    let units = parts.iter().rev().flat_map(|part| {
        part.name_1.as_units().iter().chain(part.name_2.as_units()).chain(part.name_3.as_units())
    });
    let name: String = utf16::chars(units.copied()).collect();
    ((1..).zip(parts.iter().rev()).all(belongs) && !name.is_empty()).then_some(name)
}

/// The parts of a long name, in the order that they stand in before their entry.
pub fn parts(name: &str, entry: &DirEntry) -> Vec<LongNameEntry> {
    let (count, checksum) = (part_count(name), checksum(entry));
    let mut units = name.encode_utf16().chain([0]);
    let mut next = |_| units.next().unwrap_or(0xffff);
    let part = |number: usize| {
        let mut part = LongNameEntry {
            name_1: Utf16Text::from_units(std::array::from_fn(&mut next)),
            name_2: Utf16Text::from_units(std::array::from_fn(&mut next)),
            name_3: Utf16Text::from_units(std::array::from_fn(&mut next)),
            checksum,
            ..LongNameEntry::default()
        };
        _ = part.order.set_number(number as u8);
        part.order.set_last(number == count);
        part
    };
    let mut parts: Vec<_> = (1..=count).map(part).collect();
    parts.reverse();
    parts
}

/// How many parts its long name has. One that a short name can spell has none.
pub fn part_count(name: &str) -> usize {
    match as_short(name) {
        Some(entry) if short(&entry) == name => 0,
        _ => name.encode_utf16().count().div_ceil(PART_UNITS),
    }
}

/// What the schema makes the parts before this entry hold.
fn checksum(entry: &DirEntry) -> u8 {
    let mut part = LongNameEntry::default();
    _ = part.order.set_number(1);
    let mut bytes = [part.to_bytes(), entry.to_bytes()].concat();
    let mut part = Placed::new(part, Site::new(&bytes));
    _ = part.write(&mut bytes);
    part.checksum
}

/// An entry whose short name is `name` but for its case, if there can be one.
fn as_short(name: &str) -> Option<DirEntry> {
    let (base, extension) = name.split_once('.').unwrap_or((name, ""));
    let fits = |part: &str, most| part.len() <= most && part.chars().all(is_plain);
    if base.is_empty() || !fits(base, BASE) || !fits(extension, 3) {
        return None;
    }
    let mut entry = named(base, extension);
    for (part, small) in [base, extension].into_iter().zip(SMALL) {
        entry.case_flags |= if part.contains(char::is_lowercase) { small } else { 0 };
    }
    Some(entry)
}

/// Whether it means the same in a short name in every code page.
fn is_plain(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "!#$%&'()-@^_`{}~".contains(letter)
}

fn named(base: &str, extension: &str) -> DirEntry {
    let name = format!("{base:BASE$}{extension}").to_ascii_uppercase();
    DirEntry { name: name.parse().unwrap_or_default(), ..DirEntry::default() }
}

/// Makes the short names of one directory.
pub struct ShortNames {
    /// The [`key`] of every name that it has or will have, long or short.
    taken: HashSet<String>,
    /// The last number that was tried for each start and extension, so that none is tried twice.
    numbers: HashMap<(String, String), u32>,
}

impl ShortNames {
    pub fn beside(taken: HashSet<String>) -> Self {
        Self { taken, numbers: HashMap::new() }
    }

    /// An entry with the short name for `name`, such as `LONGNA~1.TXT`.
    pub fn entry_for(&mut self, name: &str) -> DirEntry {
        if let Some(entry) = as_short(name) {
            return if short(&entry) == name { entry } else { DirEntry { case_flags: 0, ..entry } };
        }
        let name = name.trim_start_matches(['.', ' ']);
        let (base, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let plain = |part: &str, most| -> String {
            let letters = part.chars().filter(|letter| !matches!(letter, '.' | ' ')).take(most);
            letters.map(|it| if is_plain(it) { it.to_ascii_uppercase() } else { '_' }).collect()
        };
        let (mut base, extension) = (plain(base, BASE - 2), plain(extension, 3));
        let mut digits = 1;
        loop {
            // Each digit more leaves a letter less, and many names share that shorter start.
            base.truncate(BASE - 1 - digits as usize);
            let number = self.numbers.entry((format!("{base}~{digits}"), extension.clone()));
            let number = number.and_modify(|it| *it += 1).or_insert(10_u32.pow(digits - 1));
            if *number >= 10_u32.pow(digits) {
                digits += 1;
                continue;
            }
            let entry = named(&format!("{base}~{number}"), &extension);
            if self.taken.insert(short(&entry)) {
                return entry;
            }
        }
    }
}
