//! Records and their places on a disk, shown one field a line.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use super::follow::Follower;
use super::layout::{Kind, Layout};
use super::section::{Line, Section};
use super::value::Hex;
use super::walk::Unused;

/// Every field of some records: offset, path and value, one a line, in a stable order.
///
/// A changed byte always changes the text, and no line depends on the width of another, so it
/// suits snapshot tests. It keeps the bytes and makes the lines as they are written.
///
/// ```
/// use diskschema::{Record, types::MbrSlot};
///
/// let dump = MbrSlot::default().dump();
/// assert_eq!(dump.get("partition_type").as_deref(), Some("0x00 (Empty)"));
/// assert!(dump.to_string().ends_with("0x0000000c  sectors = 0\n"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Dump<'a> {
    pub(super) sections: Vec<Section<'a>>,
    remarks: Vec<String>,
}

impl<'a> Layout<'a> {
    /// Dumps the record that `bytes` start with, as if it lay at `offset` on a disk. The bytes
    /// after it serve only a checksum that reaches into them. With too few bytes there is no dump.
    ///
    /// It follows no links. [`Site::dump`](crate::link::Site::dump) does.
    pub fn dump(&'a self, bytes: &[u8], offset: u64) -> Option<Dump<'a>> {
        let end = self.reach(bytes.get(..self.size())?, bytes.len() as u64);
        let mut dump = Dump::default();
        dump.push("", offset, self, &bytes[..end]);
        Some(dump)
    }
}

impl<'a> Dump<'a> {
    /// The same lines, with each field's bytes beside it.
    pub fn hex(&self) -> impl fmt::Display + '_ {
        HexDump(self)
    }

    /// The value of the field at `path`, as its line gives it.
    pub fn get(&self, path: &str) -> Option<String> {
        let wanted = |line: &Line<'_, 'a>| line.leaf.path.to_string() == path;
        self.sections.iter().filter(|section| section.holds(path)).find_map(|section| {
            section
                .lines(Unused::Listed, |line| {
                    if wanted(line) { Err(line.leaf.value().to_string()) } else { Ok(()) }
                })
                .err()
        })
    }

    /// Whether no record in it breaks a rule, but for advisory ones.
    pub fn holds_rules(&self) -> bool {
        self.sections.iter().all(|section| section.first_violation().is_none())
    }

    /// What a reader should know of the whole, such as that nothing was recognised. The text ends
    /// with these, each after a `#`.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Adds a record. `bytes` are the record and those after it that belong to it.
    pub(crate) fn push(
        &mut self,
        path: impl Into<String>,
        offset: u64,
        layout: &'a Layout<'a>,
        bytes: impl Into<Vec<u8>>,
    ) {
        let mut section = Section::new(path.into(), offset, layout, bytes.into());
        section.judge(0, None);
        self.sections.push(section);
    }

    pub(crate) fn extend(&mut self, sections: impl IntoIterator<Item = Section<'a>>) {
        self.sections.extend(sections);
    }

    /// Adds all that it has gathered, and a remark for each link that it could not follow.
    pub(crate) fn add_followed(&mut self, follower: Follower<'_, 'a>) {
        self.sections.extend(follower.sections);
        self.remarks.extend(follower.stops.iter().map(ToString::to_string));
    }

    pub(crate) fn remark(&mut self, remark: String) {
        self.remarks.push(remark);
    }

    pub(crate) fn sections(&self) -> &[Section<'a>] {
        &self.sections
    }

    pub(crate) fn sections_mut(&mut self) -> &mut [Section<'a>] {
        &mut self.sections
    }

    pub(super) fn lines<E>(
        &self,
        mut visit: impl FnMut(&Line<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.sections.iter().try_for_each(|section| section.lines(Unused::Folded, &mut visit))
    }

    fn write_remarks(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.remarks.iter().try_for_each(|remark| writeln!(f, "# {remark}"))
    }
}

impl fmt::Display for Dump<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines(|line| writeln!(f, "{:#010x}  {line}", line.offset()))?;
        self.write_remarks(f)
    }
}

struct HexDump<'d, 'a>(&'d Dump<'a>);

impl fmt::Display for HexDump<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ROW: usize = 16;
        self.0.lines(|line| {
            let mut rows = line.leaf.value().bytes().chunks(ROW).zip((0..).step_by(ROW));
            let (mut previous, _) = rows.next().unwrap_or_default();
            let gap = 3 * (ROW - previous.len());
            writeln!(f, "{:#010x}  {}{:gap$}  {line}", line.offset(), Hex(previous), "")?;
            // As in `hexdump`, a star stands for rows that repeat the one above.
            let mut repeating = matches!(line.leaf.kind, Kind::Record(_));
            rows.try_for_each(|(row, at)| {
                match core::mem::replace(&mut previous, row).starts_with(row) {
                    true if core::mem::replace(&mut repeating, true) => Ok(()),
                    true => writeln!(f, "*"),
                    false => {
                        repeating = false;
                        writeln!(f, "{:#010x}  {}", line.offset().saturating_add(at), Hex(row))
                    }
                }
            })
        })?;
        self.0.write_remarks(f)
    }
}
