//! [`ImageOptions`]: how an image is opened.

/// How an [`Image`](crate::Image) is opened, and how much may be unpacked for that.
///
/// By default a stream may unpack to 256 GiB. Its zeros take no space in the temporary folder, and
/// the rest may take 4 GiB plus 100 times the size of the file. Past either limit the error has a
/// source of kind [`QuotaExceeded`](std::io::ErrorKind::QuotaExceeded). Whatever the limit,
/// unpacking stops with [`StorageFull`](std::io::ErrorKind::StorageFull) before the folder is full.
///
/// ```
/// use diskschema::{Disk, ImageOptions};
///
/// let path = "tests/fixtures/gpt-esp.img.xz";
/// assert!(ImageOptions::new().unpack_limit(1 << 20).open_path(path, |_| {}).is_err());
/// let image = ImageOptions::new().unpack_limit(2 << 40).open_path(path, |_| {})?;
/// assert!(Disk::from_image(image)?.table().is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct ImageOptions {
    pub(super) limit: Option<u64>,
    pub(super) room: Option<u64>,
    pub(super) is_raw: bool,
    pub(super) is_unchanging: bool,
}

impl ImageOptions {
    /// The options of [`Image::open`](crate::Image::open).
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets a stream unpack to this many bytes, in place of both default limits.
    pub fn unpack_limit(self, bytes: u64) -> Self {
        Self { limit: Some(bytes), ..self }
    }

    /// For a disk that has to fit in this many bytes: unpacking stops once it is plain that it
    /// cannot. One that opens may still be too large.
    pub fn to_fit(self, bytes: u64) -> Self {
        Self { room: Some(bytes), ..self }
    }

    /// Makes reads fail once the file at the path is written to, so that a copy is never part old
    /// and part new. Without this they fail only where the file was cut off.
    pub fn unchanging(self) -> Self {
        Self { is_unchanging: true, ..self }
    }

    /// Takes the bytes as the disk's, even if they look like a container's.
    pub fn raw(self) -> Self {
        Self { is_raw: true, ..self }
    }
}
