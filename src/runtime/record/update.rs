//! Brings the checksums of a record up to date.

use super::area::Frame;
use super::layout::{Field, Kind, Layout, Rule};
use super::place::Place;
use super::problem::Problem;
use super::violation::Violation;
use super::walk;

/// `record` has exactly the layout's size, and takes the place of the one in `around`.
pub(crate) fn checksums<'a>(
    layout: &Layout<'a>,
    record: &mut [u8],
    around: Frame<'_>,
) -> Result<(), Violation<'a>> {
    let layout = layout.for_bytes(record);
    for field in layout.fields() {
        nested(field.kind, field.place, record, around)?;
    }
    // One checksum may cover another. None do so in a circle, so as many rounds as there are
    // checksums settle them all.
    let is_checksum = |field: &&Field<'_>| matches!(field.rule, Some(Rule::Checksum(..)));
    let checksums = || layout.fields().iter().filter(is_checksum);
    for _ in checksums() {
        let mut is_settled = true;
        for field in checksums() {
            match Problem::of(field, field.place, layout.links(), Frame { record, ..around }) {
                Some(Err(Problem::WrongChecksum { computed })) => {
                    field.place.store(record, computed);
                    is_settled = false;
                }
                Some(Err(problem)) => {
                    return Err(Violation::new(field, field.offset(), &[], problem));
                }
                Some(Ok(())) | None => {}
            }
        }
        if is_settled {
            break;
        }
    }
    Ok(())
}

fn nested<'a>(
    kind: Kind<'a>,
    place: Place,
    record: &mut [u8],
    around: Frame<'_>,
) -> Result<(), Violation<'a>> {
    match kind {
        Kind::Record(layout) => {
            let area = around.area.map(|(location, fetch)| (location.inside(place.offset), fetch));
            checksums(
                layout.in_order(place.order),
                &mut record[place.range()],
                Frame { area, ..Frame::alone(&[], &[]) },
            )
        }
        Kind::Array(element, count) => {
            walk::elements(place, count).enumerate().try_for_each(|(index, place)| {
                nested(*element, place, record, around.with_index(index))
            })
        }
        Kind::Variant(selector, cases) => walk::chosen(selector, cases, record)
            .map_or(Ok(()), |case| nested(case.kind, place, record, around)),
        _ => Ok(()),
    }
}
