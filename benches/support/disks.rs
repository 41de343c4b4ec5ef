//! The disks that the benchmarks read.

use diskschema::block::BlockWrite;
use diskschema::edit::{Editor, NewPartition, NewTable};
use diskschema::types::{GptType, MbrType};
use diskschema::{Disk, Partition, Sectors};

/// The length of every partition. Each benchmark adds up the lengths that it read, and checks that.
pub const SECTORS: u64 = 8;

pub fn total(partitions: &[Partition]) -> u64 {
    partitions.iter().map(|partition| partition.sectors().0).sum()
}

pub fn gpt_table<D: BlockWrite>(disk: &Disk<D>, partitions: u64) -> Editor {
    let mut table =
        disk.new_table(NewTable::gpt().entries(partitions.max(128) as u32).seed(1)).unwrap();
    table.set_alignment(4096);
    for index in 0..partitions {
        let partition = NewPartition::new(GptType::LINUX_FILESYSTEM).sectors(Sectors(SECTORS));
        table.add(partition.name(format!("partition {index}"))).unwrap();
    }
    table
}

pub fn gpt(partitions: u64) -> Vec<u8> {
    let mut disk = blank(partitions);
    disk.commit(&disk.plan(&gpt_table(&disk, partitions)).unwrap()).unwrap();
    disk.into_device()
}

pub fn logicals(partitions: u64) -> Vec<u8> {
    let mut disk = blank(partitions);
    let mut table = disk.new_table(NewTable::mbr().seed(1)).unwrap();
    table.set_alignment(512);
    table.add(NewPartition::new(MbrType::EXTENDED)).unwrap();
    for _ in 0..partitions {
        table.add(NewPartition::new(MbrType::LINUX).logical().sectors(Sectors(SECTORS))).unwrap();
    }
    disk.commit(&disk.plan(&table).unwrap()).unwrap();
    disk.into_device()
}

pub fn blank(partitions: u64) -> Disk<Vec<u8>> {
    Disk::from_device(vec![0; (partitions as usize * 10 + 2048) * 512]).unwrap()
}
