//! What is asked of a layout while a disk is read.

use super::area::{Frame, Span};
pub use crate::codegen::layout::*;

impl<'a> Layout<'a> {
    /// Where a field of a shipped record starts, for messages that point at it.
    #[cfg(feature = "alloc")]
    pub(crate) fn offset_of(&self, label: &str) -> u64 {
        self.fields
            .iter()
            .find(|field| field.label == label)
            .map_or(0, |field| field.offset() as u64)
    }

    /// A field of a shipped record, at compile time, so that a program need not link the layout.
    pub(crate) const fn field(&self, label: &str) -> &'a Field<'a> {
        let mut index = 0;
        while !self.fields[index].label.eq_ignore_ascii_case(label) {
            index += 1;
        }
        &self.fields[index]
    }

    /// How many bytes belong to `record`, with those after it that a checksum covers, if there are
    /// that many `available`.
    #[cfg(feature = "alloc")]
    pub(crate) fn reach(&self, record: &[u8], available: u64) -> usize {
        let lengths = self.fields.iter().filter_map(|field| match field.rule? {
            Rule::Checksum(Checksum { coverage: Coverage::Counted(length), .. }) => {
                Some(length.unsigned(record))
            }
            _ => None,
        });
        lengths
            .filter(|&length| length <= available)
            .fold(self.size, |most, length| most.max(length as usize))
    }
}

impl Field<'_> {
    /// Whether its rule can be judged only with more than its own record.
    #[cfg(feature = "alloc")]
    pub(crate) fn needs_area(&self) -> bool {
        matches!(self.rule, Some(Rule::Checksum(Checksum { coverage: Coverage::Link(_), .. })))
            || self.condition.is_some_and(|condition| condition.needs_area)
    }
}

impl Link<'_> {
    /// Where the record in `frame` says that the target is, unless it is absent.
    pub(crate) fn span(&self, frame: Frame<'_>) -> Option<Span> {
        let or = |expression: Option<Expression<'_>>, usual| {
            expression.map_or(Some(usual), |it| it.number(frame))
        };
        let at = self.at.number(frame)?;
        Some(Span {
            at,
            count: or(self.count, 1)?,
            stride: or(self.stride, self.element.size() as u64)?,
        })
    }
}
