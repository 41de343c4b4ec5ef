//! An image whose table is gone opens at 512 bytes a sector, whatever it had. A script that brings
//! the table back knows better.

use super::script::Script;
use super::values::Amount;
use crate::block::{Lba, SectorSize};
use crate::disk::Error;
use crate::disk::view::View;
use crate::inspect::leftovers;
use crate::inspect::search::remains;
use crate::ondisk::types::Ebr;

/// The most of a script's partitions that are looked for.
const TRIED: usize = 128;

/// The script's sector size, if the image was opened at another by a guess, and bears the script
/// out. On any other disk, a blank one too, the script is rescaled.
pub fn to_adopt(view: View<'_>, script: &Script) -> Result<Option<SectorSize>, Error> {
    let tables = view.tables;
    let is_guess = tables.stated.is_none() && tables.good_copy().is_none();
    let Some(size) = script.sector_size.filter(|&size| is_guess && size != tables.sector_size)
    else {
        return Ok(None);
    };
    if remains::sector_size(view)? == Some(size) {
        return Ok(Some(size));
    }
    if tables.gpt.is_none() && !tables.partitions.is_empty() {
        return Ok(None);
    }
    for (_, line) in script.lines.iter().take(TRIED) {
        let Some(Amount::Sectors(start @ 1..)) = line.start else { continue };
        let start = Lba(start).saturating_offset(size);
        if let Some(ebr) = view.record::<Ebr>(start)?
            && (ebr.check().is_ok() || leftovers::has_volume_at(view, start)?)
        {
            return Ok(Some(size));
        }
    }
    Ok(None)
}
