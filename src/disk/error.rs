//! Why a disk could not be opened, read or written. What is wrong *on* a disk is a finding.

use alloc::boxed::Box;
use core::fmt;

use crate::block::OutOfBounds;
use crate::container::Container;
#[cfg(feature = "decompress")]
use crate::container::ImageError;

/// The error of a device, whatever its type.
type Source = Box<dyn core::error::Error + Send + Sync>;

/// Why a disk could not be opened, read or written.
///
/// A device's own error is the [`source`](core::error::Error::source), and is not repeated in the
/// message.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened, created or measured.
    #[cfg(feature = "read")]
    Open(std::io::Error),
    /// The device has no bytes.
    Empty,
    /// The file holds a disk in a form that cannot be used as it is.
    Container(Container),
    /// A compressed or piped image could not be unpacked to a temporary file.
    #[cfg(feature = "read")]
    Unpack {
        /// How many bytes of the disk were unpacked.
        offset: u64,
        /// What stopped it.
        source: std::io::Error,
    },
    /// A container is damaged, or needs what is not read.
    #[cfg(feature = "decompress")]
    Image(ImageError),
    /// The device failed to read.
    Read {
        /// The first byte of the transfer.
        offset: u64,
        /// The device's error.
        source: Source,
    },
    /// The device failed to write.
    Write {
        /// The first byte of the transfer.
        offset: u64,
        /// The device's error.
        source: Source,
    },
    /// The device failed to flush, with this error.
    Flush(Source),
    /// The table is written, but the operating system did not take it up, with this error.
    Announce(Source),
    /// The bytes are not all on the disk, as when an image is cut short.
    OutOfBounds(OutOfBounds),
    /// No partition has this number.
    NoSuchPartition(u32),
    /// This is the number of an extended partition, which only holds others.
    ExtendedPartition(u32),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            #[cfg(feature = "read")]
            Self::Open(_) => f.write_str("cannot open"),
            Self::Empty => f.write_str("the image is empty"),
            Self::Container(container) => write!(f, "this is {container}, not a raw image"),
            #[cfg(feature = "read")]
            Self::Unpack { offset, .. } => {
                write!(f, "cannot unpack the image after {offset} bytes")
            }
            #[cfg(feature = "decompress")]
            Self::Image(error) => error.fmt(f),
            Self::Read { offset, .. } => write!(f, "cannot read at byte {offset}"),
            Self::Write { offset, .. } => write!(f, "cannot write at byte {offset}"),
            Self::Flush(_) => f.write_str("cannot flush"),
            Self::Announce(_) => {
                f.write_str("the table is written, but the kernel still has old partitions")
            }
            Self::OutOfBounds(bounds) => write!(f, "the image is too short: {bounds}"),
            Self::ExtendedPartition(number) => {
                write!(f, "partition {number} is extended; name a logical one in it")
            }
            Self::NoSuchPartition(number) => write!(f, "there is no partition {number}"),
        }
    }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            #[cfg(feature = "read")]
            Self::Open(source) | Self::Unpack { source, .. } => Some(source),
            Self::Read { source, .. }
            | Self::Write { source, .. }
            | Self::Flush(source)
            | Self::Announce(source) => Some(&**source),
            _ => None,
        }
    }
}

impl From<OutOfBounds> for Error {
    fn from(bounds: OutOfBounds) -> Self {
        Self::OutOfBounds(bounds)
    }
}

#[cfg(feature = "read")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        let inner = core::error::Error::source(&error).and_then(|it| it.downcast_ref::<Self>());
        let kind = match (&error, inner) {
            (Error::OutOfBounds(_), _) => std::io::ErrorKind::UnexpectedEof,
            (_, Some(inner)) => inner.kind(),
            (_, None) => std::io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// A cause that [`Error`] has a variant for becomes that.
#[cfg(feature = "decompress")]
impl From<ImageError> for Error {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::Device(_) => Self::Open(std::io::Error::from(error)),
            ImageError::Unsupported(container) => Self::Container(container),
            ImageError::Unpack { offset, source } => Self::Unpack { offset, source },
            other => Self::Image(other),
        }
    }
}
