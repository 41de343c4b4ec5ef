//! A script's text: headers, then a line for each partition.

use alloc::format;

use super::script::{Script, on_line};
use super::{line, values};
use crate::block::SectorSize;
use crate::codegen::text_file;
use crate::disk::TableKind;
use crate::edit::plan::{EditError, invalid};
use crate::ondisk::gpt::MAX_ARRAY_SIZE;
use crate::ondisk::types::GptEntry;

/// As many as the largest table has.
pub const MAX_PARTITIONS: usize = MAX_ARRAY_SIZE / GptEntry::SIZE;
/// Characters in one line.
const MAX_LINE: usize = 8192;
/// How many unknown headers are mentioned.
const MAX_NOTES: usize = 16;

impl Script {
    /// Reads a script, in any encoding that an editor saves.
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Self, EditError> {
        script(text.as_ref())
    }
}

fn script(bytes: &[u8]) -> Result<Script, EditError> {
    if bytes.len() > Script::MAX_SIZE {
        return Err(invalid!("the script is past the limit of {} MiB", Script::MAX_SIZE >> 20));
    }
    let text = text_file::decode(bytes);
    let mut script = Script::default();
    let mut is_blank = true;
    for (number, text) in (1..).zip(text.lines()) {
        match text.trim_matches(text_file::is_blank) {
            text if text.is_empty() || text.starts_with('#') => continue,
            // The commands of sfdisk's prompt. In a script, `quit` writes as well.
            "write" | "quit" => break,
            "print" | "help" => continue,
            "abort" => on_line(number, Err(invalid!("`abort` says to write nothing")))?,
            text => on_line(number, script.statement(number, text))?,
        }
        is_blank = false;
    }
    if is_blank {
        return Err(invalid!(
            "the script is empty; for a table with no partitions, write `label: gpt` or `label: \
             dos`"
        ));
    }
    Ok(script)
}

impl Script {
    fn statement(&mut self, number: usize, text: &str) -> Result<(), EditError> {
        if text.len() > MAX_LINE {
            return Err(invalid!("this is past the limit of {MAX_LINE} bytes in a line"));
        }
        if let Some((key, value)) = text.split_once(':').filter(|(key, _)| is_header(key, text)) {
            if !self.lines.is_empty() {
                return Err(invalid!(
                    "the header {} comes after a partition; move it to the top",
                    values::shown(key)
                ));
            }
            let [key, value] = [key, value].map(|part| part.trim_matches(text_file::is_blank));
            return self.header(number, &key.to_ascii_lowercase(), value);
        }
        if self.lines.len() == MAX_PARTITIONS {
            return Err(invalid!("this is past the limit of {MAX_PARTITIONS} partitions"));
        }
        self.lines.push((number, line::parse(text)?));
        Ok(())
    }

    pub(super) fn header(
        &mut self,
        number: usize,
        key: &str,
        value: &str,
    ) -> Result<(), EditError> {
        let wrong =
            |expected: &str| invalid!("`{key}` is {}, expected {expected}", values::shown(value));
        let amount = || values::amount(value).ok_or_else(|| wrong("a number, perhaps with a unit"));
        let count = || amount().map(values::Amount::number);
        match key {
            "label" => {
                self.label = Some(match value.to_ascii_lowercase().as_str() {
                    "gpt" => TableKind::Gpt,
                    "dos" | "mbr" => TableKind::Mbr,
                    _ => return Err(wrong("gpt or dos")),
                });
            }
            "label-id" => self.id = Some((number, value.into())),
            "device" => {}
            "unit" if value.eq_ignore_ascii_case("sectors") => {}
            "unit" => return Err(wrong("sectors")),
            "first-lba" => self.first_lba = Some(amount()?),
            "last-lba" => self.last_lba = Some(amount()?),
            "table-length" => {
                self.table_length =
                    Some(count()?.try_into().map_err(|_| wrong("a smaller number"))?)
            }
            "grain" => {
                let grain = values::amount(value)
                    .map(|amount| amount.number())
                    .filter(|it| *it > 0 && it.is_multiple_of(512));
                self.grain = Some(grain.ok_or_else(|| wrong("a multiple of 512 bytes"))?);
            }
            "sector-size" => {
                self.sector_size =
                    Some(SectorSize::new(count()?).map_err(|_| wrong("a power of two from 512"))?)
            }
            _ if self.notes.len() == MAX_NOTES => {
                return Err(invalid!("too many unknown headers; is this a script?"));
            }
            _ => self.notes.push(format!(
                "line {number}: the unknown header {} is ignored",
                values::shown(key)
            )),
        }
        Ok(())
    }
}

/// A partition's line has a colon too, after its device's name, but then it has fields.
fn is_header(key: &str, line: &str) -> bool {
    let key = key.trim_matches(text_file::is_blank);
    key.eq_ignore_ascii_case("device")
        || (!line.contains('=') && key.starts_with(|c: char| c.is_ascii_alphabetic()))
}
