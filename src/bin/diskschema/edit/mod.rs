//! The commands that change a disk: plan, print, and with `--write`, commit.

mod arguments;
mod changes;
mod new_image;
mod plans;
mod values;

use std::io::Write;

pub use arguments::Edit;
use diskschema::block::{BlockIo, ImageFile, Writable};
use diskschema::edit::{EditError, Plan, Step};
use diskschema::{Disk, Error, Finding};
use new_image::Blank;
pub use plans::source_date_epoch;
use serde::Serialize;
pub use values::{Amount, offset};

use crate::failure::{self, About, Failure};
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
    written: bool,
}

pub fn run(images: Images, edit: &Edit, out: &mut Output) -> Result<Outcome, Failure> {
    let (target, path) = (edit.target(), &edit.target().image);
    if let Edit::Apply { check: true, script, table, .. } = edit {
        let (disk, script) = (images.open(path)?, plans::script_of(script, table)?);
        let differences = disk.check_script(&script).about(path)?;
        match target.json {
            true => out.json(&serde_json::json!({ "differences": differences }))?,
            false if differences.is_empty() => writeln!(out, "the disk has the script's table")?,
            false => differences.iter().try_for_each(|line| writeln!(out, "{line}"))?,
        }
        return Ok(Outcome::found_if(!differences.is_empty()));
    }
    if input::is_pipe(path) {
        return Err(Failure::about(
            path,
            "a piped image cannot be changed; save it to a file first",
        ));
    }
    if target.undo.as_deref().is_some_and(input::is_standard) {
        return Err(Failure::new(
            "`--undo` needs a file, not `-`, since the old sectors must be saved before the first \
             write",
        ));
    }
    if target.undo.is_some() && matches!(edit, Edit::Resize { .. }) {
        return Err(Failure::new("`resize` has no `--undo`; copy the image first"));
    }
    let job = Job { images, edit };
    match new_image::size_to_create(path, edit.image_size())? {
        // The file is made only once the plan is known to be good.
        Some(size) => {
            let blank = job.adjusted(Disk::from_device(Blank(size)).about(path)?)?;
            let planned = job.plan(&blank, plans::make, out)?;
            job.conclude(planned, out, |planned| {
                new_image::create(path, size, |disk| job.commit(job.adjusted(disk)?, planned))
            })
        }
        None if target.write => {
            let open =
                if edit.is_online() { ImageFile::open_online } else { ImageFile::open_writable };
            let disk = job.open(open(path))?;
            let planned = job.plan(&disk, plans::make_for_file, out)?;
            job.conclude(planned, out, |planned| job.commit(disk, planned))
        }
        None => {
            let disk = job.open(ImageFile::open(path))?;
            let planned = job.plan(&disk, plans::make_for_file, out)?;
            job.conclude(planned, out, |_| Ok(()))
        }
    }
}

type Make<D> = fn(Images, &Edit, &Disk<D>, &mut Vec<Finding>) -> Result<Plan, Failure>;

struct Job<'a> {
    images: Images,
    edit: &'a Edit,
}

impl Job<'_> {
    fn open<D: BlockIo>(&self, device: std::io::Result<D>) -> Result<Disk<D>, Failure> {
        let (path, disk) = (&self.edit.target().image, self.images.raw_disk(device));
        match disk.as_ref().err().and_then(|it| Some((it, advice::for_container(it, path)?))) {
            Some((error, advice)) => Err(Failure::about(path, format!("{error}; {advice}"))),
            None => self.adjusted(disk.about(path)?),
        }
    }

    fn adjusted<D: BlockIo>(&self, disk: Disk<D>) -> Result<Disk<D>, Failure> {
        let path = &self.edit.target().image;
        match self.images.sector_size.zip(disk.device().sector_size()) {
            Some((given, own)) if given != own => Err(Failure::about(
                path,
                format!("the device has sectors of {own} bytes, not of {given}"),
            )),
            _ => self.images.adjusted(disk.with_typed_errors()).about(path),
        }
    }

    /// Makes the plan. As text it is printed at once, and as JSON when its fate is known.
    fn plan<D: BlockIo>(
        &self,
        disk: &Disk<D>,
        make: Make<D>,
        out: &mut Output,
    ) -> Result<Planned, Failure> {
        let (target, mut left) = (self.edit.target(), Vec::new());
        let doubts = advice::for_units(self.edit, disk.sectors());
        let plan = make(self.images, self.edit, disk, &mut left).map_err(|failure| {
            doubts
                .iter()
                .fold(failure, |failure, doubt| Failure::new(format!("{failure}; {doubt}")))
        })?;
        doubts.iter().for_each(failure::warn);
        if !target.json {
            match target.verbose {
                true => write!(out, "{plan}")?,
                false => write!(out, "{}", plan.summary())?,
            }
            if target.force || plan.hazards().is_empty() {
                hints(&plan).try_for_each(|hint| writeln!(out, "hint: {hint}"))?;
            }
            left.iter().try_for_each(|finding| out.finding("left: ", finding))?;
            out.flush()?;
        }
        let plan = if target.force { plan.force() } else { plan };
        Ok(Planned { plan, left, written: false })
    }

    /// Calls `write` if the plan is to be written and may be, and says what became of it.
    fn conclude(
        &self,
        mut planned: Planned,
        out: &mut Output,
        write: impl FnOnce(&mut Planned) -> Result<(), Failure>,
    ) -> Result<Outcome, Failure> {
        let target = self.edit.target();
        let result = match self.refusal(&planned.plan) {
            Some(why) => Err(Failure::about(&target.image, format!("refused: {why}"))),
            None if target.write => write(&mut planned),
            None => Ok(()),
        };
        if target.json {
            out.json(&planned)?;
        } else if result.is_ok() && planned.written {
            writeln!(out, "written")?;
        } else if result.is_ok() && !planned.plan.is_empty() {
            writeln!(out, "nothing was written; add --write to do this")?;
        }
        result.map(|()| Outcome::found_if(!planned.left.is_empty()))
    }

    fn refusal(&self, plan: &Plan) -> Option<String> {
        if let Some(Err(harm)) = self.edit.is_online().then(|| plan.check_online()) {
            return Some(format!("{harm}; that cannot be done `--online`"));
        }
        let (hazard, others) =
            plan.hazards().split_first().filter(|_| !self.edit.target().force)?;
        let others = match others.len() {
            0 => String::new(),
            count => format!(" (and {count} more)"),
        };
        let hints: String = hints(plan).map(|hint| format!("; {hint}")).collect();
        Some(format!("{hazard}{others}{hints}; `--force` writes the plan anyway"))
    }

    fn commit(
        &self,
        mut disk: Disk<ImageFile<Writable>>,
        planned: &mut Planned,
    ) -> Result<(), Failure> {
        let (target, plan) = (self.edit.target(), &planned.plan);
        if let Some(undo) = &target.undo {
            disk.save_undo(plan, undo).about(undo)?;
        }
        let sectors = plan
            .steps()
            .map(|step| if let Step::Write { extent, .. } = step { extent.sectors.0 } else { 0 });
        let size = sectors.sum::<u64>() * disk.sector_size().bytes();
        let bar = (size >= SLOW_PLAN).then(|| input::progress_bar("writing", Some(size)));
        let progress = |done| bar.iter().for_each(|bar| bar.set_position(done));
        let result = match self.edit {
            Edit::Resize { .. } => disk.commit_resize(plan),
            _ => disk.commit_with_progress(plan, progress),
        };
        // The kernel is told of a table only once all of it is on the disk.
        let is_on_disk = matches!(result, Ok(()) | Err(EditError::Disk(Error::Announce(_))));
        planned.written = is_on_disk && !plan.is_empty();
        result.about(&target.image)
    }
}

fn hints(plan: &Plan) -> impl Iterator<Item = String> {
    plan.remedies().iter().filter_map(advice::for_remedy)
}
