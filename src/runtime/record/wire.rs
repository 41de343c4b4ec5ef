//! How each type that a field can have is read from its bytes and written to them.

use uuid::Uuid;

use super::place::ByteOrder;

/// A value of fixed size on disk: any type that a field can have. Its methods take exactly
/// [`Self::WIDTH`] bytes, and panic on any other number.
pub trait Wire: Sized + Send + Sync {
    /// The size in bytes.
    const WIDTH: usize;

    /// Reads the value. A record has a byte order of its own, and ignores `order`.
    fn decode(bytes: &[u8], order: ByteOrder) -> Self;

    /// Writes the value.
    fn encode(&self, bytes: &mut [u8], order: ByteOrder);

    /// The offset of a variant whose case is not the one that it has in `decoded`, which is this
    /// value encoded and read again.
    #[doc(hidden)]
    fn stray_case(&self, _decoded: &Self) -> Option<usize> {
        None
    }

    /// Reads an array. Numbers override this, in a form that becomes a plain copy.
    #[inline]
    fn decode_array<const N: usize>(bytes: &[u8], order: ByteOrder) -> [Self; N] {
        core::array::from_fn(|at| Self::decode(&bytes[at * Self::WIDTH..][..Self::WIDTH], order))
    }
}

/// A slice that the compiler measured, as the array that it is.
#[inline]
pub fn exact<const N: usize>(bytes: &[u8]) -> &[u8; N] {
    bytes.try_into().expect("generated code passes each field its own bytes")
}

impl Wire for u8 {
    const WIDTH: usize = 1;

    #[inline]
    fn decode(bytes: &[u8], _: ByteOrder) -> Self {
        bytes[0]
    }

    #[inline]
    fn encode(&self, bytes: &mut [u8], _: ByteOrder) {
        bytes[0] = *self;
    }

    #[inline]
    fn decode_array<const N: usize>(bytes: &[u8], _: ByteOrder) -> [Self; N] {
        *exact(bytes)
    }
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl Wire for $number {
            const WIDTH: usize = size_of::<Self>();

            #[inline]
            fn decode(bytes: &[u8], order: ByteOrder) -> Self {
                match order {
                    ByteOrder::Little => Self::from_le_bytes(*exact(bytes)),
                    ByteOrder::Big => Self::from_be_bytes(*exact(bytes)),
                }
            }

            #[inline]
            fn decode_array<const N: usize>(bytes: &[u8], order: ByteOrder) -> [Self; N] {
                let mut array = [Self::default(); N];
                let elements = array.iter_mut().zip(bytes[..N * Self::WIDTH].chunks_exact(Self::WIDTH));
                elements.for_each(|(element, bytes)| *element = Self::decode(bytes, order));
                array
            }

            #[inline]
            fn encode(&self, bytes: &mut [u8], order: ByteOrder) {
                bytes.copy_from_slice(&match order {
                    ByteOrder::Little => self.to_le_bytes(),
                    ByteOrder::Big => self.to_be_bytes(),
                });
            }
        }
    )*};
}

numbers!(u16 u32 u64 i8 i16 i32 i64 f32 f64);

impl<T: Wire, const N: usize> Wire for [T; N] {
    const WIDTH: usize = N * T::WIDTH;

    #[inline]
    fn decode(bytes: &[u8], order: ByteOrder) -> Self {
        T::decode_array(bytes, order)
    }

    #[inline]
    fn encode(&self, bytes: &mut [u8], order: ByteOrder) {
        for (element, bytes) in self.iter().zip(bytes.chunks_exact_mut(T::WIDTH)) {
            element.encode(bytes, order);
        }
    }

    fn stray_case(&self, decoded: &Self) -> Option<usize> {
        (0..N).find_map(|at| Some(at * T::WIDTH + self[at].stray_case(&decoded[at])?))
    }
}

impl Wire for Uuid {
    const WIDTH: usize = 16;

    #[inline]
    fn decode(bytes: &[u8], order: ByteOrder) -> Self {
        match order {
            // `from_bytes_le` goes byte by byte, which takes several times the code on Cortex-M.
            ByteOrder::Little => {
                let mut id: [u8; 16] = *exact(bytes);
                let first = u32::decode(&bytes[..4], order);
                let others = u32::decode(&bytes[4..8], order).rotate_left(16);
                (u64::from(first) << 32 | u64::from(others)).encode(&mut id[..8], ByteOrder::Big);
                Self::from_bytes(id)
            }
            ByteOrder::Big => Self::from_bytes(*exact(bytes)),
        }
    }

    #[inline]
    fn encode(&self, bytes: &mut [u8], order: ByteOrder) {
        bytes.copy_from_slice(&match order {
            ByteOrder::Little => self.to_bytes_le(),
            ByteOrder::Big => self.into_bytes(),
        });
    }
}

/// A `bool` field: one byte, true unless it is zero. Unlike Rust's `bool`, it keeps a 2 as a 2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ByteBool(
    /// The byte on disk.
    pub u8,
);

impl From<bool> for ByteBool {
    fn from(value: bool) -> Self {
        Self(value.into())
    }
}

impl From<ByteBool> for bool {
    fn from(value: ByteBool) -> Self {
        value.0 != 0
    }
}

impl Wire for ByteBool {
    const WIDTH: usize = 1;

    fn decode(bytes: &[u8], order: ByteOrder) -> Self {
        Self(u8::decode(bytes, order))
    }

    fn encode(&self, bytes: &mut [u8], order: ByteOrder) {
        self.0.encode(bytes, order);
    }
}

/// Room for the bytes of a record.
pub trait Buffer: AsRef<[u8]> + AsMut<[u8]> {
    /// All zeros.
    const BLANK: Self;
}

impl<const N: usize> Buffer for [u8; N] {
    const BLANK: Self = [0; N];
}
