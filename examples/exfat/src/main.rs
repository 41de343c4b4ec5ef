//! Dumps the boot region of each exFAT partition of an image, or the header of a qcow2 file with
//! its extensions.

mod types {
    diskschema::include_schemas!("schema");
}

use std::error::Error;

use diskschema::block::ImageFile;
use diskschema::link::Site;
use diskschema::{Disk, Record};
use types::{ExfatBoot, Qcow2Header};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("expected IMAGE")?;
    let file = ImageFile::open(&path)?;
    let start = Site::new(&file);
    if start.read::<Qcow2Header, _>(&file)?.check().is_ok() {
        print!("{}", start.dump(&file, Qcow2Header::LAYOUT)?);
        return Ok(());
    }
    let disk = Disk::from_device(&file)?;
    for partition in disk.partitions() {
        let site = start.within(partition.extent().bytes(disk.sector_size()));
        let (number, boot) = (partition.number(), site.read::<ExfatBoot, _>(&file)?);
        if let Err(violation) = boot.check() {
            println!("partition {number} is not: {violation}");
            continue;
        }
        let is_sound = boot.checksum(&file, site)?.is_some_and(|sum| sum.check_all(&file).is_ok());
        println!(
            "partition {number} is exFAT, and {}:",
            if is_sound { "sound" } else { "damaged" }
        );
        print!("{}", site.dump(&file, ExfatBoot::LAYOUT)?);
    }
    Ok(())
}
