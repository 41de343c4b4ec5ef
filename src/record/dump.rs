//! Records and their places on a disk, shown one field a line.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use super::checksum::{Checksum, Coverage};
use super::layout::{Field, Kind, Layout, Rule};
use super::place::{ByteOrder, Place};
use super::value::Hex;
use super::violation::Violation;
use super::walk::{Leaf, Path, Unused, Walk, is_zero};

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

/// One record, or an array of them.
#[derive(Clone, Debug)]
pub(crate) struct Section<'a> {
    pub path: String,
    pub offset: u64,
    pub layout: &'a Layout<'a>,
    /// For an array, the distance from one record to the next.
    pub stride: Option<usize>,
    /// The records, each followed by the bytes that belong to it without being in its schema.
    pub bytes: Vec<u8>,
    /// A field that is the checksum of other data, by its label, and the value that it should have.
    pub outer_checksum: Option<(&'a str, u64)>,
}

/// The bytes after a record, and a run of unused records, are shown as if they were this field.
static TRAILING: Field<'static> =
    Field::new("trailing", "x", Place::new(0, 0, ByteOrder::Little), Kind::Padding);

/// One line of a dump.
pub(super) struct Line<'l, 'a> {
    pub section: &'l Section<'a>,
    pub leaf: &'l Leaf<'a, 'l>,
}

impl<'a> Layout<'a> {
    /// Dumps the record that `bytes` start with, as if it lay at `offset` on a disk. The bytes
    /// after it serve only a checksum that reaches into them. With too few bytes there is no dump.
    pub fn dump(&'a self, bytes: &[u8], offset: u64) -> Option<Dump<'a>> {
        let (record, following) = bytes.split_at_checked(self.size())?;
        let reach = self.fields().iter().filter_map(|field| match field.rule? {
            Rule::Checksum(Checksum { coverage: Coverage::Counted(length), .. }) => {
                usize::try_from(length.unsigned(record)).ok()
            }
            _ => None,
        });
        let end = reach.filter(|&end| end <= record.len() + following.len()).max().unwrap_or(0);
        let mut dump = Dump::default();
        dump.push("", offset, self, &bytes[..end.max(record.len())]);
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
        let section = self.sections.iter().find(|section| section.holds(path))?;
        let wanted = |line: &Line<'_, 'a>| line.leaf.path.to_string() == path;
        section
            .lines(Unused::Listed, |line| {
                if wanted(line) { Err(line.leaf.value().to_string()) } else { Ok(()) }
            })
            .err()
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
        self.sections.push(Section::new(path.into(), offset, layout, bytes.into()));
    }

    pub(crate) fn extend(&mut self, sections: impl IntoIterator<Item = Section<'a>>) {
        self.sections.extend(sections);
    }

    pub(crate) fn remark(&mut self, remark: String) {
        self.remarks.push(remark);
    }

    pub(crate) fn sections(&self) -> &[Section<'a>] {
        &self.sections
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

impl<'a> Section<'a> {
    pub fn new(path: String, offset: u64, layout: &'a Layout<'a>, bytes: Vec<u8>) -> Self {
        Self { path, offset, layout, stride: None, bytes, outer_checksum: None }
    }

    /// Whether `path` names something inside this section.
    pub fn holds(&self, path: &str) -> bool {
        let inside = |rest: &str| self.path.is_empty() || rest.starts_with(['.', '[']);
        path.strip_prefix(&self.path).is_some_and(inside)
    }

    /// The records, each with the bytes after it. Part of one at the end is left out.
    pub(super) fn records(&self) -> impl Iterator<Item = &[u8]> {
        let stride = self.stride.unwrap_or(self.bytes.len()).max(self.layout.size());
        self.bytes.chunks_exact(stride)
    }

    pub(super) fn lines<E>(
        &self,
        unused: Unused,
        mut visit: impl FnMut(&Line<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let folds = unused == Unused::Folded && self.stride.is_some();
        let mut records = self.records().enumerate().peekable();
        while let Some((first, bytes)) = records.next() {
            if !(folds && is_zero(bytes)) {
                self.lines_of(first, bytes, unused, &mut visit)?;
                continue;
            }
            let more = core::iter::from_fn(|| records.next_if(|(_, next)| is_zero(next))).count();
            let leaf = &Leaf {
                path: &Path::Run(&Path::Root(&self.path), first, first + more),
                field: &TRAILING,
                kind: Kind::Record(self.layout),
                place: Place::new(first * bytes.len(), (more + 1) * bytes.len(), ByteOrder::Little),
                record: &self.bytes,
                following: &[],
                base: 0,
            };
            visit(&Line { section: self, leaf })?;
        }
        Ok(())
    }

    /// The lines of one of [`Self::records`].
    pub(super) fn lines_of<E>(
        &self,
        index: usize,
        bytes: &[u8],
        unused: Unused,
        mut visit: impl FnMut(&Line<'_, 'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let root = Path::Root(&self.path);
        let path = &if self.stride.is_some() { Path::Index(&root, index) } else { root };
        let (record, following) = bytes.split_at(self.layout.size());
        let base = index * bytes.len();
        let visit = &mut |leaf: &Leaf<'a, '_>| visit(&Line { section: self, leaf });
        Walk { unused, visit }.record(self.layout, path, base, record, following)?;
        if following.is_empty() {
            return Ok(());
        }
        let place = Place::new(record.len(), following.len(), ByteOrder::Little);
        let (path, field) = (&Path::Label(path, TRAILING.label()), &TRAILING);
        visit(&Leaf { path, field, kind: field.kind, place, record: bytes, following: &[], base })
    }
}

/// What a line says of its field's rule.
pub(super) enum Verdict<'a> {
    ChecksumHolds,
    Broken(Violation<'a>),
    OuterChecksumBroken(u64),
}

impl fmt::Display for Verdict<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ChecksumHolds => f.write_str("checksum holds"),
            Self::Broken(violation) => write!(f, "wrong: {}", violation.expectation()),
            Self::OuterChecksumBroken(computed) => write!(f, "wrong: expected {computed:#010x}"),
        }
    }
}

impl<'a> Line<'_, 'a> {
    pub fn offset(&self) -> u64 {
        self.section.offset.saturating_add(self.leaf.offset() as u64)
    }

    pub fn verdict(&self) -> Option<Verdict<'a>> {
        let leaf = self.leaf;
        if let Some((_, computed)) =
            self.section.outer_checksum.filter(|&(label, _)| label == leaf.field.label())
        {
            let holds = leaf.value().integer() == Some(computed.into());
            return Some(if holds {
                Verdict::ChecksumHolds
            } else {
                Verdict::OuterChecksumBroken(computed)
            });
        }
        let is_checksum = matches!(leaf.field.rule, Some(Rule::Checksum(..)));
        Violation::of(leaf).map(Verdict::Broken).or(is_checksum.then_some(Verdict::ChecksumHolds))
    }
}

/// The line without its offset.
impl fmt::Display for Line<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.leaf.path, self.leaf.value())?;
        self.verdict().map_or(Ok(()), |verdict| write!(f, "  [{verdict}]"))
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
