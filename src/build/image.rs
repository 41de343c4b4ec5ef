//! Makes every plan that an image needs, on a draft of it in memory, and then writes them.

use std::fs::{self, File};
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

use super::description::{Description, Fat, Part, SECTOR};
use super::devices::{Draft, Unnamed};
use super::mistakes::{Mistakes, with_causes};
use super::places::{MIB, Places, Wish};
use crate::Record;
use crate::block::{Extent, HumanSize, ImageFile, Lba, NewFile, SectorSize};
use crate::disk::tables::FIRST_LOGICAL;
use crate::disk::{Disk, Error, PartitionType, TableKind};
use crate::edit::{EditError, Editor, NewPartition, NewTable, NewVolume, Plan, Step, format};
use crate::files::{FileError, FileErrorKind};
use crate::ondisk::fat::FatType;
use crate::ondisk::types::{Mbr, MbrType};
use crate::runtime::record::Escaped;

/// Raw bytes are held in memory.
const MAX_RAW: u64 = 256 << 20;

/// An image that is checked, and ready to be written, from [`Description::plan`].
#[derive(Debug)]
#[must_use = "a plan makes no image until it is written"]
pub struct ImagePlan {
    size: u64,
    plans: Vec<Plan>,
}

impl ImagePlan {
    /// The size of the image in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// How many of its bytes are no holes, at most.
    pub fn bytes_to_write(&self) -> u64 {
        let sectors =
            |step| if let Step::Write { extent, .. } = step { extent.sectors.0 } else { 0 };
        self.plans.iter().flat_map(Plan::steps).map(sectors).sum::<u64>() * SECTOR
    }

    /// Makes a sparse image, which appears whole or not at all. It fails if `path` exists.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<(), EditError> {
        let (new, file) = NewFile::create(path).map_err(Error::Open)?;
        self.write(new, file, |_| {})
    }

    /// The same, into a [`NewFile`], which may replace another. `progress` is told how many bytes
    /// are done.
    pub fn write(
        &self,
        new: NewFile,
        file: File,
        mut progress: impl FnMut(u64),
    ) -> Result<(), EditError> {
        let image = file.try_clone().and_then(|file| ImageFile::blank(file, self.size));
        let disk = Disk::from_raw_device(Unnamed(image.map_err(Error::Open)?))?;
        let (mut disk, mut done) = (disk.with_sector_size(SectorSize::B512)?, 0);
        for plan in &self.plans {
            let before = done;
            disk.commit_with_progress(plan, |bytes| {
                done = before + bytes;
                progress(done);
            })?;
        }
        drop(disk);
        Ok(new.finish(file).map_err(|error| Error::Write { offset: 0, source: error.into() })?)
    }
}

/// A partition with its values read, and its image opened.
struct Planned<'d> {
    part: &'d Part,
    key: String,
    partition_type: PartitionType,
    wish: Wish,
    image: Option<Disk<ImageFile>>,
}

struct Builder<'d> {
    description: &'d Description,
    folder: &'d Path,
    latest: Option<SystemTime>,
    table: TableKind,
    mistakes: Mistakes,
}

impl Description {
    /// Checks all of it, and writes nothing. Its paths count from `folder`.
    ///
    /// No file in a FAT gets a time after `latest`. With a seed and no such time, all get the start
    /// of 1980, since a checkout gives files other times on each machine.
    pub fn plan(
        &self,
        folder: impl AsRef<Path>,
        latest: Option<SystemTime>,
    ) -> Result<ImagePlan, Mistakes> {
        let mut mistakes = Mistakes::new(self.text.clone());
        let table = match self.table.as_ref().map(|it| it.to_lowercase()).as_deref() {
            None | Some("gpt") => Ok(TableKind::Gpt),
            Some("mbr" | "dos") => Ok(TableKind::Mbr),
            Some(_) => Err("the table is \"gpt\" or \"mbr\""),
        };
        let table = mistakes.take("table", table).unwrap_or(TableKind::Gpt);
        let latest = latest.or(self.seed.map(|_| SystemTime::UNIX_EPOCH));
        Builder { description: self, folder: folder.as_ref(), latest, table, mistakes }.plan()
    }
}

impl<'d> Builder<'d> {
    fn plan(&mut self) -> Result<ImagePlan, Mistakes> {
        let Description { size, raw, partition, .. } = self.description;
        if size.is_none() && raw.is_empty() && partition.is_empty() {
            self.mistakes.add("partition", "the description has no `[[partition]]`");
        }
        let stated = size.as_ref().and_then(|it| self.mistakes.take("size", it.bytes(1)));
        if stated.is_some_and(|size| size % SECTOR != 0) {
            self.mistakes
                .add("size", format!("an image's size must be a multiple of {SECTOR} bytes"));
        }
        let raw = Vec::from_iter((0..raw.len()).filter_map(|index| self.raw(index)));
        let parts = Vec::from_iter((0..partition.len()).filter_map(|index| self.part(index)));
        self.mistakes.none()?;

        let taken = Vec::from_iter(raw.iter().map(|(at, bytes)| *at..at + bytes.len() as u64));
        let wishes = Vec::from_iter(parts.iter().map(|it| it.wish));
        let places = Places::of(self.table, &taken, &wishes, stated);
        let size = stated.unwrap_or(places.size);
        if size < places.size {
            let (needed, lacking) = (HumanSize(places.size), places.size - size);
            let lacking = format!("{} ({lacking} bytes)", HumanSize(lacking));
            self.mistakes.add(
                "size",
                format!("the image needs {needed}, and this size is {lacking} too small"),
            );
        }
        self.mistakes.none()?;

        let mut plans = Vec::new();
        let drafted = self.table(size, &places, &parts, &mut plans);
        let (mut draft, numbers) = drafted.ok_or_else(|| self.mistakes.all())?;
        self.mistakes.none()?;
        for (index, (offset, bytes)) in raw.iter().enumerate() {
            let key = &format!("raw[{index}].offset");
            let own = &taken[index];
            if let Some(other) =
                taken[..index].iter().position(|it| it.start < own.end && own.start < it.end)
            {
                let other = Escaped(self.description.raw[other].file.display());
                self.mistakes.add(key, format!("these bytes overlap those of {other}"));
            }
            for (offset, bytes) in beside_table(*offset, bytes) {
                let plan =
                    draft.plan_loader(offset, bytes).and_then(|it| draft.commit(&it).map(|()| it));
                plans.extend(self.mistakes.take(key, plan.map_err(with_causes)));
            }
        }
        for (part, number) in parts.into_iter().zip(numbers) {
            plans.extend(self.contents(&draft, part, number));
        }
        self.mistakes.none().map(|()| ImagePlan { size, plans })
    }

    fn raw(&mut self, index: usize) -> Option<(u64, Vec<u8>)> {
        let (raw, key) = (&self.description.raw[index], format!("raw[{index}]"));
        let path = self.folder.join(&raw.file);
        let bytes = path.metadata().and_then(|it| match it.is_file() && it.len() <= MAX_RAW {
            true => fs::read(&path),
            false => Err(std::io::Error::other(format!(
                "expected a file of {} at most",
                HumanSize(MAX_RAW)
            ))),
        });
        let bytes = bytes.map_err(|error| format!("{}: {error}", Escaped(path.display())));
        let bytes = self.mistakes.take(&format!("{key}.file"), bytes);
        self.mistakes.take(&format!("{key}.offset"), raw.offset.bytes(1)).zip(bytes)
    }

    fn part(&mut self, index: usize) -> Option<Planned<'d>> {
        let (all, key) = (&self.description.partition, format!("partition[{index}]"));
        let (part, of) = (&all[index], |name: &str| format!("{key}.{name}"));
        let usual = match (&part.fat, self.table) {
            (None, _) => "linux",
            (Some(_), TableKind::Gpt) => "0700",
            (Some(_), _) => "0c",
        };
        let partition_type =
            PartitionType::parse_for(self.table, part.partition_type.as_deref().unwrap_or(usual));
        let partition_type = self.mistakes.take(&of("type"), partition_type);
        let start =
            part.start.as_ref().map(|it| it.bytes(SECTOR).map(|it| it.next_multiple_of(SECTOR)));
        let start = self.mistakes.take(&of("start"), start.transpose());
        let is_max = |part: &Part| part.size.as_ref().is_some_and(|size| size.is_max());
        let size = match part.size.as_ref() {
            _ if part.fat.is_some() && part.image.is_some() => {
                Err("a partition has a `fat` or an `image`, and not both".into())
            }
            None if part.fat.is_none() && part.image.is_none() => {
                Err("an empty partition needs a `size`".into())
            }
            Some(_) if is_max(part) && self.description.size.is_none() => {
                Err("`max` needs a `size` for the image".into())
            }
            Some(_) if is_max(part) && all[..index].iter().any(is_max) => {
                Err("only one partition can be `max`".into())
            }
            size => size.filter(|it| !it.is_max()).map(|it| it.bytes(1)).transpose(),
        };
        let size = self.mistakes.take(&of("size"), size);
        let image = part.image.as_ref().map(|path| {
            let path = self.folder.join(path);
            Disk::open(&path)
                .map_err(|error| format!("{}: {}", Escaped(path.display()), with_causes(error)))
        });
        let image = self.mistakes.take(&of("image"), image.transpose());
        let (partition_type, start, size, image) = (partition_type?, start?, size?, image?);

        let size = size.map(|size| size.next_multiple_of(SECTOR));
        let needed = match (&image, &part.fat) {
            (Some(image), _) => image.size(),
            (_, Some(fat)) => {
                let needed = self.fitting(fat, partition_type, size);
                self.mistakes.take(&of("fat"), needed)?
            }
            _ => 1,
        };
        if let Some(size) = size.filter(|&size| size < needed) {
            let lacking = format!("{} ({} bytes)", HumanSize(needed - size), needed - size);
            self.mistakes.add(
                &of("size"),
                format!(
                    "the partition's contents need {}, and this size is {lacking} too small",
                    HumanSize(needed)
                ),
            );
        }
        // With more than four, the last slot goes to the extended partition.
        let is_past_slots =
            all.len() >= FIRST_LOGICAL as usize && index + 2 >= FIRST_LOGICAL as usize;
        let is_logical = self.table == TableKind::Mbr
            && part.number.map_or(is_past_slots, |it| it >= FIRST_LOGICAL);
        let wish = Wish {
            start,
            size: size.unwrap_or(needed.next_multiple_of(MIB)),
            is_max: is_max(part),
            is_logical,
        };
        Some(Planned { part, key, partition_type, wish, image })
    }

    /// `size` if the volume's files fit in that, and otherwise about the fewest MiB that hold them.
    fn fitting(
        &self,
        fat: &Fat,
        partition_type: PartitionType,
        size: Option<u64>,
    ) -> Result<u64, String> {
        let tried = |size: u64| {
            let mut draft = Disk::from_raw_device(Draft::new(size + 2 * MIB))?.with_typed_errors();
            let mut table = draft.new_table(NewTable::new(self.table).seed(0))?;
            let number = table.add(NewPartition::new(partition_type).size(size))?;
            draft.commit(&draft.plan(&table)?)?;
            self.fat(&draft, fat, number).map(drop)
        };
        let fits = |size| match tried(size) {
            Err(error) if error.kind() == FileErrorKind::Full && size < 1 << 40 => Ok(false),
            other => other.map(|()| true).map_err(with_causes),
        };
        if let Some(size) = size.filter(|&size| size > 0)
            && fits(size)?
        {
            return Ok(size);
        }
        let (mut small, mut large) = (size.unwrap_or(0) / MIB, size.unwrap_or(0) / MIB + 1);
        while !fits(large * MIB)? {
            (small, large) = (large, 2 * large);
        }
        while large - small > 1 {
            let middle = small.midpoint(large);
            *(if fits(middle * MIB)? { &mut large } else { &mut small }) = middle;
        }
        Ok(large * MIB)
    }

    fn fat(&self, draft: &Disk<Draft>, fat: &Fat, number: u32) -> Result<Plan, FileError> {
        let mut volume =
            NewVolume::in_partition(number).label(fat.label.clone().unwrap_or_default());
        if let Some(seed) = self.description.seed {
            volume = volume.seed(seed);
        }
        if let Some(bits) = fat.bits {
            let known = [FatType::Fat12, FatType::Fat16, FatType::Fat32]
                .into_iter()
                .find(|it| it.bits() == bits);
            volume =
                volume.fat_type(known.ok_or(EditError::Invalid("`bits` is 12, 16 or 32".into()))?);
        }
        match &fat.from {
            Some(from) => draft.plan_format_from(volume, self.folder.join(from), self.latest),
            None => Ok(format::plan(draft.view(), volume)?),
        }
    }

    /// The draft with its table, and the number of each partition.
    fn table(
        &mut self,
        size: u64,
        places: &Places,
        parts: &[Planned<'_>],
        plans: &mut Vec<Plan>,
    ) -> Option<(Disk<Draft>, Vec<u32>)> {
        let mut new = NewTable::new(self.table);
        (new.seed, new.shape.array) = (self.description.seed, places.array);
        let mut draft = self.mistakes.take("size", Disk::from_raw_device(Draft::new(size)))?;
        let mut table = self.mistakes.take("size", draft.new_table(new))?;
        let mut numbers = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            if part.wish.is_logical && table.extended().is_none() {
                let container = container(&parts[index..], &places.partitions[index..], size);
                self.mistakes.take(&part.key, table.add(container))?;
            }
            numbers.extend(self.add(&mut table, part, &places.partitions[index]));
        }
        let plan = draft.plan(&table).and_then(|plan| draft.commit(&plan).map(|()| plan));
        plans.push(self.mistakes.take("table", plan)?);
        Some((draft, numbers))
    }

    fn add(
        &mut self,
        table: &mut Editor,
        planned: &Planned<'_>,
        bytes: &Range<u64>,
    ) -> Option<u32> {
        let (Planned { part, key, partition_type, wish, .. }, mistakes) =
            (planned, &mut self.mistakes);
        let mut new = placed(*partition_type, bytes);
        (new.number, new.is_logical, new.is_bootable) =
            (part.number, wish.is_logical, part.bootable);
        let at = if part.start.is_some() { "start" } else { "number" };
        let number = mistakes.take(&format!("{key}.{at}"), table.add(new))?;
        if let Some(name) = &part.name {
            mistakes
                .take(&format!("{key}.name"), table.set_name(number, name).map_err(with_causes));
        }
        if let Some(text) = &part.uuid {
            let id = text
                .parse()
                .ok()
                .filter(|id: &uuid::Uuid| !id.is_nil())
                .ok_or("expected a GUID that is not zero".to_owned());
            let set = id.and_then(|id| table.set_partition_id(number, id).map_err(with_causes));
            mistakes.take(&format!("{key}.uuid"), set);
        }
        for (label, &flag) in &part.flags {
            mistakes.take(&format!("{key}.flags.{label}"), table.set_flag(number, label, flag));
        }
        Some(number)
    }

    fn contents(&mut self, draft: &Disk<Draft>, planned: Planned<'_>, number: u32) -> Option<Plan> {
        let (key, plan) = match (planned.image, &planned.part.fat) {
            (Some(image), _) => ("image", draft.plan_insert(number, image).map_err(with_causes)),
            (_, Some(fat)) => ("fat", self.fat(draft, fat, number).map_err(with_causes)),
            _ => return None,
        };
        let plan = plan.and_then(|plan| plan.hazards().first().cloned().map_or(Ok(plan), Err));
        self.mistakes.take(&format!("{}.{key}", planned.key), plan)
    }
}

fn placed(partition_type: PartitionType, bytes: &Range<u64>) -> NewPartition {
    let extent = Extent::covering(bytes.clone(), SectorSize::B512);
    NewPartition::new(partition_type).start(Lba(bytes.start / SECTOR)).sectors(extent.sectors)
}

/// The extended partition for the first of `parts`. It reaches to the next primary one, or the end.
fn container(parts: &[Planned<'_>], places: &[Range<u64>], size: u64) -> NewPartition {
    let primary = parts.iter().zip(places).find(|(part, _)| !part.wish.is_logical);
    let end = primary.map_or(size, |(_, bytes)| bytes.start);
    placed(MbrType::EXTENDED_LBA.into(), &(places[0].start.saturating_sub(SECTOR)..end))
}

/// The parts of some raw bytes, without what would lie on the MBR's table.
fn beside_table(offset: u64, bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let index = |at: u64| at.saturating_sub(offset).min(bytes.len() as u64) as usize;
    let (code, rest) = (index(Mbr::LAYOUT.offset_of("disk_id")), index(SECTOR));
    let parts = match offset {
        0 => [(0, &bytes[..code]), (SECTOR, &bytes[rest..])],
        _ => [(offset, bytes), (offset, &[][..])],
    };
    parts.into_iter().filter(|(_, bytes)| !bytes.is_empty())
}
