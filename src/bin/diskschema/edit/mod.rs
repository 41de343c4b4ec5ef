//! The commands that change a disk: plan, print, and with `--write`, commit.

mod arguments;
mod new_image;
mod plans;

use std::io::Write;

pub use arguments::Edit;
use diskschema::block::{BlockIo, ImageFile};
use diskschema::edit::{Plan, Step};
use diskschema::{Disk, Finding};
use new_image::Blank;
use serde::Serialize;

use crate::failure::{About, Failure};
use crate::input::{self, Images};
use crate::output::Output;
use crate::{Outcome, advice};

/// A plan of fewer bytes is written before a bar could be read.
const SLOW_PLAN: u64 = 16 << 20;

/// What `--json` prints.
#[derive(Serialize)]
struct Planned {
    #[serde(flatten)]
    plan: Plan,
    /// What `repair` cannot mend.
    left: Vec<Finding>,
}

pub fn run(images: Images, edit: &Edit, out: &mut Output) -> Result<Outcome, Failure> {
    let (target, path) = (edit.target(), &edit.target().image);
    if input::is_pipe(path) {
        return Err(Failure::about(
            path,
            "a piped image cannot be changed; save it to a file first",
        ));
    }
    if target.undo.as_deref().is_some_and(input::is_standard) {
        return Err(Failure::new(
            "`--undo` needs a file, since it is synced before the first write",
        ));
    }
    let job = Job { images, edit };
    let (Planned { plan, left }, disk) = match new_image::size_to_create(path, edit.image_size())? {
        // The file is made only once the plan is known to be good.
        Some(size) => {
            let planned =
                job.plan(&job.adjusted(Disk::from_device(Blank(size)).about(path)?)?, out)?;
            (
                planned,
                target.write.then(|| job.adjusted(new_image::create(path, size)?)).transpose()?,
            )
        }
        None if target.write => {
            let open =
                if edit.is_online() { ImageFile::open_online } else { ImageFile::open_writable };
            let disk = job.adjusted(images.raw_disk(open(path)).about(path)?)?;
            (job.plan(&disk, out)?, Some(disk))
        }
        None => (
            job.plan(&job.adjusted(images.raw_disk(ImageFile::open(path)).about(path)?)?, out)?,
            None,
        ),
    };
    if let Some(mut disk) = disk {
        if let Some(undo) = &target.undo {
            disk.save_undo(&plan, undo).about(undo)?;
        }
        let sectors = plan
            .steps()
            .map(|step| if let Step::Write { extent, .. } = step { extent.sectors.0 } else { 0 });
        let size = sectors.sum::<u64>() * disk.sector_size().bytes();
        let bar = (size >= SLOW_PLAN).then(|| input::progress_bar("writing", Some(size)));
        disk.commit_with_progress(&plan, |done| bar.iter().for_each(|bar| bar.set_position(done)))
            .about(path)?;
    }
    if !plan.is_empty() && !target.json {
        writeln!(
            out,
            "{}",
            if target.write { "written" } else { "nothing was written; add --write to do this" }
        )?;
    }
    Ok(Outcome::found_if(!left.is_empty()))
}

struct Job<'a> {
    images: Images,
    edit: &'a Edit,
}

impl Job<'_> {
    fn adjusted<D: BlockIo>(&self, disk: Disk<D>) -> Result<Disk<D>, Failure> {
        let path = &self.edit.target().image;
        match self.images.sector_size.zip(disk.device().sector_size()) {
            Some((given, own)) if given != own => Err(Failure::about(
                path,
                format!("the device has sectors of {own} bytes, not of {given}"),
            )),
            _ => self.images.adjusted(disk).about(path),
        }
    }

    /// Makes the plan, prints it, and refuses it if it must.
    fn plan<D: BlockIo>(&self, disk: &Disk<D>, out: &mut Output) -> Result<Planned, Failure> {
        let (target, path) = (self.edit.target(), &self.edit.target().image);
        let mut left = Vec::new();
        let planned = Planned { plan: plans::make(self.images, self.edit, disk, &mut left)?, left };
        let Planned { plan, left } = &planned;
        let hints: Vec<_> = plan.remedies().iter().filter_map(advice::for_remedy).collect();
        if target.json {
            out.json(&planned)?;
        } else {
            write!(out, "{plan}")?;
            if target.force || plan.hazards().is_empty() {
                hints.iter().try_for_each(|hint| writeln!(out, "hint: {hint}"))?;
            }
            left.iter().try_for_each(|finding| out.finding("left: ", finding))?;
        }
        out.flush()?;
        if let Some(Err(harm)) = self.edit.is_online().then(|| plan.check_online()) {
            return Err(Failure::about(
                path,
                format!("refused: {harm}; that cannot be done `--online`"),
            ));
        }
        match plan.hazards() {
            _ if target.force => Ok(Planned { plan: planned.plan.force(), ..planned }),
            [] => Ok(planned),
            [hazard, others @ ..] => {
                let others = if others.is_empty() {
                    String::new()
                } else {
                    format!(" (and {} more)", others.len())
                };
                let hints: String = hints.iter().map(|hint| format!("; {hint}")).collect();
                Err(Failure::about(
                    path,
                    format!("refused: {hazard}{others}{hints}; `--force` writes it all the same"),
                ))
            }
        }
    }
}
