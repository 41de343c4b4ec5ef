//! Reads and writes any bytes of a device that takes only whole sectors, with no allocator.

use core::ops::Range;

use crate::block::{BlockIo, BlockWrite};

pub fn read<D: BlockIo + ?Sized>(
    device: &D,
    offset: u64,
    buffer: &mut [u8],
) -> Result<(), D::Error> {
    let Some(size) = partial(device, offset, buffer.len()) else {
        return device.read_at(offset, buffer);
    };
    each_sector(size, offset, buffer.len(), &mut |start, sector, inside, own| {
        device.read_at(start, sector)?;
        buffer[own].copy_from_slice(&sector[inside]);
        Ok(())
    })
}

pub fn write<D: BlockWrite + ?Sized>(
    device: &mut D,
    offset: u64,
    bytes: &[u8],
) -> Result<(), D::Error> {
    let Some(size) = partial(device, offset, bytes.len()) else {
        return device.write_at(offset, bytes);
    };
    each_sector(size, offset, bytes.len(), &mut |start, sector, inside, own| {
        device.read_at(start, sector)?;
        sector[inside].copy_from_slice(&bytes[own]);
        device.write_at(start, sector)
    })
}

/// The device's sector size, if these bytes are not whole sectors.
fn partial<D: BlockIo + ?Sized>(device: &D, offset: u64, length: usize) -> Option<usize> {
    let size = device.sector_size()?;
    (!(offset | length as u64).is_multiple_of(size.bytes())).then(|| size.as_usize())
}

/// Takes a sector's offset, room for it, and where the part in question is in it and in the bytes.
type Visit<'v, E> = &'v mut dyn FnMut(u64, &mut [u8], Range<usize>, Range<usize>) -> Result<(), E>;

fn each_sector<E>(size: usize, offset: u64, length: usize, visit: Visit<'_, E>) -> Result<(), E> {
    /// Not inlined, so that the stack is taken only by a device that needs it.
    #[inline(never)]
    fn with<const ROOM: usize, E>(
        size: usize,
        offset: u64,
        length: usize,
        visit: Visit<'_, E>,
    ) -> Result<(), E> {
        let (sector, mut done) = (&mut [0; ROOM][..size], 0);
        while done < length {
            let at = offset + done as u64;
            let lead = (at % size as u64) as usize;
            let part = (size - lead).min(length - done);
            visit(at - lead as u64, sector, lead..lead + part, done..done + part)?;
            done += part;
        }
        Ok(())
    }
    match size {
        ..=512 => with::<512, E>(size, offset, length, visit),
        513..=4096 => with::<4096, E>(size, offset, length, visit),
        _ => with::<65536, E>(size, offset, length, visit),
    }
}
