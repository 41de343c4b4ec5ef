//! Changes the length of an image file, and fits its table to that.

use std::ops::Range;

use super::grow;
use crate::block::{BlockIo, Extent, HumanSize, ImageFile, OutOfBounds, Sectors, Writable};
use crate::disk::device::{self, AnyDevice};
use crate::disk::view::View;
use crate::disk::volume::contents;
use crate::disk::{Disk, Error};
use crate::edit::plan::{EditError, Plan, Planner, Scope, invalid, is_only_remains};
use crate::inspect::unlisted;
use crate::runtime::record::Usage;

/// A disk as it will be at another size.
struct Resized<'a> {
    device: AnyDevice<'a>,
    size: u64,
}

impl BlockIo for Resized<'_> {
    type Error = Error;

    fn size(&self) -> u64 {
        self.size
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        device::data_in(self.device, offset..self.size).next()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        OutOfBounds::check(offset, buffer.len(), self.size)?;
        let kept = self.device.size().saturating_sub(offset).min(buffer.len() as u64);
        let (old, new) = buffer.split_at_mut(kept as usize);
        new.fill(0);
        if old.is_empty() { Ok(()) } else { self.device.read_at(offset, old) }
    }
}

/// The end of the last partition or of the disk's volume, and the bytes that the table needs after it.
fn needs(view: View<'_>) -> Result<(u64, u64), EditError> {
    let (tables, sector) = (view.tables, view.tables.sector_size.bytes());
    let backup = tables.good_copy().map_or(0, |(_, array)| (array.extent().sectors.0 + 1) * sector);
    let end = match tables.usable_table() {
        Some(_) => {
            let first = tables
                .good_copy()
                .map_or(1, |(header, _)| header.first_usable_lba.saturating_add(1));
            let ebrs = tables.ebrs().map(|lba| Extent::sector(lba).bytes(tables.sector_size).end);
            let ends = tables.real_partitions().map(|it| it.bytes().end).chain(ebrs);
            ends.fold(first.saturating_mul(sector), u64::max)
        }
        None if tables.gpt.is_some() => return Err(EditError::NoTable),
        None => {
            contents::by_number(view, None)?.volume().and_then(|it| it.size).unwrap_or(tables.size)
        }
    };
    Ok((end, backup))
}

fn plan(view: View<'_>, size: Option<u64>, partition: Option<u32>) -> Result<Plan, EditError> {
    let (old, sector_size, (end, backup)) =
        (view.tables.size, view.tables.sector_size, needs(view)?);
    let (least, size) = (end.saturating_add(backup), size.unwrap_or(end.saturating_add(backup)));
    if size < least {
        let (size, shown) = (HumanSize(size), HumanSize(least));
        return Err(invalid!(
            "{size} would cut off part of a partition or a volume; the smallest size is {least} \
             bytes ({shown})"
        ));
    }
    if !size.is_multiple_of(sector_size.bytes()) || size > i64::MAX as u64 {
        return Err(invalid!(
            "the size must be a multiple of {sector_size} bytes and below 8 EiB, and {size} is not"
        ));
    }
    let device = &Resized { device: view.device, size };
    let later = View { device, tables: &view.tables.again(device, sector_size)?, ..view };
    let mut plan = match (view.tables.table(), partition) {
        (None, None) => Planner::new(later, Scope::Fields)?.finish()?,
        _ => grow::grow(
            later,
            partition,
            partition.map_or(Ok(Sectors(1)), |it| grow::step(later, it))?,
            true,
        )?,
    };
    if size == old {
        return Ok(plan);
    }
    if let Some(wanted) = partition.and_then(|number| view.tables.partition(number).ok())
        && size > old
        && let Some(next) = view.tables.real_partitions().find(|it| it.start() > wanted.start())
        && plan.preview(later)?.partition(wanted.number())?.size() == wanted.size()
    {
        return Err(invalid!(
            "partition {} cannot grow, since partition {} lies between it and the new space",
            wanted.number(),
            next.number()
        ));
    }
    plan.resized_from = Some(old);
    plan.notes.insert(
        0,
        format!("resize the image from {} to {}, {size} bytes", HumanSize(old), HumanSize(size)),
    );
    // The guard has seen only the disk at its new size.
    let cut = if size < old { size - backup..old } else { old..old };
    if let Some(data) = unlisted::within(view, cut, &|lba, it| is_only_remains(view, lba, it))? {
        let enough = data.bytes(sector_size).end.saturating_add(backup).min(old);
        plan.hazards.push(format!(
            "data outside every partition is cut off, in {data}; a size of {enough} bytes would \
             keep it"
        ));
    }
    let whole = contents::of(view, &contents::Area { partition: None, bytes: 0..old })?;
    if let Some(member) = whole.volumes().into_iter().find(|it| it.usage == Usage::Raid) {
        plan.hazards.push(format!(
            "the disk is {member}, whose superblock may be at the end of the disk, where it would \
             no longer be found"
        ));
    }
    Ok(plan)
}

impl<Access> Disk<ImageFile<Access>> {
    /// Plans to give the image file this many bytes, or with `None`, as few as its partitions need.
    /// The table is fitted to that, and `partition` takes the room after it. Only
    /// [`commit_resize`](Disk::commit_resize) writes such a plan.
    ///
    /// To cut a partition is refused, and to cut data that no partition holds is a hazard.
    pub fn plan_resize(
        &self,
        size: Option<u64>,
        partition: Option<u32>,
    ) -> Result<Plan, EditError> {
        let file = &self.device.inner;
        if !file.is_plain() || file.size() != self.size() {
            return Err(invalid!("only a raw image file can be resized, not a device or a VHD"));
        }
        plan(self.view(), size, partition)
    }
}

impl Disk<ImageFile<Writable>> {
    /// Writes a plan from [`plan_resize`](Self::plan_resize). A file grows before its table is
    /// written, and is cut after that, so no power cut leaves a table that is too large for it.
    pub fn commit_resize(&mut self, plan: &Plan) -> Result<(), EditError> {
        let Some(old) = plan.resized_from else { return self.commit(plan) };
        if old != self.size() {
            return Err(EditError::OtherDisk);
        }
        let (size, sector_size) = (plan.disk_size, self.sector_size());
        let device = &Resized { device: &self.device, size };
        let tables = self.tables.again(device, sector_size)?;
        plan.check(View { device, tables: &tables, ..self.view() })?;
        let set_len = |file: &mut ImageFile<Writable>, size| {
            file.set_len(size).map_err(|error| Error::Write { offset: size, source: error.into() })
        };
        set_len(&mut self.device.inner, size.max(old))?;
        (self.device.size, self.tables) = (size, tables);
        let written = self.commit(plan).and_then(|()| Ok(set_len(&mut self.device.inner, size)?));
        self.device.size = self.device.inner.size();
        self.tables = self.tables.again(&self.device, sector_size)?;
        written
    }
}
