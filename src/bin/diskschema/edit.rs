//! The commands that change a disk: plan, print, and with `--write`, commit.

use std::convert::Infallible;
use std::io::{Read, Write};
use std::path::Path;

use diskschema::block::{BlockIo, HumanSize, ImageFile};
use diskschema::edit::{EditError, NewTable, NewVolume, Plan, Script};
use diskschema::fat::FatType;
use diskschema::{Disk, Finding, Lba};

use crate::Outcome;
use crate::arguments::{Edit, FatBits, Kind, Target};
use crate::failure::{About, Failure};
use crate::input::{self, Images};
use crate::output::Output;

pub fn run(images: Images, edit: &Edit, out: &mut Output) -> Result<Outcome, Failure> {
    let (target, size) = match edit {
        Edit::Apply { target, size, .. } | Edit::Format { target, size, .. } => (target, *size),
        Edit::Grow { target, .. } | Edit::Convert { target, .. } | Edit::Set { target, .. } => {
            (target, None)
        }
        Edit::Repair { target } | Edit::Undo { target, .. } => (target, None),
    };
    let path = &target.image;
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
    let job = Job { images, edit, target };
    let open = || images.raw_disk(ImageFile::open_writable(path)).about(path);
    let (plan, outcome, disk) = match size_to_create(path, size)? {
        // The file is made only once the plan is known to be good.
        Some(size) => {
            let (plan, outcome) =
                job.plan(&job.adjusted(Disk::from_device(Blank(size)).about(path)?)?, out)?;
            let create = || job.adjusted(create(path, size)?);
            (plan, outcome, target.write.then(create).transpose()?)
        }
        None if target.write => {
            let disk = job.adjusted(open()?)?;
            let (plan, outcome) = job.plan(&disk, out)?;
            (plan, outcome, Some(disk))
        }
        None => {
            let disk = images.raw_disk(ImageFile::open(path)).about(path)?;
            let (plan, outcome) = job.plan(&job.adjusted(disk)?, out)?;
            (plan, outcome, None)
        }
    };
    let Some(mut disk) = disk else {
        if !plan.is_empty() {
            writeln!(out, "nothing was written; add --write to do this")?;
        }
        return Ok(outcome);
    };
    if let Some(undo) = &target.undo {
        disk.save_undo(&plan, undo).about(undo)?;
    }
    disk.commit(&plan).about(path)?;
    if !plan.is_empty() {
        writeln!(out, "written")?;
    }
    Ok(outcome)
}

struct Job<'a> {
    images: Images,
    edit: &'a Edit,
    target: &'a Target,
}

impl Job<'_> {
    fn adjusted<D: BlockIo>(&self, disk: Disk<D>) -> Result<Disk<D>, Failure> {
        match self.images.sector_size.zip(disk.device().sector_size()) {
            Some((given, own)) if given != own => Err(Failure::about(
                &self.target.image,
                format!("the device has sectors of {own} bytes, not of {given}"),
            )),
            _ => self.images.adjusted(disk).about(&self.target.image),
        }
    }

    /// Makes the plan, and prints it.
    fn plan<D: BlockIo>(
        &self,
        disk: &Disk<D>,
        out: &mut Output,
    ) -> Result<(Plan, Outcome), Failure> {
        let (path, mut left) = (&self.target.image, Vec::<Finding>::new());
        let plan = match self.edit {
            Edit::Apply { script: source, table, .. } => {
                let mut script = read_script(source)?;
                script = table.seed.into_iter().fold(script, Script::seed);
                script = table.array_lba.map(Lba).into_iter().fold(script, Script::array_at);
                let plan = disk.plan_script(&script);
                let is_about_script = matches!(plan, Err(EditError::Script { .. }));
                plan.about(if is_about_script { source } else { path })
            }
            Edit::Format { partition, fat, label, serial, seed, .. } => {
                let mut volume =
                    partition.map_or_else(NewVolume::on_whole_disk, NewVolume::in_partition);
                volume = fat.map(fat_type).into_iter().fold(volume, NewVolume::fat_type);
                volume = label.iter().fold(volume, NewVolume::label);
                volume = serial.iter().copied().fold(volume, NewVolume::serial);
                disk.plan_format(seed.iter().copied().fold(volume, NewVolume::seed)).about(path)
            }
            Edit::Grow { partition, .. } => disk.plan_grow(*partition).about(path),
            Edit::Convert { kind, table, .. } => {
                let mut to = match kind {
                    Kind::Gpt => NewTable::gpt(),
                    Kind::Mbr => NewTable::mbr(),
                };
                to = table.seed.into_iter().fold(to, NewTable::seed);
                disk.plan_convert(table.array_lba.map(Lba).into_iter().fold(to, NewTable::array_at))
                    .about(path)
            }
            Edit::Set { fields, .. } => {
                disk.plan_set(fields.iter().map(|(path, value)| (path, value))).about(path)
            }
            Edit::Repair { .. } => disk.plan_repair().about(path).map(|repair| {
                left = repair.left;
                repair.plan
            }),
            Edit::Undo { file, .. } => disk.plan_undo(input::reader(file)?).about(file),
        }?;
        write!(out, "{plan}")?;
        for hint in plan.remedies().iter().filter_map(crate::advice::for_remedy) {
            writeln!(out, "hint: {hint}")?;
        }
        if let Some((hazard, others)) = plan.hazards().split_first().filter(|_| !self.target.force)
        {
            out.flush()?;
            let hints = plan.remedies().iter().filter_map(crate::advice::for_remedy);
            let hints: String = hints.map(|hint| format!("; {hint}")).collect();
            let others = if others.is_empty() {
                String::new()
            } else {
                format!(" (and {} more)", others.len())
            };
            return Err(Failure::about(
                path,
                format!("refused: {hazard}{others}{hints}; `--force` writes it all the same"),
            ));
        }
        left.iter().try_for_each(|finding| out.finding("left: ", finding))?;
        out.flush()?;
        Ok((
            if self.target.force { plan.force() } else { plan },
            Outcome::found_if(!left.is_empty()),
        ))
    }
}

fn fat_type(bits: FatBits) -> FatType {
    match bits {
        FatBits::Twelve => FatType::Fat12,
        FatBits::Sixteen => FatType::Fat16,
        FatBits::ThirtyTwo => FatType::Fat32,
    }
}

fn read_script(path: &Path) -> Result<Script, Failure> {
    let mut text = Vec::new();
    input::reader(path)?.take(Script::MAX_SIZE as u64 + 1).read_to_end(&mut text).about(path)?;
    Script::parse(text).about(path)
}

/// `--size` makes a file that is missing or empty, and never cuts or stretches any other.
fn size_to_create(path: &Path, size: Option<HumanSize>) -> Result<Option<u64>, Failure> {
    match (size, path.metadata()) {
        (None, _) => Ok(None),
        (Some(HumanSize(size)), Ok(found)) if found.is_file() && found.len() == size => Ok(None),
        (Some(size), Ok(found)) if !found.is_file() || found.len() > 0 => Err(Failure::about(
            path,
            format!("it exists, and is not an image of {size}; leave out `--size`, or remove it"),
        )),
        (Some(HumanSize(size)), _) => Ok(Some(size)),
    }
}

fn create(path: &Path, size: u64) -> Result<Disk<ImageFile<diskschema::block::Writable>>, Failure> {
    if !path.exists() {
        return Disk::create(path, size).about(path);
    }
    // An empty file, as `mktemp` makes.
    let file = std::fs::File::options().append(true).open(path).about(path)?;
    if file.metadata().about(path)?.len() == 0 {
        file.set_len(size).about(path)?;
    }
    Disk::open_writable(path).about(path)
}

/// An image that does not exist yet.
struct Blank(u64);

impl BlockIo for Blank {
    type Error = Infallible;

    fn size(&self) -> u64 {
        self.0
    }

    fn read_at(&self, _: u64, buffer: &mut [u8]) -> Result<(), Infallible> {
        buffer.fill(0);
        Ok(())
    }
}
