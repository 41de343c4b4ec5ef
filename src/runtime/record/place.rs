//! Reads and writes the value at a place in a record's bytes.

use uuid::Uuid;

pub use crate::codegen::layout::{ByteOrder, Place};

/// The compiler puts every place inside its record, so these methods index without checking.
impl Place {
    /// The integer that is here in `record`.
    #[inline]
    pub fn unsigned(self, record: &[u8]) -> u64 {
        (self.whole(record) >> self.first_bit() & self.mask()) as u64
    }

    /// The GUID that is here in `record`, as the number that its text spells.
    pub fn guid(self, record: &[u8]) -> u128 {
        let bytes = record[self.range()].try_into().unwrap_or_default();
        match self.order {
            ByteOrder::Little => Uuid::from_bytes_le(bytes).as_u128(),
            ByteOrder::Big => u128::from_be_bytes(bytes),
        }
    }

    /// The unsigned integer or the GUID that is here, as ranges hold it.
    pub(crate) fn number(self, record: &[u8]) -> i128 {
        match (self.size, self.bits) {
            (16, None) => self.guid(record).cast_signed(),
            _ => self.unsigned(record).into(),
        }
    }

    /// Puts the low bits of `value` here, and leaves all other bits alone.
    pub fn store(self, record: &mut [u8], value: u64) {
        let others = self.whole(record) & !(self.mask() << self.first_bit());
        let whole = others | (u128::from(value) & self.mask()) << self.first_bit();
        let bytes = &mut record[self.range()];
        bytes.copy_from_slice(&whole.to_le_bytes()[..self.size]);
        if self.order == ByteOrder::Big {
            bytes.reverse();
        }
    }

    pub(crate) fn signed(self, record: &[u8]) -> i64 {
        let spare = 64 - self.width();
        (self.unsigned(record) << spare).cast_signed() >> spare
    }

    pub(crate) fn range(self) -> core::ops::Range<usize> {
        self.offset..self.offset + self.size
    }

    /// The bits of an integer here.
    pub(crate) fn width(self) -> u32 {
        self.bits.map_or(8 * self.size.min(8) as u32, |(_, width)| width.into())
    }

    pub(crate) fn first_bit(self) -> u8 {
        self.bits.map_or(0, |(first, _)| first)
    }

    pub(crate) fn mask(self) -> u128 {
        (1 << self.width()) - 1
    }

    #[inline]
    fn whole(self, record: &[u8]) -> u128 {
        let (bytes, push) = (record[self.range()].iter(), |all, &byte| all << 8 | u128::from(byte));
        match self.order {
            ByteOrder::Little => bytes.rfold(0, push),
            ByteOrder::Big => bytes.fold(0, push),
        }
    }
}
