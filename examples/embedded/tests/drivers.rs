//! Each adapter with its real crate, on a GPT whose second partition has the volume.

use std::cell::RefCell;
use std::convert::Infallible;
use std::io::{Cursor, Read, Write};

use aligned::{A4, Aligned};
use block_device_driver::BlockDevice as _;
use diskschema::edit::{NewVolume, Script};
use diskschema::{Disk, Partition, list};
use embedded::{Error, driver, io, sdmmc};
use embedded_io_adapters::std::{FromStd, ToStd};
use embedded_sdmmc::{
    Block, BlockCount, BlockIdx, Mode, TimeSource, Timestamp, VolumeIdx, VolumeManager,
};

fn image() -> Vec<u8> {
    let mut disk = Disk::from_device(vec![0; 24 << 20]).unwrap();
    let script = Script::parse("label: gpt\n,1M\nsize=20M, name=data").unwrap();
    disk.commit(&disk.plan_script(&script).unwrap()).unwrap();
    let volume = NewVolume::in_partition(2).fat_type(diskschema::fat::FatType::Fat16);
    disk.commit(&disk.plan_format(volume).unwrap()).unwrap();
    disk.into_device()
}

fn keep_data(found: &mut Option<Partition>) -> impl FnMut(&Partition) {
    |partition| {
        if partition.gpt_entry().is_some_and(|entry| entry.name.chars().eq("data".chars())) {
            *found = Some(partition.clone());
        }
    }
}

fn assert_has_log(image: &[u8]) {
    let (disk, mut text) = (Disk::from_device(image).unwrap(), String::new());
    assert!(!disk.findings().unwrap().iter().any(|finding| finding.needs_attention()));
    disk.files(Some(2)).unwrap().open("LOG.TXT").unwrap().read_to_string(&mut text).unwrap();
    assert_eq!(text, "booted");
}

struct Memory(RefCell<Vec<u8>>);

impl Memory {
    fn with<T>(
        &self,
        block: u32,
        work: impl FnOnce(&mut [[u8; 512]]) -> T,
    ) -> Result<T, Infallible> {
        Ok(work(&mut self.0.borrow_mut().as_chunks_mut().0[block as usize..]))
    }
}

impl embedded_sdmmc::BlockDevice for &Memory {
    type Error = Infallible;

    fn read(&self, blocks: &mut [Block], first: BlockIdx) -> Result<(), Infallible> {
        self.with(first.0, |own| {
            blocks.iter_mut().zip(own).for_each(|(to, from)| to.contents = *from)
        })
    }

    fn write(&self, blocks: &[Block], first: BlockIdx) -> Result<(), Infallible> {
        self.with(first.0, |own| {
            own.iter_mut().zip(blocks).for_each(|(to, from)| *to = from.contents)
        })
    }

    fn num_blocks(&self) -> Result<BlockCount, Infallible> {
        self.with(0, |own| BlockCount(own.len() as u32))
    }
}

impl block_device_driver::BlockDevice<512> for Memory {
    type Error = Infallible;
    type Align = A4;

    async fn read(
        &mut self,
        first: u32,
        blocks: &mut [Aligned<A4, [u8; 512]>],
    ) -> Result<(), Infallible> {
        embassy_futures::yield_now().await;
        self.with(first, |own| blocks.iter_mut().zip(own).for_each(|(to, from)| **to = *from))
    }

    async fn write(
        &mut self,
        first: u32,
        blocks: &[Aligned<A4, [u8; 512]>],
    ) -> Result<(), Infallible> {
        self.with(first, |own| own.iter_mut().zip(blocks).for_each(|(to, from)| *to = **from))
    }

    async fn size(&mut self) -> Result<u64, Infallible> {
        self.with(0, |own| 512 * own.len() as u64)
    }
}

struct Clock;

impl TimeSource for Clock {
    fn get_timestamp(&self) -> Timestamp {
        Timestamp::from_calendar(2026, 1, 1, 0, 0, 0).unwrap()
    }
}

#[test]
fn embedded_sdmmc_writes_a_file_in_a_gpt_s_partition() {
    let (card, mut found) = (&Memory(image().into()), None);
    list::partitions(&sdmmc::Card::new(&card).unwrap(), &mut [0; 512], keep_data(&mut found))
        .unwrap();
    let manager = VolumeManager::new(
        sdmmc::Volume { device: card, partition: found.unwrap().extent() },
        Clock,
    );
    let volume = manager.open_volume(VolumeIdx(0)).unwrap();
    let root = volume.open_root_dir().unwrap();
    let file = root.open_file_in_dir("LOG.TXT", Mode::ReadWriteCreate).unwrap();
    file.write(b"booted").unwrap();
    file.close().unwrap();
    root.close().unwrap();
    volume.close().unwrap();
    assert_has_log(&card.0.borrow());
}

#[test]
fn block_device_driver_gets_a_partition_and_no_block_beyond_it() {
    embassy_futures::block_on(async {
        let (mut card, mut found) = (Memory(image().into()), None);
        let mut sectors = driver::Card::new(&mut card).await.unwrap();
        list::partitions_async(&mut sectors, &mut [0; 512], keep_data(&mut found)).await.unwrap();
        let mut volume = driver::Volume { device: &mut card, partition: found.unwrap().extent() };
        let (mut block, last) = ([Aligned([0; 512])], 20 * 2048 - 1);
        volume.read(0, &mut block).await.unwrap();
        assert_eq!((&block[0][54..59], volume.size().await), (&b"FAT16"[..], Ok(20 << 20)));
        assert_eq!(volume.write(last + 1, &block).await, Err(Error::Outside));
        volume.write(last, &block).await.unwrap();
        assert_eq!(card.0.borrow()[(22 << 20) - 512..][..512], block[0][..]);
    });
}

#[test]
fn a_fat_driver_writes_a_file_through_embedded_io() {
    let (mut image, mut found) = (image(), None);
    let mut stream = FromStd::new(Cursor::new(&mut image[..]));
    list::partitions(&io::Card::new(&mut stream).unwrap(), &mut [0; 512], keep_data(&mut found))
        .unwrap();
    let mut partition = ToStd::new(io::Volume::new(stream, &found.unwrap()));
    let mut volume = Disk::new(&mut partition).unwrap();
    let plan = volume.edit_files(None).unwrap().write("LOG.TXT", "booted").unwrap().plan().unwrap();
    volume.commit(&plan).unwrap();
    std::io::Seek::seek(&mut partition, std::io::SeekFrom::End(0)).unwrap();
    assert!(partition.write(b"past the end").is_err());
    assert_has_log(&image);
}
