//! Holds a record to the constants, ranges and checksums of its schema.

use core::fmt;

use super::layout::{Field, Kind, Layout, Pattern, Rule};
use super::place::Place;
use super::rules::{Problem, Rules};
use super::value::{Summary, Value};
use super::walk::{self, Leaf, Path, Unused, Walk};

/// The most bytes of a field that a violation keeps, to show what was found.
const KEPT: usize = 16;

/// A field that breaks a rule of its schema. It displays what was found and what was expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation<'a> {
    field: &'a Field<'a>,
    offset: usize,
    found: [u8; KEPT],
    problem: Problem,
}

impl<'a> Violation<'a> {
    /// The field's label.
    pub fn field(&self) -> &'a str {
        self.field.label()
    }

    /// The field's first byte, counted from the start of the record that was checked.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// Whether the schema marks the rule `advisory`: the record is odd, but still usable.
    pub fn is_advisory(&self) -> bool {
        self.field.is_advisory
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn is_in_padding(&self) -> bool {
        self.field.is_padding()
    }

    pub(super) fn out_of_reach(field: &'a Field<'a>, length: u64) -> Self {
        Self {
            field,
            offset: field.offset(),
            found: [0; KEPT],
            problem: Problem::OutOfReach { length },
        }
    }

    pub(super) fn of(leaf: &Leaf<'a, '_>) -> Option<Self> {
        let (problem, value) =
            (leaf.field.problem(leaf.place, leaf.record, leaf.following)?, leaf.value());
        let mut found = [0; KEPT];
        found.iter_mut().zip(value.bytes()).for_each(|(kept, byte)| *kept = *byte);
        Some(Self { field: leaf.field, offset: leaf.offset(), found, problem })
    }

    /// Displays what the rule asks for, as the end of a sentence about the field.
    pub(super) fn expectation(&self) -> impl fmt::Display + '_ {
        Expectation(self)
    }

    fn value<'v>(&'v self, record: &'v [u8]) -> Value<'v> {
        let Field { kind, place, hex, .. } = *self.field;
        Value { kind, place: Place { offset: 0, ..place }, hex, record }
    }

    fn write_pattern(
        &self,
        Pattern(start, fill): Pattern<'_>,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        if start.is_empty() {
            write!(f, "all {fill:02x}")
        } else if self.field.size() <= KEPT {
            let bytes: [u8; KEPT] = core::array::from_fn(|at| *start.get(at).unwrap_or(&fill));
            write!(f, "{}", self.value(&bytes))
        } else if matches!(self.field.kind, Kind::Chars | Kind::Oem | Kind::Utf8) {
            write!(f, "\"{}\"", start.escape_ascii())
        } else {
            write!(f, "{}", Summary(start))
        }
    }

    fn write_range(&self, (first, last): (i128, i128), f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.value(&self.found);
        let is_signed = self.field.kind == Kind::Signed;
        let largest = (1 << (value.place.width() - u32::from(is_signed))) - 1;
        value.write_integer(first, f)?;
        match last {
            _ if last == first => Ok(()),
            _ if last == largest => f.write_str(" or more"),
            _ => f.write_str(" to ").and_then(|()| value.write_integer(last, f)),
        }
    }
}

impl fmt::Display for Violation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.field())?;
        match self.problem {
            Problem::OutOfReach { .. } => {}
            Problem::StrayCase => f.write_str(" holds the wrong case")?,
            _ if self.field.size() > KEPT => f.write_str(" holds other bytes")?,
            _ => write!(f, " is {}", self.value(&self.found))?,
        }
        write!(f, ", {}", self.expectation())
    }
}

impl core::error::Error for Violation<'_> {}

struct Expectation<'v, 'a>(&'v Violation<'a>);

impl fmt::Display for Expectation<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let violation = self.0;
        let word = |index| if index == 0 { "expected " } else { " or " };
        match (violation.problem, violation.field.rule) {
            (Problem::OutOfReach { length }, _) => {
                write!(f, "over {length} bytes, more than there are")
            }
            (Problem::StrayCase, _) => f.write_str("expected the one that its selector chooses"),
            (Problem::WrongChecksum { computed }, _) => {
                f.write_str(word(0))?;
                violation.value(&violation.found).write_integer(computed.into(), f)
            }
            (_, Some(Rule::Integers(ranges))) => {
                ranges.iter().enumerate().try_for_each(|(index, range)| {
                    f.write_str(word(index))?;
                    violation.write_range(*range, f)
                })
            }
            (_, Some(Rule::OneOf(all))) => {
                all.iter().enumerate().try_for_each(|(index, pattern)| {
                    f.write_str(word(index))?;
                    violation.write_pattern(*pattern, f)
                })
            }
            _ => Ok(()),
        }
    }
}

impl<'a> Layout<'a> {
    /// Visits each broken rule, until `visit` gives an error. `record` has this layout's size.
    pub(crate) fn each_violation<E>(
        &self,
        record: &[u8],
        following: &[u8],
        mut visit: impl FnMut(Violation<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let visit = &mut |leaf: &Leaf<'a, '_>| Violation::of(leaf).map_or(Ok(()), &mut visit);
        Walk { unused: Unused::Listed, visit }.record(self, &Path::Root(""), 0, record, following)
    }

    /// The violation of the outermost variant that lies at `offset` in `record`.
    pub(super) fn stray_case(&self, record: &[u8], offset: usize) -> Option<Violation<'a>> {
        let field = self.fields().iter().find(|field| field.place.range().contains(&offset))?;
        let mut kind = match field.kind {
            Kind::Variant(selector, cases) if offset != field.offset() => {
                walk::chosen(selector, cases, record)?.kind
            }
            Kind::Variant(..) => {
                return Some(Violation {
                    field,
                    offset,
                    found: [0; KEPT],
                    problem: Problem::StrayCase,
                });
            }
            kind => kind,
        };
        while let Kind::Array(element, _) = kind {
            kind = *element;
        }
        let Kind::Record(inner) = kind else { return None };
        let within = (offset - field.offset()) % inner.size();
        Some(Violation { offset, ..inner.stray_case(&record[offset - within..], within)? })
    }

    pub(crate) fn first_violation(
        &self,
        record: &[u8],
        following: &[u8],
    ) -> Result<(), Violation<'a>> {
        if self.obeys(Rules::All, record, following) {
            return Ok(());
        }
        let mut advisory = None;
        self.each_violation(record, following, |violation| {
            if !violation.is_advisory() {
                return Err(violation);
            }
            advisory.get_or_insert(violation);
            Ok(())
        })?;
        advisory.map_or(Ok(()), Err)
    }
}
