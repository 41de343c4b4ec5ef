//! Whether one field obeys its rule.

use super::area::Frame;
use super::expression::contains;
use super::layout::{Field, Kind, Link, Requirement, Rule};
use super::place::Place;

/// How a rule is broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem<'a> {
    NotAllowed,
    WrongChecksum {
        computed: u64,
    },
    OutOfReach {
        length: u64,
    },
    /// A variant holds one case, and its selector chooses another.
    StrayCase,
    Unmet(&'a Requirement<'a>),
}

impl Problem<'_> {
    /// Judges the field at `place` in the frame's record, which has these `links`. Nothing, if it
    /// has no rule that applies and that the frame can tell.
    #[inline]
    pub fn of(
        field: &Field<'_>,
        place: Place,
        links: &[Link<'_>],
        frame: Frame<'_>,
    ) -> Option<Result<(), Self>> {
        let (rule, record) = (field.rule.as_ref()?, frame.record);
        if field.condition.is_some_and(|condition| condition.holds(frame) != Some(true)) {
            return None;
        }
        let Rule::Checksum(checksum) = rule else {
            let is_allowed = rule.allows(&field.kind, place, record);
            return Some(if is_allowed { Ok(()) } else { Err(Self::NotAllowed) });
        };
        Some(match checksum.compute(place, links, frame)? {
            Ok(computed) if computed == place.unsigned(record) => Ok(()),
            Ok(computed) => Err(Self::WrongChecksum { computed }),
            Err(length) => Err(Self::OutOfReach { length }),
        })
    }
}

impl Rule<'_> {
    /// Whether the value at `place` is one that the rule lists. A checksum may have any.
    #[inline]
    pub(super) fn allows(&self, kind: &Kind<'_>, place: Place, record: &[u8]) -> bool {
        match self {
            Self::Integers(ranges) if matches!(kind, Kind::Signed) => {
                contains(ranges, place.signed(record).into())
            }
            Self::Integers(ranges) => contains(ranges, place.unsigned(record).into()),
            Self::OneOf(patterns) => patterns.iter().any(|it| it.matches(&record[place.range()])),
            Self::Checksum(_) => true,
        }
    }
}
