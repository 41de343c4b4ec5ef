//! Whether one `format` block matches.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::runtime::record::area::{Fetch, Frame, Location, Span};
use crate::runtime::record::layout::Signature;
use crate::runtime::record::layout::{ByteOrder, Kind, Requirement, Rule};
use crate::runtime::record::{Field, Format, Layout};

/// A signature's record and its field, with the bytes of the field.
struct Located<'a> {
    layout: &'a Layout<'a>,
    field: &'a Field<'a>,
    bytes: Range<u64>,
}

/// This runs for every format in every area, so a constant place takes no expression.
#[inline]
fn locate<'a>(signature: &Signature<'a>, area: &Location, fetch: Fetch<'_>) -> Option<Located<'a>> {
    let layout = signature.record.0.layout()?;
    let (layout, record) = match signature.at {
        Some(at) => (layout, Span::one(at, layout.size()).checked(0, area.end).ok()?.at),
        None => {
            let holder = signature.holder.bytes_for(Frame::in_area(&[], *area, fetch), None)?;
            let order = if holder.is_big { ByteOrder::Big } else { ByteOrder::Little };
            (layout.in_order(order), holder.at)
        }
    };
    let field = &layout.fields()[signature.field];
    let start = record + field.offset() as u64;
    Some(Located { layout, field, bytes: start..start + field.size() as u64 })
}

impl Located<'_> {
    /// Whether the field's own bytes are all that its rule looks at.
    fn is_plain(&self) -> bool {
        let field = self.field;
        let is_chosen = self.layout.big_endian.is_some_and(|it| it.test.is_some())
            && field.size() > 1
            && !matches!(field.kind, Kind::Bytes | Kind::Chars | Kind::Oem | Kind::Utf8);
        field.condition.is_none() && !matches!(field.rule, Some(Rule::Checksum(_))) && !is_chosen
    }
}

/// The first plain signature whose place is known before anything is read: its bytes and its field.
#[inline]
pub fn anchor<'a>(format: &Format<'a>, area: &Location) -> Option<(Range<u64>, &'a Field<'a>)> {
    let mut located = format.signatures.iter().filter_map(|it| locate(it, area, &|_, _| None));
    located.find(Located::is_plain).map(|it| (it.bytes, it.field))
}

/// If the block matches, the bytes that it would stop matching without.
pub fn matched(format: &Format<'_>, frame: Frame<'_>) -> Option<Vec<Range<u64>>> {
    let ((area, fetch), mut marks) = (frame.area?, Vec::new());
    for signature in format.signatures {
        let located = locate(signature, &area, fetch)?;
        let (is_plain, Located { layout, field, bytes }) = (located.is_plain(), located);
        let read = |start, size| {
            let mut buffer = vec![0; size];
            fetch(start, &mut buffer).map(|()| buffer)
        };
        let holds = if is_plain {
            field.admits(&read(bytes.start, field.size())?)
        } else {
            let record = match signature.at {
                Some(at) => area.at(at),
                None => signature.holder.bytes_for(frame, None)?.location(area),
            };
            let bytes = &read(record.here, layout.size())?;
            layout.field_holds(signature.field, Frame::in_area(bytes, record, fetch))
        };
        holds.then_some(())?;
        marks.extend((!matches!(field.rule, Some(Rule::Checksum(_)))).then_some(bytes));
    }
    let is_met = |requirement: &Requirement<'_>| {
        requirement.condition.is_some_and(|it| it.holds(frame) != Some(true))
            || requirement.test.holds(frame) == Some(true)
    };
    format.requirements.iter().all(is_met).then_some(marks)
}
