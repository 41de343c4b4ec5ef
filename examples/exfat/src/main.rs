//! Dumps the boot sector of each exFAT partition of an image, or the header of a qcow2 file.

mod types {
    diskschema::include_schemas!("schema");
}

use std::error::Error;
use std::fs::File;

use diskschema::binrw::BinRead;
use diskschema::{Container, Disk, Record};
use types::{ExfatBoot, Qcow2Header};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("expected IMAGE")?;
    let disk = match Disk::open(&path) {
        Err(diskschema::Error::Container(Container::Qcow2)) => {
            print!("{}", Qcow2Header::read(&mut File::open(path)?)?.dump());
            return Ok(());
        }
        other => other?,
    };
    for partition in disk.partitions() {
        let boot = ExfatBoot::read(&mut disk.partition_stream(partition.number())?)?;
        match boot.check() {
            Ok(()) => print!("partition {} is exFAT:\n{}", partition.number(), boot.dump()),
            Err(violation) => println!("partition {} is not: {violation}", partition.number()),
        }
    }
    Ok(())
}
