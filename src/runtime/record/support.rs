//! What generated code calls. None of this is for other code, and any of it may change.

use core::fmt;
use core::marker::PhantomData;

pub use crc::Algorithm;
pub use uuid::Uuid;

pub use super::expression::{Expression, Pattern};
pub use super::layout::{BigEndian, Format, Method, Partitions, Shown, Signature};
pub use super::layout::{
    Checksum, Coverage, Field, Kind, Layout, Link, Lookup, Member, Requirement, Rule, Target,
};
pub use crate::codegen::program::{Encoding, Shape, Usage};

/// The names that the steps of an expression are written with.
pub mod steps {
    pub use crate::codegen::program::{Op::*, Operator::*, Reading::*};
}
use super::area::MAX_CHAIN;
pub use super::large_stack::with_large_stack;
pub use super::place::{ByteOrder, Place};
use super::value::Number;
use super::walk::{Leaf, Path, Unused, Walk};
pub use super::wire::{ByteBool, Wire, exact};
pub use super::{BitGroup, OemText, Record, Utf8Text, Utf16Text, Violation};
use crate::block::pad::{self, pad};

/// Little-endian.
pub const LE: ByteOrder = ByteOrder::Little;
/// Big-endian.
pub const BE: ByteOrder = ByteOrder::Big;

/// Decodes a field from its own bytes.
#[inline]
pub fn get<T: Wire>(bytes: &[u8], order: ByteOrder) -> T {
    T::decode(bytes, order)
}

/// Encodes a field into its own bytes.
#[inline]
pub fn put<T: Wire>(bytes: &mut [u8], order: ByteOrder, value: &T) {
    value.encode(bytes, order);
}

/// The byte order that a record was read in. It is no part of the record's value.
#[derive(Clone, Copy, Debug, Eq)]
pub struct ReadOrder(pub ByteOrder);

impl PartialEq for ReadOrder {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl core::hash::Hash for ReadOrder {
    fn hash<H: core::hash::Hasher>(&self, _: &mut H) {}
}

/// `big if`.
#[inline]
pub fn big_if(test: impl FnOnce() -> Option<bool>) -> ByteOrder {
    if test() == Some(true) { BE } else { LE }
}

/// The bytes of an integer, from little-endian to `order`, or back.
pub fn turned<const N: usize>(mut bytes: [u8; N], order: ByteOrder) -> [u8; N] {
    if order == BE {
        bytes.reverse();
    }
    bytes
}

/// `len`, of a field of `N` bytes of text in units of `UNIT` bytes.
pub fn text_length<const N: usize, const UNIT: usize>(text: &impl Wire) -> u64 {
    let mut bytes = [0; N];
    text.encode(&mut bytes, LE);
    bytes.chunks(UNIT).take_while(|unit| *unit != [0; UNIT]).count() as u64
}

/// `start`, then `fill` to the end.
pub fn filled<const N: usize>(start: &[u8], fill: u8) -> [u8; N] {
    core::array::from_fn(|at| *start.get(at).unwrap_or(&fill))
}

/// Finds the layout of `R` for a link.
#[derive(Debug)]
pub struct LayoutOf<R>(PhantomData<fn() -> R>);

impl<R: Record + 'static> LayoutOf<R> {
    /// For a [`Link`].
    pub const TARGET: Target<'static> = Target(&Self(PhantomData));
}

impl<R: Record> Lookup for LayoutOf<R> {
    fn layout(&self) -> Option<&Layout<'_>> {
        Some(R::LAYOUT)
    }
}

/// `<<`, where losing a bit is an overflow.
#[inline]
pub fn shl<T: Into<i128> + TryFrom<i128>>(value: T, distance: u64) -> Option<T> {
    value.into().checked_mul((distance < 64).then(|| 1 << distance)?)?.try_into().ok()
}

/// `>>`, by less than 64 bits.
#[inline]
pub fn shr<T: core::ops::Shr<u64, Output = T>>(value: T, distance: u64) -> Option<T> {
    (distance < 64).then(|| value >> distance)
}

/// A value whose every step is known to give something.
pub fn certain<T>(value: impl FnOnce() -> Option<T>) -> T {
    value().expect("the compiler found that this cannot be nothing")
}

/// `has`.
pub fn has<T>(value: impl FnOnce() -> Option<T>) -> bool {
    value().is_some()
}

/// The element with this index.
#[inline]
pub fn nth<T: Copy>(array: &[T], index: u64) -> Option<T> {
    array.get(usize::try_from(index).ok()?).copied()
}

/// `first`, of a field.
#[inline(always)]
pub fn first<T: Copy>(array: &[T], mut test: impl FnMut(&T) -> Option<bool>) -> Option<T> {
    // With a constant index for each of a few elements, the record is never decoded into memory.
    macro_rules! each {
        ($($index:literal)*) => {$(
            let element = *array.get($index)?;
            if test(&element) == Some(true) {
                return Some(element);
            }
        )*};
    }
    each!(0 1 2 3);
    // Where there are no more, this spares a small program the loop.
    array.get(4)?;
    array[4..].iter().find(|element| test(element) == Some(true)).copied()
}

/// Whether a field of `N` bytes matches one of `patterns`.
#[inline]
pub fn matches<const N: usize>(
    field: &impl Wire,
    order: ByteOrder,
    patterns: &[Pattern<'_>],
) -> bool {
    let mut bytes = [0; N];
    field.encode(&mut bytes, order);
    N <= MAX_CHAIN && patterns.iter().any(|pattern| pattern.matches(&bytes))
}

/// Completes a default record.
pub fn with_checksums<R: Record>(mut record: R) -> R {
    // A default length that reaches past the record leaves its checksum for the caller to update.
    record.update_checksums(&[]).ok();
    record
}

/// A value is too large for a field of a bit group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfRange {
    value: u64,
    width: u32,
    label: &'static str,
}

impl fmt::Display for OutOfRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} does not fit the {} bits of `{}`", self.value, self.width, self.label)
    }
}

impl core::error::Error for OutOfRange {}

/// Guards a setter of fewer than 64 bits.
pub fn fits(value: impl Into<u64>, width: u32, label: &'static str) -> Result<(), OutOfRange> {
    let value = value.into();
    if value >> width == 0 { Ok(()) } else { Err(OutOfRange { value, width, label }) }
}

/// The integer that a bit group's bytes are.
#[inline]
pub fn bits_of<const N: usize>(mut bytes: [u8; N], order: ByteOrder) -> u128 {
    if order == LE {
        bytes.reverse();
    }
    bytes.into_iter().fold(0, |bits, byte| bits << 8 | u128::from(byte))
}

/// The reverse of [`bits_of`].
#[inline]
pub fn bytes_of<const N: usize>(bits: impl Into<u128>, order: ByteOrder) -> [u8; N] {
    let bytes = bits.into().to_le_bytes();
    core::array::from_fn(|at| bytes[if order == LE { at } else { N - 1 - at }])
}

/// An enum.
pub trait Named {
    /// The values that have names.
    const MEMBERS: &'static [Member<'static>];
}

/// The display name of an enum's value.
pub fn name(members: &'static [Member<'static>], value: u128) -> Option<&'static str> {
    Member::find(members, value).map(|member| member.display)
}

/// The named values of an enum.
pub fn values(members: &'static [Member<'static>]) -> impl Iterator<Item = u128> {
    members.iter().map(|member| member.value)
}

/// An enum's value by its display name, or for `Debug` its constant's, or else as a number.
pub fn show_named(
    members: &[Member<'_>],
    value: u128,
    size: usize,
    is_debug: bool,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    match Member::find(members, value) {
        Some(member) => f.pad(if is_debug { member.label } else { member.display }),
        None => pad(f, Number { value, size }),
    }
}

/// A record on one line, without its padding.
pub fn display(layout: &Layout<'_>, record: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    pad(f, pad::Shown(|f| fields(layout, record, f)))
}

fn fields(layout: &Layout<'_>, record: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut separator = "";
    let visit = &mut |leaf: &Leaf<'_, '_>| match leaf.kind {
        Kind::Padding => Ok(()),
        _ => write!(
            f,
            "{}{} = {}",
            core::mem::replace(&mut separator, ", "),
            leaf.path,
            leaf.value()
        ),
    };
    Walk { unused: Unused::Folded, visit }.record(layout, &Path::Root(""), 0, record, &[])
}

/// As [`display`], in the byte order of `record`, and with the bytes off the stack where there is a heap.
pub fn display_large<R: Record>(record: &R, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    #[cfg(feature = "disk")]
    let bytes = with_large_stack::<R, _>(|| record.encoded().as_ref().to_vec());
    #[cfg(not(feature = "disk"))]
    let bytes = record.encoded();
    display(super::layout_of(record), bytes.as_ref(), f)
}

/// A bit group as if it were a struct.
pub fn debug(layout: &Layout<'_>, record: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(f, "{} {{ ", layout.name())?;
    fields(layout, record, f)?;
    f.write_str(" }")
}

#[cfg(feature = "disk")]
pub use bulk::{read, read_large, write, write_large};

/// Fields that pass through binrw in one piece.
#[cfg(feature = "disk")]
mod bulk {
    use binrw::io::{Read, Seek, Write};
    use binrw::{BinResult, Endian};

    use super::{ByteOrder, Record, Wire, with_large_stack};

    fn order(endian: Endian) -> ByteOrder {
        match endian {
            Endian::Little => ByteOrder::Little,
            Endian::Big => ByteOrder::Big,
        }
    }

    /// For `parse_with`.
    pub fn read<const N: usize, T: Wire, R: Read + Seek>(
        reader: &mut R,
        endian: Endian,
        (): (),
    ) -> BinResult<T> {
        let mut bytes = [0; N];
        reader.read_exact(&mut bytes)?;
        Ok(T::decode(&bytes, order(endian)))
    }

    /// `BinRead` for a record that is read in one piece.
    pub fn read_large<T: Record>(reader: &mut impl Read, endian: Endian) -> BinResult<T> {
        let mut bytes = alloc::vec![0; T::WIDTH];
        let read = reader.read_exact(&mut bytes);
        with_large_stack::<T, _>(|| Ok(read.map(|()| T::decode(&bytes, order(endian)))?))
    }

    /// `BinWrite` for a large record.
    pub fn write_large<T: Record>(record: &T, writer: &mut impl Write) -> BinResult<()> {
        let mut bytes = alloc::vec![0; T::WIDTH];
        record.write_prefix(&mut bytes);
        Ok(writer.write_all(&bytes)?)
    }

    /// For `write_with`.
    pub fn write<const N: usize, T: Wire, W: Write + Seek>(
        value: &T,
        writer: &mut W,
        endian: Endian,
        (): (),
    ) -> BinResult<()> {
        let mut bytes = [0; N];
        value.encode(&mut bytes, order(endian));
        Ok(writer.write_all(&bytes)?)
    }
}
