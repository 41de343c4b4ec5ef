//! Copies a partition, or the whole disk, out of an image.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::ops::Range;
use std::path::Path;

use diskschema::block::{BlockIo, NewFile, SparseWriter};
use diskschema::record::Escaped;
use diskschema::{Code, Disk};

use crate::arguments::Extract;
use crate::copy::Digest;
use crate::failure::{About, Failure};
use crate::input::{self, Images, Input};
use crate::{Outcome, copy};

pub fn run(
    images: Images,
    Extract { image, partition, offset, size, output, force }: &Extract,
) -> Result<Outcome, Failure> {
    let modified = || image.metadata().ok().filter(|it| it.is_file())?.modified().ok();
    let (opened, disk) = (modified(), images.open(image)?);
    let wanted = match partition {
        Some(text) => bytes_of(images, &disk, text, image)?,
        None => {
            let start = offset.unwrap_or(0);
            let end = size.map_or(disk.size(), |size| start.saturating_add(size));
            if start.max(end) > disk.size() {
                let (wanted, size) = (start.max(end), disk.size());
                return Err(Failure::about(
                    image,
                    format!("the disk has only {size} bytes, and the range to copy needs {wanted}"),
                ));
            }
            start..end
        }
    };
    let present = wanted.start.min(disk.size())..wanted.end.min(disk.size());
    let (size, length) = (wanted.end - wanted.start, present.end - present.start);
    let bar = input::progress_bar("extracting", Some(length));
    let copy = |write: &mut dyn FnMut(u64, &[u8]) -> io::Result<()>| {
        disk.device().verify_checksums().about(image)?;
        let mut digest = Digest::default();
        // The inner error is the output's.
        let copied = copy::pieces(disk.device(), present.clone(), |offset, piece| {
            let piece = piece.about(image).map_err(Err)?;
            bar.set_position(offset);
            digest.add(offset, piece);
            write(offset, piece).map_err(Ok)
        });
        if copied.is_ok() && modified() != opened {
            confirm(disk.device(), present.clone(), &digest, image)?;
        }
        copied.map_or_else(|error| error.map(Err), |()| Ok(write(length, &[])))
    };
    if input::is_standard(output) {
        if io::IsTerminal::is_terminal(&io::stdout()) {
            return Err(Failure::new("standard output is a terminal; redirect it, or name a file"));
        }
        let (mut out, mut written) =
            (io::BufWriter::with_capacity(1 << 20, io::stdout().lock()), 0);
        let copied = copy(&mut |offset, piece| {
            io::copy(&mut io::repeat(0).take(offset - written), &mut out)?;
            written = offset + piece.len() as u64;
            out.write_all(piece)
        });
        match copied?.and_then(|()| out.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(Outcome::Done),
            copied => copied?,
        }
    } else {
        let (new, file) = create(output, image, *force)?;
        let mut writer = SparseWriter::new(file.try_clone().about(output)?);
        let copied = copy(&mut |offset, piece| {
            writer.skip_to(offset);
            writer.write_all(piece).map(|()| start_writeback(&file, offset))
        });
        drop(file);
        copied?.and_then(|()| new.finish(writer.finish()?)).about(output)?;
    }
    if let Some(text) = partition.as_ref().filter(|_| length < size) {
        let number =
            disk.find_partition(text).map_or(Escaped(text).to_string(), |it| it.to_string());
        let cut = format!(
            "the image ends within partition {number}: the output has {length} of its {size} bytes"
        );
        return Err(Failure::about(image, cut));
    }
    Ok(Outcome::Done)
}

/// Has the disk take the file from `offset` on while the rest is unpacked, so that little is left
/// for the sync at the end. Linux answers this advice by starting to write, and does not wait.
#[cfg(target_os = "linux")]
fn start_writeback(file: &File, offset: u64) {
    rustix::fs::fadvise(file, offset, None, rustix::fs::Advice::DontNeed).ok();
}

#[cfg(not(target_os = "linux"))]
fn start_writeback(_: &File, _: u64) {}

/// Reads the bytes again, since a write to the image, as to another partition, may have missed them.
fn confirm(
    device: &Input,
    bytes: Range<u64>,
    copied: &Digest,
    image: &Path,
) -> Result<(), Failure> {
    let (length, mut now) = (bytes.end - bytes.start, Digest::default());
    copy::pieces(device, bytes, |offset, piece| piece.map(|piece| now.add(offset, piece)))
        .about(image)?;
    if now.up_to(length) != copied.up_to(length) {
        return Err(Failure::about(image, "the file was changed while it was read"));
    }
    Ok(())
}

fn bytes_of(
    images: Images,
    disk: &Disk<Input>,
    text: &str,
    image: &Path,
) -> Result<Range<u64>, Failure> {
    let findings =
        if images.sector_size.is_none() { disk.findings().unwrap_or_default() } else { Vec::new() };
    match findings.iter().find(|finding| finding.code == Code::SectorSizeMismatch) {
        Some(mismatch) => Err(Failure::about(image, &mismatch.message)),
        None => input::partition(disk, text, image),
    }
}

pub fn create(output: &Path, image: &Path, force: bool) -> Result<(NewFile, File), Failure> {
    let refusal = match output.metadata() {
        Err(_) => return NewFile::create(output).about(output),
        Ok(_) if input::is_image(output, image) => "this is the image itself",
        Ok(metadata) if !metadata.is_file() => {
            "this is not a regular file; use `--output -`, and redirect it"
        }
        Ok(_) if !force => "the file exists; `--force` overwrites it",
        Ok(_) => return NewFile::replace(output).about(output),
    };
    Err(Failure::about(output, refusal))
}
