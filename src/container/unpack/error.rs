//! Why the disk inside a container could not be read.

use std::error::Error;
use std::{fmt, io};

use crate::block::OutOfBounds;
use crate::container::Container;

pub(super) type Result<T> = std::result::Result<T, ImageError>;

/// Why the disk inside a container could not be read.
#[derive(Debug)]
#[non_exhaustive]
pub enum ImageError {
    /// The device failed, with this error.
    Device(Box<dyn Error + Send + Sync>),
    /// The bytes are not all on the disk.
    OutOfBounds(OutOfBounds),
    /// The container is known only by name.
    Unsupported(Container),
    /// It needs another file, a key or an unknown feature, or it is past a limit.
    #[non_exhaustive]
    Refused {
        /// What it is.
        container: Container,
        /// Why, with any text from the file escaped.
        reason: String,
    },
    /// It is damaged, or cut short.
    #[non_exhaustive]
    Damaged {
        /// What it is.
        container: Container,
        /// The place, in the container's own bytes.
        offset: u64,
        /// What is wrong there.
        cause: String,
    },
    /// A stream could not be unpacked to a temporary file.
    #[non_exhaustive]
    Unpack {
        /// How many bytes were unpacked.
        offset: u64,
        /// What stopped it.
        source: io::Error,
    },
}

impl ImageError {
    pub(super) fn device(error: impl Error + Send + Sync + 'static) -> Self {
        Self::Device(Box::new(error))
    }
}

impl fmt::Display for ImageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(error) => error.fmt(f),
            Self::OutOfBounds(bounds) => bounds.fmt(f),
            Self::Unsupported(container) => {
                write!(f, "this is {container}, which diskschema cannot read")
            }
            Self::Refused { container, reason } => {
                write!(f, "this is {container} that cannot be read: {reason}")
            }
            Self::Damaged { container, offset, cause } => {
                write!(f, "the {} file is damaged at byte {offset}: {cause}", container.name())
            }
            Self::Unpack { offset, .. } => {
                write!(f, "cannot unpack the image after {offset} bytes")
            }
        }
    }
}

impl Error for ImageError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Device(error) => error.source(),
            Self::Unpack { source, .. } => Some(source),
            _ => None,
        }
    }
}

impl From<ImageError> for io::Error {
    fn from(error: ImageError) -> Self {
        match error {
            ImageError::Device(error) => error.downcast().map_or_else(Self::other, |own| *own),
            ImageError::OutOfBounds(_) => Self::new(io::ErrorKind::UnexpectedEof, error),
            _ => Self::new(io::ErrorKind::InvalidData, error),
        }
    }
}
