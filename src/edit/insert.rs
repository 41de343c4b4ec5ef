//! Copies an image into a partition.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::format::checked_area;
use crate::block::{BlockIo, Extent, HumanSize};
use crate::disk::view::View;
use crate::disk::{Disk, Error, device};
use crate::edit::plan::{Copyable, EditError, Input, Plan, Planner, Scope, refused};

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
    planner.note(format!("copy {} into partition {number}", HumanSize(size)));
    if let Some(volume) = input.volume()?
        && let Some(stated) = volume.size.filter(|&stated| stated > size)
    {
        planner.note(format!(
            "the input may be cut short: it has {size} bytes, and its volume {stated}"
        ));
    }
    let head = size.min(HEAD);
    let whole = (size - size % view.tables.sector_size.bytes()).max(head);
    let first = device::read(&input.device, 0, head as usize)?;
    let last = device::read(&input.device, whole, (size - whole) as usize)?;
    planner.zero("the old volume's start, cleared", area.start, head)?;
    planner.flush();
    let body = Extent::covering(area.start + head..area.start + whole, view.tables.sector_size);
    if whole > head {
        planner.copy("the input", body, Input(Arc::new(AssertUnwindSafe(input))), head);
    }
    planner.write("the input", area.start + whole, &last)?;
    planner.flush();
    planner.write("the input's start", area.start, &first)?;
    Ok(planner.finish()?)
}

/// It is only read, so a panic leaves it as it was.
impl<S: BlockIo + Send + Sync> Copyable for AssertUnwindSafe<Disk<S>> {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        self.device.read_at(offset, buffer)
    }
}
