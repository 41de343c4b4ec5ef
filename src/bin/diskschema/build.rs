//! Makes a whole image from one description.

use std::io::{Read, Write};
use std::path::Path;

use diskschema::SectorSize;
use diskschema::block::HumanSize;
use diskschema::build::Description;
use diskschema::record::Escaped;

use crate::failure::{About, Failure};
use crate::input::Images;
use crate::output::Output;
use crate::{Outcome, edit, extract, input};

/// A description is a page or so. This keeps an image that is named by mistake out of memory.
const MAX_SIZE: u64 = 4 << 20;

/// Every command is given these options, and an image that ignored one would be the wrong image.
fn check_options(images: Images) -> Result<(), Failure> {
    if images.sector_size.is_some_and(|size| size != SectorSize::B512) {
        Err(Failure::new(
            "`build` makes only images with sectors of 512 bytes; for another `--sector-size`, use \
             `apply --size`, and then `format` and `insert`",
        ))
    } else if images.is_raw || images.unpack_limit.is_some() {
        Err(Failure::new(
            "`build` takes neither `--raw` nor `--unpack-limit`; leave that partition empty, and \
             fill it with `insert`",
        ))
    } else {
        Ok(())
    }
}

pub fn run(
    images: Images,
    file: &Path,
    output: &Path,
    force: bool,
    out: &mut Output,
) -> Result<Outcome, Failure> {
    check_options(images)?;
    let mut text = Vec::new();
    if input::reader(file)?.take(MAX_SIZE).read_to_end(&mut text).about(file)? as u64 == MAX_SIZE {
        return Err(Failure::about(file, "this is too large for a description, which is TOML"));
    }
    let (folder, latest) = (file.parent().unwrap_or("".as_ref()), edit::source_date_epoch()?);
    let planned = Description::parse(&file.to_string_lossy(), text)
        .and_then(|description| Ok((description.plan(folder, latest)?, description)));
    let (plan, description) = match planned {
        Ok(planned) => planned,
        Err(mistakes) => {
            writeln!(std::io::stderr(), "{mistakes}").ok();
            return Ok(Outcome::Failed);
        }
    };
    let mut inputs = description.files(folder).chain([file.into()]);
    if input::is_standard(output) || (output.exists() && !output.is_file()) {
        return Err(Failure::about(
            output,
            "an image is built in a regular file, and never on a device",
        ));
    } else if output.exists() && inputs.any(|it| input::is_image(output, &it)) {
        return Err(Failure::about(
            output,
            "this file is an input of the build; choose another `--output`",
        ));
    }
    let (new, image) = extract::create(output, file, force)?;
    let bar = input::progress_bar("building", Some(plan.bytes_to_write()));
    plan.write(new, image, |done| bar.set_position(done)).about(output)?;
    drop(bar);
    writeln!(out, "{}: {}, written", Escaped(output.display()), HumanSize(plan.size()))?;
    Ok(Outcome::Done)
}
