//! From each command's arguments to the library's call.

use std::io::Read;
use std::path::Path;
use std::time::{Duration, SystemTime};

use diskschema::block::{BlockIo, HumanSize, ImageFile};
use diskschema::edit::{EditError, NewPartition, NewTable, NewVolume, Plan, Script};
use diskschema::fat::FatType;
use diskschema::files::FileEditor;
use diskschema::record::Escaped;
use diskschema::types::MbrType;
use diskschema::{Disk, Finding, Lba, PartitionType, Sectors};

use super::arguments::{Add, Edit, FatBits, Kind, TableOptions};
use super::changes;
use super::values::NewSize;
use crate::failure::{self, About, Failure};
use crate::given::Given;
use crate::input::{self, Images};
use crate::{advice, text_file};

/// A boot loader is held in memory.
const MAX_LOADER: u64 = 256 << 20;

/// `left` gets what a repair cannot mend.
pub fn make<D: BlockIo>(
    images: Images,
    edit: &Edit,
    disk: &Disk<D>,
    left: &mut Vec<Finding>,
) -> Result<Plan, Failure> {
    let image = &edit.target().image;
    let choose = |text: &String| editable(disk, text, image);
    let chosen = |text: &Option<String>| text.as_ref().map(choose).transpose();
    let mut subject = image;
    let plan = match edit {
        Edit::Apply { script: source, append, partition, table, .. } => {
            let script = script_of(source, table)?;
            let plan = match chosen(partition)? {
                Some(number) => disk.plan_script_for(number, &script),
                None if *append => disk.plan_append(&script),
                None => disk.plan_script(&script),
            };
            subject = if matches!(plan, Err(EditError::Script { .. })) { source } else { image };
            plan
        }
        Edit::Add(add) => new_partition(disk, add).and_then(|new| disk.plan_add(new)),
        Edit::Delete { partition, .. } => disk.plan_delete(choose(partition)?),
        Edit::Change(asked) => {
            let mut all = Vec::new();
            for group in changes::groups(asked)? {
                all.push(group.change(disk, group.partition.map(choose).transpose()?));
            }
            all.into_iter().collect::<Result<Vec<_>, _>>().and_then(|all| disk.plan_changes(&all))
        }
        Edit::NewIds { seed, .. } => disk.plan_new_ids(*seed),
        Edit::Insert { partition: None, offset, input, .. } => {
            let source = images.source(input, MAX_LOADER).about(input)?;
            if source.size() > MAX_LOADER {
                let why = format!("`--offset` takes {} at most", HumanSize(MAX_LOADER));
                return Err(Failure::about(input, format!("{why}; put this in a partition")));
            }
            let mut bytes = vec![0; source.size() as usize];
            source.verify_checksums().and_then(|()| source.read_at(0, &mut bytes)).about(input)?;
            disk.plan_loader(offset.unwrap_or(0), &bytes)
        }
        Edit::Insert { partition: Some(partition), input, target, .. } => {
            let number = choose(partition)?;
            let room = disk.partition(number).about(image)?.extent().bytes(disk.sector_size());
            let source = images.source(input, room.end - room.start).about(input)?;
            // Damage must not come to light with the partition half written.
            if target.write {
                input::check(&source).about(input)?;
            }
            source.verify_checksums().about(input)?;
            disk.plan_insert(number, Disk::from_image(source).about(input)?)
        }
        Edit::Put { sources, dest, partition, .. } => {
            let dest = &format!("{dest}{}", if sources.len() > 1 { "/" } else { "" });
            let (files, latest) = (disk.edit_files(chosen(partition)?), source_date_epoch()?);
            let files = files.about(image)?.given(latest, FileEditor::no_later_than);
            let files = sources.iter().try_fold(files, |files, source| files.put(source, dest));
            return files.and_then(FileEditor::plan).about(image);
        }
        Edit::Rm { paths, recursive, partition, .. } => {
            let files = disk.edit_files(chosen(partition)?).about(image)?;
            let remove = if *recursive { FileEditor::remove_all } else { FileEditor::remove };
            let files = paths.iter().map(String::as_str).try_fold(files, remove);
            return files.and_then(FileEditor::plan).about(image);
        }
        Edit::Format { partition, fat, label, serial, seed, from, .. } => {
            let volume = chosen(partition)?
                .map_or_else(NewVolume::on_whole_disk, NewVolume::in_partition)
                .given(fat.map(fat_type), NewVolume::fat_type)
                .given(label.as_ref(), NewVolume::label)
                .given(*serial, NewVolume::serial)
                .given(*seed, NewVolume::seed);
            if let Some(from) = from {
                return disk.plan_format_from(volume, from, source_date_epoch()?).about(image);
            }
            disk.plan_format(volume)
        }
        Edit::Grow { partition, align, .. } => match (chosen(partition)?, *align) {
            (Some(number), Some(HumanSize(bytes))) => disk.plan_grow_aligned(number, bytes),
            (number, _) => disk.plan_grow(number),
        },
        Edit::Resize { .. } => {
            return Err(Failure::about(image, "only an image file can be resized"));
        }
        Edit::Convert { kind: Kind::Hybrid, partition, .. } => {
            let listed: Result<Vec<_>, _> =
                partition.iter().map(|text| with_type(disk, text)).collect();
            listed.and_then(|listed| disk.plan_hybrid(&listed))
        }
        Edit::Convert { partition, .. } if !partition.is_empty() => {
            return Err(Failure::new("`--partition` is only for `convert hybrid`"));
        }
        Edit::Convert { kind: Kind::Protective, .. } => disk.plan_hybrid(&[]),
        Edit::Convert { kind, table, .. } => {
            let to = if matches!(kind, Kind::Gpt) { NewTable::gpt() } else { NewTable::mbr() };
            let to = to.given(table.seed, NewTable::seed);
            disk.plan_convert(to.given(table.array_lba.map(Lba), NewTable::array_at))
        }
        Edit::Set { fields, .. } => disk.plan_set(fields.iter().map(|(path, value)| (path, value))),
        Edit::Repair { .. } => disk.plan_repair().map(|repair| {
            *left = repair.left;
            repair.plan
        }),
        Edit::Undo { file, .. } => {
            subject = file;
            disk.plan_undo_from(Images { is_raw: true, ..images }.image(file).about(file)?)
        }
    };
    plan.map_err(|error| {
        let parts = [vec![failure::with_causes(&error)], advice::for_edit(disk, edit, &error)];
        Failure::about(subject, parts.concat().join("; "))
    })
}

/// As [`make`], for a disk that is a file or a device, and so may be resized.
pub fn make_for_file<Access>(
    images: Images,
    edit: &Edit,
    disk: &Disk<ImageFile<Access>>,
    left: &mut Vec<Finding>,
) -> Result<Plan, Failure> {
    let Edit::Resize { target, size, partition, .. } = edit else {
        return make(images, edit, disk, left);
    };
    let size = match *size {
        NewSize::Exactly(bytes) => Some(bytes),
        NewSize::More(bytes) => Some(disk.size().saturating_add(bytes)),
        NewSize::Least => None,
    };
    let number = partition.as_ref().map(|text| editable(disk, text, &target.image));
    disk.plan_resize(size, number.transpose()?).about(&target.image)
}

/// The time that a reproducible build gives to all that is later.
pub fn source_date_epoch() -> Result<Option<SystemTime>, Failure> {
    let Some(text) = std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let seconds = text.to_str().and_then(|text| text.parse().ok()).map(Duration::from_secs);
    let time = seconds.and_then(|seconds| SystemTime::UNIX_EPOCH.checked_add(seconds));
    time.map(Some).ok_or_else(|| {
        let text = Escaped(text.display());
        Failure::new(format!("SOURCE_DATE_EPOCH is \"{text}\", and must be seconds since 1970"))
    })
}

fn type_for<D>(disk: &Disk<D>, text: &str) -> Result<PartitionType, EditError> {
    PartitionType::parse_for(disk.table().ok_or(EditError::NoTable)?, text)
}

fn new_partition<D>(disk: &Disk<D>, add: &Add) -> Result<NewPartition, EditError> {
    let sector_size = disk.sector_size();
    let [start, size] = [add.start, add.size].map(|amount| amount?.bytes(sector_size));
    let new = NewPartition::new(type_for(disk, &add.partition_type)?)
        .given(start.map(|bytes| Lba(Sectors::holding(bytes, sector_size).0)), NewPartition::start)
        .given(size, NewPartition::size)
        .given(add.name.as_ref(), NewPartition::name)
        .given(add.number, NewPartition::number)
        .given(add.uuid, NewPartition::id)
        .given(add.seed, NewPartition::seed)
        .given(add.attrs, NewPartition::attributes);
    Ok(if add.bootable { new.bootable() } else { new })
}

/// The number of the partition that `text` means, which must be the MBR's or the GPT's.
fn editable<D: BlockIo>(disk: &Disk<D>, text: &str, image: &Path) -> Result<u32, Failure> {
    if disk.choose_inner_partition(text).about(image)?.is_some() {
        let why = "can only be read, since no MBR or GPT lists it; use its table's own tools";
        return Err(Failure::about(image, format!("partition `{}` {why}", Escaped(text))));
    }
    disk.find_partition(text).about(image)
}

/// Reads `P` or `P:TYPE`. A name may have a colon too.
fn with_type<D: BlockIo>(disk: &Disk<D>, text: &str) -> Result<(u32, Option<MbrType>), EditError> {
    match (disk.find_partition(text), text.rsplit_once(':')) {
        (Err(_), Some((partition, mbr_type))) => {
            Ok((disk.find_partition(partition)?, Some(mbr_type.parse()?)))
        }
        (number, _) => Ok((number?, None)),
    }
}

fn fat_type(bits: FatBits) -> FatType {
    match bits {
        FatBits::Twelve => FatType::Fat12,
        FatBits::Sixteen => FatType::Fat16,
        FatBits::ThirtyTwo => FatType::Fat32,
    }
}

pub fn script_of(path: &Path, table: &TableOptions) -> Result<Script, Failure> {
    let script = read_script(path)?.given(table.seed, Script::seed);
    Ok(script.given(table.array_lba.map(Lba), Script::array_at))
}

fn read_script(path: &Path) -> Result<Script, Failure> {
    let mut text = Vec::new();
    input::reader(path)?.take(Script::MAX_SIZE as u64 + 1).read_to_end(&mut text).about(path)?;
    let decoded = text_file::decode(&text);
    if !decoded.trim_start().starts_with('{') {
        return Script::parse(text).about(path);
    }
    if decoded.contains(char::REPLACEMENT_CHARACTER) && str::from_utf8(&text).is_err() {
        return Err(Failure::about(path, "some of it is not Unicode; save it as UTF-8"));
    }
    serde_json::from_str(&decoded).map_err(|error| Failure::about(path, Escaped(error)))
}
