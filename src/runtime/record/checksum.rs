//! The fields that a schema marks as checksums: what they cover, and what they should hold.

use super::area::{self, Following, Frame};
use super::digest::Feed;
use super::layout::{Checksum, Coverage, Link};
use super::place::Place;

impl Checksum<'_> {
    /// The value that the field at `own` should have, or nothing if the link that it covers is
    /// absent or out of the frame. The error is a length that reaches past the bytes that there are.
    pub(super) fn compute(
        &self,
        own: Place,
        links: &[Link<'_>],
        frame: Frame<'_>,
    ) -> Option<Result<u64, u64>> {
        let record = frame.record;
        let (start, end, beyond) = match (self.coverage, frame.following) {
            (Coverage::Bytes(start, end), _) => (start, end, &[][..]),
            (Coverage::Counted(length), Following::These(following)) => {
                let length = length.unsigned(record);
                let beyond = usize::try_from(length)
                    .ok()
                    .and_then(|end| following.get(..end.saturating_sub(record.len())));
                let Some(beyond) = beyond else { return Some(Err(length)) };
                (0, record.len().min(length as usize), beyond)
            }
            (Coverage::Counted(length), Following::InArea) => {
                return self.of_area(own, frame, frame.area?.0.here, length.unsigned(record));
            }
            (Coverage::Link(index), _) => {
                let (link, (location, _)) = (links.get(index)?, frame.area?);
                let span = link.span(frame)?;
                return match span.checked(link.element.size(), location.end) {
                    Ok(_) => self.of_area(own, frame, span.at, span.length()),
                    Err(_) => Some(Err(span.length())),
                };
            }
        };
        let [hole, after] = [own.range().start, own.range().end].map(|at| at.clamp(start, end));
        let parts = [&record[start..hole], &[0; 8][..after - hole], &record[after..end], beyond];
        Some(Ok(self.of(own, start as u64, |feed| parts.into_iter().for_each(feed))))
    }

    /// The bytes of the area that it covers, if those may lie outside its record.
    #[cfg(feature = "alloc")]
    pub(super) fn span(&self, links: &[Link<'_>], frame: Frame<'_>) -> Option<area::Span> {
        match self.coverage {
            Coverage::Bytes(..) => None,
            Coverage::Counted(length) => {
                let (at, count) = (frame.area?.0.here, length.unsigned(frame.record));
                Some(area::Span { at, count, stride: 1 })
            }
            Coverage::Link(index) => links.get(index)?.span(frame),
        }
    }

    /// Where these bytes include the record itself, it counts as it is in the frame.
    fn of_area(
        &self,
        own: Place,
        frame: Frame<'_>,
        start: u64,
        length: u64,
    ) -> Option<Result<u64, u64>> {
        let ((location, fetch), mut is_whole) = (frame.area?, false);
        if start.checked_add(length).is_none_or(|end| end > location.end) {
            return Some(Err(length));
        }
        let value = self.of(own, 0, |feed| {
            let streamed = area::stream(fetch, start, length, |at, piece| {
                overlay(piece, at, frame.record, location.here);
                overlay(piece, at, &[0; 8][..own.size], location.inside(own.offset).here);
                feed(piece);
            });
            is_whole = streamed.is_some();
        });
        is_whole.then_some(Ok(value))
    }

    /// The checksum of what `covered` feeds, whose first byte has the offset `at`.
    fn of(&self, own: Place, mut at: u64, covered: impl FnOnce(Feed<'_>)) -> u64 {
        let value = self.method.run(self.init, own, |feed| {
            covered(&mut |bytes| {
                let index =
                    |offset: u64| offset.saturating_sub(at).min(bytes.len() as u64) as usize;
                let mut next = 0;
                for &(start, end) in self.except {
                    feed(&bytes[next..index(start).max(next)]);
                    next = next.max(index(end));
                }
                feed(&bytes[next..]);
                at = at.saturating_add(bytes.len() as u64);
            });
        });
        let value = if self.inverted { !value } else { value };
        let value = if self.negated { value.wrapping_neg() } else { value };
        value & u64::MAX >> (64 - self.method.width(own))
    }
}

/// Copies `bytes`, which start at the offset `from`, over their part of a piece that starts `at`.
fn overlay(piece: &mut [u8], at: u64, bytes: &[u8], from: u64) {
    let skipped = |distance: u64| usize::try_from(distance).unwrap_or(usize::MAX);
    let piece = piece.iter_mut().skip(skipped(from.saturating_sub(at)));
    piece
        .zip(bytes.iter().skip(skipped(at.saturating_sub(from))))
        .for_each(|(old, new)| *old = *new);
}
