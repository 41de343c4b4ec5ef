//! Single records, to and from their bytes, through binrw.
//!
//! Arrays and chains are listed at fixed offsets instead, as is everything with no allocator.

use alloc::boxed::Box;
use core::fmt;

use binrw::io::Cursor;
use binrw::{BinRead, Endian};

use super::error::Error;
use crate::block::OutOfBounds;

/// A type that binrw reads with no arguments, as it does every record.
pub(crate) trait Readable: for<'a> BinRead<Args<'a> = ()> {}

impl<R: for<'a> BinRead<Args<'a> = ()>> Readable for R {}

/// The record that `bytes` start with, which are from byte `offset` of a disk or a file.
pub(crate) fn read<R: Readable>(bytes: &[u8], offset: u64) -> Result<R, Error> {
    // Each record states its own byte order, which overrides this one.
    R::read_options(&mut Cursor::new(bytes), Endian::Little, ())
        .map_err(|error| unreadable(error, offset, bytes.len()))
}

#[cold]
fn unreadable(error: binrw::Error, offset: u64, available: usize) -> Error {
    if error.is_eof() {
        let size = offset.saturating_add(available as u64);
        return Error::OutOfBounds(OutOfBounds { offset, length: available + 1, size });
    }
    Error::Read { offset: position(&error, offset), source: Box::new(Refused(error)) }
}

/// A type that binrw writes with no arguments.
#[cfg(feature = "alloc")]
pub(crate) trait Writable: for<'a> binrw::BinWrite<Args<'a> = ()> {}

#[cfg(feature = "alloc")]
impl<R: for<'a> binrw::BinWrite<Args<'a> = ()>> Writable for R {}

/// The bytes of a record that is to lie at byte `offset` of a disk or a file.
#[cfg(feature = "alloc")]
pub(crate) fn write<R: Writable>(record: &R, offset: u64) -> Result<alloc::vec::Vec<u8>, Error> {
    let mut bytes = Cursor::new(alloc::vec::Vec::with_capacity(size_of::<R>()));
    match record.write_options(&mut bytes, Endian::Little, ()) {
        Ok(()) => Ok(bytes.into_inner()),
        Err(error) => {
            Err(Error::Write { offset: position(&error, offset), source: Box::new(Refused(error)) })
        }
    }
}

/// The byte at which binrw stopped in the record at `offset`.
fn position(error: &binrw::Error, offset: u64) -> u64 {
    use binrw::Error::{AssertFail, BadMagic, Custom, EnumErrors, NoVariantMatch};
    match error.root_cause() {
        BadMagic { pos, .. }
        | AssertFail { pos, .. }
        | Custom { pos, .. }
        | NoVariantMatch { pos }
        | EnumErrors { pos, .. } => offset.saturating_add(*pos),
        _ => offset,
    }
}

/// binrw's error, which by itself is an `Error` only with `std`.
#[derive(Debug)]
struct Refused(binrw::Error);

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.root_cause().fmt(f)
    }
}

impl core::error::Error for Refused {}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;

    /// Any bytes are a generated record, so only a type like this can be refused.
    #[binrw::binrw]
    #[derive(Debug)]
    struct Strict(u32, Odd);

    #[binrw::binrw]
    #[brw(assert(self_0 % 2 == 1))]
    #[derive(Debug)]
    struct Odd(u8);

    #[test]
    fn an_error_has_binrw_s_position_on_the_disk() {
        assert!(matches!(read(&[0, 0, 0, 0, 1], 512), Ok(Strict(0, Odd(1)))));
        assert!(matches!(read::<Strict>(&[0; 5], 512), Err(Error::Read { offset: 516, .. })));
        assert!(matches!(write(&Strict(0, Odd(0)), 512), Err(Error::Write { offset: 516, .. })));
        let short = read::<Strict>(&[0; 3], 512);
        assert!(matches!(short, Err(Error::OutOfBounds(OutOfBounds { size: 515, .. }))));
    }
}
