//! What has a claim on a disk's bytes, and what a plan calls it.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;

use crate::block::HumanSize;
use crate::disk::probe::Recognised;
use crate::disk::view::View;
use crate::disk::volume::Contents;
use crate::disk::volume::contents::Held;
use crate::disk::{Error, Partition};
use crate::edit::plan::changes::Described;
use crate::inspect::leftovers;
use crate::ondisk::fat::Geometry;
use crate::ondisk::types::{BootSector, GptHeader, MbrSlot};
use crate::runtime::record::Escaped;

pub fn partition_name(partition: &Partition) -> String {
    format!("partition {}, {},", partition.number(), Described(partition))
}

pub fn volume_name(held: &Held) -> Option<String> {
    match &held.contents {
        Contents::Fat(volume) => {
            let label = volume.label().map(|label| format!(" \"{}\"", Escaped(label)));
            let (fat_type, size) =
                (volume.geometry().fat_type(), HumanSize(volume.geometry().size()));
            Some(format!("a {fat_type} volume{} of {size}", label.unwrap_or_default()))
        }
        Contents::DamagedFat(_) => Some("a damaged FAT volume".into()),
        Contents::Foreign(_) => held.volume().map(|volume| volume.to_string()),
        Contents::Unknown => None,
    }
}

/// A slot of sector 0 that is not among the disk's partitions.
pub struct SideSlot {
    pub index: usize,
    pub slot: MbrSlot,
    pub bytes: Range<u64>,
    pub name: String,
}

/// Those of a hybrid MBR, or of an MBR that a bad status byte voids.
pub fn side_slots(view: View<'_>) -> Result<Vec<SideSlot>, Error> {
    let tables = view.tables;
    let (mbr, table) = match &tables.mbr {
        Some(mbr) if tables.good_copy().is_some() && mbr.is_hybrid() => (*mbr, "hybrid"),
        Some(_) => return Ok(Vec::new()),
        None => match leftovers::voided_table(view)?.filter(|_| !has_boot_sector(view)) {
            Some((mbr, _)) => (mbr, "damaged"),
            None => return Ok(Vec::new()),
        },
    };
    let side_slot = |(index, slot): (usize, MbrSlot)| {
        let (extent, bytes) = (slot.extent(), slot.extent().bytes(tables.sector_size));
        let (number, size) = (index + 1, HumanSize(bytes.end - bytes.start));
        let name = format!(
            "slot {number} of the {table} MBR, {extent} ({size}), {},",
            slot.partition_type
        );
        SideSlot { index, slot, bytes, name }
    };
    Ok(mbr
        .slots
        .into_iter()
        .enumerate()
        .filter(|(_, slot)| slot.is_hybrid_partition())
        .map(side_slot)
        .collect())
}

/// A volume's boot code may read as slots.
fn has_boot_sector(view: View<'_>) -> bool {
    view.record::<BootSector>(0).ok().flatten().is_some_and(|boot| {
        Geometry::new(&boot).is_ok() || crate::ondisk::mbr::is_volume(&boot.to_bytes())
    })
}

/// The bytes by which a format is known.
pub struct Signature {
    pub name: String,
    pub bytes: Vec<Range<u64>>,
    pub is_table: bool,
    pub is_gpt: bool,
}

/// Those of what starts at `area`.
pub fn signatures(view: View<'_>, area: &Range<u64>) -> Result<Vec<Signature>, Error> {
    let signature = |format: Recognised| Signature {
        name: format!(
            "{}{}",
            Escaped(format.info.name),
            if format.is_table() { "" } else { " volume" }
        ),
        is_table: format.is_table(),
        is_gpt: false,
        bytes: [format.signatures, format.erased].concat(),
    };
    let mut found: Vec<_> = view.probe(area.clone())?.into_iter().map(signature).collect();
    if area.start == 0 {
        let boot = view.record::<BootSector>(0)?.filter(|boot| Geometry::new(boot).is_ok());
        if let Some(bytes) = boot.map(|boot| [boot.parameter_bytes()].into()) {
            found.push(Signature {
                name: "FAT volume".into(),
                bytes,
                is_table: false,
                is_gpt: false,
            });
        }
    }
    Ok(found)
}

/// A GPT's header at this byte.
pub fn gpt_signature(offset: u64, is_table: bool) -> Signature {
    let header = offset..offset.saturating_add(GptHeader::SIZE as u64);
    Signature { name: "GPT".into(), bytes: [header].into(), is_table, is_gpt: true }
}
