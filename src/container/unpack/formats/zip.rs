//! A zip archive that holds one image.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use flate2::CrcReader;

use crate::Record;
use crate::block::BlockIo;
use crate::container::unpack::budget::Budget;
use crate::container::unpack::error::{ImageError, Result};
use crate::container::unpack::layer::Layer;
use crate::container::unpack::records::{ZipEnd, ZipEntry, ZipLocal, ZipMethod};
use crate::container::unpack::source::{LONGEST_NAME, Source};
use crate::container::unpack::spool::{Spool, SpoolWriter};
use crate::container::unpack::stream;
use crate::runtime::link::Placed;
use crate::runtime::record::Escaped;

const MAX_FILES: u64 = 4096;
/// Without Zip64, sizes and offsets are known only modulo this.
const WRAP: u64 = 1 << 32;
/// So such an archive may have 1 TiB.
const MAX_WRAPS: usize = 256;
const ENTRY: &str = "an entry of the directory";
/// What tells an image from the notes and checksums beside it.
const IMAGE_NAMES: [&str; 10] =
    ["img", "raw", "iso", "wic", "simg", "qcow2", "vdi", "vhd", "vhdx", "vmdk"];

/// The image, which is read in place if it is not compressed.
#[derive(Clone)]
struct Member {
    bytes: Range<u64>,
    size: u64,
    size_may_wrap: bool,
    crc32: u32,
}

pub fn open(
    file: Source<'_>,
    budget: &Budget,
    progress: &mut dyn FnMut(u64),
) -> Result<Box<dyn Layer>> {
    let directory = Directory::read(file)?;
    let entry = directory.image(file)?;
    if entry.is_encrypted() {
        return Err(file.refused("it is encrypted"));
    }
    let bytes = directory.bytes_of(file, &entry)?;
    let packed = bytes.end - bytes.start;
    let member = Member {
        bytes,
        size: file.required(entry.unpacked_size(&file, entry.site()), ENTRY)?,
        size_may_wrap: entry.size_may_wrap(),
        crc32: entry.crc32,
    };
    match entry.method {
        ZipMethod::STORED => Ok(Box::new(Member { size: packed, size_may_wrap: false, ..member })),
        ZipMethod::DEFLATE => {
            let input = stream::counted(file.stream(member.bytes.clone()), progress);
            let inflate = |output: &mut SpoolWriter<'_>| {
                output.announce(member.size)?;
                member.checked(flate2::bufread::DeflateDecoder::new(input), output)
            };
            Ok(Box::new(Spool::new(budget, inflate)?))
        }
        method => {
            Err(file.refused(format_args!("it is packed with {method}; only deflate is read")))
        }
    }
}

fn end_record(file: Source<'_>) -> Result<Placed<ZipEnd>> {
    let start = file.size().saturating_sub(ZipEnd::SIZE as u64 + u64::from(u16::MAX));
    let tail = file.bytes(start, (file.size() - start) as usize, "the end")?;
    let found = (0..tail.len()).rfind(|&at| ZipEnd::LAYOUT.admits(&tail[at..]));
    let missing = || {
        file.damaged(file.size(), "it has no central directory at its end, so it may be cut short")
    };
    file.record(start + found.ok_or_else(missing)? as u64, "the end")
}

struct Directory {
    start: u64,
    /// With their names.
    entries: Vec<(String, Placed<ZipEntry>)>,
}

impl Directory {
    fn read(file: Source<'_>) -> Result<Self> {
        let end = end_record(file)?;
        if end.is_split() {
            return Err(file.refused("it is split into several files"));
        }
        let count = file.required(end.count(&file, end.site()), "the directory")?;
        file.within_limit(count, MAX_FILES, "files")?;
        let start = file.required(end.directory(&file, end.site()), "the directory")?;
        let mut entries = Vec::new();
        for entry in file.each(end.files(&file, end.site()), ENTRY)? {
            let entry = entry?;
            entries.push((file.text(entry.name(&file, entry.site()), LONGEST_NAME)?, entry));
        }
        Ok(Self { start, entries })
    }

    fn image(&self, file: Source<'_>) -> Result<Placed<ZipEntry>> {
        // macOS adds a file of attributes for each.
        let is_file =
            |(name, _): &&(String, _)| !name.ends_with('/') && !name.starts_with("__MACOSX/");
        let files: Vec<_> = self.entries.iter().filter(is_file).collect();
        let is_image = |(name, _): &&(String, _)| {
            name.rsplit_once('.')
                .is_some_and(|(_, end)| IMAGE_NAMES.contains(&&*end.to_lowercase()))
        };
        match (&files[..], &files.iter().copied().filter(is_image).collect::<Vec<_>>()[..]) {
            ([(_, only)], _) | (_, [(_, only)]) => Ok(*only),
            ([], _) => Err(file.refused("it holds no file")),
            ([(first, _), (second, _), ..], _) => Err(file.refused(format_args!(
                "it holds {} files, such as `{}` and `{}`, and it is not clear which is the image; \
                 unzip the image first",
                files.len(),
                Escaped(first),
                Escaped(second)
            ))),
        }
    }

    /// The header before a file's bytes, at the first place that its offset may stand for.
    fn header_of(&self, file: Source<'_>, entry: &Placed<ZipEntry>) -> Result<Placed<ZipLocal>> {
        let stated = file.required(entry.local_offset(&file, entry.site()), ENTRY)?;
        let header = |at| file.record::<ZipLocal>(at, "the image's header");
        let later = std::iter::successors(Some(stated), |at| at.checked_add(WRAP)).skip(1);
        let mut later = later.take_while(|&at| at < self.start).take(MAX_WRAPS);
        header(stated).or_else(|error| later.find_map(|at| header(at).ok()).ok_or(error))
    }

    /// A size that has wrapped leaves a gap of 4 GiB or more before whatever comes next.
    fn bytes_of(&self, file: Source<'_>, entry: &Placed<ZipEntry>) -> Result<Range<u64>> {
        let header = self.header_of(file, entry)?;
        let size = file.required(entry.packed_size(&file, entry.site()), ENTRY)?;
        let stated =
            file.reaches(header.data(header.site()).unwrap_or(u64::MAX), size, "the image")?;
        if !entry.size_may_wrap() || self.start.saturating_sub(stated.end) < WRAP {
            return Ok(stated);
        }
        let headers = self.entries.iter().filter_map(|(_, other)| self.header_of(file, other).ok());
        let next = headers.map(|it| it.site().here()).filter(|&at| at >= stated.end);
        let gap = next.fold(self.start, u64::min) - stated.end;
        Ok(stated.start..stated.end + gap / WRAP * WRAP)
    }
}

impl Member {
    /// Copies the unpacked bytes, and holds them to the directory.
    fn checked(&self, bytes: impl Read, output: &mut dyn io::Write) -> io::Result<()> {
        let most = if self.size_may_wrap { u64::MAX } else { self.size.saturating_add(1) };
        let mut bytes = CrcReader::new(bytes.take(most));
        let size = io::copy(&mut BufReader::with_capacity(1 << 20, &mut bytes), output)?;
        if self.size != if self.size_may_wrap { size % WRAP } else { size } {
            Err(io::Error::new(
                io::ErrorKind::InvalidData,
                format!("the zip's directory says that the image has {} bytes", self.size),
            ))
        } else if bytes.crc().sum() != self.crc32 {
            Err(io::Error::new(io::ErrorKind::InvalidData, "the zip's checksum does not match"))
        } else {
            Ok(())
        }
    }
}

impl Layer for Member {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, file: Source<'_>, offset: u64, buffer: &mut [u8]) -> Result<()> {
        file.read_at(self.bytes.start + offset, buffer)
    }

    fn verify_checksums(&self, file: Source<'_>) -> Result<()> {
        self.checked(file.stream(self.bytes.clone()), &mut io::sink()).map_err(|error| {
            error
                .downcast::<ImageError>()
                .unwrap_or_else(|error| file.damaged(self.bytes.start, error))
        })
    }
}
