//! Whether one `format` block matches.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::runtime::record::area::{Frame, Location};
use crate::runtime::record::layout::Signature;
use crate::runtime::record::layout::{Requirement, Rule};
use crate::runtime::record::{Field, Format, Layout};

/// A signature's record and its field, with the bytes of each.
struct Located<'a> {
    layout: &'a Layout<'a>,
    record: Range<u64>,
    field: &'a Field<'a>,
    bytes: Range<u64>,
}

fn locate<'a>(signature: &Signature<'a>, frame: Frame<'_>) -> Option<Located<'a>> {
    let (layout, end) = (signature.record.0.layout()?, frame.area?.0.end);
    let record = match signature.at {
        Some(at) => at..at.checked_add(layout.size() as u64).filter(|&reach| reach <= end)?,
        None => signature.holder.bytes(frame)?,
    };
    let field = &layout.fields()[signature.field];
    let start = record.start + field.offset() as u64;
    Some(Located { layout, record, field, bytes: start..start + field.size() as u64 })
}

/// Whether the field's own bytes are all that its rule looks at.
fn is_plain(field: &Field<'_>) -> bool {
    field.condition.is_none() && !matches!(field.rule, Some(Rule::Checksum(_)))
}

/// The first plain signature whose place is known before anything is read: its bytes and its field.
pub fn anchor<'a>(format: &Format<'a>, location: Location) -> Option<(Range<u64>, &'a Field<'a>)> {
    let frame = Frame::in_area(&[], location, &|_, _| None);
    let mut located = format.signatures.iter().filter_map(|signature| locate(signature, frame));
    located.find(|it| is_plain(it.field)).map(|it| (it.bytes, it.field))
}

/// If the block matches, the bytes that it would stop matching without.
pub fn matched(format: &Format<'_>, frame: Frame<'_>) -> Option<Vec<Range<u64>>> {
    let ((location, fetch), mut marks) = (frame.area?, Vec::new());
    for signature in format.signatures {
        let Located { layout, record, field, bytes } = locate(signature, frame)?;
        let wanted = if is_plain(field) { &bytes } else { &record };
        let buffer = &mut vec![0; (wanted.end - wanted.start) as usize];
        fetch(wanted.start, buffer)?;
        let holds = match is_plain(field) {
            true => field.admits(buffer),
            false => layout.field_holds(
                signature.field,
                Frame::in_area(buffer, location.at(record.start), fetch),
            ),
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
