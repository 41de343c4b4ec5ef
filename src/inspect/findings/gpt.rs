//! The GPT that counts, against its own rules and against the disk.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::convert::Infallible;

use super::audit::Audit;
use super::code::Code;
use super::gpt_paths::sides;
use super::paths::{self, PRIMARY, fields};
use crate::Record;
use crate::block::is_zero;
use crate::block::{Extent, HumanSize, Lba};
use crate::disk::gpt_state::{CopyState, GptState, Rejected};
use crate::disk::tables::Tables;
use crate::disk::{Error, Partition};
use crate::ondisk::gpt::{Damage, EntryArray, RESERVED_ARRAY, USUAL_ARRAY};
use crate::ondisk::types::{GptEntry, GptHeader};
use crate::runtime::record::area::Frame;

impl Audit<'_> {
    pub(super) fn gpt(&mut self, gpt: &GptState) -> Result<(), Error> {
        self.truncation(gpt);
        let [primary, backup] = sides(gpt);
        for (copy, own, other) in [(&gpt.primary, primary, backup), (&gpt.backup, backup, primary)]
        {
            if let Some(damage @ Damage::ArrayTooLarge(_)) = copy.damage {
                found!(self, LimitExceeded, self.damage_offset(copy)
                    => self.damage_paths(own, other)?,
                    "the GPT at sector {} is not read: {damage}",
                    copy.lba);
            }
        }
        let Some((header, array)) = gpt.good() else {
            return self.unreadable(gpt);
        };
        self.layout(gpt, header, array);
        self.copies(gpt, header, array)?;
        self.oddities(header, array)
    }

    fn unreadable(&mut self, gpt: &GptState) -> Result<(), Error> {
        let [primary, backup] = sides(gpt);
        let paths = [self.damage_paths(primary, backup)?, self.damage_paths(backup, primary)?];
        let fault = |copy: &CopyState| {
            copy.damage.map_or("it may be left from an earlier table".into(), |it| it.to_string())
        };
        let rejected: String = gpt.rejected.iter().map(described).collect();
        found!(self, GptUnreadable, self.damage_offset(&gpt.primary) => paths.concat(),
            "neither copy of the GPT can be used (primary: {}; backup: {}){rejected}",
            fault(&gpt.primary), fault(&gpt.backup);
            "`apply` a script of the right partitions, or search for them with `scan`");
        Ok(())
    }

    fn truncation(&mut self, gpt: &GptState) {
        let tables = self.view.tables;
        let stated =
            |header: &GptHeader| header.alternate_lba.max(header.last_usable_lba).saturating_add(1);
        let header = gpt.good().map(|(header, _)| header).or(gpt.primary.header.as_ref());
        let Some(sectors) = header.map(stated).filter(|&sectors| sectors > tables.sectors().0)
        else {
            return;
        };
        let backup = gpt.good().map_or(u64::MAX, |(_, array)| array.extent().sectors.0 + 1);
        let fits = tables
            .partitions
            .iter()
            .all(|it| it.extent().end().0.saturating_add(backup) <= tables.sectors().0);
        let needed = tables.offset(Lba(sectors));
        let is_plain = gpt.primary.damage.is_none() && gpt.differences().is_empty();
        let other_cure = match gpt.good() {
            Some(_) if fits && is_plain => ", or since all partitions fit, run `grow`".into(),
            Some(_) => format!(
                ", or to go on without what is lost, extend it with `truncate --size {needed}`, \
                 then `repair`"
            ),
            None => String::new(),
        };
        found!(self, ImageTruncated, tables.size
            => fields(self.header_path(), ["alternate_lba", "last_usable_lba"]),
            "the GPT is for {sectors} sectors ({}), and the image has {} ({}){}",
            HumanSize(needed), tables.sectors(), HumanSize(tables.size), cut_partitions(tables);
            "copy it again in full{other_cure}");
    }

    /// The array's place where the array is at fault, and otherwise the header's.
    pub(super) fn damage_offset(&self, copy: &CopyState) -> u64 {
        let tables = self.view.tables;
        match (copy.damage, copy.array) {
            (Some(Damage::ArrayChecksum { .. }), Some(array)) => {
                tables.offset(array.extent().start)
            }
            (Some(Damage::Header(violation)), _) => {
                tables.offset(copy.lba) + violation.offset() as u64
            }
            _ => tables.offset(copy.lba),
        }
    }

    fn layout(&mut self, gpt: &GptState, header: &GptHeader, array: EntryArray) {
        let offset = self.view.tables.offset(Lba(header.my_lba));
        let (usable, path) = (header.usable(), self.header_path());
        let headers = [Lba(0), gpt.primary.lba, Lba(header.my_lba.max(header.alternate_lba))]
            .map(Extent::sector);
        let arrays = [&gpt.primary, &gpt.backup]
            .into_iter()
            .filter_map(CopyState::sound)
            .map(|(_, it)| it.extent());
        if usable.start > Lba(header.last_usable_lba.saturating_add(1)) {
            found!(self, GptBadLayout, offset
                => fields(path, ["last_usable_lba", "first_usable_lba"]),
                "the last usable sector, {}, comes before the first, {}",
                header.last_usable_lba, usable.start;
                "correct them with `set`");
        } else if let Some(own) = headers.into_iter().chain(arrays).find(|own| own.overlaps(usable))
        {
            let is_early = own.start.0 < self.view.tables.sectors().0 / 2;
            let nearer = if is_early { "first_usable_lba" } else { "last_usable_lba" };
            found!(self, GptBadLayout, offset => fields(path, [nearer]),
                "the usable {usable} include the table's own {own}, so a new partition could \
                 overwrite it";
                "correct them with `set`");
        } else if headers.iter().any(|own| own.overlaps(array.extent())) {
            found!(self, GptBadLayout, offset => fields(path, ["entries_lba", "entry_count"]),
                "the array, in {}, includes a header or the MBR", array.extent();
                "`export` the table, then `apply` it");
        }
        if let Some(start) = gpt
            .primary
            .sound()
            .map(|(_, it)| it.extent().start)
            .filter(|&it| it != USUAL_ARRAY && !gpt.is_interrupted())
        {
            found!(self, GptArrayMoved, self.view.tables.offset(start)
                => fields(PRIMARY, ["entries_lba"]),
                "the primary array is at sector {start}, not at 2";
                "this is usually done to leave room for a boot loader");
        }
    }

    fn oddities(&mut self, header: &GptHeader, array: EntryArray) -> Result<(), Error> {
        let offset = self.view.tables.offset(Lba(header.my_lba));
        let (sector, path) = (self.view.sector(Lba(header.my_lba))?, self.header_path());
        let (record, following) = sector.split_at(GptHeader::SIZE);
        let Ok(()) = GptHeader::LAYOUT.each_violation::<Infallible>(
            Frame::alone(record, following),
            |violation| {
                let offset = offset + violation.offset() as u64;
                let field = paths::at(path, header, violation.offset());
                if violation.is_in_padding() {
                    found!(self, ReservedNotZero, offset => field,
                        "the GPT header's {violation}");
                } else {
                    found!(self, GptIncompatible, offset => field,
                        "the GPT header's {violation}, which EDK2 and sgdisk refuse";
                        "correct it with `set`");
                }
                Ok(())
            },
        );
        if !is_zero(sector.get(header.header_size as usize..).unwrap_or_default()) {
            found!(self, ReservedNotZero, offset + u64::from(header.header_size)
                => fields(path, ["trailing"]),
                "the rest of the GPT header's sector is not zero");
        }
        if header.signature != GptHeader::default().signature {
            found!(self, GptIncompatible, offset => fields(path, ["signature"]),
                "the GPT's signature is \"{}\", which only ChromeOS reads",
                header.signature.escape_ascii();
                "correct it with `set`");
        }
        if array.entry_size() != GptEntry::SIZE {
            found!(self, GptIncompatible, offset => fields(path, ["entry_size"]),
                "the GPT's entries have {} bytes, and Linux reads only those of {}",
                array.entry_size(), GptEntry::SIZE;
                "`set` changes `entry_size`");
        }
        if array.size() == 0 || (header.usable().is_empty() && !self.has(Code::GptBadLayout)) {
            found!(self, GptIncompatible, offset
                => fields(path, [if array.size() == 0 { "entry_count" } else { "last_usable_lba" }]),
                "the GPT has no entries or no usable sectors, which Linux refuses";
                "`apply` makes a new one");
        }
        if (array.size() as u64) < RESERVED_ARRAY {
            found!(self, GptArraySmall, offset => fields(path, ["entry_count"]),
                "the array has {} bytes, and UEFI reserves {RESERVED_ARRAY}",
                array.size());
        }
        Ok(())
    }
}

/// The first few, and how many more there are.
fn listed(mut all: Vec<String>) -> String {
    const SHOWN: usize = 8;
    if let more @ 1.. = all.len().saturating_sub(SHOWN) {
        all.splice(SHOWN.., [format!("{more} more")]);
    }
    all.join(", ")
}

/// The partitions that a cut image does not have in full, as the end of a sentence.
fn cut_partitions(tables: &Tables) -> String {
    let cut = || tables.partitions.iter().filter(|it| it.bytes().end > tables.size);
    let loss = |it: &Partition| match it.bytes().end - tables.size {
        lost if lost < it.size() => {
            format!("partition {} has lost its last {}", it.number(), HumanSize(lost))
        }
        _ => format!("partition {} is missing", it.number()),
    };
    let losses = listed(cut().map(loss).collect());
    if losses.is_empty() { String::new() } else { format!(", so {losses}") }
}

fn described(Rejected { header, array, partitions, objection }: &Rejected) -> String {
    let table = match header {
        Some(header) => format!("the GPT {} at sector {}", header.disk_guid, header.my_lba),
        None => format!("the array at sector {array}"),
    };
    let listed = listed(partitions.iter().map(Extent::to_string).collect());
    let listed = if listed.is_empty() { "nothing" } else { &listed };
    format!("; {table} lists {listed}, but {objection}")
}
