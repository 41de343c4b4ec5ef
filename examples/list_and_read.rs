//! Lists a disk, and prints a file from its EFI system partition.
//!
//! `cargo run --example list_and_read -- tests/fixtures/gpt-tiny.img HELLO.TXT`

use std::error::Error;
use std::{env, io};

use diskschema::Disk;
use diskschema::block::HumanSize;
use diskschema::record::Escaped;
use diskschema::types::GptType;

fn main() -> Result<(), Box<dyn Error>> {
    let (image, file) = env::args().nth(1).zip(env::args().nth(2)).ok_or("expected IMAGE FILE")?;
    let disk = Disk::open(image)?;
    for partition in disk.partitions() {
        let (label, size) = (Escaped(partition.label()), HumanSize(partition.size()));
        println!("{}: {label}, {size}, {}", partition.number(), partition.partition_type());
    }

    let esp = disk.partitions().iter().find(|it| it.partition_type() == GptType::EFI_SYSTEM);
    let files = disk.files(Some(esp.ok_or("the disk has no ESP")?.number()))?;
    io::copy(&mut files.open(file)?, &mut io::stdout())?;
    Ok(())
}
