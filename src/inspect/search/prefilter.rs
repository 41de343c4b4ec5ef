//! The few bytes by which a search sees that a place is worth a closer look.

use alloc::vec::Vec;

use crate::Record;
use crate::block::SectorSize;
use crate::disk::probe::{self, signatures};
use crate::disk::view::View;
use crate::ondisk::types::{BootSector, Fat32Bpb};
use crate::runtime::record::area::Location;
use crate::runtime::record::expression::Pattern;
use crate::runtime::record::layout::Rule;
use crate::runtime::record::place::Place;
use crate::runtime::record::{Field, Format, Usage};

/// The most bytes of a signature that are compared, and the most values of one.
const MOST: usize = 16;
/// A shipped backup further into its volume than this is not looked for from the start of that.
const FAR: u64 = 1 << 20;

/// Bytes that lie this far into a volume.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Needle {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

pub struct Prefilter {
    pub all: Vec<Needle>,
    /// The blocks whose places do not depend on where their area ends.
    pub formats: Vec<&'static Format<'static>>,
    /// Whether one of those has no needle, so that every place needs a closer look.
    pub is_incomplete: bool,
    /// How far into a volume the needles of a user's formats go.
    pub own_reach: u64,
}

impl Prefilter {
    pub fn new(view: View<'_>) -> Self {
        let mut needles =
            Self { all: Vec::new(), formats: Vec::new(), is_incomplete: false, own_reach: 0 };
        let place =
            |format, end| signatures::anchor(format, &Location { end, ..view.site().location });
        for format in probe::all(view.formats).filter(|format| format.usage() != Usage::Table) {
            match [1 << 60, 1 << 61].map(|end| place(format, end)) {
                // It is met where it lies, by the block that says how far it is behind.
                [Some((bytes, _)), _]
                    if format.behind.is_some()
                        && bytes.start > FAR
                        && !probe::is_own(format, view.formats) =>
                {
                    continue;
                }
                [Some((bytes, field)), Some((same, _))] if bytes == same => {
                    needles.add(bytes.start, field);
                    if probe::is_own(format, view.formats) {
                        needles.own_reach = needles.own_reach.max(bytes.end);
                    }
                }
                [None, None] => needles.is_incomplete = true,
                _ => continue,
            }
            needles.formats.push(format);
        }
        // An EBR ends as a boot sector does, and so does the backup of a FAT32 one.
        let backups = SectorSize::COMMON
            .map(|size| u64::from(Fat32Bpb::default().backup_boot_sector) * size.bytes());
        for field in BootSector::LAYOUT.fields().iter().filter(|field| field.label() == "signature")
        {
            backups
                .iter()
                .chain(&[0])
                .for_each(|start| needles.add(start + field.offset() as u64, field));
        }
        needles.all.sort_unstable();
        needles.all.dedup();
        needles
    }

    fn add(&mut self, offset: u64, field: &Field<'_>) {
        let length = field.size().min(MOST);
        let values: Vec<Vec<u8>> = match field.rule {
            Some(Rule::OneOf(patterns)) => {
                let start = |&Pattern(start, fill): &Pattern<'_>| {
                    (0..length).map(|at| *start.get(at).unwrap_or(&fill)).collect()
                };
                patterns.iter().map(start).collect()
            }
            Some(Rule::Integers(ranges)) if field.bits().is_none() => {
                let encoded = |value: i128| {
                    let mut bytes = alloc::vec![0; length];
                    Place { offset: 0, ..field.place }.store(&mut bytes, value as u64);
                    bytes
                };
                ranges
                    .iter()
                    .flat_map(|&(first, last)| first..=last)
                    .take(MOST + 1)
                    .map(encoded)
                    .collect()
            }
            _ => Vec::new(),
        };
        // Zeros are everywhere, holes included, so a needle starts after its own.
        let needle = |bytes: &Vec<u8>| {
            let zeros = bytes.iter().position(|&byte| byte != 0)?;
            Some(Needle { offset: offset + zeros as u64, bytes: bytes[zeros..].to_vec() })
        };
        match values.iter().map(needle).collect::<Option<Vec<_>>>() {
            Some(needles) if (1..=MOST).contains(&needles.len()) => self.all.extend(needles),
            _ => self.is_incomplete = true,
        }
    }
}

impl Needle {
    /// Whether `bytes` start with it, as far as they go.
    pub fn starts(&self, bytes: &[u8]) -> bool {
        self.bytes.iter().zip(bytes).all(|(a, b)| a == b)
    }
}
