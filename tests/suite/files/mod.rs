//! The files in FAT and ext volumes.

mod commands;
mod ext;
mod fat;
pub mod power_cuts;

use diskschema::Disk;
use diskschema::edit::NewVolume;
use diskschema::fat::FatType;
use diskschema::files::{FileEditor, FileError};

pub type Image = Disk<Vec<u8>>;

/// About the smallest volume of this type.
pub fn blank(fat_type: FatType) -> Image {
    let mib = [(FatType::Fat12, 1), (FatType::Fat16, 5)]
        .iter()
        .find(|it| it.0 == fat_type)
        .map_or(34, |it| it.1);
    let mut disk = Disk::from_device(vec![0; mib << 20]).unwrap();
    let volume = NewVolume::on_whole_disk().fat_type(fat_type).seed(1);
    disk.commit(&disk.plan_format(volume).unwrap()).unwrap();
    disk
}

pub fn change(
    disk: &mut Image,
    edit: impl for<'d> FnOnce(FileEditor<'d>) -> Result<FileEditor<'d>, FileError>,
) -> Result<(), FileError> {
    let plan = edit(disk.edit_files(None)?)?.plan()?;
    disk.commit(&plan).unwrap();
    Ok(())
}

/// Where these bytes are in an image, which has them once.
#[track_caller]
fn find(image: &[u8], wanted: &[u8]) -> usize {
    let found: Vec<_> = (0..image.len()).filter(|&at| image[at..].starts_with(wanted)).collect();
    assert_eq!(found.len(), 1);
    found[0]
}
