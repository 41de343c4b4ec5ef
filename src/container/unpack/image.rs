//! [`Image`]: a device, and the containers that were found on it, one inside the other.

use std::fmt;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::budget::Budget;
use super::error::{ImageError, Result};
use super::formats::{android, qcow2, vdi, vhd, vhdx, vmdk, xz, zip};
use super::layer::{Audit, Layer};
use super::options::ImageOptions;
use super::source::Source;
use super::spool::Spool;
use super::stream::{self, Unpacked};
use crate::block::{BlockIo, ImageFile, OutOfBounds, SectorSize, open_to_read};
use crate::container::kind::{Container, MARK_SIZE};
use crate::container::marks;
use crate::runtime::link::transfer;

/// A gzip file can unpack to itself.
const MAX_DEPTH: usize = 4;

/// The raw disk inside whatever containers a device has: qcow2, dynamic VHD, VHDX, VDI, VMDK,
/// Android sparse, zip, xz, gzip and zstd. With none, it is the device as it is.
///
/// A virtual disk is read in place, and so is an xz file of several blocks. Any other compressed
/// stream is first unpacked to a sparse temporary file, within the limits of [`ImageOptions`]. An
/// image cannot be written, and no path in one is ever opened.
///
/// ```
/// use diskschema::{Container, Disk, Image};
///
/// let download = std::fs::read("tests/fixtures/containers/tiny.qcow2.xz")?;
/// let image = Image::open(&download[..])?;
/// assert_eq!(image.containers(), [Container::Xz, Container::Qcow2]);
/// image.check(|_| {})?;
/// assert_eq!(Disk::from_image(image)?.partition(1)?.label(), "boot");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Image<D> {
    device: D,
    /// The outermost first. That of a pipe is unpacked already, and has no layer.
    containers: Vec<Container>,
    /// What they keep is a cache, which a panic leaves whole.
    layers: AssertUnwindSafe<Vec<(Container, Box<dyn Layer>)>>,
    /// Whether the bytes are the disk's, whatever they look like.
    is_raw: bool,
    trailer: u64,
    /// Whether the checksums were found to hold, so that they are not computed twice.
    is_verified: AtomicBool,
}

impl ImageOptions {
    /// As [`Image::open`].
    pub fn open<D: BlockIo>(self, device: D) -> Result<Image<D>> {
        self.open_device(device, &mut |_| {})
    }

    /// As [`Image::from_path`].
    pub fn open_path(
        self,
        path: impl AsRef<Path>,
        progress: impl FnMut(u64),
    ) -> Result<Image<ImageFile>> {
        self.open_file(open_to_read(path.as_ref()).map_err(ImageError::device)?, progress)
    }

    /// As [`Image::from_reader`].
    pub fn open_reader(
        self,
        mut reader: impl Read,
        mut progress: impl FnMut(u64),
    ) -> Result<Image<ImageFile>> {
        let budget = Arc::new(Budget::new(self));
        let Unpacked { spool: Spool(file), container, trailer } =
            stream::from_pipe(&mut reader, &budget, &mut |count| {
                budget.set_packed(count);
                progress(count);
            })?;
        Image { trailer, ..Image::new(file, container.into_iter().collect()) }
            .opened(&budget, &mut |_| {})
    }

    pub(crate) fn open_file(
        self,
        file: File,
        mut progress: impl FnMut(u64),
    ) -> Result<Image<ImageFile>> {
        match ImageFile::try_from_file(file) {
            Ok(device) if device.sector_size().is_some() => Ok(Image::raw(device)),
            Ok(file) if self.is_unchanging => self.open_device(file.unchanging(), &mut progress),
            Ok(file) => self.open_device(file, &mut progress),
            Err((error, pipe)) if error.kind() == ErrorKind::NotSeekable && !is_endless(&pipe) => {
                self.open_reader(pipe, progress)
            }
            Err((error, _)) => Err(ImageError::device(error)),
        }
    }

    fn open_device<D: BlockIo>(self, device: D, progress: &mut dyn FnMut(u64)) -> Result<Image<D>> {
        let budget = Arc::new(Budget::new(self));
        budget.set_packed(device.size());
        Image::new(device, Vec::new()).opened(&budget, progress)
    }
}

impl Image<ImageFile> {
    /// Opens a file, a pipe or a block device, which is always raw. While a stream is unpacked,
    /// `progress` is called with the number of its bytes that were read so far.
    pub fn from_path(path: impl AsRef<Path>, progress: impl FnMut(u64)) -> Result<Self> {
        ImageOptions::new().open_path(path, progress)
    }

    /// Reads a stream to its end, into a sparse temporary file that goes away with the image.
    /// `progress` is called with the number of bytes that were read so far.
    pub fn from_reader(reader: impl Read, progress: impl FnMut(u64)) -> Result<Self> {
        ImageOptions::new().open_reader(reader, progress)
    }
}

impl<D: BlockIo> Image<D> {
    /// Opens the containers that `device` has.
    pub fn open(device: D) -> Result<Self> {
        ImageOptions::new().open(device)
    }

    /// The device as it is, even if its bytes look like a container's.
    pub fn raw(device: D) -> Self {
        Self { is_raw: true, ..Self::new(device, Vec::new()) }
    }

    /// Reads and checks all that the containers hold, on all cores. Otherwise only what is read
    /// gets checked. `progress` is called with each number of bytes that was just unpacked.
    pub fn check(&self, progress: impl Fn(u64) + Sync) -> Result<()>
    where
        D: Sync,
    {
        if !self.is_raw {
            vhd::check_fixed(Source {
                device: &self.innermost(),
                container: Container::DynamicVhd,
            })?;
        }
        // From the inside, so that an outer block that an inner one needed is not unpacked twice.
        self.layers.iter().enumerate().rev().try_for_each(|(depth, &(container, ref layer))| {
            layer.check(Audit {
                device: &Level { image: self, depth },
                container,
                progress: &progress,
            })
        })?;
        self.verify_checksums()
    }

    fn new(device: D, containers: Vec<Container>) -> Self {
        Self {
            device,
            containers,
            layers: AssertUnwindSafe(Vec::new()),
            is_raw: false,
            trailer: 0,
            is_verified: false.into(),
        }
    }

    fn opened(mut self, budget: &Arc<Budget>, progress: &mut dyn FnMut(u64)) -> Result<Self> {
        self.is_raw = budget.options.is_raw;
        while !self.is_raw
            && let Some(container) = recognise(&self.innermost())?
        {
            let file = Source { device: &self.innermost(), container };
            file.within_limit(
                self.containers.len() as u64 + 1,
                MAX_DEPTH as u64,
                "levels of containers",
            )?;
            let mut trailer = 0;
            let layer = open_layer(file, budget, progress, &mut trailer)?;
            self.trailer += trailer;
            self.layers.push((container, layer));
            self.containers.push(container);
            // A guest may write any bytes to its disk, and those of a container's header too.
            self.is_raw = container.is_virtual_disk();
        }
        Ok(self)
    }

    fn innermost(&self) -> Level<'_, D> {
        Level { image: self, depth: self.layers.len() }
    }
}

impl<D> Image<D> {
    /// The containers, the outermost first.
    pub fn containers(&self) -> &[Container] {
        &self.containers
    }

    /// How many bytes follow a gzip stream and were ignored, such as a firmware's metadata. Mere
    /// padding counts as none.
    pub fn trailing_bytes(&self) -> u64 {
        self.trailer
    }

    /// Gives the device back.
    pub fn into_inner(self) -> D {
        self.device
    }

    pub(crate) fn is_raw(&self) -> bool {
        self.is_raw
    }

    pub(crate) fn inner(&self) -> &D {
        &self.device
    }

    fn has_layers(&self) -> bool {
        !self.layers.is_empty()
    }
}

fn recognise(device: &dyn BlockIo<Error = ImageError>) -> Result<Option<Container>> {
    let (mut head, mut last) = ([0; MARK_SIZE], [0; MARK_SIZE]);
    let length = device.size().min(MARK_SIZE as u64) as usize;
    device.read_at(0, &mut head[..length])?;
    device.read_at(device.size() - length as u64, &mut last[..length])?;
    Ok(marks::raw_size(&head[..length], &last[..length], device.size()).err())
}

fn open_layer(
    file: Source<'_>,
    budget: &Arc<Budget>,
    progress: &mut dyn FnMut(u64),
    trailer: &mut u64,
) -> Result<Box<dyn Layer>> {
    if file.container == Container::Xz
        && let Some(blocks) = xz::open(file, budget)?
    {
        return Ok(Box::new(blocks));
    }
    Ok(match file.container {
        Container::Qcow2 => Box::new(qcow2::open(file)?),
        Container::DynamicVhd => Box::new(vhd::open(file)?),
        Container::Vhdx => Box::new(vhdx::open(file)?),
        Container::Vdi => Box::new(vdi::open(file)?),
        Container::Vmdk => Box::new(vmdk::open(file)?),
        Container::AndroidSparse => Box::new(android::open(file)?),
        Container::Zip => zip::open(file, budget, progress)?,
        container if container.is_stream() => {
            let unpacked = stream::from_pipe(&mut file.stream(0..file.size()), budget, progress)?;
            *trailer = unpacked.trailer;
            Box::new(unpacked.spool)
        }
        other => return Err(ImageError::Unsupported(other)),
    })
}

/// A character device, such as `/dev/zero` or a terminal, has no end to read to.
fn is_endless(file: &File) -> bool {
    #[cfg(unix)]
    return file
        .metadata()
        .is_ok_and(|it| std::os::unix::fs::FileTypeExt::is_char_device(&it.file_type()));
    #[cfg(not(unix))]
    std::io::IsTerminal::is_terminal(file)
}

/// The bytes inside the first `depth` layers.
struct Level<'a, D> {
    image: &'a Image<D>,
    depth: usize,
}

impl<D: BlockIo> Level<'_, D> {
    /// Calls the layer that gives these bytes, if any does.
    fn ask<T>(&self, work: impl FnOnce(&dyn Layer, Source<'_>) -> T) -> Option<T> {
        let depth = self.depth.checked_sub(1)?;
        let (container, ref layer) = self.image.layers[depth];
        Some(work(&**layer, Source { device: &Level { depth, ..*self }, container }))
    }
}

impl<D: BlockIo> BlockIo for Level<'_, D> {
    type Error = ImageError;

    fn size(&self) -> u64 {
        self.ask(|layer, _| layer.size()).unwrap_or_else(|| self.image.device.size())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        OutOfBounds::check(offset, buffer.len(), self.size()).map_err(ImageError::OutOfBounds)?;
        self.ask(|layer, file| layer.read_at(file, offset, buffer)).unwrap_or_else(|| {
            transfer::read(&self.image.device, offset, buffer).map_err(ImageError::device)
        })
    }
}

impl<D: BlockIo> BlockIo for Image<D> {
    type Error = ImageError;

    fn size(&self) -> u64 {
        self.innermost().size()
    }

    fn sector_size(&self) -> Option<SectorSize> {
        self.innermost()
            .ask(|layer, _| layer.sector_size())
            .unwrap_or_else(|| self.device.sector_size())
    }

    fn partition_offset(&self) -> Option<u64> {
        self.device.partition_offset().filter(|_| !self.has_layers())
    }

    fn data_from(&self, offset: u64) -> Option<Range<u64>> {
        let inside = self.innermost().ask(|layer, file| layer.data_from(file, offset));
        inside.unwrap_or_else(|| self.device.data_from(offset))
    }

    fn verify_checksums(&self) -> Result<()> {
        if !self.is_verified.load(Ordering::Relaxed) {
            self.device.verify_checksums().map_err(ImageError::device)?;
            for (depth, &(container, ref layer)) in self.layers.iter().enumerate() {
                layer.verify_checksums(Source {
                    device: &Level { image: self, depth },
                    container,
                })?;
            }
            self.is_verified.store(true, Ordering::Relaxed);
        }
        Ok(())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.innermost().read_at(offset, buffer)
    }
}

impl<D> fmt::Debug for Image<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("containers", &self.containers).finish_non_exhaustive()
    }
}
