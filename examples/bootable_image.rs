//! Builds a disk that UEFI firmware boots, with no root and no outside tool. It is the same
//! bytes every time.
//!
//! `cargo run --example bootable_image -- new.img loader.efi`

use std::env;
use std::error::Error;
use std::time::SystemTime;

use diskschema::Disk;
use diskschema::edit::{NewPartition, NewTable, NewVolume};
use diskschema::fat::FatType;
use diskschema::types::GptType;

const MIB: u64 = 1 << 20;

fn main() -> Result<(), Box<dyn Error>> {
    let (image, loader) =
        env::args().nth(1).zip(env::args().nth(2)).ok_or("expected IMAGE LOADER")?;
    let mut disk = Disk::create(image, 256 * MIB)?;

    let mut table = disk.new_table(NewTable::gpt().seed(1))?;
    let esp = table.add(NewPartition::new(GptType::EFI_SYSTEM).size(64 * MIB).name("boot"))?;
    table.add(NewPartition::new(GptType::LINUX_ROOT_X86_64).name("root"))?;
    let plan = disk.plan(&table)?;
    print!("{plan}");
    disk.commit(&plan)?;

    let volume = NewVolume::in_partition(esp).fat_type(FatType::Fat32).label("ESP").seed(1);
    disk.commit(&disk.plan_format(volume)?)?;

    let files = disk.edit_files(Some(esp))?.no_later_than(SystemTime::UNIX_EPOCH);
    let plan = files.put(loader, "/EFI/BOOT/BOOTX64.EFI")?.plan()?;
    Ok(disk.commit(&plan)?)
}
