//! A zip archive that holds one image.

use std::io::{self, BufReader, Read};
use std::ops::Range;

use flate2::CrcReader;

use crate::Record;
use crate::block::BlockIo;
use crate::image::unpack::budget::Budget;
use crate::image::unpack::error::{ImageError, Result};
use crate::image::unpack::layer::{Audit, Layer};
use crate::image::unpack::records::{ZipEnd, ZipEntry, ZipMethod};
use crate::image::unpack::source::{LONGEST_NAME, Source};
use crate::image::unpack::spool::{Spool, SpoolWriter};
use crate::image::unpack::stream;
use crate::link::Placed;
use crate::record::Escaped;

const MAX_FILES: u64 = 4096;
const ENTRY: &str = "an entry of the directory";
/// What tells an image from the notes and checksums beside it.
const IMAGE_NAMES: [&str; 10] =
    ["img", "raw", "iso", "wic", "simg", "qcow2", "vdi", "vhd", "vhdx", "vmdk"];

/// The image, which is read in place if it is not compressed.
#[derive(Clone)]
struct Member {
    bytes: Range<u64>,
    size: u64,
    crc32: u32,
}

pub fn open(
    file: Source<'_>,
    budget: &Budget,
    progress: &mut dyn FnMut(u64),
) -> Result<Box<dyn Layer>> {
    let entry = image_entry(file)?;
    if entry.is_encrypted() {
        return Err(file.refused("it is encrypted"));
    }
    let site = entry.site();
    let local = file.sound(entry.local(&file, site), "the image's header")?;
    let packed = file.required(entry.packed_size(&file, site), ENTRY)?;
    let member = Member {
        bytes: file.reaches(local.data(local.site()).unwrap_or(u64::MAX), packed, "the image")?,
        size: file.required(entry.unpacked_size(&file, site), ENTRY)?,
        crc32: entry.crc32,
    };
    match entry.method {
        ZipMethod::STORED => Ok(Box::new(Member { size: packed, ..member })),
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
    let missing = || file.damaged(file.size(), "it ends with no directory, as if cut short");
    file.record(start + found.ok_or_else(missing)? as u64, "the end")
}

fn image_entry(file: Source<'_>) -> Result<Placed<ZipEntry>> {
    let end = end_record(file)?;
    if end.is_split() {
        return Err(file.refused("it is split into several files"));
    }
    let count = file.required(end.count(&file, end.site()), "the directory")?;
    file.within_limit(count, MAX_FILES, "files")?;
    let (mut at, mut files) =
        (file.required(end.directory(&file, end.site()), "the directory")?, Vec::new());
    for _ in 0..count {
        let entry = file.record::<ZipEntry>(at, ENTRY)?;
        let name = file.text(entry.name(&file, entry.site()), LONGEST_NAME)?;
        // macOS adds a file of attributes for each.
        if !name.ends_with('/') && !name.starts_with("__MACOSX/") {
            files.push((name, entry));
        }
        at += u64::from(entry.length());
    }
    let is_image = |(name, _): &&(String, _)| {
        name.rsplit_once('.').is_some_and(|(_, end)| IMAGE_NAMES.contains(&&*end.to_lowercase()))
    };
    match (&files[..], &files.iter().filter(is_image).collect::<Vec<_>>()[..]) {
        ([(_, only)], _) | (_, [(_, only)]) => Ok(*only),
        ([], _) => Err(file.refused("it holds no file")),
        ([(first, _), (second, _), ..], _) => Err(file.refused(format_args!(
            "it holds {} files, such as `{}` and `{}`, and not just one image",
            files.len(),
            Escaped(first),
            Escaped(second)
        ))),
    }
}

impl Member {
    /// Copies the unpacked bytes, and holds them to the directory.
    fn checked(&self, bytes: impl Read, output: &mut dyn io::Write) -> io::Result<()> {
        let mut bytes = CrcReader::new(bytes.take(self.size.saturating_add(1)));
        let size = io::copy(&mut BufReader::with_capacity(1 << 20, &mut bytes), output)?;
        if size != self.size {
            Err(stream::damaged(format!("the zip's directory says that it has {}", self.size)))
        } else if bytes.crc().sum() != self.crc32 {
            Err(stream::damaged("the zip's checksum does not hold"))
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

    fn check(&self, audit: Audit<'_>) -> Result<()> {
        let file = audit.file();
        self.checked(file.stream(self.bytes.clone()), &mut io::sink()).map_err(|error| {
            error
                .downcast::<ImageError>()
                .unwrap_or_else(|error| file.damaged(self.bytes.start, error))
        })
    }
}
