//! Where a value lies in a record's bytes.

/// The order of an integer's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// Lowest byte first. For a GUID, the mixed order of GPT.
    Little,
    /// Highest byte first.
    Big,
}

/// Some bytes of a record, or some bits of those bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    #[doc(hidden)]
    pub offset: usize,
    #[doc(hidden)]
    pub size: usize,
    #[doc(hidden)]
    pub order: ByteOrder,
    /// The first bit and the width.
    #[doc(hidden)]
    pub bits: Option<(u8, u8)>,
}

impl Place {
    /// Whole bytes.
    pub const fn new(offset: usize, size: usize, order: ByteOrder) -> Self {
        Self { offset, size, order, bits: None }
    }

    /// Narrows the place to `width` bits, where bit 0 is the lowest.
    pub const fn bits(self, first: u8, width: u8) -> Self {
        Self { bits: Some((first, width)), ..self }
    }
}
