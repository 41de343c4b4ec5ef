//! A broken rule, and what is said of it.

use core::fmt;

use super::expression::Pattern;
use super::layout::{Field, Kind, Rule};
use super::place::Place;
use super::problem::Problem;
use super::value::{Summary, Value};
use crate::block::pad::Shown;

/// The most bytes of a field that a violation keeps, to show what was found.
const KEPT: usize = 16;

/// A field that breaks a rule of its schema. It displays what was found and what was expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation<'a> {
    field: &'a Field<'a>,
    offset: usize,
    found: [u8; KEPT],
    problem: Problem<'a>,
}

impl<'a> Violation<'a> {
    /// The field's label. For a `require` line, that is the first field that it names.
    pub fn field(&self) -> &'a str {
        self.field.label()
    }

    /// The field's first byte, counted from the start of the record that was checked.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// Whether the schema marks the rule `advisory`: the record is odd, but still usable.
    pub fn is_advisory(&self) -> bool {
        match self.problem {
            Problem::Unmet(requirement) => requirement.is_advisory,
            _ => self.field.is_advisory,
        }
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn is_in_padding(&self) -> bool {
        self.field.is_padding()
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn is_of_checksum(&self) -> bool {
        matches!(self.problem, Problem::WrongChecksum { .. })
    }

    /// `bytes` are the field's own.
    pub(super) fn new(
        field: &'a Field<'a>,
        offset: usize,
        bytes: &[u8],
        problem: Problem<'a>,
    ) -> Self {
        let mut found = [0; KEPT];
        found.iter_mut().zip(bytes).for_each(|(kept, byte)| *kept = *byte);
        Self { field, offset, found, problem }
    }

    pub(super) fn at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    /// Displays what the rule asks for, as the end of a sentence about the field.
    pub(super) fn expectation(&self) -> impl fmt::Display + '_ {
        Expectation(self)
    }

    /// As [`Self::expectation`], but for a checksum it gives the stored and the computed value. A
    /// text dump does not use this, since users keep its lines in snapshots.
    pub(super) fn detail(&self) -> impl fmt::Display + '_ {
        Shown(|f| match self.problem {
            Problem::WrongChecksum { computed } => {
                write!(f, "stored {}, computed ", self.value(&self.found))?;
                self.value(&self.found).write_integer(computed.into(), f)
            }
            _ => write!(f, "{}", self.expectation()),
        })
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
        if let Problem::Unmet(requirement) = self.problem {
            return write!(f, "`{}` does not hold", requirement.text);
        }
        write!(f, "`{}`", self.field())?;
        match self.problem {
            Problem::WrongChecksum { .. } => return write!(f, " is wrong: {}", self.detail()),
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
            (Problem::Unmet(requirement), _) => write!(f, "expected {}", requirement.text),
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
