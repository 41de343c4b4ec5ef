//! A static library with no `std` and no global allocator: it does not build if anything in it
//! needs one. `main.c` links it, and runs it on a fixture.

#![no_std]

/// Every feature of the schema language.
pub mod types {
    include!(concat!(env!("OUT_DIR"), "/modules.rs"));
}

use diskschema::block::SectorIo;
use diskschema::fat::Geometry;
use diskschema::gpt::{self, EntryArray, HeaderAt};
use diskschema::mbr::{self, EbrChain};
use diskschema::types::BootSector;

/// Rewrites the table as it is, and gives the cluster count of the first partition, or 0.
#[unsafe(no_mangle)]
pub extern "C" fn first_volume_clusters(image: &mut [u8; 128 << 10]) -> u32 {
    clusters(SectorIo::new(image)).unwrap_or(0)
}

fn clusters(mut io: SectorIo<&mut [u8]>) -> Option<u32> {
    let mut buffer = [0; 16 << 10];
    let table = mbr::read(&io, &mut buffer).ok()?;
    mbr::write(&mut io, &table, &mut buffer).ok()?;
    let has_logicals =
        table.slots.iter().any(|slot| EbrChain::new(&io, slot, &mut buffer).count() > 0);
    let header = gpt::read_header(&io, HeaderAt::Backup, &mut buffer).ok()?;
    gpt::write_header(&mut io, HeaderAt::Backup, &header, &mut buffer).ok()?;
    let array = EntryArray::new(&header, io.sector_size()).ok()?;
    let entries = array.read(&io, &mut buffer).ok()?;
    array.write(&mut io, entries).ok()?;
    let (_, entry) =
        gpt::read_copy(&io, HeaderAt::Backup, &mut buffer).ok()?.partitions().next()?;
    let boot: BootSector = io.read_record(entry.extent().start, &mut buffer).ok()?;
    let is_sound = types::checksums::Summed::default().check().is_ok() && !has_logicals;
    Geometry::new(&boot).ok().filter(|_| is_sound).map(|geometry| geometry.clusters())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
