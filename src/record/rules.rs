//! Whether bytes obey the rules of a schema. This is on the path of every open, so it builds no
//! paths and no messages; `violation` does that once something is known to be wrong.

use super::layout::{self, Field, Kind, Layout, Rule};
use super::place::Place;
use super::walk;

/// How a field breaks its rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem {
    NotAllowed,
    WrongChecksum {
        computed: u64,
    },
    OutOfReach {
        length: u64,
    },
    /// A variant holds one case, and its selector chooses another.
    StrayCase,
}

impl Field<'_> {
    /// `place` is where the field is in `record`.
    #[inline]
    pub(super) fn problem(&self, place: Place, record: &[u8], following: &[u8]) -> Option<Problem> {
        let is_allowed = match self.rule.as_ref()? {
            Rule::Integers(ranges) if matches!(self.kind, Kind::Signed) => {
                layout::contains(ranges, place.signed(record).into())
            }
            Rule::Integers(ranges) => layout::contains(ranges, place.unsigned(record).into()),
            Rule::OneOf(patterns) => patterns.iter().any(|it| it.matches(&record[place.range()])),
            Rule::Checksum(checksum) => {
                return match checksum.compute(place, record, following) {
                    Ok(computed) if computed == place.unsigned(record) => None,
                    Ok(computed) => Some(Problem::WrongChecksum { computed }),
                    Err(length) => Some(Problem::OutOfReach { length }),
                };
            }
        };
        (!is_allowed).then_some(Problem::NotAllowed)
    }

    /// Whether the field's own bytes obey its constant or its range.
    #[cfg(feature = "alloc")]
    pub(crate) fn admits(&self, bytes: &[u8]) -> bool {
        self.problem(Place { offset: 0, ..self.place }, bytes, &[]).is_none()
    }
}

/// Whether advisory rules count.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rules {
    All,
    Binding,
}

impl Layout<'_> {
    /// Whether `bytes` start with a record that breaks no rule, but for advisory ones.
    pub(crate) fn admits(&self, bytes: &[u8]) -> bool {
        bytes
            .split_at_checked(self.size())
            .is_some_and(|(record, following)| self.obeys(Rules::Binding, record, following))
    }

    /// `record` has exactly this layout's size.
    pub(super) fn obeys(&self, rules: Rules, record: &[u8], following: &[u8]) -> bool {
        self.fields().iter().all(|field| field_obeys(field, field.place, rules, record, following))
    }
}

#[inline]
fn field_obeys(
    field: &Field<'_>,
    place: Place,
    rules: Rules,
    record: &[u8],
    following: &[u8],
) -> bool {
    match field.kind {
        Kind::Record(_) | Kind::Array(..) | Kind::Variant(..) => {
            inside_obeys(&field.kind, place, rules, record)
        }
        _ => {
            (field.is_advisory && rules == Rules::Binding)
                || field.problem(place, record, following).is_none()
        }
    }
}

fn inside_obeys(kind: &Kind<'_>, place: Place, rules: Rules, record: &[u8]) -> bool {
    match *kind {
        Kind::Record(layout) => layout.obeys(rules, &record[place.range()], &[]),
        Kind::Array(element, count) => {
            walk::elements(place, count).all(|place| inside_obeys(element, place, rules, record))
        }
        Kind::Variant(selector, cases) => {
            walk::chosen(selector, cases, record).is_none_or(|case| {
                field_obeys(case, Place { offset: place.offset, ..case.place }, rules, record, &[])
            })
        }
        _ => true,
    }
}
