//! Boot code and boot loaders, which lie outside the partitions.

use alloc::format;

use crate::Record;
use crate::block::Extent;
use crate::disk::view::View;
use crate::edit::plan::{EditError, Plan, Planner, Scope, invalid};
use crate::ondisk::types::Mbr;

pub fn plan(view: View<'_>, offset: u64, bytes: &[u8]) -> Result<Plan, EditError> {
    let place = offset..offset.saturating_add(bytes.len() as u64);
    let (wanted, room) =
        (Extent::covering(place.clone(), view.tables.sector_size), view.tables.extent());
    let code = Mbr::LAYOUT.offset_of("disk_id");
    if view.tables.mbr.is_some() && offset < code && place.end > code {
        return Err(invalid!(
            "the boot code in sector 0 can have {code} bytes at most; more would overwrite the \
             MBR's disk id and partition entries"
        ));
    } else if !room.encloses(wanted) {
        return Err(EditError::DoesNotFit { wanted, room });
    }
    let partitions = view.tables.real_partitions().map(|it| (Some(it.number()), it.extent()));
    let table = view.tables.metadata().filter(|_| place.end > code).map(|own| (None, own));
    if let Some((partition, taken)) = partitions.chain(table).find(|(_, it)| it.overlaps(wanted)) {
        return Err(EditError::Overlap { wanted, partition, taken });
    }
    let mut planner = Planner::new(view, Scope::Loader)?;
    planner.intent.places.push(place);
    if view.tables.good_copy().is_some_and(|(header, _)| header.usable().overlaps(wanted)) {
        planner.note(format!(
            "the boot loader, in {wanted}, lies in the GPT's usable range, so a new partition \
             could be placed over it"
        ));
    }
    planner.write("boot loader", offset, bytes)?;
    Ok(planner.finish()?)
}
