//! Follows the links of a schema over any [`BlockIo`](crate::block::BlockIo), with no allocator.
//!
//! Each `link` is a method of its record. It takes the device and the record's [`Site`], and gives
//! a [`Placed`] record, an [`Array`] or a [`Chain`], or `None` where the link is absent.
//!
//! ```
//! use diskschema::link::Site;
//! use diskschema::types::GptHeader;
//!
//! # let mut image = std::fs::read("tests/fixtures/gpt-tiny.img")?;
//! let mut header = Site::new(&image).at(512).read::<GptHeader, _>(&image)?;
//! let entries = header.entries(&image, header.site())?.expect("a header has an array");
//! let mut entry = entries.get(0)?.expect("it has 128 entries");
//!
//! entry.name = "firmware".parse()?;
//! header.write_with(&mut entry, &mut image)?;
//! header.check_all(&image)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! That changes one copy of a GPT, and nothing guards it. To edit a disk's table, make a plan.

mod array;
mod chain;
mod error;
pub(crate) mod loops;
mod placed;
pub(crate) mod site;
#[doc(hidden)]
pub mod support;
pub(crate) mod transfer;

pub use array::Array;
pub use chain::Chain;
pub use error::{Followed, LinkError};
pub use placed::Placed;
pub use site::Site;

pub use crate::runtime::record::area::{LinkFault, MAX_CHAIN};
