//! What is asked of a layout while a disk is read.

#[cfg(feature = "alloc")]
use super::area::Location;
use super::area::{Frame, Span};
pub use crate::codegen::layout::*;

impl<'a> Layout<'a> {
    /// The layout of `record`, in the byte order that its own `big if` chooses.
    #[inline]
    pub(crate) fn for_bytes(&self, record: &[u8]) -> &Self {
        match self.big_endian {
            Some(BigEndian { layout, test: Some(test) })
                if test.holds(Frame::alone(record, &[])) == Some(true) =>
            {
                layout
            }
            _ => self,
        }
    }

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
        let fields = self.for_bytes(record).fields;
        let parts = fields.iter().flat_map(|field| field.checksum().map_or(&[][..], |it| it.parts));
        let lengths = parts.filter_map(|part| match part {
            Coverage::Counted(length) => Some(length.unsigned(record)),
            _ => None,
        });
        lengths
            .filter(|&length| length <= available)
            .fold(self.size, |most, length| most.max(length as usize))
    }
}

impl<'a> Field<'a> {
    #[cfg(feature = "alloc")]
    pub(crate) fn checksum(&self) -> Option<&'a Checksum<'a>> {
        if let Some(Rule::Checksum(checksum)) = self.rule { Some(checksum) } else { None }
    }

    /// Whether its rule can be judged only with more than its own record.
    #[cfg(feature = "alloc")]
    pub(crate) fn needs_area(&self) -> bool {
        let needs_area = |part: &Coverage<'_>| match part {
            Coverage::Bytes(..) | Coverage::Counted(_) => false,
            Coverage::Link(_) => true,
            Coverage::Number(value, _) | Coverage::Path(value) => value.needs_area,
        };
        self.checksum().is_some_and(|checksum| {
            checksum.parts.iter().any(needs_area) || checksum.init.is_some_and(|it| it.needs_area)
        }) || self.condition.is_some_and(|condition| condition.needs_area)
    }
}

impl Link<'_> {
    /// Where the record in `frame` says that the target is, unless it is absent.
    pub(crate) fn span(&self, frame: Frame<'_>) -> Option<Span> {
        let or = |expression: Option<Expression<'_>>, usual| {
            expression.map_or(Some(usual), |it| it.number(frame))
        };
        let at = self.at.number(frame)?;
        // A chain is followed a record at a time. Where an end cannot be found, the whole count
        // shows why.
        let length = self.count.and(self.length).and_then(|length| length.number(frame));
        Some(Span {
            at,
            count: length.or_else(|| or(self.count, 1))?,
            stride: or(self.stride, self.element.size() as u64)?,
        })
    }

    /// Where its target is, and what that is given. `holder` is the location of the frame's record.
    #[cfg(feature = "alloc")]
    pub(crate) fn location(&self, at: u64, holder: Location, frame: Frame<'_>) -> Location {
        let mut target =
            if self.shape == Shape::Next { holder.followed_to(at) } else { holder.at(at) };
        self.with.iter().for_each(|(slot, value)| target.given.set(*slot, value.number(frame)));
        target
    }
}
