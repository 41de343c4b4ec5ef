//! Copies a partition out of a disk.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read};
use std::path::Path;

use diskschema::Code;
use diskschema::block::SparseWriter;

use crate::Outcome;
use crate::arguments::Extract;
use crate::failure::{About, Failure};
use crate::input::{self, Images};
use crate::new_file::NewFile;

pub fn run(
    images: Images,
    Extract { image, partition, output, force }: &Extract,
) -> Result<Outcome, Failure> {
    let disk = images.open(image)?;
    let findings =
        if images.sector_size.is_none() { disk.findings().unwrap_or_default() } else { Vec::new() };
    if let Some(mismatch) = findings.iter().find(|finding| finding.code == Code::SectorSizeMismatch)
    {
        return Err(Failure::about(image, &mismatch.message));
    }
    let (offset, size) =
        disk.partition(*partition).map(|it| (it.offset(), it.size())).about(image)?;
    let present = size.min(disk.size().saturating_sub(offset));
    let bar = input::progress_bar("extracting", Some(present));
    let bytes = bar.wrap_read(disk.partition_stream(*partition).about(image)?.take(present));
    if input::is_standard(output) {
        if io::IsTerminal::is_terminal(&io::stdout()) {
            return Err(Failure::new("standard output is a terminal; redirect it, or name a file"));
        }
        match io::copy(&mut BufReader::with_capacity(1 << 20, bytes), &mut io::stdout().lock()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(Outcome::Done),
            copied => copied.about(image)?,
        };
    } else {
        let (new, file) = create(output, image, *force)?;
        let mut writer = SparseWriter::new(file);
        writer.copy(bytes).and_then(|()| new.finish(writer.finish()?)).about(output)?;
    }
    if present < size {
        let cut = format!(
            "the image ends within partition {partition}: the output has {present} of its {size} \
             bytes"
        );
        return Err(Failure::about(image, cut));
    }
    Ok(Outcome::Done)
}

fn create(output: &Path, image: &Path, force: bool) -> Result<(NewFile, File), Failure> {
    let refusal = match output.metadata() {
        Err(_) => return NewFile::create(output).about(output),
        Ok(_)
            if is_same_file(
                output,
                if input::is_standard(image) { "/dev/stdin".as_ref() } else { image },
            ) =>
        {
            "this is the image itself"
        }
        Ok(metadata) if !metadata.is_file() => {
            "this is not a regular file; use `--output -`, and redirect it"
        }
        Ok(_) if !force => "the file exists; `--force` overwrites it",
        Ok(_) => return NewFile::replace(output).about(output),
    };
    Err(Failure::about(output, refusal))
}

#[cfg(unix)]
fn is_same_file(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let id = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    id(a) == id(b)
}

#[cfg(not(unix))]
fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().ok() == b.canonicalize().ok()
}
