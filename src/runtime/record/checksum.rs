//! The fields that a schema marks as checksums: what they cover, and what they should hold.

use super::area::{self, Following, Frame};
use super::digest::Feed;
use super::layout::{Checksum, Coverage, Link};
use super::place::Place;

/// The error is a length that reaches past the bytes that there are.
type Fed = Option<Result<(), u64>>;

impl Checksum<'_> {
    /// The value that the field at `own` should have, or nothing if a part is absent or out of the
    /// frame. The error is a length that reaches past the bytes that there are.
    pub(super) fn compute(
        &self,
        own: Place,
        links: &[Link<'_>],
        frame: Frame<'_>,
    ) -> Option<Result<u64, u64>> {
        let init = match &self.init {
            Some(init) => Some(init.can_run(frame).then(|| init.number(frame))??),
            None => None,
        };
        let mut fed = Some(Ok(()));
        let value = self.method.run(init, own, |feed| {
            let mut parts = self.parts.iter().map(|part| self.part(part, own, links, frame, feed));
            fed = parts.find(|fed| *fed != Some(Ok(()))).unwrap_or(fed);
        });
        let value = if self.inverted { !value } else { value };
        let value = if self.negated { value.wrapping_neg() } else { value };
        let width = self.method.width(own).min(own.width());
        Some(fed?.map(|()| value & u64::MAX >> (64 - width)))
    }

    fn part(
        &self,
        part: &Coverage<'_>,
        own: Place,
        links: &[Link<'_>],
        frame: Frame<'_>,
        feed: Feed<'_>,
    ) -> Fed {
        let record = frame.record;
        let (start, end, beyond) = match (part, frame.following) {
            (&Coverage::Bytes(start, end), _) => (start, end, &[][..]),
            (Coverage::Counted(length), Following::These(following)) => {
                let length = length.unsigned(record);
                let beyond = usize::try_from(length)
                    .ok()
                    .and_then(|end| following.get(..end.saturating_sub(record.len())));
                let Some(beyond) = beyond else { return Some(Err(length)) };
                (0, record.len().min(length as usize), beyond)
            }
            (Coverage::Counted(length), Following::InArea) => {
                let feed = &mut leaving_out(self.except, 0, feed);
                return of_area(own, frame, frame.area?.0.here, length.unsigned(record), feed);
            }
            (Coverage::Link(index), _) => {
                let (link, (location, _)) = (links.get(*index)?, frame.area?);
                let span = link.span(frame)?;
                // Among other parts, `except` speaks of the record's own bytes.
                let except = if self.parts.len() == 1 { self.except } else { &[] };
                return match span.checked(link.element.size(), location.end) {
                    Ok(_) => of_area(
                        own,
                        frame,
                        span.at,
                        span.length(),
                        &mut leaving_out(except, 0, feed),
                    ),
                    Err(_) => Some(Err(span.length())),
                };
            }
            (Coverage::Number(value, size), _) => {
                let (value, mut bytes) =
                    (value.can_run(frame).then(|| value.number(frame))??, [0; 8]);
                Place::new(0, usize::from(*size), own.order).store(&mut bytes, value);
                feed(&bytes[..usize::from(*size)]);
                return Some(Ok(()));
            }
            (Coverage::Path(path), _) => {
                let bytes = path.can_run(frame).then(|| path.bytes_for(frame, None))??;
                if !bytes.is_own {
                    return of_area(own, frame, bytes.at, bytes.size, feed);
                }
                let here = frame.area.map_or(0, |(location, _)| location.here);
                ((bytes.at - here) as usize, (bytes.range().end - here) as usize, &[][..])
            }
        };
        let [hole, after] = [own.range().start, own.range().end].map(|at| at.clamp(start, end));
        let pieces = [&record[start..hole], &[0; 8][..after - hole], &record[after..end], beyond];
        pieces.into_iter().for_each(leaving_out(self.except, start as u64, feed));
        Some(Ok(()))
    }

    /// The bytes of the area that it covers, if those may lie outside its record. It is an error if
    /// they cannot be said as one span.
    #[cfg(feature = "alloc")]
    pub(super) fn span(
        &self,
        links: &[Link<'_>],
        frame: Frame<'_>,
    ) -> Result<Option<area::Span>, ()> {
        match self.parts {
            _ if self.init.is_some_and(|init| init.needs_area) => Err(()),
            [Coverage::Bytes(..)] => Ok(None),
            [Coverage::Counted(length)] => {
                let count = length.unsigned(frame.record);
                Ok(frame.area.map(|(it, _)| area::Span { at: it.here, count, stride: 1 }))
            }
            [Coverage::Link(index)] => Ok(links.get(*index).and_then(|link| link.span(frame))),
            _ => Err(()),
        }
    }
}

/// Where these bytes include the record itself, it counts as it is in the frame.
fn of_area(own: Place, frame: Frame<'_>, start: u64, length: u64, feed: Feed<'_>) -> Fed {
    let (location, fetch) = frame.area?;
    if start.checked_add(length).is_none_or(|end| end > location.end) {
        return Some(Err(length));
    }
    let streamed = area::stream(fetch, start, length, |at, piece| {
        overlay(piece, at, frame.record, location.here);
        overlay(piece, at, &[0; 8][..own.size], location.inside(own.offset).here);
        feed(piece);
    });
    streamed.map(Ok)
}

/// Passes on to `feed` all but the bytes at the offsets in `except`. The first has the offset `at`.
fn leaving_out(except: &[(u64, u64)], mut at: u64, feed: Feed<'_>) -> impl FnMut(&[u8]) {
    move |bytes| {
        let index = |offset: u64| offset.saturating_sub(at).min(bytes.len() as u64) as usize;
        let mut next = 0;
        for &(start, end) in except {
            feed(&bytes[next..index(start).max(next)]);
            next = next.max(index(end));
        }
        feed(&bytes[next..]);
        at = at.saturating_add(bytes.len() as u64);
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
