//! Copies an image into a partition.

use super::format::checked_area;
use crate::block::{BlockIo, Extent, HumanSize};
use crate::disk::view::View;
use crate::disk::{Disk, Error, device};
use crate::edit::plan::{EditError, Input, Plan, Planner, Ranges, Scope, refused};

/// Nearly every format is known by what this many bytes at its start hold.
const HEAD: u64 = 1 << 20;

pub fn plan<S>(view: View<'_>, number: u32, input: Disk<S>) -> Result<Plan, EditError>
where
    S: BlockIo + Send + Sync + 'static,
{
    let (area, size) = (checked_area(view, view.tables.partition(number)?)?, input.size());
    let room = area.end - area.start;
    if size > room {
        return Err(refused!(
            InputTooLarge(size - room),
            "the input has {size} bytes, and partition {number} only {room}"
        ));
    }
    let damaged = |error| Error::Read { offset: 0, source: Box::new(error) };
    input.device().verify_checksums().map_err(damaged)?;
    let mut planner = Planner::new(view, Scope::Contents(area.clone()))?;
    planner.note(format!(
        "replace the contents of partition {number} with the input, of {}",
        HumanSize(size)
    ));
    if let Some(volume) = input.volume()?
        && let Some(stated) = volume.size.filter(|&stated| stated > size)
    {
        planner.note(format!(
            "the input may be cut short: it has {size} bytes, but the volume in it says that it \
             has {stated}"
        ));
    }
    let head = size.min(HEAD);
    let whole = (size - size % view.tables.sector_size.bytes()).max(head);
    let first = device::read(&input.device, 0, head as usize)?;
    let last = device::read(&input.device, whole, (size - whole) as usize)?;
    planner.zero("the old volume's start, cleared", area.start, head)?;
    planner.flush();
    // Where both have a hole there is nothing to do.
    let (sector_size, body) = (view.tables.sector_size, area.start + head..area.start + whole);
    let theirs = device::data_in(&input.device, head..whole);
    let theirs = theirs.map(|data| area.start + data.start..area.start + data.end);
    let runs = theirs.chain(device::data_in(view.device, body));
    let runs: Ranges =
        runs.map(|it| Extent::covering(it, sector_size).bytes(sector_size)).collect();
    let input = Input::from(input.device);
    for run in runs.iter() {
        let skip = run.start - area.start;
        planner.copy("the input", Extent::covering(run, sector_size), input.clone(), skip);
    }
    planner.write("the input", area.start + whole, &last)?;
    planner.flush();
    planner.write("the input's start", area.start, &first)?;
    Ok(planner.finish()?)
}
