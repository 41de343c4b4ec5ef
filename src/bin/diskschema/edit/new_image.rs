//! An image that `--size` creates.

use std::convert::Infallible;
use std::path::Path;

use diskschema::Disk;
use diskschema::block::{BlockIo, HumanSize, ImageFile, SparseWriter, Writable};

use crate::failure::{About, Failure};

/// `--size` makes a file that is missing or empty, and never cuts or stretches any other.
pub fn size_to_create(path: &Path, size: Option<HumanSize>) -> Result<Option<u64>, Failure> {
    match (size, path.metadata()) {
        (None, _) => Ok(None),
        (Some(HumanSize(size)), Ok(found)) if found.is_file() && found.len() == size => Ok(None),
        (Some(size), Ok(found)) if !found.is_file() || found.len() > 0 => Err(Failure::about(
            path,
            format!(
                "the file exists, and is not an image of {size}; leave out `--size`, or remove the \
                 file"
            ),
        )),
        (Some(HumanSize(size)), _) => Ok(Some(size)),
    }
}

/// Makes the image, for `fill`. If that fails it is taken away again, since a blank one of the
/// right size would pass for finished.
pub fn create(
    path: &Path,
    size: u64,
    fill: impl FnOnce(Disk<ImageFile<Writable>>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if !path.exists() {
        let disk = Disk::create(path, size).about(path)?;
        return fill(disk).inspect_err(|_| drop(std::fs::remove_file(path)));
    }
    // An empty file, as `mktemp` makes. On Windows a handle that only appends cannot set its length.
    let file = std::fs::File::options().write(true).open(path).about(path)?;
    if file.metadata().about(path)?.len() > 0 {
        return Err(Failure::about(path, "another program has written to it meanwhile"));
    }
    let mut holes = SparseWriter::new(file.try_clone().about(path)?);
    holes.skip_to(size);
    holes.finish().about(path)?;
    Disk::open_writable(path).about(path).and_then(fill).inspect_err(|_| drop(file.set_len(0)))
}

/// An image that does not exist yet.
pub struct Blank(pub u64);

impl BlockIo for Blank {
    type Error = Infallible;

    fn size(&self) -> u64 {
        self.0
    }

    fn read_at(&self, _: u64, buffer: &mut [u8]) -> Result<(), Infallible> {
        buffer.fill(0);
        Ok(())
    }
}
