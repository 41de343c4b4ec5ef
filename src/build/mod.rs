//! A whole image from one description: its table, raw bytes, FAT volumes and other images.
//!
//! ```no_run
//! use diskschema::build::Description;
//!
//! let description = Description::parse("sd.toml", std::fs::read("board/sd.toml")?)?;
//! description.plan("board", None)?.create("sd.img")?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// This folder may use `files` and those above it. Start at `description`. `places` gives each part
// its bytes, and `image` makes the plans that the other folders have for each.

mod description;
mod devices;
mod image;
mod mistakes;
mod places;

pub use description::{Amount, Description, Fat, Part, Raw};
pub use image::ImagePlan;
pub use mistakes::Mistakes;
