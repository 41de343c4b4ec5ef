//! Names the commands and the flags for what the library can only describe.

use std::error::Error as StdError;
use std::io::{self, ErrorKind};
use std::path::Path;

use diskschema::block::{BlockIo, HumanSize};
use diskschema::edit::{EditError, Refusal, Remedy, UndoError};
use diskschema::files::{FileError, FileErrorKind};
use diskschema::record::{Escaped, SetError};
use diskschema::{Code, Container, Disk, Error, Sectors, TableKind};

use crate::edit::{Amount, Edit};

pub fn for_error(error: &(dyn StdError + 'static)) -> Option<String> {
    if let Some(advice) = std::iter::successors(Some(error), |&it| it.source()).find_map(for_limit)
    {
        return Some(advice.into());
    }
    if let Some(error) = error.downcast_ref::<FileError>() {
        return for_files(error.kind()).map(Into::into);
    }
    let of_disk = |error: &Error| match error {
        Error::Container(container) => Some(match container.conversion() {
            "" => "restore it to a raw image with the program that made it".into(),
            command => format!("convert it with `{command}`"),
        }),
        _ => None,
    };
    match error.downcast_ref() {
        None => of_disk(error.downcast_ref()?),
        Some(EditError::Disk(error)) => of_disk(error),
        Some(EditError::NoTable) => Some(
            "if the table is damaged, `verify` says how to repair it; to replace what is on the \
             disk with an empty table, run `echo 'label: gpt' | diskschema apply IMAGE -`"
                .into(),
        ),
        Some(EditError::NoEquivalent { .. }) => Some("see `change --type` and `delete`".into()),
        Some(EditError::Undo(UndoError::Io(error))) if error.kind() == ErrorKind::AlreadyExists => {
            Some("nothing was written; give `--undo` a new name".into())
        }
        Some(_) => None,
    }
}

/// The command that makes a raw image of a container, which can then be changed.
pub fn for_container(error: &Error, path: &Path) -> Option<String> {
    use Container::{AndroidSparse, DynamicVhd, Gzip, Qcow2, Vdi, Vhdx, Vmdk, Xz, Zip, Zstd};
    let other = match error {
        // unzip would join the image and any other file in it.
        Error::Container(Zip) => String::new(),
        Error::Container(
            it @ (AndroidSparse | DynamicVhd | Gzip | Qcow2 | Vdi | Vhdx | Vmdk | Xz | Zstd),
        ) => {
            format!(" or `{}`", it.conversion())
        }
        _ => return None,
    };
    let name = Escaped(path.display()).to_string();
    let is_plain = name.chars().all(|it| it.is_alphanumeric() || "._/+-".contains(it));
    let name = if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")) };
    Some(format!(
        "make a raw image with `diskschema extract {name} --output disk.img`{other}, and change that"
    ))
}

/// What to say of a bare number that was probably meant in another unit.
pub fn for_units(edit: &Edit, sectors: Sectors) -> Vec<String> {
    let (sizes, start) = match edit {
        Edit::Add(add) => (add.size.as_slice(), add.start),
        Edit::Change(change) => (&change.size[..], None),
        _ => (&[][..], None),
    };
    let sizes = sizes.iter().filter_map(|size| match *size {
        Amount::Bare(n @ 1..0x10_0000) => {
            Some(format!("`--size {n}` is {n} bytes; write {n}s for sectors, or {n}M for MiB"))
        }
        _ => None,
    });
    let image = edit.image_size().filter(|size| (1..0x8000).contains(&size.0));
    let image = image
        .map(|HumanSize(n)| format!("`--size` is {n} bytes; write {n}M for MiB, or {n}G for GiB"));
    let start = start.and_then(|start| match start {
        Amount::Sectors(n) if n >= sectors.0 => Some(format!(
            "`--start {n}` is sector {n}, which is past the end; write {n}B for a byte"
        )),
        _ => None,
    });
    sizes.chain(image).chain(start).collect()
}

fn for_files(kind: FileErrorKind) -> Option<&'static str> {
    match kind {
        FileErrorKind::SeveralVolumes => Some("choose one with `--partition`"),
        FileErrorKind::NotEmpty => Some("`--recursive` removes it with all that is in it"),
        FileErrorKind::Dirty => Some("unmount it, or check it with `fsck.fat`"),
        _ => None,
    }
}

/// An error of the system's own may as well be about the disk that is written.
fn for_limit(error: &(dyn StdError + 'static)) -> Option<&'static str> {
    match error.downcast_ref::<io::Error>().filter(|it| it.raw_os_error().is_none())?.kind() {
        ErrorKind::QuotaExceeded => Some("`--unpack-limit SIZE` changes the limit"),
        ErrorKind::StorageFull if cfg!(windows) => Some("set `TMP` to use another folder"),
        ErrorKind::StorageFull => Some("set `TMPDIR` to use another folder"),
        _ => None,
    }
}

/// What to add to the error of an edit that could not be planned, beside [`for_error`].
pub fn for_edit<D: BlockIo>(disk: &Disk<D>, edit: &Edit, error: &EditError) -> Vec<String> {
    let mut advice = Vec::new();
    let sets_table_id = matches!(edit, Edit::Change(change) if change.partition.is_empty());
    if sets_table_id && matches!(error, EditError::NotInTable(..)) {
        advice.push("a GPT's id is a GUID, and an MBR's 8 hex digits".into());
    }
    // These two do not keep the table's shape.
    if !matches!(edit, Edit::Apply { append: false, partition: None, .. } | Edit::Grow { .. }) {
        advice.extend(for_numbers(disk, error));
        advice.extend(for_misfit(disk, error).map(String::from));
    }
    advice.extend(for_mbr_limit(disk, error).map(String::from));
    advice.extend(for_short_path(disk, error));
    advice
}

/// `decode` prints paths from one record on, and `set` needs them from the disk on.
fn for_short_path<D: BlockIo>(disk: &Disk<D>, error: &EditError) -> Option<String> {
    let EditError::Field { path, cause: SetError::NoSuchField } = error else { return None };
    let (dump, ending) = (disk.dump_all().ok()?.to_string(), format!(".{path}"));
    let mut paths = dump.lines().filter_map(|line| line.split_whitespace().nth(1));
    paths.find(|it| it.ends_with(&ending)).map(|whole| format!("did you mean `{whole}`?"))
}

/// What a refusal's numbers mean on this disk.
fn for_numbers<D: BlockIo>(disk: &Disk<D>, error: &EditError) -> Option<String> {
    let extended = || disk.edit().ok()?.extended();
    match *error {
        EditError::NoRoom { largest, .. } if largest.0 > 0 => Some(format!(
            "that is {}",
            HumanSize(largest.0.checked_mul(disk.sector_size().bytes())?)
        )),
        EditError::NumberUnavailable(number) if disk.partition(number).is_ok() => {
            Some(format!("the disk has a partition {number} already"))
        }
        EditError::DoesNotFit { room, .. } => {
            let (number, _) = extended().filter(|(_, own)| own.start == room.start)?;
            Some(format!("extended partition {number} has to hold every logical one"))
        }
        EditError::TableFull(_) => extended().map(|(number, extent)| {
            format!("a logical partition has to start in extended partition {number}, in {extent}")
        }),
        _ => None,
    }
}

/// The way past an MBR's limits depends on the table that the disk has.
fn for_mbr_limit<D>(disk: &Disk<D>, error: &EditError) -> Option<&'static str> {
    match (error, disk.table()) {
        (EditError::Script { cause, .. }, _) => for_mbr_limit(disk, cause),
        (EditError::TooLargeForMbr(_), Some(TableKind::Gpt)) => disk
            .mbr()?
            .is_hybrid()
            .then_some("the disk has a hybrid MBR, and `convert protective` leaves only its GPT"),
        (EditError::TooLargeForMbr(_), Some(_)) => Some("use a GPT; `convert` makes one"),
        (EditError::TooLargeForMbr(_), None) => Some("use a GPT, with `label: gpt`"),
        _ => None,
    }
}

/// A refusal for lack of room may be only because the table is for a disk of another size.
fn for_misfit<D: BlockIo>(disk: &Disk<D>, error: &EditError) -> Option<&'static str> {
    let header = disk.gpt_header()?;
    let end = header.my_lba.max(header.alternate_lba).saturating_add(1);
    let is_misplaced = || {
        disk.findings().is_ok_and(|all| all.iter().any(|it| it.code == Code::GptBackupMisplaced))
    };
    match error {
        EditError::Script { cause, .. } => for_misfit(disk, cause),
        EditError::NoRoom { .. }
        | EditError::DoesNotFit { .. }
        | EditError::Overlap { partition: None, .. }
            if end < disk.sectors().0 && is_misplaced() =>
        {
            Some("the image has grown past its GPT, and `grow` gives the table the new space")
        }
        _ if matches!(error.refusal(), Some(Refusal::GptPastEnd(_)))
            && disk.plan_grow(None).is_ok() =>
        {
            Some("`grow` fits the table to the disk")
        }
        _ => None,
    }
}

pub fn for_remedy(remedy: &Remedy) -> Option<String> {
    Some(match remedy {
        Remedy::SectorSize(size) => {
            format!("`--sector-size {size}` reads the disk in sectors of {size} bytes")
        }
        Remedy::ArrayAt(lba) => {
            format!("`--array-lba {lba}`, on `apply` or `convert`, moves the GPT's entry array")
        }
        Remedy::Grow => "`grow` gives the table the new space".into(),
        Remedy::OnePartition => "`--partition` names one partition".into(),
        _ => return None,
    })
}
