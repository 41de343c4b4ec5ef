//! Whether one `format` block matches.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::runtime::record::area::{Frame, Location, Span};
use crate::runtime::record::layout::Signature;
use crate::runtime::record::layout::{ByteOrder, Kind, Requirement, Rule};
use crate::runtime::record::{Field, Format, Layout};

/// A signature's record and its field, with the bytes of each.
struct Located<'a> {
    layout: &'a Layout<'a>,
    record: Location,
    field: &'a Field<'a>,
    bytes: Range<u64>,
}

fn locate<'a>(signature: &Signature<'a>, frame: Frame<'_>) -> Option<Located<'a>> {
    let (layout, area) = (signature.record.0.layout()?, frame.area?.0);
    let (layout, record) = match signature.at {
        Some(at) => (layout, area.at(Span::one(at, layout.size()).checked(0, area.end).ok()?.at)),
        None => {
            let holder = signature.holder.bytes_for(frame, None)?;
            let order = if holder.is_big { ByteOrder::Big } else { ByteOrder::Little };
            (layout.in_order(order), holder.location(area))
        }
    };
    let field = &layout.fields()[signature.field];
    let start = record.here + field.offset() as u64;
    Some(Located { layout, record, field, bytes: start..start + field.size() as u64 })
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
pub fn anchor<'a>(format: &Format<'a>, location: Location) -> Option<(Range<u64>, &'a Field<'a>)> {
    let frame = Frame::in_area(&[], location, &|_, _| None);
    let mut located = format.signatures.iter().filter_map(|signature| locate(signature, frame));
    located.find(Located::is_plain).map(|it| (it.bytes, it.field))
}

/// If the block matches, the bytes that it would stop matching without.
pub fn matched(format: &Format<'_>, frame: Frame<'_>) -> Option<Vec<Range<u64>>> {
    let ((_, fetch), mut marks) = (frame.area?, Vec::new());
    for signature in format.signatures {
        let located = locate(signature, frame)?;
        let (is_plain, Located { layout, record, field, bytes }) = (located.is_plain(), located);
        let (start, size) =
            if is_plain { (bytes.start, field.size()) } else { (record.here, layout.size()) };
        let buffer = &mut vec![0; size];
        fetch(start, buffer)?;
        let holds = match is_plain {
            true => field.admits(buffer),
            false => layout.field_holds(signature.field, Frame::in_area(buffer, record, fetch)),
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
