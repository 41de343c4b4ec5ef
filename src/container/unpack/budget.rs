//! Bounds what one image unpacks to the temporary folder.

use std::io::{self, ErrorKind};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::options::ImageOptions;
use crate::block::HumanSize;

const MIB: u64 = 1 << 20;
/// Of one stream, zeros included. Images are shipped with up to 127 GiB.
const MAX_SIZE: u64 = 256 << 30;
/// What is not zeros may take this much space, and more by `MAX_RATIO` for each byte of the file.
const BASE_SPACE: u64 = 4 << 30;
/// Real data shrinks to a tenth or so, and a file that is made to fill a disk to a thousandth.
const MAX_RATIO: u64 = 100;
/// What is left to other programs, or a twentieth of a smaller file system.
const RESERVE: u64 = 256 * MIB;

/// All containers of an image share one, so that nesting multiplies nothing.
pub struct Budget {
    pub options: ImageOptions,
    /// The size of the outermost file, or what has come of a pipe.
    packed: AtomicU64,
    /// The space that is taken in the temporary folder.
    taken: AtomicU64,
}

impl Budget {
    pub fn new(options: ImageOptions) -> Self {
        Self { options, packed: 0.into(), taken: 0.into() }
    }

    pub fn set_packed(&self, size: u64) {
        self.packed.store(size, Relaxed);
    }

    /// Fails if no stream may unpack to so many bytes.
    pub fn allow_size(&self, size: u64) -> io::Result<()> {
        match self.options.limit.unwrap_or(MAX_SIZE) {
            limit if size > limit => Err(past_limit("it is larger than", limit)),
            _ => Ok(()),
        }
    }

    /// The room that a raw disk of this size cannot fit in, even without a VHD's footer.
    pub fn exceeded_room(&self, size: u64) -> Option<u64> {
        self.options.room.filter(|&room| size.saturating_sub(MIB) > room)
    }

    /// Fails if a container takes more space than one needs for any disk that fits the room.
    pub fn allow_container(&self, space: u64) -> io::Result<()> {
        let room = self.options.room.filter(|_| self.options.limit.is_none());
        match room.map(|room| room.saturating_mul(2).saturating_add(16 * MIB)) {
            Some(limit) if space > limit => Err(past_limit(
                "it is unlikely to fit, since the container inside it is larger than",
                limit,
            )),
            _ => Ok(()),
        }
    }

    /// Counts bytes that go to the temporary folder, and fails if they are too many.
    pub fn take(&self, space: u64) -> io::Result<()> {
        let before = self.taken.fetch_add(space, Relaxed);
        let taken = before.saturating_add(space);
        let earned = self.packed.load(Relaxed).saturating_mul(MAX_RATIO);
        let limit = self.options.limit.unwrap_or(BASE_SPACE.saturating_add(earned));
        if taken > limit {
            return Err(past_limit("its data takes more than", limit));
        } else if before / MIB == taken / MIB {
            return Ok(());
        }
        let folder = tempfile::env::temp_dir();
        match free_and_total(&folder) {
            Some((free, total)) if is_nearly_full(free, total, taken) => {
                let (folder, free) =
                    (crate::runtime::record::Escaped(folder.display()), HumanSize(free));
                let why = format!("the temporary folder {folder} is nearly full, with {free} left");
                Err(io::Error::new(ErrorKind::StorageFull, why))
            }
            _ => Ok(()),
        }
    }
}

fn past_limit(what: &str, limit: u64) -> io::Error {
    io::Error::new(ErrorKind::QuotaExceeded, format!("{what} the limit of {}", HumanSize(limit)))
}

/// A small image may have half of what is left, however little that is.
fn is_nearly_full(free: u64, total: u64, taken: u64) -> bool {
    free < RESERVE.min(total / 20).min(taken)
}

#[cfg(any(unix, windows))]
fn free_and_total(folder: &std::path::Path) -> Option<(u64, u64)> {
    fs4::statvfs(folder).ok().map(|it| (it.available_space(), it.total_space()))
}

#[cfg(not(any(unix, windows)))]
fn free_and_total(_: &std::path::Path) -> Option<(u64, u64)> {
    None
}

/// Through the public API, these would have to write gigabytes.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_space_grows_with_the_file_unless_a_limit_is_given() {
        let passes = |options, packed, space| {
            let budget = Budget::new(options);
            budget.set_packed(packed);
            budget.take(space).is_err_and(|error| error.kind() == ErrorKind::QuotaExceeded)
        };
        let default = ImageOptions::new();
        assert!(!passes(default, MIB, 4196 * MIB) && passes(default, MIB, 4196 * MIB + 1));
        assert!(!passes(default, 1 << 30, 100 << 30));
        assert!(!passes(default.unpack_limit(1 << 40), MIB, 1 << 40));
    }

    #[test]
    fn a_folder_keeps_a_reserve_but_has_room_for_a_small_image() {
        assert!(is_nearly_full(255 * MIB, 1 << 40, 1 << 30));
        assert!(!is_nearly_full(256 * MIB, 1 << 40, 1 << 30));
        assert!(!is_nearly_full(100 * MIB, 1 << 40, 8 * MIB));
        assert!(!is_nearly_full(4 * MIB, 64 * MIB, 60 * MIB));
        // Some file systems state no sizes.
        assert!(!is_nearly_full(0, 0, 1 << 30));
    }
}
