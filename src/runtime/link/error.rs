//! Why a link could not be followed.

use core::fmt;

use crate::block::BlockIo;
use crate::runtime::record::Violation;
use crate::runtime::record::area::LinkFault;

/// What a link of a record on the device `D` leads to, or `None` if the link is absent.
pub type Followed<T, D> = Result<Option<T>, LinkError<<D as BlockIo>::Error>>;

/// Why a record could not be read, checked or written. `E` is the device's own error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkError<E> {
    /// The device failed.
    Device(E),
    /// The link leads nowhere that can be read.
    Fault(LinkFault),
    /// The record breaks a rule.
    Violation(Violation<'static>),
}

impl<E> From<LinkFault> for LinkError<E> {
    fn from(fault: LinkFault) -> Self {
        Self::Fault(fault)
    }
}

impl<E> fmt::Display for LinkError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(_) => f.write_str("the device failed"),
            Self::Fault(fault) => write!(f, "cannot reach the record: {fault}"),
            Self::Violation(violation) => violation.fmt(f),
        }
    }
}

impl<E: core::error::Error + 'static> core::error::Error for LinkError<E> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Device(error) => Some(error),
            Self::Fault(_) | Self::Violation(_) => None,
        }
    }
}
