//! Lists the partitions of each disk, and picks the kernel slot to boot, as ChromeOS firmware does.
//! It has no allocator.
//!
//! Build it with `cargo build --release --target x86_64-unknown-uefi`, and copy `slots.efi` to
//! `EFI/BOOT/BOOTX64.EFI`.

#![no_std]
#![no_main]

use diskschema::block::BlockIo;
use diskschema::types::TypeAttributes;
use diskschema::{Partition, SectorSize, list};
use uefi::boot::{self, OpenProtocolAttributes, OpenProtocolParams, ScopedProtocol, SearchType};
use uefi::proto::ProtocolPointer;
use uefi::proto::media::block::{BlockIO, BlockIOMedia};
use uefi::proto::media::disk::DiskIo;
use uefi::runtime::{self, ResetType};
use uefi::{Handle, Status, entry, println};

/// `DiskIo` reads into a buffer of any alignment, which `BlockIO` does not.
struct Disk<'a> {
    media: &'a BlockIOMedia,
    io: &'a DiskIo,
}

impl BlockIo for Disk<'_> {
    type Error = uefi::Error;

    fn size(&self) -> u64 {
        self.media.last_block().saturating_add(1).saturating_mul(self.media.block_size().into())
    }

    fn sector_size(&self) -> Option<SectorSize> {
        SectorSize::new(self.media.block_size().into()).ok()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> uefi::Result {
        self.io.read_disk(self.media.media_id(), offset, buffer)
    }
}

/// A kernel's slot may be booted if it has booted before or has tries left. The highest goes first.
fn priority(partition: &Partition) -> Option<u8> {
    let TypeAttributes::ChromeOs(slot) = partition.gpt_entry()?.type_attributes() else {
        return None;
    };
    Some(slot.priority())
        .filter(|&priority| priority > 0 && (slot.successful() || slot.tries() > 0))
}

fn list_disk(handle: Handle, best: &mut Option<Partition>) -> uefi::Result {
    let (blocks, io) = (shared::<BlockIO>(handle)?, shared::<DiskIo>(handle)?);
    let media = blocks.media();
    if media.is_logical_partition() || !media.is_media_present() {
        return Ok(());
    }
    println!("disk, with sectors of {} bytes", media.block_size());
    let mut chosen = best.clone();
    let listed = list::partitions(&Disk { media, io: &io }, &mut [0; 4096], |partition| {
        let name = partition.gpt_entry().map(|entry| entry.name).unwrap_or_default();
        let name = diskschema::record::Escaped(name);
        println!(
            "  {}: {}, {} {name}",
            partition.number(),
            partition.extent(),
            partition.partition_type().code()
        );
        if priority(partition) > chosen.as_ref().and_then(priority) {
            chosen = Some(partition.clone());
        }
    });
    match listed {
        Ok(table) => {
            println!(
                "  id {}{}",
                table.id(),
                if table.is_damaged() { ", one copy is damaged" } else { "" }
            );
            *best = chosen;
        }
        Err(error) => println!("  {error}"),
    }
    Ok(())
}

/// Opening a disk exclusively would stop the firmware's own drivers for its partitions.
fn shared<P: ProtocolPointer + ?Sized>(handle: Handle) -> uefi::Result<ScopedProtocol<P>> {
    let params = OpenProtocolParams { handle, agent: boot::image_handle(), controller: None };
    // SAFETY: nothing else runs that could remove the protocol before this is dropped.
    unsafe { boot::open_protocol(params, OpenProtocolAttributes::GetProtocol) }
}

#[entry]
fn main() -> Status {
    let mut best = None;
    let Ok(handles) = boot::locate_handle_buffer(SearchType::from_proto::<DiskIo>()) else {
        return Status::NOT_FOUND;
    };
    for &handle in handles.iter() {
        if let Err(error) = list_disk(handle, &mut best) {
            println!("a disk cannot be opened: {error}");
        }
    }
    match best {
        Some(slot) => println!("boot PARTUUID={}", slot.id()),
        None => println!("no slot can boot"),
    }
    runtime::reset(ResetType::SHUTDOWN, Status::SUCCESS, None)
}
