//! Builds a disk that UEFI firmware boots, with no root and no outside tool. It is the same
//! bytes every time.
//!
//! `cargo run --example bootable_image -- new.img loader.efi`

use std::error::Error;
use std::fs::File;
use std::{env, io};

use diskschema::Disk;
use diskschema::edit::{NewPartition, NewTable, NewVolume};
use diskschema::fat::FatType;
use diskschema::types::GptType;

const MIB: u64 = 1 << 20;

fn main() -> Result<(), Box<dyn Error>> {
    let (image, loader) =
        env::args().nth(1).zip(env::args().nth(2)).ok_or("expected IMAGE LOADER")?;
    let mut loader = File::open(loader)?;
    let mut disk = Disk::create(image, 256 * MIB)?;

    let mut table = disk.new_table(NewTable::gpt().seed(1))?;
    let esp = table.add(NewPartition::new(GptType::EFI_SYSTEM).size(64 * MIB).name("boot"))?;
    table.add(NewPartition::new(GptType::LINUX_ROOT_X86_64).name("root"))?;
    let plan = disk.plan(&table)?;
    print!("{plan}");
    disk.commit(&plan)?;

    let volume = NewVolume::in_partition(esp).fat_type(FatType::Fat32).label("ESP").seed(1);
    disk.commit(&disk.plan_format(volume)?)?;

    let volume = fatfs::FileSystem::new(disk.partition_stream_mut(esp)?, fatfs::FsOptions::new())?;
    let folder = volume.root_dir().create_dir("EFI")?.create_dir("BOOT")?;
    io::copy(&mut loader, &mut folder.create_file("BOOTX64.EFI")?)?;
    drop(folder);
    Ok(volume.unmount()?)
}
